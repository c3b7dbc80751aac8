// What can be asked of the optimiser, and the checks that need no table.
import { LakescopeError } from '../common/errors';
import { formatCount, GB, KB, MB } from '../common/format';
import type { Compression } from '../parquet/write/compress';
import type { Consent } from './plan/types';

const CODECS = {
  snappy: 'SNAPPY',
  zstd: 'ZSTD',
  gzip: 'GZIP',
  lz4: 'LZ4_RAW',
  brotli: 'BROTLI',
  none: 'UNCOMPRESSED',
} satisfies Record<string, Compression['codec']>;

const LEVELS: Partial<Record<CodecName, [min: number, max: number]>> = { zstd: [1, 22], gzip: [1, 9], brotli: [0, 11] };
const MAX_Z_ORDER_COLUMNS = 8;
const MAX_FILES = 10_000;

export type CodecName = keyof typeof CODECS;
export const CODEC_NAMES = Object.keys(CODECS) as CodecName[];
export const DEFAULT_BLOOM_RATE = 0.01;

export interface OptimizeOptions {
  /** Such as `day=2024-01-31`. Without any, the whole table. */
  partitions?: string[];
  targetFileBytes?: number;
  /** So many files for each partition, in place of a target size. */
  files?: number;
  codec?: CodecName;
  level?: number;
  rowGroupRows?: number;
  /** Compressed. */
  rowGroupBytes?: number;
  /** Column names, each perhaps followed by `desc`. */
  sortBy?: string[];
  zOrder?: string[];
  bloom?: string[];
  bloomRate?: number;
  dropColumns?: string[];
  /** Columns, or terms such as `month(at)`. An empty list removes the partitioning. */
  partitionBy?: string[];
  /** Re-encodes all files that it has not re-encoded before, for new statistics, dictionaries and pages. */
  reencode?: boolean;
  /** Rewrites every file that has a deletion vector, however few rows that deletes. */
  purge?: boolean;
  allowTypeChanges?: boolean;
  allowManyFolders?: boolean;
  memoryLimit?: number;
}

export interface Settings extends OptimizeOptions {
  targetFileBytes: number;
  /** A file past this is split. */
  maxFileBytes: number;
  compression: Compression | undefined;
  memoryLimit: number;
  onSpark?: boolean;
}

const FLAGS: Record<Consent['option'], string> = {
  allowTypeChanges: '--allow-type-changes',
  allowManyFolders: '--allow-many-folders',
};

export const consentText = ({ option, message }: Consent): string => `${message} To go ahead, pass ${FLAGS[option]}.`;

export const invalid = (message: string): LakescopeError => new LakescopeError('invalid-argument', message);

function requireWithin(name: string, value: number | undefined, min: number, max: number): void {
  if (value === undefined || (Number.isInteger(value) && value >= min && value <= max)) return;
  throw invalid(`${name} must be a whole number from ${formatCount(min)} to ${formatCount(max)}, not ${value}.`);
}

function compressionOf({ codec, level }: OptimizeOptions): Compression | undefined {
  if (codec !== undefined && !CODEC_NAMES.includes(codec))
    throw invalid(`There is no codec "${codec}". Choose from ${CODEC_NAMES.join(', ')}.`);
  const levels = codec && LEVELS[codec];
  if (level !== undefined && !levels) throw invalid('A level needs the codec zstd, gzip or brotli.');
  if (levels) requireWithin(`The level of ${codec}`, level, ...levels);
  return codec && { codec: CODECS[codec], level };
}

export function settingsOf(options: OptimizeOptions): Settings {
  const { targetFileBytes, files, sortBy, zOrder, bloom, bloomRate, memoryLimit = 2 * GB } = options;
  requireWithin('The target size in bytes', targetFileBytes, KB, 1024 * GB);
  requireWithin('The number of files', files, 1, MAX_FILES);
  requireWithin('The rows of a row group', options.rowGroupRows, 1, 100_000_000);
  requireWithin('The size of a row group in bytes', options.rowGroupBytes, KB, 2 * GB);
  requireWithin('The memory limit in bytes', memoryLimit, 32 * MB, 1024 * 1024 * GB);
  if (files !== undefined && targetFileBytes !== undefined)
    throw invalid('Give a target size or a number of files, not both.');
  if (options.rowGroupRows !== undefined && options.rowGroupBytes !== undefined)
    throw invalid('Give the row-group size in rows or in bytes, not both.');
  if (sortBy?.length && zOrder?.length) throw invalid('Rows have one order: sort them or Z-order them, not both.');
  if ((zOrder?.length ?? 0) > MAX_Z_ORDER_COLUMNS)
    throw invalid(`A Z-order takes at most ${MAX_Z_ORDER_COLUMNS} columns.`);
  if (bloomRate !== undefined && !bloom?.length)
    throw invalid('A false-positive rate needs columns for the bloom filters.');
  if (bloomRate !== undefined && !(bloomRate >= 0.000001 && bloomRate <= 0.5))
    throw invalid(`The false-positive rate must be from 0.000001 to 0.5, not ${bloomRate}.`);
  return {
    ...options,
    targetFileBytes: targetFileBytes ?? 128 * MB,
    // Large files may be so on purpose. Unless a size is asked for, only those that trouble readers are split.
    maxFileBytes: targetFileBytes === undefined ? 2 * GB : 2 * targetFileBytes,
    compression: compressionOf(options),
    memoryLimit,
  };
}
