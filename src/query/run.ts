// A user's query over a lake: read-only, and confined to it.
import fs from 'node:fs/promises';
import { LakescopeError } from '../common/errors';
import { formatCount } from '../common/format';
import type { DuckDbSession } from '../engines/duckdb-engine';
import type { SqlFunction } from '../engines/engine';
import type { SparkChoice } from '../engines/spark/address';
import { defineTablesFor, namesOf, type LakeQueryResult, type NeedsFinder } from '../pipelines/lake-query';
import { columnsOf } from '../rows/columns';
import path from '../storage/paths';
import { relativePath } from '../tables/scan';
import type { Lake } from '../tables/table';
import { exportRows, formatOf, writeRows } from './export';
import { defineFilesFor, fileNamesOf } from './files';
import { queryError, withConfinedSession, type QueryEnvironment } from './session';

/** The result is kept on disk for the grid, so a runaway join must not fill it. */
const MAX_KEPT_ROWS = 100_000_000;

const MAX_LISTED_FILES = 500;

export interface LakeQuery extends QueryEnvironment {
  lake: Lake;
  sql: string;
  functions: SqlFunction[];
  needsOf?: NeedsFinder;
  spark?: SparkChoice;
}

export interface SavedResult {
  file: string;
  rows: number;
  ms: number;
  warnings: string[];
}

function withQuery<T>(
  query: LakeQuery,
  use: (session: DuckDbSession, warnings: string[], scratch: string) => Promise<T>,
): Promise<T> {
  const { lake, sql } = query;
  return withConfinedSession({ folder: lake.root, tables: lake.tables }, query, async (session, scratch) => {
    await session.defineFunctions(query.functions);
    const warnings = [
      ...(await defineTablesFor({ session, scratch, task: query.task }, lake, sql, query.needsOf)),
      ...(await defineFilesFor(session, lake, sql, scratch, query.task)),
    ];
    await session.bind(sql).catch((error: unknown) => Promise.reject(queryError(error, { sql }) as Error));
    session.activity = 'Running the query';
    return use(session, warnings, scratch);
  });
}

export async function queryRows(query: LakeQuery): Promise<LakeQueryResult> {
  const { sql, spark } = query;
  if (spark) return (await import('./on-spark')).rowsOnSpark(query, spark);
  return withQuery(query, (session, warnings) =>
    session.query(sql).then(
      (result) => ({ ...result, warnings }),
      (error: unknown) => Promise.reject(queryError(error, { sql }) as Error),
    ),
  );
}

/** Gives `use` the result as a query for the embedded engine, whichever engine works it out. */
async function saveResult(
  query: LakeQuery,
  file: string,
  save: (session: DuckDbSession, rows: string, scratch: string) => Promise<number>,
): Promise<SavedResult> {
  let startedAt = performance.now();
  const use = async (
    session: DuckDbSession,
    result: string,
    warnings: string[],
    scratch: string,
  ): Promise<SavedResult> => {
    const rows = await save(session, result, scratch);
    return { file, rows, ms: performance.now() - startedAt, warnings };
  };
  if (query.spark) return (await import('./on-spark')).withFetchedResult(query, query.spark, MAX_KEPT_ROWS, use);
  return withQuery(query, (session, warnings, scratch) => {
    startedAt = performance.now();
    return use(session, session.usersQuery(query.sql), warnings, scratch);
  });
}

/** In the format that the file's name says. */
export function exportQuery(query: LakeQuery, file: string): Promise<SavedResult> {
  formatOf(file);
  return saveResult(query, file, (session, rows, scratch) => exportRows(session, rows, file, scratch));
}

/** As a Parquet file in the cache folder, through which the grid pages. */
export function keepResult(query: LakeQuery, file: string): Promise<SavedResult> {
  return saveResult(query, file, async (session, result, scratch) => {
    const staged = path.join(scratch, 'result.parquet');
    const rows = await writeRows(session, `${result} LIMIT ${MAX_KEPT_ROWS + 1}`, staged, 'parquet');
    if (rows > MAX_KEPT_ROWS)
      throw new LakescopeError(
        'limit',
        `The result is past the limit of ${formatCount(MAX_KEPT_ROWS)} rows. Add a LIMIT.`,
      );
    await fs.mkdir(path.dirname(file), { recursive: true, mode: 0o700 });
    await fs.rename(staged, file);
    return rows;
  });
}

export interface CatalogTable {
  /** What a query calls it: its bare name where that is unique, and else its path. */
  name: string;
  path: string;
  columns: { name: string; type: string }[];
}

/** The columns of a file that is not Parquet are not known until it is read. */
export async function catalogOf(lake: Lake): Promise<CatalogTable[]> {
  const shortest = new Map(
    namesOf(lake)
      .reverse()
      .map(([name, table]) => [table, name]),
  );
  const files = new Map([...(await fileNamesOf(lake))].reverse().map(([name, file]) => [file, name]));
  const tables = lake.tables
    .filter((table) => table.orcFiles ?? !table.unreadable)
    .map((table) => ({
      name: shortest.get(table) ?? table.path,
      path: relativePath(lake.root, table.path),
      columns: columnsOf(table).map(({ name, type }) => ({ name, type })),
    }));
  return [
    ...tables,
    ...[...files]
      .reverse()
      .slice(0, MAX_LISTED_FILES)
      .map(([file, name]) => ({ name, path: file, columns: [] })),
  ];
}
