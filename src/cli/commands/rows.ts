import type { Command } from 'commander';
import type { Cell, Result, RowsResult } from '../../api/types';
import { LakescopeError, messageOf } from '../../common/errors';
import { DEFAULT_ROW_LIMIT, formatCount, plural } from '../../common/format';
import { cellText } from '../../parquet/values/text';
import { NEEDS_SPARK } from '../../tables/orc';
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

async function orcRows(
  session: Session,
  path: string,
  options: { offset: number; limit: number; json?: boolean },
): Promise<Printed> {
  const ask = (query: string): Promise<Result<'sql'>> => session.call('sql', { path, query }, options);
  const { columns, rows } = await ask(`SELECT * FROM \`.\` LIMIT ${options.limit} OFFSET ${options.offset}`);
  const totalRows = Number((await ask(`SELECT count(*) FROM \`.\``)).rows[0]?.[0]);
  return {
    columns: columns.map((column) => ({
      ...column,
      nested: /[[(]/.test(column.type.replace('DECIMAL(', '')),
      isPartition: false,
    })),
    rows,
    totalRows,
    problems: [],
  };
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
      const result = await session.call('rows', { path, offset: options.offset, limit: options.limit }, options).then(
        (found) => readableOnly(path, found),
        (error: unknown) =>
          session.isOnSpark && messageOf(error).includes(NEEDS_SPARK)
            ? orcRows(session, path, options)
            : Promise.reject(error as Error),
      );
      session.print(options, result, () => rowsText(result, options.offset));
      for (const problem of result.problems)
        session.warn(`left out ${problem.path === path ? '' : `${problem.path}: `}${problem.message}`);
    });
}
