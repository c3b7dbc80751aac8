import { naturalOrder } from '../common/collections';
import { tolerate } from '../common/errors';
import type { Task } from '../common/task';
import type { FileSummary } from './file-summary';
import type { DataFile, ManagedFormat, Problem, Snapshot, Table } from './table';
import { isInside } from './walk';

type SnapshotReader = (root: string, task: Task) => Promise<Snapshot>;

// Loaded on first use: most lakes have none of these.
const READERS: Record<ManagedFormat, () => Promise<SnapshotReader>> = {
  delta: async () => (await import('./delta/snapshot')).readDeltaSnapshot,
  iceberg: async () => (await import('./iceberg/snapshot')).readIcebergSnapshot,
  hudi: async () => (await import('./hudi')).readHudiSnapshot,
  'spark-streaming': async () => (await import('./spark-streaming')).readSparkStreamingSnapshot,
};

/** A table whose log has been read, but not yet its files' footers. */
export interface ListedTable extends Snapshot, Pick<Table, 'path' | 'format' | 'unreadable'> {}

/** Lists the live files of the table at `root` that lie in `folder`, which is the root or a part of it. */
export async function listManagedTable(
  root: string,
  format: ManagedFormat,
  folder: string,
  problems: Problem[],
  task: Task,
): Promise<ListedTable> {
  try {
    const snapshot = await (await READERS[format]())(root, task);
    const files = snapshot.files.filter((file) => folder === root || isInside(file.path, folder));
    files.sort((a, b) =>
      a.partition === b.partition ? naturalOrder(a.path, b.path) : naturalOrder(a.partition, b.partition),
    );
    return { ...snapshot, files, path: folder, format };
  } catch (error) {
    const unreadable = tolerate(error);
    problems.push({ path: folder, ...unreadable });
    return { path: folder, format, files: [], partitionColumns: [], notes: [], unreadable };
  }
}

export function withSummaries(listed: ListedTable, summaries: ReadonlyMap<string, FileSummary>): Table {
  const files = listed.files.flatMap((file): DataFile[] => {
    const summary = summaries.get(file.path);
    return summary ? [{ ...file, summary }] : [];
  });
  return { ...listed, layout: 'folder', files, incomplete: files.length < listed.files.length };
}
