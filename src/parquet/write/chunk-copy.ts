// One column chunk's way into another file, with what points into it.
import { distinct } from '../../common/collections';
import { hasCode } from '../../common/errors';
import { findBloomFilter } from '../bloom-filter';
import { readChunks, requirePages, type Chunk, type Extent } from '../chunks';
import { CODECS, ENCODINGS } from '../enums';
import type { ParquetFile } from '../file';
import type { Footer } from '../footer';
import { pageEnd, PageSource } from '../pages/header';
import { readOffsetIndex } from '../pages/page-index';
import { required, ThriftReader } from '../thrift';
import type { ByteSink } from './byte-sink';
import type { Compression } from './compress';
import { recompressedPages, retypedPages, type Retyping } from './pages';
import { fieldOf, i32, i64, list, patched, structsOfList, type Encoded, type Fields } from './thrift';

export interface ChunkEdit {
  /** Replaces fields of its ColumnMetaData. */
  metadata?: Fields;
  /** Without it, the pages are copied as they are. */
  recode?: { compression: Compression; retyping?: Retyping };
  /** Carries its page index and bloom filter along. */
  keepIndexes?: boolean;
  /** Takes the place of its own. */
  bloomFilter?: Uint8Array;
}

interface CopiedChunk {
  offset: number;
  uncompressedBytes: number;
  /** Its ColumnMetaData as it was, and what changes in it. */
  stored: Uint8Array;
  patch: Fields;
  bloomFilter: Uint8Array | undefined;
  columnIndex: Uint8Array | undefined;
  offsetIndex: Uint8Array | undefined;
}

interface Placement {
  dataOffset: number;
  uncompressedBytes: number;
  changes?: Fields;
  /** The fields of a PageLocation, by the page's offset in the file that it came from. */
  locate(offset: number): Fields | undefined;
}

const knownStarts = new WeakMap<Footer, Set<number>>();

/** Where something is known to begin, given the chunks of every row group. */
export function startsOf(footer: Footer, rowGroups: Chunk[][]): Set<number> {
  const starts = new Set([footer.offset]);
  for (const chunks of rowGroups) {
    for (const { offset, bloomFilter, columnIndex, offsetIndex } of chunks) {
      starts.add(offset);
      for (const index of [bloomFilter, columnIndex, offsetIndex]) if (index) starts.add(index.offset);
    }
  }
  return starts;
}

/** Given the chunks of a file with one row group, it reads nothing again. */
function startsIn(footer: Footer, chunks: Chunk[]): Set<number> {
  let starts = knownStarts.get(footer);
  if (starts) return starts;
  const all = footer.rowGroups.map((group) => (group === chunks[0]?.rowGroup ? chunks : readChunks(footer, group)));
  knownStarts.set(footer, (starts = startsOf(footer, all)));
  return starts;
}

/** Old parquet-mr left the dictionary's header out of a chunk's size. So unless something else begins at its stated end, its pages are followed. */
export async function extentOf(file: ParquetFile, chunk: Chunk, siblings: Chunk[]): Promise<Extent> {
  requirePages(chunk);
  const { offset, compressedBytes } = chunk;
  if (compressedBytes > 0 && startsIn(file.footer, siblings).has(offset + compressedBytes))
    return { offset, length: compressedBytes };
  let end = offset;
  for await (const header of new PageSource(file, chunk).headers()) end = pageEnd(header);
  return { offset, length: end - offset };
}

async function copyPages(sink: ByteSink, file: ParquetFile, chunk: Chunk, siblings: Chunk[]): Promise<Placement> {
  const shift = sink.position - chunk.offset;
  await sink.copy(file.source, await extentOf(file, chunk, siblings));
  return {
    dataOffset: Math.max(chunk.dataOffset, chunk.offset) + shift,
    uncompressedBytes: chunk.uncompressedBytes,
    locate: (offset) => ({ 1: i64(offset + shift) }),
  };
}

async function recodePages(
  sink: ByteSink,
  file: ParquetFile,
  chunk: Chunk,
  { compression, retyping }: NonNullable<ChunkEdit['recode']>,
): Promise<Placement> {
  const locations = new Map<number, Fields>();
  const encodings = ['RLE'];
  let dataOffset: number | undefined;
  let uncompressedBytes = 0;
  for await (const page of retyping
    ? retypedPages(file, chunk, retyping, compression)
    : recompressedPages(file, chunk, compression)) {
    const header = sink.write(page.header.bytes);
    sink.write(page.body);
    if (page.isData) dataOffset ??= header.offset;
    locations.set(page.formerOffset ?? -1, { 1: i64(header.offset), 2: i32(sink.position - header.offset) });
    uncompressedBytes += header.length + page.uncompressedBytes;
    // Beside PLAIN_DICTIONARY, readers take a listed PLAIN for data pages that the dictionary does not cover.
    if (page.isData) encodings.push(page.encoding);
  }
  return {
    dataOffset: dataOffset ?? sink.position,
    uncompressedBytes,
    changes: {
      4: i32(CODECS.indexOf(compression.codec)),
      6: i64(uncompressedBytes),
      ...(retyping && { 2: list(distinct(encodings).map((name) => i32(ENCODINGS.indexOf(name)))), 13: undefined }),
    },
    locate: (offset) => locations.get(offset),
  };
}

/** An index is only a short cut, so a damaged one is left behind. */
function unlessDamaged<T>(reading: Promise<T>): Promise<T | undefined> {
  return reading.catch((error: unknown) => {
    if (hasCode(error, 'damaged', 'limit')) return undefined;
    throw error;
  });
}

interface Indexes {
  bloomFilter?: Uint8Array;
  columnIndex?: Uint8Array;
  offsetIndex?: Uint8Array;
}

/** Those of a chunk's indexes that are sound, as they are stored. */
export async function readIndexes(file: ParquetFile, chunk: Chunk): Promise<Indexes> {
  const read = (extent: Extent | undefined): Promise<Uint8Array | undefined> | undefined =>
    extent && unlessDamaged(file.source.read(extent.offset, extent.length));
  const bits = await unlessDamaged(findBloomFilter(file, chunk));
  const start = chunk.bloomFilter?.offset ?? 0;
  const hasPageIndex = (await unlessDamaged(readOffsetIndex(file, chunk))) !== undefined;
  return {
    bloomFilter: bits && (await read({ offset: start, length: bits.offset + bits.bytes - start })),
    columnIndex: hasPageIndex ? await read(chunk.columnIndex) : undefined,
    offsetIndex: hasPageIndex ? await read(chunk.offsetIndex) : undefined,
  };
}

function movedOffsetIndex(stored: Uint8Array, placement: Placement): Uint8Array | undefined {
  const pages: Encoded[] = [];
  for (const page of structsOfList(required(fieldOf(stored, 1), 'the list of pages'))) {
    const location = placement.locate(new ThriftReader(page).struct().number(1) ?? -1);
    if (!location) return undefined;
    pages.push(patched(page, location));
  }
  return patched(stored, { 1: list(pages) }).bytes;
}

/** The ColumnMetaData of each chunk of a row group. */
export function encodedMetadata(encodedChunks: Uint8Array): Uint8Array[] {
  const reader = new ThriftReader(encodedChunks);
  return Array.from({ length: reader.structList() }, () =>
    required(fieldOf(encodedChunks, 3, reader), 'the metadata of a column'),
  );
}

export async function copyChunk(
  sink: ByteSink,
  file: ParquetFile,
  chunk: Chunk,
  siblings: Chunk[],
  stored: Uint8Array,
  edit: ChunkEdit,
): Promise<CopiedChunk> {
  const offset = sink.position;
  const placement = await (edit.recode
    ? recodePages(sink, file, chunk, edit.recode)
    : copyPages(sink, file, chunk, siblings));
  const indexes = edit.keepIndexes ? await readIndexes(file, chunk) : {};
  const offsetIndex = indexes.offsetIndex && movedOffsetIndex(indexes.offsetIndex, placement);
  const patch: Fields = { ...edit.metadata };
  if (placement.changes) Object.assign(patch, placement.changes);
  patch[7] = i64(sink.position - offset);
  patch[9] = i64(placement.dataOffset);
  patch[11] = placement.dataOffset > offset ? i64(offset) : undefined;
  patch[10] = patch[14] = patch[15] = undefined;
  return {
    offset,
    uncompressedBytes: placement.uncompressedBytes,
    stored,
    patch,
    bloomFilter: edit.bloomFilter ?? indexes.bloomFilter,
    columnIndex: offsetIndex && indexes.columnIndex,
    offsetIndex,
  };
}
