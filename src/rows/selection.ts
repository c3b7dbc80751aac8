import { partitionPoint } from '../common/collections';
import { about, at, LakescopeError } from '../common/errors';
import { formatBytes, MB } from '../common/format';
import type { Task } from '../common/task';
import type { RowRange } from '../parquet/pages/chunk-reader';
import { RowGroupReader } from '../parquet/row-group-reader';
import type { DataFile } from '../tables/table';
import type { Binding, Column } from './columns';
import { constantPasses, forFileType, mayPass, testRows, type Filter } from './filter';
import type { RowSet } from './row-set';

const BATCH_ROWS = 16_384;
/** At one bit a row, this covers two billion rows that match only here and there. */
const MAX_MASK_BYTES = 256 * MB;

/** Which rows a view shows, and in what order. */
export interface Selection {
  rows: number;
  positions(offset: number, limit: number, task: Task): Promise<number[]>;
  dispose?(): Promise<void>;
}

export interface Batch {
  file: DataFile;
  reader: RowGroupReader;
  range: RowRange;
  firstPosition: number;
  /** 1 for each row of the range that is in the table and passes the filters. */
  kept: Uint8Array;
}

export function allRows(set: RowSet): Selection {
  return { rows: set.rows, positions: (offset, limit) => set.livePositions(offset, limit) };
}

interface BoundFilter {
  filter: Filter;
  column: Column;
  binding: Binding;
}

async function forColumn<T>(column: Column, work: () => T | Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw about(`Column "${column.name}"`, error);
  }
}

async function keptRows(
  filters: BoundFilter[],
  deleted: ArrayLike<number>,
  reader: RowGroupReader,
  range: RowRange,
): Promise<Uint8Array> {
  const kept = new Uint8Array(range.end - range.start).fill(1);
  const firstRow = reader.rowGroup.firstRow + range.start;
  for (let i = partitionPoint(deleted, (row) => row < firstRow); (deleted[i] ?? Infinity) < firstRow + kept.length; i++)
    kept[at(deleted, i) - firstRow] = 0;
  for (const { filter, column, binding } of filters) {
    if (!kept.includes(1)) break;
    const passes = await forColumn(column, () => testRows(filter, binding, reader, range));
    for (let row = 0; row < kept.length; row++) if (!passes[row]) kept[row] = 0;
  }
  return kept;
}

/** Visits the rows that pass all filters, in file order, leaving unread the files and row groups that cannot hold any. */
export async function scanRows(
  set: RowSet,
  filters: Filter[],
  label: string,
  task: Task,
  visit: (batch: Batch) => void | Promise<void>,
): Promise<void> {
  const total = set.firstPosition(set.files.length);
  const wanted = filters.map((filter) => ({ filter, column: set.column(filter.column) }));
  for (const [fileIndex, file] of set.files.entries()) {
    await task.checkpoint();
    const fails = (filter: Filter, column: Column, binding: Binding | undefined): boolean =>
      binding?.kind === 'constant' && !constantPasses(filter, column, binding);
    if (wanted.some(({ filter, column }) => fails(filter, column, column.constantIn(file)))) continue;
    const deleted = await set.deletedRows(file);
    await set.withFile(file, async (parquet) => {
      const bound = wanted.flatMap(({ filter: given, column }) => {
        const binding = column.bind(file, parquet.footer.schema);
        const filter = forFileType(given, column, binding);
        return filter ? [{ filter, column, binding }] : [];
      });
      if (bound.length < wanted.length || bound.some(({ filter, column, binding }) => fails(filter, column, binding)))
        return;
      const stored = bound.filter(({ binding }) => binding.kind !== 'constant');
      for (const group of parquet.footer.rowGroups) {
        const reader = new RowGroupReader(parquet, group, task);
        const verdicts = await Promise.all(
          stored.map(({ filter, column, binding }) => forColumn(column, () => mayPass(filter, binding, reader))),
        );
        for (let start = 0; start < group.rows && !verdicts.includes(false); start += BATCH_ROWS) {
          const firstPosition = set.firstPosition(fileIndex) + group.firstRow + start;
          task.report(label, firstPosition, total);
          await task.checkpoint();
          const range = { start, end: Math.min(start + BATCH_ROWS, group.rows) };
          const kept = await keptRows(stored, deleted, reader, range);
          if (kept.includes(1)) await visit({ file, reader, range, firstPosition, kept });
        }
      }
    });
  }
}

/** Neighbouring rows of which some pass. */
interface Run {
  firstPosition: number;
  length: number;
  /** How many rows pass in earlier runs. */
  before: number;
  /** One bit a row; undefined where all pass. */
  mask: Uint8Array | undefined;
}

export async function filteredRows(set: RowSet, filters: Filter[], task: Task): Promise<Selection> {
  const runs: Run[] = [];
  let rows = 0;
  let maskBytes = 0;
  await scanRows(set, filters, 'Filtering', task, ({ firstPosition, kept }) => {
    const mask = kept.includes(0) ? new Uint8Array(Math.ceil(kept.length / 8)) : undefined;
    runs.push({ firstPosition, length: kept.length, before: rows, mask });
    for (let row = 0; row < kept.length; row++) {
      if (!kept[row]) continue;
      rows++;
      if (mask) mask[row >> 3] = (mask[row >> 3] ?? 0) | (1 << (row & 7));
    }
    if ((maskBytes += mask?.length ?? 0) > MAX_MASK_BYTES) {
      throw new LakescopeError(
        'limit',
        `Noting which rows pass would take over ${formatBytes(MAX_MASK_BYTES)}. Filter on a partition column too.`,
      );
    }
  });

  function positions(offset: number, limit: number): number[] {
    const found: number[] = [];
    for (
      let index = Math.max(0, partitionPoint(runs, (run) => run.before <= offset) - 1);
      index < runs.length && found.length < limit;
      index++
    ) {
      const { firstPosition, length, before, mask } = at(runs, index);
      for (let row = 0, rank = before; row < length && found.length < limit; row++) {
        const passes = !mask || ((mask[row >> 3] ?? 0) >> (row & 7)) & 1;
        if (passes && rank++ >= offset) found.push(firstPosition + row);
      }
    }
    return found;
  }
  return { rows, positions: (offset, limit) => Promise.resolve(positions(offset, limit)) };
}
