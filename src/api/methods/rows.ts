// Methods that read a table's rows.
import { at, LakescopeError, requireCount } from '../../common/errors';
import { clip, DEFAULT_ROW_LIMIT } from '../../common/format';
import type { Cell } from '../../parquet/values/scalar';
import { cellText } from '../../parquet/values/text';
import type { Column } from '../../rows/columns';
import { fetchRows, type UnreadableCells } from '../../rows/fetch';
import { profileColumn, type ColumnProfile } from '../../rows/profile';
import { requireColumn } from '../../rows/row-set';
import type { View } from '../../rows/views';
import { whyReadOnly, type Problem, type TableFormat } from '../../tables/table';
import type { Context } from '../services';

export const MAX_CELLS = 10_000_000;

export interface RowColumn {
  name: string;
  type: string;
  nested: boolean;
  isPartition: boolean;
}

export interface TableSchema {
  /** Pass it to `rows` to page through this state of the table. */
  version: string;
  format: TableFormat;
  /** Why Lakescope does not change it; null where it can. */
  readOnly: string | null;
  columns: RowColumn[];
  rows: number;
  files: number;
  notes: string[];
  /** Files that could not be read, and whose rows are therefore missing. */
  problems: Problem[];
}

export interface RowsParams extends View {
  offset?: number;
  limit?: number;
  /** Indexes into the table's columns; all of them by default. */
  columns?: number[];
  /** Replaces a cell whose text is longer with the start of that text. */
  maxCellLength?: number;
}

export interface RowsResult {
  version: string;
  columns: RowColumn[];
  rows: Cell[][];
  /** How many rows pass the filters. */
  totalRows: number;
  /** The cells cut by `maxCellLength`, as [row, column]. */
  clipped: [number, number][];
  unreadable: UnreadableCells[];
  problems: Problem[];
}

export interface CellResult {
  cell: Cell;
  file: string;
  rowInFile: number;
}

const describeColumn = ({ name, type, nested, isPartition }: Column): RowColumn => ({
  name,
  type,
  nested,
  isPartition,
});

export async function tableSchema(params: View, { services, task }: Context): Promise<TableSchema> {
  const { version, table, columns, rows: count, files, problems } = await services.views.open(params, task);
  return {
    version,
    format: table.format,
    readOnly: whyReadOnly(table) ?? null,
    columns: columns.map(describeColumn),
    rows: count,
    files: files.length,
    notes: table.notes,
    problems,
  };
}

function clipCells(cells: Cell[][], length: number): [number, number][] {
  const clipped: [number, number][] = [];
  cells.forEach((row, rowIndex) => {
    row.forEach((cell, column) => {
      const text = cellText(cell);
      if (text.length <= length) return;
      row[column] = clip(text, length);
      clipped.push([rowIndex, column]);
    });
  });
  return clipped;
}

export async function rows(params: RowsParams, { services, task }: Context): Promise<RowsResult> {
  const offset = requireCount('The offset', params.offset ?? 0);
  const limit = requireCount('The limit', params.limit ?? DEFAULT_ROW_LIMIT);
  const set = await services.views.open(params, task);
  const columns = params.columns?.map((index) => set.column(index)) ?? set.columns;
  const selection = await services.views.select(set, params, task);
  const count = Math.max(0, Math.min(limit, selection.rows - offset));
  if (count * Math.max(1, columns.length) > MAX_CELLS) {
    throw new LakescopeError(
      'limit',
      `${count} rows of ${columns.length} columns are past the limit of ${MAX_CELLS} cells at a time. Ask for fewer, and page with the offset.`,
    );
  }
  const fetched = await fetchRows(
    set,
    count === 0 ? [] : await selection.positions(offset, count, task),
    columns,
    task,
  );
  return {
    version: set.version,
    columns: columns.map(describeColumn),
    ...fetched,
    totalRows: selection.rows,
    clipped: params.maxCellLength === undefined ? [] : clipCells(fetched.rows, params.maxCellLength),
    problems: params.version === undefined ? set.problems : [],
  };
}

/** One whole cell, and where it is stored. */
export async function cell(
  params: View & { row: number; column: number },
  { services, task }: Context,
): Promise<CellResult> {
  const set = await services.views.open(params, task);
  const selection = await services.views.select(set, params, task);
  const positions = await selection.positions(requireCount('The row', params.row, selection.rows - 1), 1, task);
  const fetched = await fetchRows(set, positions, [set.column(params.column)], task);
  const [failure] = fetched.unreadable;
  if (failure) throw new LakescopeError(failure.code, failure.message);
  const { fileIndex, row } = set.locate(at(positions, 0));
  return { cell: at(at(fetched.rows, 0), 0), file: at(set.files, fileIndex).path, rowInFile: row };
}

/** Of the rows that pass the view's filters. The column goes by its index or its name. */
export async function profile(
  params: View & { column: number | string },
  { services, task }: Context,
): Promise<ColumnProfile> {
  const set = await services.views.open(params, task);
  const column = typeof params.column === 'number' ? set.column(params.column) : requireColumn(set, params.column);
  return profileColumn(set, await services.views.select(set, { ...params, sort: [] }, task), column, task);
}
