// How large row groups and files should be. The planner's estimates and the writer go by the same rules.
import os from 'node:os';
import { sumBy } from '../common/collections';
import { MB } from '../common/format';
import type { RowGroupFacts } from './facts';
import type { Settings } from './options';

/** DuckDB ends a row group only at a multiple of this. */
export const VECTOR_ROWS = 2048;
const MAX_ROWS = 512 * VECTOR_ROWS;
/** An order pays through the row groups that it lets a filter skip, so it gets this many, unless that makes them tiny. */
const ORDERED = { rowGroups: 64, minRows: 5 * VECTOR_ROWS };
/** Well within what readers accept. */
const MAX_FOOTER_BYTES = 32 * MB;

export type Size = Pick<RowGroupFacts, 'rows' | 'bytes' | 'memoryBytes'>;

export function sizeOf(rowGroups: Size[]): Size {
  const total = (key: keyof Size): number => sumBy(rowGroups, (group) => group[key]);
  return { rows: total('rows'), bytes: total('bytes'), memoryBytes: total('memoryBytes') };
}

/** Each thread holds a row group, of up to a sixteenth of the memory, and a sort needs room for each. */
export function threadsFor({ memoryLimit }: Settings): number {
  return Math.max(1, Math.min(os.availableParallelism(), 8, Math.floor(memoryLimit / (128 * MB))));
}

export const isSmall = (bytes: number, { targetFileBytes }: Settings): boolean => bytes < targetFileBytes / 2;

export function rowGroupRows({ rows, bytes, memoryBytes }: Size, settings: Settings, isOrdered = false): number {
  if (settings.rowGroupRows !== undefined) return settings.rowGroupRows;
  const rowsIn = (limit: number, total: number): number => (limit * rows) / Math.max(total, 1);
  const wanted =
    settings.rowGroupBytes !== undefined
      ? rowsIn(settings.rowGroupBytes, bytes)
      : Math.min(
          MAX_ROWS,
          // Files are cut between row groups, so several must fit in one.
          rowsIn(settings.targetFileBytes / 4, bytes),
          rowsIn(Math.min(128 * MB, settings.memoryLimit / 16), memoryBytes),
          isOrdered ? Math.max(ORDERED.minRows, rows / ORDERED.rowGroups) : Infinity,
        );
  return Math.max(1, wanted < VECTOR_ROWS ? Math.floor(wanted) : Math.floor(wanted / VECTOR_ROWS) * VECTOR_ROWS);
}

/** No file is ended while it is small, so only the last one can be, and a second run has nothing to merge. */
export function isFull(file: { bytes: number; footerBytes: number }, nextBytes: number, targetBytes: number): boolean {
  return file.footerBytes > MAX_FOOTER_BYTES || (file.bytes + nextBytes > targetBytes && file.bytes >= targetBytes / 2);
}

/** How many files the row groups fill, as they are. */
export function filesFilled(rowGroups: RowGroupFacts[], targetBytes: number): number {
  let [files, current] = [1, { bytes: 0, footerBytes: 0 }];
  for (const { bytes, footerBytes } of rowGroups) {
    if (isFull(current, bytes + footerBytes, targetBytes)) [files, current] = [files + 1, { bytes: 0, footerBytes: 0 }];
    current.bytes += bytes + footerBytes;
    current.footerBytes += footerBytes;
  }
  return files;
}
