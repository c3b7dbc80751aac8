// An Iceberg table's snapshots.
import { LakescopeError } from '../../common/errors';
import { clip, plural } from '../../common/format';
import type { Task } from '../../common/task';
import type { AsOf } from '../as-of';
import { describeSchemaChange } from '../declared-changes';
import { timeText, type Amount, type ChangedFile, type History, type TableVersion } from '../history';
import { CONTENT, readContentFiles, STATUS } from './manifests';
import { readTableMetadata, relocate, type SnapshotEntry, type TableMetadata } from './metadata';
import { icebergFields } from './schema';

const findSnapshot = (metadata: TableMetadata, id: string | null | undefined): SnapshotEntry | undefined =>
  metadata.snapshots?.find((snapshot) => snapshot['snapshot-id'] === id);

function requireSnapshot(metadata: TableMetadata, id: string): SnapshotEntry {
  const found = findSnapshot(metadata, id);
  if (found) return found;
  throw new LakescopeError('not-found', `The table has no snapshot ${id}. It may have expired.`);
}

/** By the log of what was current when, since a rollback makes an old snapshot current again. */
function idAt({ 'snapshot-log': log }: TableMetadata, timeMs: number): string {
  const found = log?.findLast((entry) => entry['timestamp-ms'] <= timeMs);
  if (found) return found['snapshot-id'];
  const first = timeText(log?.[0]?.['timestamp-ms']);
  throw new LakescopeError(
    'not-found',
    `The table has no snapshot that old.${first ? ` Its first is of ${first}.` : ''}`,
  );
}

/** A branch goes on with the table's columns; any other point in the past has those of its time. */
export function chooseSnapshot(metadata: TableMetadata, asOf?: AsOf): { snapshot?: SnapshotEntry; schemaId?: number } {
  if (!asOf) {
    const id = metadata['current-snapshot-id'] ?? '-1';
    const snapshot = findSnapshot(metadata, id);
    if (snapshot ?? id === '-1') return { snapshot };
    throw new LakescopeError('damaged', `Damaged Iceberg metadata: the current snapshot ${id} is not listed.`);
  }
  const ref = new Map(Object.entries(metadata.refs ?? {})).get(asOf.text);
  const id =
    ref?.['snapshot-id'] ?? asOf.version ?? (asOf.timeMs === undefined ? undefined : idAt(metadata, asOf.timeMs));
  if (id === undefined) throw new LakescopeError('not-found', `The table has no branch or tag "${asOf.text}".`);
  const snapshot = requireSnapshot(metadata, id);
  return { snapshot, schemaId: ref?.type === 'branch' ? undefined : (snapshot['schema-id'] ?? undefined) };
}

function describe(metadata: TableMetadata, snapshot: SnapshotEntry): TableVersion {
  const text = (key: string): string | undefined => {
    const value = snapshot.summary?.[key];
    return typeof value === 'string' ? value : undefined;
  };
  // A summary leaves out what is zero.
  const count = (key: string): number => Number(text(key) ?? 0) || 0;
  const amount = (verb: string, sizeKey: string): Amount => ({
    files: count(`${verb}-data-files`),
    bytes: snapshot.summary ? count(sizeKey) : null,
    rows: snapshot.summary ? count(`${verb}-records`) : null,
  });
  const [id, parent] = [snapshot['snapshot-id'], findSnapshot(metadata, snapshot['parent-snapshot-id'])];
  const [before, after] = [parent, snapshot].map((each) => icebergFields(metadata, each?.['schema-id'] ?? undefined));
  const deletes = (kind: string): string[] =>
    count(`added-${kind}-deletes`) > 0 ? [`${plural(count(`added-${kind}-deletes`), `${kind} delete`)} added`] : [];
  return {
    version: id,
    previous: parent?.['snapshot-id'] ?? null,
    committedAt: timeText(snapshot['timestamp-ms']),
    operation: clip(text('operation') ?? 'unknown', 100),
    engine: text('engine-name') ? [text('engine-name'), text('engine-version')].join(' ').trim() : null,
    changesRows: text('operation') !== 'replace',
    added: amount('added', 'added-files-size'),
    removed: amount('deleted', 'removed-files-size'),
    details: [
      ...deletes('position'),
      ...deletes('equality'),
      ...(parent && before && after ? describeSchemaChange(before, after) : []),
    ],
    refs: Object.entries(metadata.refs ?? {}).flatMap(([name, ref]) => (ref['snapshot-id'] === id ? name : [])),
  };
}

export async function readIcebergHistory(root: string, task: Task): Promise<History> {
  const { metadata } = await readTableMetadata(root);
  const byTime = (metadata.snapshots ?? []).toSorted((a, b) => (a['timestamp-ms'] ?? 0) - (b['timestamp-ms'] ?? 0));
  return {
    versions: byTime.map((snapshot) => snapshot['snapshot-id']).reverse(),
    current: findSnapshot(metadata, metadata['current-snapshot-id'])?.['snapshot-id'],
    describe: (id) => Promise.resolve(describe(metadata, requireSnapshot(metadata, id))),
    changedFiles: async (id) =>
      (await readContentFiles(root, metadata, requireSnapshot(metadata, id), task))
        .filter(({ snapshotId, status }) => snapshotId === id && (status === STATUS.added || status === STATUS.deleted))
        .map((file): ChangedFile => ({
          path: relocate(root, metadata, file.file_path),
          change: file.status === STATUS.deleted ? 'removed' : file.content === CONTENT.data ? 'added' : 'rows deleted',
          bytes: typeof file.file_size_in_bytes === 'bigint' ? Number(file.file_size_in_bytes) : null,
          rows: Number(file.record_count),
        })),
  };
}
