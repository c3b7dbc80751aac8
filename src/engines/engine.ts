// What a pipeline needs of an engine. Stages hand it SQL; no row comes back unless they ask for it.
import { LakescopeError } from '../common/errors';
import { formatCount } from '../common/format';
import type { Task } from '../common/task';
import type { Cell } from '../parquet/values/scalar';

const MAX_RESULT_CELLS = 10_000_000;

export interface QueryResult {
  columns: { name: string; type: string }[];
  /** Exact, as everywhere. */
  rows: Cell[][];
}

export interface ParquetInput {
  path: string;
  /** Values that the file does not store, by column. */
  partition: ReadonlyMap<string, string | null>;
}

export interface WriteOptions {
  partitionBy?: string[];
  codec?: string;
  extension: string;
  rowGroupRows?: number;
  /** Keeps the query's order, in a file without partitions. */
  ordered?: boolean;
  /** Starts another file once one is past this. Only without partitions and order. */
  rotateBytes?: number;
  /** What Spark aims for. */
  fileBytes?: number;
}

export interface SqlFunction {
  name: string;
  parameters: string[];
  body: string;
}

export interface ReadOptions {
  /** Takes this many stored columns by position, as c0, c1, …, and adds `_file`, the file's path. */
  columns?: number;
  /** Adds `_row`, the row's place in its file. */
  numbered?: boolean;
  /** The files are a pipeline's output, so their column names are known to be harmless. */
  isOutput?: boolean;
  /** On Spark: dates, times and small decimals as the integers that store them. */
  asStored?: boolean;
}

export interface DirectWrite {
  mode: 'full' | 'append' | 'overwrite-partitions';
  partitionBy: string[];
  /** The job that the table belongs to. */
  content: string;
  codec?: string;
}

/** What a cluster does with tables that this machine cannot reach or cannot read. */
export interface Cluster {
  /** A query of the table or the files there. */
  read(location: string): Promise<string>;
  /** Refuses a location that holds anything but this job's own table. */
  requireOwn(location: string, content: string): Promise<void>;
  /** Straight into the table. Returns its format. */
  write(query: string, location: string, options: DirectWrite): Promise<string>;
}

/**
 * It takes SQL in DuckDB's dialect. Every session also has `utc_date(instant)`, `days_between(from, to)` and `short_hash(value)`.
 * Its time zone is UTC, and what it defines ends with it.
 */
export interface SqlSession {
  /** What progress reports call the statements that run next. */
  activity: string;
  /** Undefined for the embedded engine. */
  readonly cluster: Cluster | undefined;
  /** The embedded engine's session, which may be this one. Only it reads temporary files of this machine. */
  readonly local: SqlSession;
  /** A query for this session, of the rows of one for `local`. */
  fromLocal(query: string): Promise<string>;
  /** What stands in Lakescope's SQL for a user's, which is in the engine's own dialect. */
  usersExpression(sql: string): string;
  usersQuery(sql: string): string;
  /** From here on, a join holds its right side in memory and streams its left. For SQL that was written with that in mind. */
  keepJoinsAsWritten(): Promise<void>;
  defineView(name: string, query: string): Promise<void>;
  /** Runs the query once and keeps its rows, on disk if need be. Returns their number. */
  defineTable(name: string, query: string): Promise<number>;
  defineFunctions(functions: SqlFunction[]): Promise<void>;
  query(sql: string): Promise<QueryResult>;
  /** For SQL that a user typed: the tables that it names. Refuses anything but one query. */
  tablesIn(sql: string): Promise<string[]>;
  /** Writes into an existing, empty folder and returns the number of rows. */
  writeParquet(query: string, folder: string, options: WriteOptions): Promise<number>;
  writeText(query: string, file: string, format: 'csv' | 'jsonl'): Promise<number>;
  /** A query over files of one schema: their columns, then the partition columns as the given SQL types. */
  readParquet(files: ParquetInput[], partitionTypes: [name: string, type: string][], options?: ReadOptions): string;
}

export interface Engine {
  withSession<T>(task: Task, use: (session: SqlSession) => Promise<T>): Promise<T>;
  close(): Promise<void>;
}

export function requireFewCells(rows: number, columns: number): void {
  if (rows * columns <= MAX_RESULT_CELLS) return;
  throw new LakescopeError(
    'limit',
    `The result has ${formatCount(rows)} rows or more, past the limit of ${formatCount(MAX_RESULT_CELLS)} cells. Add a LIMIT.`,
  );
}

/** A result's rows as objects. `T` states what the query selects; numbers come as text. */
export async function records<T extends Record<string, Cell>>(session: SqlSession, sql: string): Promise<T[]> {
  const { columns, rows } = await session.query(sql);
  return rows.map((row) => Object.fromEntries(columns.map(({ name }, index) => [name, row[index]])) as T);
}

/** The one row of a query that selects only counts. */
export async function counts(session: SqlSession, sql: string): Promise<number[]> {
  return ((await session.query(sql)).rows[0] ?? []).map(Number);
}
