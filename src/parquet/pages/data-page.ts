import { at } from '../../common/errors';
import { viewOf } from '../../storage/bytes';
import type { Chunk } from '../chunks';
import { isDictionaryEncoding } from '../enums';
import { Malformed, required } from '../thrift';
import { decompress } from './decompress';
import { readDictionaryIndices, readValues, type Vector } from './encodings';
import type { PageHeader } from './header';
import { bitWidth, readRuns, unpackBitsHighFirst } from './run-length';

/** A decoded page. An entry is a value, a null or an empty list. */
export interface DataPage {
  entries: number;
  definitions: Uint8Array | undefined;
  repetitions: Uint8Array | undefined;
  /** For a repeated column, the entries at which a row starts. */
  rowStarts: Uint32Array | undefined;
  values: Vector;
  /** How many values precede an entry. */
  valuesBefore(entry: number): number;
  bytes: number;
}

interface Sections {
  repetitions: Uint8Array | undefined;
  definitions: Uint8Array | undefined;
  values: Uint8Array;
}

const COUNT_STRIDE = 1024;

function readLevels(bytes: Uint8Array, maxLevel: number, entries: number, decode = readRuns): Uint8Array | undefined {
  if (maxLevel === 0) return undefined;
  const levels = new Uint8Array(entries);
  decode(bytes, bitWidth(maxLevel), levels);
  for (let entry = 0; entry < entries; entry++) {
    if ((levels[entry] ?? 0) > maxLevel)
      throw new Malformed(`it holds level ${at(levels, entry)}, but the schema allows ${maxLevel}`);
  }
  return levels;
}

function splitVersion1({ leaf, codec }: Chunk, header: PageHeader, body: Uint8Array): Sections {
  let rest = decompress(codec, body, header.uncompressedBytes);
  const takeLevels = (maxLevel: number, encoding: string | undefined): Uint8Array | undefined => {
    if (maxLevel === 0) return undefined;
    const packed = encoding === 'BIT_PACKED';
    const start = packed ? 0 : 4;
    const end = packed ? Math.ceil((header.values * bitWidth(maxLevel)) / 8) : 4 + viewOf(rest).getUint32(0, true);
    if (end > rest.length) throw new Malformed(`its levels claim ${end} of ${rest.length} bytes`);
    const bytes = rest.subarray(start, end);
    rest = rest.subarray(end);
    return readLevels(bytes, maxLevel, header.values, packed ? unpackBitsHighFirst : readRuns);
  };
  const repetitions = takeLevels(leaf.repetitionLevel, header.levelEncodings?.repetition);
  const definitions = takeLevels(leaf.definitionLevel, header.levelEncodings?.definition);
  return { repetitions, definitions, values: rest };
}

function splitVersion2({ leaf, codec }: Chunk, header: PageHeader, body: Uint8Array): Sections {
  const { repetitionBytes, definitionBytes, compressed } = required(header.v2, 'the page header');
  const levelBytes = repetitionBytes + definitionBytes;
  if (levelBytes > Math.min(body.length, header.uncompressedBytes))
    throw new Malformed(`its levels claim ${levelBytes} of ${body.length} bytes`);
  return {
    repetitions: readLevels(body.subarray(0, repetitionBytes), leaf.repetitionLevel, header.values),
    definitions: readLevels(body.subarray(repetitionBytes, levelBytes), leaf.definitionLevel, header.values),
    values: decompress(
      compressed ? codec : 'UNCOMPRESSED',
      body.subarray(levelBytes),
      header.uncompressedBytes - levelBytes,
    ),
  };
}

/** A data page's levels, decoded, and its values, only decompressed. */
export function splitDataPage(chunk: Chunk, header: PageHeader, body: Uint8Array): Sections & { valueCount: number } {
  const sections = (header.v2 ? splitVersion2 : splitVersion1)(chunk, header, body);
  const { definitions } = sections;
  return {
    ...sections,
    valueCount: definitions ? countLevel(definitions, chunk.leaf.definitionLevel, 0, header.values) : header.values,
  };
}

function countLevel(levels: Uint8Array, level: number, start: number, end: number): number {
  let found = 0;
  for (let entry = start; entry < end; entry++) if (levels[entry] === level) found++;
  return found;
}

/** Keeps a running count every so many entries, so that finding one value does not rescan the page. */
function valueCounter(definitions: Uint8Array | undefined, present: number): DataPage['valuesBefore'] {
  if (!definitions) return (entry) => entry;
  const counts = [0];
  for (let end = COUNT_STRIDE; end <= definitions.length; end += COUNT_STRIDE) {
    counts.push((counts.at(-1) ?? 0) + countLevel(definitions, present, end - COUNT_STRIDE, end));
  }
  return (entry) => {
    const stride = Math.floor(entry / COUNT_STRIDE);
    return at(counts, stride) + countLevel(definitions, present, stride * COUNT_STRIDE, entry);
  };
}

function findRowStarts(repetitions: Uint8Array): Uint32Array {
  const starts = new Uint32Array(countLevel(repetitions, 0, 0, repetitions.length));
  for (let entry = 0, row = 0; entry < repetitions.length; entry++) if (repetitions[entry] === 0) starts[row++] = entry;
  return starts;
}

export function decodeDataPage(
  chunk: Chunk,
  header: PageHeader,
  body: Uint8Array,
  dictionary: Vector | undefined,
): DataPage {
  const sections = (header.v2 ? splitVersion2 : splitVersion1)(chunk, header, body);
  const { definitions, repetitions } = sections;
  const valuesBefore = valueCounter(definitions, chunk.leaf.definitionLevel);
  const valueCount = valuesBefore(header.values);
  const values =
    isDictionaryEncoding(header.encoding) && valueCount > 0
      ? readDictionaryIndices(sections.values, valueCount, required(dictionary, 'its dictionary page'))
      : readValues(chunk.leaf, header.encoding, sections.values, valueCount);
  const rowStarts = repetitions && findRowStarts(repetitions);
  const bytes = values.bytes + (definitions?.length ?? 0) + (repetitions?.length ?? 0) + (rowStarts?.byteLength ?? 0);
  return { entries: header.values, definitions, repetitions, rowStarts, values, valuesBefore, bytes };
}
