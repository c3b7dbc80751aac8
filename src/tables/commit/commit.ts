// The one way to change a table: stage, verify, commit.
import { randomUUID } from 'node:crypto';
import pMap from 'p-map';
import { sumBy } from '../../common/collections';
import { about, hasCode, LakescopeError } from '../../common/errors';
import { CONCURRENT_SYNCS, syncFile, syncFolders, writeAtomically } from '../../storage/durable';
import path from '../../storage/paths';
import { summarizeFile } from '../file-summary';
import { outputFolderName, isPartitionName, parseSegment } from '../partitions';
import { relativePath } from '../scan';
import { applyCommit, type StepHook } from './apply';
import { deltaPartOf, publish, type DeltaShape } from './delta-job';
import { FORMAT_VERSION, type CommitRecord } from './journal';
import { foldersAbove, journalPath } from './places';
import { recoverLocked } from './recover';
import type { TableWriter } from './writer';
import { visibleFiles } from '../loose-files';

/** Not `parquet`, so that no reader's glob finds a file before it is committed. */
export const STAGED_EXTENSION = 'staged';

export interface StagedFile {
  path: string;
  /** The folder of the table that it will go to. */
  partition: string;
  rows: number;
  bytes: number;
}

export interface Change {
  writer: TableWriter;
  add: StagedFile[];
  /** Of `writer.files`. */
  remove: string[];
  state: unknown;
  /** The columns that a Delta table then has. Without it, they stay. */
  deltaShape?: DeltaShape;
}

/** Reads back what an engine wrote to a staging folder, and checks that it is whole. */
export async function verifyStaged(folder: string, expectedRows: number): Promise<StagedFile[]> {
  const files: StagedFile[] = [];
  for (const relative of await visibleFiles(folder)) {
    const file = path.join(folder, relative);
    const { rows, bytes } = await summarizeFile(file).catch((error: unknown) =>
      Promise.reject(about(`Nothing was committed, as ${file} failed verification`, error)),
    );
    // DuckDB also escapes UTF-8, which Spark would read back garbled.
    const folders = relative
      .split('/')
      .slice(0, -1)
      .map((name) => (isPartitionName(name) ? outputFolderName(...parseSegment(name)) : name));
    files.push({ path: file, partition: folders.join('/'), rows, bytes });
  }
  const rows = sumBy(files, (file) => file.rows);
  if (rows === expectedRows) return files;
  throw new LakescopeError(
    'unbalanced',
    `Nothing was committed: ${expectedRows} rows were written to ${folder}, but its files hold ${rows}.`,
  );
}

async function recordOf(id: string, { writer, add, remove, state, deltaShape }: Change): Promise<CommitRecord> {
  const [version, { log }] = [writer.version + 1, writer];
  // No name is used twice. A number after `_` would be read by Spark as a bucket id, hence the dashes.
  const stem = `part-${writer.tableId}-${String(version).padStart(6, '0')}${log ? `-${id.slice(0, 8)}` : ''}`;
  const name = (index: number): string => `${stem}-${index}.parquet`;
  const record: CommitRecord = {
    formatVersion: FORMAT_VERSION,
    id,
    tableId: writer.tableId,
    version,
    content: writer.content,
    committedAt: new Date().toISOString(),
    add: add.map((file, index) => ({
      staged: relativePath(writer.folder, file.path),
      path: path.posix.join(file.partition, name(index)),
    })),
    delete: remove,
    retire: writer.foreignFiles,
    state,
  };
  if (!log) return record;
  // The log removes its own files, which stay for time travel. Only files from before it move aside.
  const [removed, retire] = log.state ? [[...remove, ...writer.foreignFiles], []] : [[], writer.foreignFiles];
  return { ...record, delete: [], retire, delta: await deltaPartOf(log, record, removed, deltaShape) };
}

export async function makeDurable({ writer, add }: { writer: TableWriter; add: { path: string }[] }): Promise<void> {
  await pMap(add, (file) => syncFile(file.path), { concurrency: CONCURRENT_SYNCS });
  const files = add.map((file) => file.path);
  await syncFolders([...foldersAbove(writer.folder, files), path.dirname(writer.folder)]);
}

/** Commits to all the tables or to none. The moment of decision is writing the leader's record, or in a Delta table its log. */
export async function commit(changes: Change[], onStep: StepHook = () => undefined): Promise<void> {
  const id = randomUUID();
  const recorded: (Change & { record: CommitRecord })[] = [];
  for (const change of changes) recorded.push({ ...change, record: await recordOf(id, change) });
  // A log can refuse a commit, so a table with one leads.
  const [leader, ...followers] = recorded.sort((a, b) => Number(!a.writer.log) - Number(!b.writer.log));
  if (!leader) return;
  leader.record.followers = followers.map(({ writer }) => relativePath(leader.writer.folder, writer.folder));
  for (const { writer, record } of followers) record.leader = relativePath(writer.folder, leader.writer.folder);
  const leaderLast = [...followers, leader];

  for (const change of leaderLast) {
    await change.writer.lock.requireHeld();
    await makeDurable(change);
  }
  for (const { writer, record } of leaderLast) {
    onStep(record === leader.record ? 'decide' : 'prepare');
    await writer.lock.requireHeld();
    await writeAtomically(journalPath(writer.folder, 'pending.json'), JSON.stringify(record));
  }
  if (leader.writer.log) {
    await publish(leader.writer.log, leader.record, onStep).catch(async (error: unknown) => {
      const held = new Set(leaderLast.map(({ writer }) => writer.folder));
      if (hasCode(error, 'changed', 'locked', 'refused')) for (const folder of held) await recoverLocked(folder, held);
      throw error;
    });
  }
  for (const { writer, record } of leaderLast) {
    if (writer.log && record !== leader.record) {
      await publish(writer.log, record, onStep).catch((error: unknown) => {
        throw hasCode(error, 'changed', 'refused')
          ? about(`${leader.writer.folder} has this run's rows, but ${writer.folder} has not`, error)
          : error;
      });
    }
    await applyCommit(writer.folder, record, onStep);
    const deleted = new Set(record.delete);
    writer.files = [
      ...writer.files.filter((file) => !deleted.has(file)),
      ...record.add.map((file) => file.path),
    ].sort();
    Object.assign(writer, { head: record, version: record.version, foreignFiles: [] });
    if (writer.log) writer.takeFilesFromLog();
    await writer.discardStaged();
  }
  for (const { writer } of leaderLast) await writer.log?.checkpointIfDue();
}
