import { LakescopeError } from '../common/errors';
import { asBuffer } from '../storage/bytes';
import { CODECS, ENCODINGS, nameOf, PAGE_TYPES, PHYSICAL_TYPES } from './enums';
import type { Footer, RowGroup } from './footer';
import type { Leaf } from './schema';
import { readStatistics, type StoredStatistics } from './statistics';
import { count, decoding, Malformed, required, ThriftReader, type ThriftStruct } from './thrift';

export interface Extent {
  offset: number;
  length: number;
}

/** One column of one row group. */
export interface Chunk {
  leaf: Leaf;
  rowGroup: RowGroup;
  codec: string;
  encodings: string[];
  /** Nulls and empty lists included. */
  values: number;
  /** Of its first page. */
  offset: number;
  /** Of its first data page, as the footer states it. */
  dataOffset: number;
  compressedBytes: number;
  uncompressedBytes: number;
  statistics: StoredStatistics | undefined;
  pageCounts: { pageType: string; encoding: string; count: number }[] | undefined;
  hasDictionaryOffset: boolean;
  bloomFilter: { offset: number; length: number | undefined } | undefined;
  columnIndex: Extent | undefined;
  offsetIndex: Extent | undefined;
  encrypted: boolean;
  /** Set in `_metadata` summary files, whose pages are in other files. */
  externalFile: string | undefined;
}

function extent(offset: number | undefined, length: number | undefined): Extent | undefined {
  return offset && length
    ? { offset: count(offset, 'an index offset'), length: count(length, 'an index length') }
    : undefined;
}

function parseChunk(chunk: ThriftStruct, leaf: Leaf, rowGroup: RowGroup): Chunk {
  const metadata = required(chunk.struct(3), `the metadata of column "${leaf.name}"`);
  if (PHYSICAL_TYPES[metadata.number(1) ?? -1] !== leaf.physicalType) {
    const path = metadata.byteArrays(3)?.map((part) => asBuffer(part).toString());
    throw new Malformed(
      `chunk "${path?.join('.') ?? ''}" of row group ${rowGroup.index} is not ${leaf.physicalType}, as the schema says`,
    );
  }
  const dataOffset = count(metadata.number(9), 'a data page offset');
  // Some writers put 0 here for "no dictionary"; others put 0 in the data offset of a chunk without rows.
  const dictionaryOffset = metadata.number(11) ?? 0;
  const hasDictionaryOffset = dictionaryOffset > 0 && (dictionaryOffset < dataOffset || dataOffset === 0);
  const bloomOffset = metadata.number(14);
  return {
    leaf,
    rowGroup,
    codec: nameOf(CODECS, required(metadata.number(4), 'a codec')),
    encodings: [...new Set(metadata.numbers(2))].map((encoding) => nameOf(ENCODINGS, encoding)),
    values: count(metadata.number(5), 'a value count'),
    offset: hasDictionaryOffset ? count(dictionaryOffset, 'a dictionary page offset') : dataOffset,
    dataOffset,
    compressedBytes: count(metadata.number(7), 'a compressed size'),
    uncompressedBytes: count(metadata.number(6), 'an uncompressed size'),
    statistics: readStatistics(metadata.struct(12)),
    pageCounts: metadata.structs(13)?.map((entry) => ({
      pageType: nameOf(PAGE_TYPES, entry.number(1)),
      encoding: nameOf(ENCODINGS, entry.number(2)),
      count: entry.number(3) ?? 0,
    })),
    hasDictionaryOffset,
    bloomFilter: bloomOffset
      ? { offset: count(bloomOffset, 'a bloom filter offset'), length: metadata.number(15) }
      : undefined,
    offsetIndex: extent(chunk.number(4), chunk.number(5)),
    columnIndex: extent(chunk.number(6), chunk.number(7)),
    encrypted: chunk.struct(8) !== undefined,
    externalFile: chunk.text(1) === '' ? undefined : chunk.text(1),
  };
}

/** A row group's chunks, in the order of the schema's leaves. */
export function readChunks(footer: Footer, rowGroup: RowGroup): Chunk[] {
  return decoding('footer', () => {
    const reader = new ThriftReader(rowGroup.encodedChunks);
    reader.structList();
    return footer.schema.leaves.map((leaf) => parseChunk(reader.struct(), leaf, rowGroup));
  });
}

/** One chunk, without the cost of building its neighbours. */
export function readChunk(rowGroup: RowGroup, leaf: Leaf): Chunk {
  return decoding('footer', () => {
    const reader = new ThriftReader(rowGroup.encodedChunks);
    reader.structList();
    for (let i = 0; i < leaf.index; i++) reader.skipStruct();
    return parseChunk(reader.struct(), leaf, rowGroup);
  });
}

/** Throws where the chunk's pages cannot be reached. */
export function requirePages(chunk: Chunk): void {
  if (chunk.encrypted) {
    throw new LakescopeError(
      'encrypted',
      'The column is encrypted. Lakescope does not decrypt: read it with a tool that has its key.',
    );
  }
  if (chunk.externalFile !== undefined) {
    throw new LakescopeError(
      'unsupported',
      `This is a summary file: the pages are in "${chunk.externalFile}". Open that file.`,
    );
  }
}
