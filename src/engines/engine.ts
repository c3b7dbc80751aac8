// What a pipeline needs of an engine. Stages hand it SQL; no row comes back unless they ask for it.
import type { Task } from '../common/task';
import type { Cell } from '../parquet/values/scalar';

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
}

/**
 * Besides standard SQL, every session has `utc_date(instant)`, `days_between(from, to)` and `short_hash(value)`.
 * Its time zone is UTC, and what it defines ends with it.
 */
export interface SqlSession {
  /** What progress reports call the statements that run next. */
  activity: string;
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

/** A result's rows as objects. `T` states what the query selects; numbers come as text. */
export async function records<T extends Record<string, Cell>>(session: SqlSession, sql: string): Promise<T[]> {
  const { columns, rows } = await session.query(sql);
  return rows.map((row) => Object.fromEntries(columns.map(({ name }, index) => [name, row[index]])) as T);
}

/** The one row of a query that selects only counts. */
export async function counts(session: SqlSession, sql: string): Promise<number[]> {
  return ((await session.query(sql)).rows[0] ?? []).map(Number);
}
