import path from 'node:path';
import { groupBy, partitionPoint, sumBy } from '../common/collections';
import { at, LakescopeError, requireCount } from '../common/errors';
import { formatBytes, MB } from '../common/format';
import { sparkBucketOf } from '../tables/names';
import type { DataFile } from '../tables/table';

export interface SizeSettings {
  /** A file under this is small. */
  smallFileBytes: number;
  /** What compaction fills a file up to. */
  targetFileBytes: number;
}

export function sizeSettings(given: Partial<SizeSettings>): SizeSettings {
  const targetFileBytes = requireCount(
    'The target size',
    given.targetFileBytes ?? Math.max(128 * MB, given.smallFileBytes ?? 0),
  );
  const smallFileBytes = requireCount(
    'The small-file size',
    given.smallFileBytes ?? Math.min(64 * MB, targetFileBytes),
  );
  if (smallFileBytes <= targetFileBytes) return { smallFileBytes, targetFileBytes };
  throw new LakescopeError(
    'invalid-argument',
    `The small-file size (${formatBytes(smallFileBytes)}) must not be above the target size (${formatBytes(targetFileBytes)}).`,
  );
}

/** How many bins hold the sizes, placing the largest first, each into the fullest bin that has room. */
export function binsNeeded(sizes: number[], capacity: number): number {
  const room: number[] = [];
  for (const size of [...sizes].sort((a, b) => b - a)) {
    const tightest = partitionPoint(room, (free) => free < size);
    const left = (tightest < room.length ? at(room.splice(tightest, 1), 0) : capacity) - size;
    room.splice(
      partitionPoint(room, (free) => free < left),
      0,
      left,
    );
  }
  return room.length;
}

/** Files are merged only with others of the same schema and the same Spark bucket. */
function mergeGroupOf(file: DataFile): string {
  return `${file.summary.schema.fingerprint}/${sparkBucketOf(path.basename(file.path)) ?? ''}`;
}

export interface CompactionEstimate {
  smallFiles: number;
  /** Small files that have another to be merged with. */
  mergeableFiles: number;
  filesAfter: number;
}

/** For the files of one partition. It assumes that merging changes no sizes; in practice they shrink. */
export function estimateCompaction(
  files: DataFile[],
  { smallFileBytes, targetFileBytes }: SizeSettings,
): CompactionEstimate {
  const small = files.filter((file) => file.summary.bytes < smallFileBytes);
  const groups = [...groupBy(small, mergeGroupOf).values()].map((group) => ({
    now: group.length,
    after: binsNeeded(
      group.map((file) => file.summary.bytes),
      targetFileBytes,
    ),
  }));
  return {
    smallFiles: small.length,
    mergeableFiles: sumBy(groups, ({ now, after }) => (after < now ? now : 0)),
    filesAfter: files.length - sumBy(groups, ({ now, after }) => now - after),
  };
}
