import { sumBy } from '../common/collections';
import { about, LakescopeError, type Failure } from '../common/errors';
import type { Task } from '../common/task';
import { isRemote } from '../storage/paths';
import type { DeclaredField } from './declared-schema';
import type { FileSummary } from './file-summary';

export type TableFormat = 'parquet' | 'delta' | 'iceberg' | 'hudi' | 'spark-streaming' | 'orc';
/** A format whose own log, not the folder's content, says which files count. */
export type ManagedFormat = Exclude<TableFormat, 'parquet' | 'orc'>;

export interface Problem extends Failure {
  path: string;
}

/** Rows that are still in a file but no longer in the table. */
export interface Deletions {
  count: number;
  /** Ascending row numbers within the file. */
  load(): Promise<ArrayLike<number>>;
}

/** A file as a folder or a log lists it, before its footer is read. */
export interface ListedFile {
  path: string;
  /** Its partition as folder names joined by `/`; empty where there is none. */
  partition: string;
  deletions?: Deletions;
}

export interface DataFile extends ListedFile {
  summary: FileSummary;
}

interface TableBase {
  partitionColumns: string[];
  /** The columns, where the format declares them; otherwise they are the union of the files' columns. */
  declaredFields?: DeclaredField[];
  /** Why the files alone do not give the table's rows. The row count is then an estimate. */
  rowsUnavailable?: Failure;
  /** Works out the deletions, by file, that are too costly to find while listing. The rows are then available. */
  findDeletions?: (task: Task) => Promise<Map<string, Deletions>>;
  /** Why Lakescope does not change it. */
  readOnly?: string;
  /** Set where it is seen as it once was. */
  asOf?: string;
  log?: TableLog;
  notes: string[];
}

export interface UnreferencedFile {
  path: string;
  bytes: number;
  /** Since when no version needs it; for a file that the log does not know, when it was written. */
  sinceMs: number;
  isKnown: boolean;
}

/** What a format's log needs in upkeep. */
interface TableLog {
  version: number;
  /** Those after the last checkpoint, which every reader replays. */
  commitsToReplay: number;
  retentionHours: number;
  findUnreferenced(task: Task): Promise<UnreferencedFile[]>;
}

/** What a format's log says the table is. */
export interface Snapshot extends TableBase {
  files: ListedFile[];
}

export interface Table extends TableBase {
  /** A file, a folder, or for a series of files among others a name with `*` in it. */
  path: string;
  layout: 'file' | 'folder' | 'series';
  format: TableFormat;
  /** Readable files, in natural order. */
  files: DataFile[];
  /** Nothing but their columns says that the files belong together. */
  guessed?: boolean;
  /** Its log lists files that could not be read. */
  incomplete?: boolean;
  /** Set where the log cannot be read: the table is known, its content is not. */
  unreadable?: Failure;
  /** Those of an ORC table, which has no `files`. */
  orcFiles?: { path: string; bytes: number }[];
}

export interface Lake {
  root: string;
  tables: Table[];
  problems: Problem[];
}

export interface Totals {
  files: number;
  bytes: number;
  rows: number;
}

export function whyReadOnly(table: Table): string | undefined {
  return isRemote(table.path) ? 'It is on S3, which Lakescope reads but does not write to.' : table.readOnly;
}

export async function deletedRowsOf({
  path,
  deletions,
  summary,
}: Pick<DataFile, 'path' | 'deletions'> & { summary: { rows: number } }): Promise<ArrayLike<number>> {
  const rows = (await deletions?.load().catch((error: unknown) => Promise.reject(about(path, error)))) ?? [];
  if ((rows[rows.length - 1] ?? -1) < summary.rows) return rows;
  throw new LakescopeError('damaged', `${path}: the table deletes rows that the file does not have.`);
}

export function liveRows(file: DataFile): number {
  return file.summary.rows - (file.deletions?.count ?? 0);
}

export function totalsOf(files: DataFile[]): Totals {
  return { files: files.length, bytes: sumBy(files, (file) => file.summary.bytes), rows: sumBy(files, liveRows) };
}
