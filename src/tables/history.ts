// The versions of a table whose format keeps them, and what each changed.
import { about, LakescopeError } from '../common/errors';
import type { Task } from '../common/task';
import { statIfExists } from '../storage/files';
import { pastTableAt } from './as-of';
import { READERS } from './managed-tables';
import { managedTableAt, type ManagedRoot } from './markers';

/** Null where the log does not say. */
export interface Amount {
  files: number;
  bytes: number | null;
  rows: number | null;
}

export interface TableVersion {
  /** Delta's version, or Iceberg's snapshot id. */
  version: string;
  /** The one that it changed. */
  previous: string | null;
  committedAt: string | null;
  operation: string;
  engine: string | null;
  /** False for one that only laid the same rows out anew, or touched no file. */
  changesRows: boolean;
  added: Amount;
  removed: Amount;
  /** Its parameters, and its changes to columns, settings and deleted rows, in words. */
  details: string[];
  /** The branches and tags that point to it. */
  refs: string[];
}

export interface ChangedFile extends Omit<Amount, 'files'> {
  path: string;
  change: 'added' | 'removed' | 'rows deleted' | 'rows restored';
}

export interface History {
  /** Newest first. */
  versions: string[];
  current: string | undefined;
  describe(version: string): Promise<TableVersion>;
  changedFiles(version: string): Promise<ChangedFile[]>;
}

export function amountOf(files: Omit<Amount, 'files'>[]): Amount {
  const total = (key: 'bytes' | 'rows'): number | null =>
    files.reduce<number | null>((sum, file) => (sum === null || file[key] === null ? null : sum + file[key]), 0);
  return { files: files.length, bytes: total('bytes'), rows: total('rows') };
}

export function timeText(ms: number | null | undefined): string | null {
  return ms === null || ms === undefined || Number.isNaN(new Date(ms).getTime()) ? null : new Date(ms).toISOString();
}

export async function openHistory(location: string, task: Task): Promise<ManagedRoot & { history: History }> {
  try {
    const stats = await statIfExists(location);
    const found = (await pastTableAt(location, stats)) ?? (stats && (await managedTableAt(location)));
    if (!stats && !found) throw new LakescopeError('not-found', 'No such file or folder.');
    const history = found && (await (await READERS[found.format]()).history?.(found.root, task));
    if (found && history) return { root: found.root, format: found.format, history };
    throw new LakescopeError('unsupported', 'It is no Delta or Iceberg table, and only those have versions.');
  } catch (error) {
    throw about(location, error);
  }
}
