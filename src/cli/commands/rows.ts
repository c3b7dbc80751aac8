import type { Command } from 'commander';
import { DEFAULT_ROW_LIMIT } from '../../api/methods/rows';
import type { Cell, RowsResult } from '../../api/types';
import { LakescopeError } from '../../common/errors';
import { formatCount, plural } from '../../common/format';
import { cellText } from '../../parquet/values/text';
import { countArgument, jsonOption } from '../options';
import type { Session } from '../session';
import { textTable } from '../text-table';

type Printed = Pick<RowsResult, 'columns' | 'rows' | 'totalRows' | 'problems'>;

/** A null in place of a value would be a lie, so an encrypted column is left out and damage is an error. */
function readableOnly(path: string, { columns, rows, totalRows, problems, unreadable }: RowsResult): Printed {
  const encrypted = new Set(unreadable.map((cells) => cells.column));
  const fatal = unreadable.find((cells) => cells.code !== 'encrypted' || encrypted.size === columns.length);
  if (fatal) throw new LakescopeError(fatal.code, fatal.message);
  const keep = <T>(items: T[]): T[] => items.filter((_, column) => !encrypted.has(column));
  const reasons = [
    ...new Map(unreadable.map(({ column, code, message }) => [column, { path, code, message }])).values(),
  ];
  return {
    columns: keep(columns),
    rows: encrypted.size > 0 ? rows.map(keep) : rows,
    totalRows,
    problems: [...problems, ...reasons],
  };
}

/** Quotes the texts that would otherwise pass for a null, or for nothing. */
function terminalText(cell: Cell): string {
  return typeof cell === 'string' && /^(null|\s.*|.*\s|".*|)$/is.test(cell) ? JSON.stringify(cell) : cellText(cell);
}

export function cellTable({ columns, rows }: { columns: { name: string; type: string }[]; rows: Cell[][] }): string {
  return textTable(
    rows,
    columns.map(({ name, type }, index) => ({
      heading: name,
      text: (row: Cell[]) => terminalText(row[index] ?? null),
      alignRight: /^(U?INT\d|DECIMAL|FLOAT|DOUBLE|\w*INT(EGER)?$)/.test(type),
    })),
  );
}

function rowsText({ columns, rows, totalRows }: Printed, offset: number): string[] {
  const table = cellTable({ columns, rows });
  const window =
    rows.length === 0 ? 'No rows' : `Rows ${formatCount(offset + 1)} to ${formatCount(offset + rows.length)}`;
  return [table, rows.length === totalRows ? plural(totalRows, 'row') : `${window} of ${formatCount(totalRows)}`];
}

export function addRows(program: Command, session: Session): void {
  program
    .command('rows')
    .description('print exact values')
    .argument('<table>', "a Parquet file, or a table's or partition's folder")
    .option('--offset <n>', 'rows to skip', countArgument, 0)
    .option('--limit <n>', 'rows to print', countArgument, DEFAULT_ROW_LIMIT)
    .addOption(jsonOption())
    .action(async (path: string, options: { offset: number; limit: number; json?: boolean }) => {
      const result = readableOnly(
        path,
        await session.call('rows', { path, offset: options.offset, limit: options.limit }, options),
      );
      session.print(options, result, () => rowsText(result, options.offset));
      for (const problem of result.problems)
        session.warn(`left out ${problem.path === path ? '' : `${problem.path}: `}${problem.message}`);
    });
}
