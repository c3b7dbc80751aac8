// Writing a page again: in another codec, or for another leaf.
import crc32 from 'crc-32';
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { writeRleBitPackedHybrid } from 'hyparquet-writer/src/encoding.js';
import { LakescopeError } from '../../common/errors';
import { viewOf } from '../../storage/bytes';
import type { Chunk } from '../chunks';
import { ENCODINGS, isDictionaryEncoding, PAGE_TYPES } from '../enums';
import type { ParquetFile } from '../file';
import { splitDataPage } from '../pages/data-page';
import { decompress } from '../pages/decompress';
import { readDictionaryIndices, readValues, type Vector } from '../pages/encodings';
import { isDataPage, PageSource, type PageHeader } from '../pages/header';
import { bitWidth } from '../pages/run-length';
import type { Leaf } from '../schema';
import { decoding } from '../thrift';
import type { Value } from '../values/scalar';
import { storedWidth } from '../values/stored';
import { compress, type Compression } from './compress';
import type { Dictionary } from './dictionary';
import { bool, fieldOf, i32, patched, struct, type Encoded, type Field } from './thrift';

interface StoredPage {
  header: PageHeader;
  body: Uint8Array;
}

interface WrittenPage {
  header: Encoded;
  body: Uint8Array;
  uncompressedBytes: number;
  encoding: string;
  isData: boolean;
  /** Where it lay, if it has the same rows as a page before. */
  formerOffset?: number;
}

export interface Retyping {
  /** The leaf that the pages are written for. */
  leaf: Leaf;
  /** For each definition level as stored, the one to write. */
  definitions?: number[];
  convert?: (stored: Value) => Value;
  /** Takes the place of the chunk's own, and holds all its values. */
  dictionary?: Dictionary;
}

const encodingField = (name: string): Field => i32(ENCODINGS.indexOf(name));

/** Pages that are written again get a new checksum or none, so damage must be caught on the way in. */
export async function* checkedPages(file: ParquetFile, chunk: Chunk): AsyncGenerator<StoredPage> {
  const source = new PageSource(file, chunk);
  for await (const header of source.headers()) {
    const body = await source.body(header);
    if (header.checksum !== undefined && crc32.buf(body) !== (header.checksum | 0)) {
      throw new LakescopeError(
        'damaged',
        `Damaged: the page at byte ${header.offset} does not match its checksum. Restore the file from its source.`,
      );
    }
    yield { header, body };
  }
}

/** What lies uncompressed before the values of a version 2 page, and the rest, decompressed. */
export function pageContent(chunk: Chunk, { header, body }: StoredPage): [levels: Uint8Array, rest: Uint8Array] {
  const levelBytes = header.v2 ? header.v2.repetitionBytes + header.v2.definitionBytes : 0;
  const codec = header.v2?.compressed === false ? 'UNCOMPRESSED' : chunk.codec;
  return decoding(`page at byte ${header.offset}`, () => [
    body.subarray(0, levelBytes),
    decompress(codec, body.subarray(levelBytes), header.uncompressedBytes - levelBytes),
  ]);
}

async function recompressPage(
  file: ParquetFile,
  chunk: Chunk,
  page: StoredPage,
  compression: Compression,
): Promise<WrittenPage> {
  const { header } = page;
  const [levels, rest] = pageContent(chunk, page);
  const body = Buffer.concat([levels, await compress(compression, rest)]);
  const stored = await file.source.read(header.offset, header.bodyOffset - header.offset);
  const version2 = fieldOf(stored, 8);
  const patch = {
    3: i32(body.length),
    4: header.checksum === undefined ? undefined : i32(crc32.buf(body)),
    8: version2 && patched(version2, { 7: bool(compression.codec !== 'UNCOMPRESSED') }),
  };
  return {
    header: patched(stored, patch),
    body,
    uncompressedBytes: header.uncompressedBytes,
    encoding: header.encoding,
    isData: isDataPage(header),
    formerOffset: header.offset,
  };
}

/** The same bits as an integer: a float that passed through a JS number could lose its NaN payload. */
export function asBits(leaf: Leaf): Leaf {
  const { physicalType } = leaf;
  return {
    ...leaf,
    physicalType: physicalType === 'FLOAT' ? 'INT32' : physicalType === 'DOUBLE' ? 'INT64' : physicalType,
  };
}

function plainBytes(leaf: Leaf, values: Vector, convert: (stored: Value) => Value = (stored) => stored): Uint8Array {
  const width = storedWidth(leaf);
  let size = (width ?? 4) * values.length;
  if (width === undefined) for (let i = 0; i < values.length; i++) size += (values.get(i) as Uint8Array).length;
  const bytes = new Uint8Array(size);
  const view = viewOf(bytes);
  for (let i = 0, offset = 0; i < values.length; i++) {
    const value = convert(values.get(i));
    if (typeof value === 'number') view.setInt32(offset, value, true);
    else if (typeof value === 'bigint') view.setBigInt64(offset, value, true);
    else if (width !== undefined) bytes.set(value, offset);
    else {
      view.setUint32(offset, value.length, true);
      bytes.set(value, offset + 4);
      offset += 4 + value.length;
    }
    offset += width ?? 0;
  }
  return bytes;
}

function levelBytes(levels: Uint8Array | undefined, maxLevel: number): Uint8Array {
  if (!levels || maxLevel === 0) return new Uint8Array(0);
  const writer = new ByteWriter();
  writer.appendUint32(0);
  const length = writeRleBitPackedHybrid(writer, levels, bitWidth(maxLevel));
  const bytes = writer.getBytes();
  viewOf(bytes).setUint32(0, length, true);
  return bytes;
}

function retypedValues(from: Leaf, encoding: string, bytes: Uint8Array, count: number, to: Retyping): Uint8Array {
  return encoding === 'PLAIN' && storedWidth(from) === storedWidth(to.leaf)
    ? bytes
    : plainBytes(to.leaf, readValues(from, encoding, bytes, count), to.convert);
}

/** `own` is the chunk's dictionary, where another takes its place. */
function retypedData(
  chunk: Chunk,
  { header, body }: StoredPage,
  to: Retyping,
  own: Vector | undefined,
): [content: Uint8Array, encoding: string] {
  const from = asBits(chunk.leaf);
  const { repetitions, definitions, values, valueCount } = splitDataPage(chunk, header, body);
  const newLevels = to.definitions;
  const withLevels = (encoded: Uint8Array): Uint8Array =>
    Buffer.concat([
      levelBytes(repetitions, to.leaf.repetitionLevel),
      levelBytes(newLevels ? definitions?.map((level) => newLevels[level] ?? 0) : definitions, to.leaf.definitionLevel),
      encoded,
    ]);
  const isIndexed = isDictionaryEncoding(header.encoding);
  if (to.dictionary) {
    const decoded =
      isIndexed && own
        ? readDictionaryIndices(values, valueCount, own)
        : readValues(from, header.encoding, values, valueCount);
    return [withLevels(to.dictionary.encode(decoded)), 'PLAIN_DICTIONARY'];
  }
  if (isIndexed || from.physicalType === 'BOOLEAN') return [withLevels(values), header.encoding];
  return [withLevels(retypedValues(from, header.encoding, values, valueCount, to)), 'PLAIN'];
}

async function newPage(
  isData: boolean,
  values: number,
  [content, encoding]: [Uint8Array, string],
  compression: Compression,
): Promise<WrittenPage> {
  const body = await compress(compression, content);
  const detail = { 1: i32(values), 2: encodingField(encoding) };
  const header = struct({
    1: i32(PAGE_TYPES.indexOf(isData ? 'DATA_PAGE' : 'DICTIONARY_PAGE')),
    2: i32(content.length),
    3: i32(body.length),
    5: isData ? struct({ ...detail, 3: encodingField('RLE'), 4: encodingField('RLE') }) : undefined,
    7: isData ? undefined : struct(detail),
  });
  return { header, body, uncompressedBytes: content.length, encoding, isData };
}

/** As version 1 pages that every reader knows: plain values or dictionary indices, after run-length levels. */
export async function* retypedPages(
  file: ParquetFile,
  chunk: Chunk,
  to: Retyping,
  compression: Compression,
): AsyncGenerator<WrittenPage> {
  const from = asBits(chunk.leaf);
  if (to.dictionary)
    yield newPage(false, to.dictionary.length, [plainBytes(to.leaf, to.dictionary), 'PLAIN_DICTIONARY'], compression);
  let own: Vector | undefined;
  for await (const page of checkedPages(file, chunk)) {
    const { header } = page;
    const read = <T>(work: () => T): T => decoding(`page at byte ${header.offset}`, work);
    if (isDataPage(header))
      yield newPage(
        true,
        header.values,
        read(() => retypedData(chunk, page, to, own)),
        compression,
      );
    else if (to.dictionary) own = read(() => readValues(from, 'PLAIN', pageContent(chunk, page)[1], header.values));
    else
      yield newPage(
        false,
        header.values,
        [read(() => retypedValues(from, 'PLAIN', pageContent(chunk, page)[1], header.values, to)), header.encoding],
        compression,
      );
  }
}

export async function* recompressedPages(
  file: ParquetFile,
  chunk: Chunk,
  compression: Compression,
): AsyncGenerator<WrittenPage> {
  for await (const page of checkedPages(file, chunk)) yield recompressPage(file, chunk, page, compression);
}

/** Every value of the chunk, read as `leaf`, in no order. A dictionary stands for the pages that refer to it. */
export async function* storedValues(file: ParquetFile, chunk: Chunk, leaf: Leaf): AsyncGenerator<Vector> {
  for await (const page of checkedPages(file, chunk)) {
    const { header, body } = page;
    const isDictionary = header.type === 'DICTIONARY_PAGE';
    if (!isDictionary && (!isDataPage(header) || isDictionaryEncoding(header.encoding))) continue;
    yield decoding(`page at byte ${header.offset}`, () => {
      if (isDictionary) return readValues(leaf, 'PLAIN', pageContent(chunk, page)[1], header.values);
      const { values, valueCount } = splitDataPage(chunk, header, body);
      return readValues(leaf, header.encoding, values, valueCount);
    });
  }
}
