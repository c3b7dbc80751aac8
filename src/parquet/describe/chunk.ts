import type { Chunk } from '../chunks';
import { isDictionaryEncoding } from '../enums';
import type { Footer } from '../footer';
import type { Leaf } from '../schema';
import { boundsOf, type StoredStatistics } from '../statistics';
import type { Value } from '../values/scalar';
import { valueReaderFor } from '../values/stored';
import { toCell } from '../values/text';

type Bound = string | boolean | null;

export interface StatisticsInfo {
  /** As stored, right or wrong: see `boundsWarning`. */
  min: Bound;
  max: Bound;
  nullCount: number | null;
  distinctCount?: number;
  nanCount?: number;
  /** False where the writer shortened the bound: it limits the values, but need not be one of them. */
  minExact?: boolean;
  maxExact?: boolean;
  /** Why data must not be skipped on these bounds. */
  boundsWarning?: string;
}

/** `fallback`: the dictionary filled up and later pages do without it. `unknown`: only the page headers can tell. */
export type DictionaryUse = 'none' | 'all' | 'fallback' | 'unknown';

export interface ChunkInfo extends StatisticsInfo {
  path: string[];
  codec: string;
  encodings: string[];
  offset: number;
  values: number;
  compressedBytes: number;
  uncompressedBytes: number;
  dictionary: DictionaryUse;
  hasBloomFilter: boolean;
  hasColumnIndex: boolean;
  hasOffsetIndex: boolean;
  encrypted: boolean;
}

export function describeStatistics(footer: Footer, leaf: Leaf, stored: StoredStatistics | undefined): StatisticsInfo {
  const { type } = valueReaderFor(leaf);
  const bounds = boundsOf(footer, leaf, stored);
  const show = (value: Value | undefined): Bound => (value === undefined ? null : toCell(type, value));

  return {
    min: show(bounds.min),
    max: show(bounds.max),
    nullCount: stored?.nullCount ?? null,
    distinctCount: stored?.distinctCount,
    nanCount: stored?.nanCount,
    minExact: stored?.minExact,
    maxExact: stored?.maxExact,
    boundsWarning: bounds.distrust,
  };
}

/** From the encodings of a chunk's data pages. */
export function dictionaryUseOfPages(encodings: string[]): DictionaryUse {
  if (!encodings.some(isDictionaryEncoding)) return 'none';
  return encodings.every(isDictionaryEncoding) ? 'all' : 'fallback';
}

export function dictionaryUse({ pageCounts, encodings }: Chunk): DictionaryUse {
  const dataPages = pageCounts?.filter((entry) => entry.pageType.startsWith('DATA_PAGE') && entry.count > 0);
  if (dataPages?.length) return dictionaryUseOfPages(dataPages.map((entry) => entry.encoding));
  const ofValues = encodings.filter((encoding) => encoding !== 'RLE' && encoding !== 'BIT_PACKED');
  // Beside RLE_DICTIONARY, PLAIN may stand for the dictionary page alone.
  const ambiguous = ofValues.length === 2 && ofValues.includes('RLE_DICTIONARY') && ofValues.includes('PLAIN');
  return ambiguous ? 'unknown' : dictionaryUseOfPages(ofValues);
}

export function describeChunk(footer: Footer, chunk: Chunk): ChunkInfo {
  return {
    path: chunk.leaf.path,
    codec: chunk.codec,
    encodings: chunk.encodings,
    offset: chunk.offset,
    values: chunk.values,
    compressedBytes: chunk.compressedBytes,
    uncompressedBytes: chunk.uncompressedBytes,
    ...describeStatistics(footer, chunk.leaf, chunk.statistics),
    dictionary: dictionaryUse(chunk),
    hasBloomFilter: chunk.bloomFilter !== undefined,
    hasColumnIndex: chunk.columnIndex !== undefined,
    hasOffsetIndex: chunk.offsetIndex !== undefined,
    encrypted: chunk.encrypted,
  };
}
