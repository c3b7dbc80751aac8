import { groupBy, partitionPoint } from '../common/collections';
import { about, at, tolerate, type Failure } from '../common/errors';
import type { Task } from '../common/task';
import { toRanges, type RowRange } from '../parquet/pages/chunk-reader';
import { RowGroupReader } from '../parquet/row-group-reader';
import type { Cell } from '../parquet/values/scalar';
import { toCell } from '../parquet/values/text';
import type { Binding, Column } from './columns';
import type { RowSet } from './row-set';

/** Cells that could not be read. They hold null, which is not their value. */
export interface UnreadableCells extends Failure {
  /** Indexes into the result's columns and rows. */
  column: number;
  rows: number[];
}

export interface Fetched {
  rows: Cell[][];
  unreadable: UnreadableCells[];
}

export async function readCells(reader: RowGroupReader, binding: Binding, ranges: RowRange[]): Promise<Cell[]> {
  if (binding.kind !== 'constant') return reader.cells(binding, ranges);
  const cell = binding.value === null ? null : toCell(binding.type, binding.value);
  return ranges.flatMap(({ start, end }) => new Array<Cell>(end - start).fill(cell));
}

/** Reads the rows at these positions, visiting each file, row group and page once however they are ordered. */
export async function fetchRows(set: RowSet, positions: number[], columns: Column[], task: Task): Promise<Fetched> {
  const rows = positions.map(() => new Array<Cell>(columns.length).fill(null));
  const unreadable: UnreadableCells[] = [];
  const wanted = positions
    .map((position, slot) => ({ slot, position, ...set.locate(position) }))
    .sort((a, b) => a.position - b.position);
  let done = 0;

  for (const [fileIndex, inFile] of groupBy(wanted, (item) => item.fileIndex)) {
    const file = at(set.files, fileIndex);
    const giveUp = (column: number, items: typeof wanted, failure: Failure): void => {
      unreadable.push({ ...failure, column, rows: items.map((item) => item.slot) });
    };
    try {
      await set.withFile(file, async (parquet) => {
        const { rowGroups, schema } = parquet.footer;
        for (const [index, items] of groupBy(
          inFile,
          ({ row }) => partitionPoint(rowGroups, (group) => group.firstRow <= row) - 1,
        )) {
          const reader = new RowGroupReader(parquet, at(rowGroups, index), task);
          const ranges = toRanges(items.map(({ row }) => row - reader.rowGroup.firstRow));
          for (const [columnIndex, column] of columns.entries()) {
            task.report('Reading rows', (done += items.length), positions.length * columns.length);
            try {
              const cells = await readCells(reader, column.bind(file, schema), ranges);
              items.forEach(({ slot }, item) => (at(rows, slot)[columnIndex] = at(cells, item)));
            } catch (error) {
              giveUp(columnIndex, items, tolerate(about(`${file.path}, column "${column.name}"`, error)));
            }
            reader.release();
          }
        }
      });
    } catch (error) {
      const failure = tolerate(error);
      for (const column of columns.keys()) giveUp(column, inFile, failure);
    }
  }
  return { rows, unreadable };
}
