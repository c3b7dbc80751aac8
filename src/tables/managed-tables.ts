import { naturalOrder } from '../common/collections';
import { about, hasCode, tolerate } from '../common/errors';
import type { Task } from '../common/task';
import type { AsOf } from './as-of';
import type { FileSummary } from './file-summary';
import type { History } from './history';
import type { ManagedRoot } from './markers';
import type { DataFile, ManagedFormat, Problem, Snapshot, Table } from './table';
import { isInside } from './walk';

interface FormatReader {
  snapshot(root: string, task: Task, asOf?: AsOf): Promise<Snapshot>;
  /** Where the format keeps its past. */
  history?(root: string, task: Task): Promise<History>;
}

const ofOthers = (name: string, read: (root: string, task: Task) => Promise<Snapshot>): FormatReader => ({
  snapshot: async (root, task) => ({
    ...(await read(root, task)),
    readOnly: `It is a ${name} table, whose log lists its files, so change it with the engine that keeps that log.`,
  }),
});

// Loaded on first use: most lakes have none of these.
export const READERS: Record<ManagedFormat, () => Promise<FormatReader>> = {
  delta: async () => ({
    snapshot: (await import('./delta/snapshot')).readDeltaSnapshot,
    history: (await import('./delta/history')).readDeltaHistory,
  }),
  iceberg: async () => ({
    snapshot: (await import('./iceberg/snapshot')).readIcebergSnapshot,
    history: (await import('./iceberg/history')).readIcebergHistory,
  }),
  hudi: async () => ofOthers('Hudi', (await import('./hudi')).readHudiSnapshot),
  'spark-streaming': async () =>
    ofOthers('Spark streaming', (await import('./spark-streaming')).readSparkStreamingSnapshot),
};

/** A table whose log has been read, but not yet its files' footers. */
export interface ListedTable extends Snapshot, Pick<Table, 'path' | 'format' | 'unreadable'> {}

/** Lists the live files of the table at `root` that lie in `folder`, which is the root or a part of it. */
export async function listManagedTable(
  { root, format, asOf }: ManagedRoot & { asOf?: AsOf },
  folder: string,
  problems: Problem[],
  task: Task,
): Promise<ListedTable> {
  try {
    const snapshot = await (await READERS[format]()).snapshot(root, task, asOf);
    const files = snapshot.files.filter((file) => folder === root || isInside(file.path, folder));
    files.sort((a, b) =>
      a.partition === b.partition ? naturalOrder(a.path, b.path) : naturalOrder(a.partition, b.partition),
    );
    const readOnly = asOf
      ? 'It is an earlier state of the table. Only the table as it is now can change.'
      : snapshot.readOnly;
    return { ...snapshot, files, path: folder, format, readOnly, asOf: asOf?.text };
  } catch (error) {
    if (asOf ?? hasCode(error, 'network', 'credentials')) throw error;
    const unreadable = tolerate(error);
    problems.push({ path: folder, ...unreadable });
    return {
      path: folder,
      format,
      files: [],
      partitionColumns: [],
      notes: [],
      unreadable,
      readOnly: unreadable.message,
    };
  }
}

export function withSummaries(listed: ListedTable, summaries: ReadonlyMap<string, FileSummary>): Table {
  const files = listed.files.flatMap((file): DataFile[] => {
    const summary = summaries.get(file.path);
    return summary ? [{ ...file, summary }] : [];
  });
  return { ...listed, layout: 'folder', files, incomplete: files.length < listed.files.length };
}

/** The table with all its deletions known, which reading its rows takes. */
export async function withAllDeletions(table: Table, task: Task): Promise<Table> {
  if (!table.findDeletions) return table;
  const found = await table.findDeletions(task).catch((error: unknown) => Promise.reject(about(table.path, error)));
  const files = table.files.map((file) => ({ ...file, deletions: found.get(file.path) }));
  return { ...table, files, findDeletions: undefined, rowsUnavailable: undefined };
}
