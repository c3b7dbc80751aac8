// A job's commit to a Delta table. Its files, its state and its number are one entry of the log, which `head.json` only copies.
import { createHash } from 'node:crypto';
import fs from 'node:fs/promises';
import { about, LakescopeError } from '../../common/errors';
import { Task } from '../../common/task';
import { withParquetFile } from '../../parquet/file';
import { listNames } from '../../storage/files';
import path from '../../storage/paths';
import { declaredTypeText } from '../declared-schema';
import { actionText, parseAction, type Action, type Metadata } from '../delta/actions';
import { definingActions, deltaFieldsOf, type DeltaField } from '../delta/from-parquet';
import { infoOf } from '../delta/history';
import { listLog, readCommit } from '../delta/log';
import { LogWriter, removalOf, type DeltaCommit } from '../delta/log-writer';
import { deltaFields } from '../delta/schema';
import { partitionReader } from '../delta/snapshot';
import type { DeltaState } from '../delta/state';
import { DELTA_LOG } from '../markers';
import { partitionFromValues, partitionValues } from '../partitions';
import { isInside, partitionOfPath } from '../walk';
import type { StepHook } from './apply';
import { additionsOf, liveFiles, placeFiles, removePlaced, valuesFromFolder } from './delta-files';
import { checkedRecord, type CommitRecord } from './journal';

/** Under this id, a `txn` action holds the number of the job's last commit. */
export const APP_ID = 'lakescope';

/** The columns that a table is to have. */
export interface DeltaShape {
  fields: DeltaField[];
  partitionBy: string[];
}

/** `template` is a Parquet file that stores all the columns. */
export async function deltaShapeOf(template: string, partitionBy: string[]): Promise<DeltaShape> {
  return { partitionBy, fields: await withParquetFile(template, ({ footer }) => deltaFieldsOf(footer.schema)) };
}

/** Equal for the same names, types and partitioning, however a writer spells them. */
export function columnsDigest(metadata: Metadata): string {
  const columns = deltaFields(metadata).map(({ name, type }) => [name, declaredTypeText(type)]);
  return createHash('sha256')
    .update(JSON.stringify([columns, metadata.partitionColumns]))
    .digest('hex')
    .slice(0, 32);
}

const committedVersion = (state: DeltaState | undefined): number =>
  Number(state?.transactions.get(APP_ID)?.version ?? 0);

/** What of a record goes into the log. */
export const loggedRecord = (record: CommitRecord): CommitRecord => ({
  ...record,
  ...{ add: [], retire: [], leader: undefined, followers: undefined },
  delta: record.delta && { ...record.delta, actions: [] },
});

/** The job's last commit. Where `head` is not that, as in a copy that was made without `_lakescope`, the log has it. */
export async function headInLog(log: LogWriter, head: CommitRecord | undefined): Promise<CommitRecord | undefined> {
  const version = committedVersion(log.state);
  if (version === 0) return undefined;
  if (head?.delta && head.version === version) return head;
  for (const commit of (await listLog(log.root)).commits.reverse()) {
    const actions = await readCommit(log.root, commit, new Task());
    if (actions.some(({ txn }) => txn?.appId === APP_ID)) return checkedRecord(log.root, infoOf(actions).lakescope);
  }
  throw new LakescopeError(
    'damaged',
    `${log.root}: the state of the job that writes it is neither in its log any more, nor in _lakescope/head.json. Restore that file.`,
  );
}

/** Jobs read their table's files as they are. Says what another writer has done that makes that wrong. */
export function whyNotTheJobs(log: LogWriter, head: CommitRecord): string | undefined {
  const state = log.requireState();
  if (columnsDigest(state.metadata) !== head.delta?.columns)
    return 'has been given other columns or partitions by another writer.';
  const partitionOf = partitionReader(state.metadata);
  for (const [file, action] of liveFiles(log.root, state)) {
    if (action.deletionVector) return 'has deletion vectors. Rewrite them away with "lakescope optimize --purge".';
    if (
      !isInside(file, log.root) ||
      partitionFromValues([...partitionValues(partitionOfPath(log.root, file))]) !== partitionOf(action)
    )
      return `has the file ${file}, which is not in the folder of its partition.`;
  }
  return undefined;
}

/** `removed` are relative to the table. */
export async function deltaPartOf(
  log: LogWriter,
  record: CommitRecord,
  removed: string[],
  shape: DeltaShape | undefined,
): Promise<CommitRecord['delta']> {
  const { root, state } = log;
  const defining = shape ? definingActions(shape.fields, shape.partitionBy, state) : [];
  const metadata = defining.at(-1)?.metaData ?? log.requireState().metadata;
  const columns = columnsDigest(metadata);
  const live = removed.length > 0 ? liveFiles(root, state) : undefined;
  const files = record.add.map((file) => ({
    ...{ staged: path.join(root, file.staged), path: file.path, knowsNaN: true },
    partitionValues: valuesFromFolder(path.posix.dirname(file.path), metadata.partitionColumns),
  }));
  const actions: Action[] = [
    ...(state && columnsDigest(state.metadata) === columns ? [] : defining),
    { txn: { appId: APP_ID, version: String(record.version) } },
    ...removed.flatMap((name) => live?.get(path.resolve(root, name)) ?? []).map((file) => removalOf(file, true)),
    ...(await additionsOf(files, metadata, true)),
  ];
  // Before any table of the commit has decided.
  log.requireAllowed(actions);
  await log.catchUp({ after: log.version, actions });
  return { after: log.version, actions: actions.map(actionText), columns };
}

/** Its number alone would also fit the same job on another machine, which the lock may not reach. */
export async function isInLog(log: LogWriter, record: CommitRecord): Promise<boolean> {
  if (committedVersion(log.state) < record.version) return false;
  for (const version of (await listLog(log.root)).commits.filter((each) => each > (record.delta?.after ?? -1))) {
    const actions = await readCommit(log.root, version, new Task());
    if (actions.some(({ txn }) => txn?.appId === APP_ID))
      return checkedRecord(log.root, infoOf(actions).lakescope).id === record.id;
  }
  return true;
}

/** Can be repeated. */
export async function publish(log: LogWriter, record: CommitRecord, onStep: StepHook): Promise<void> {
  if (!record.delta || (await isInLog(log, record))) return;
  const actions = record.delta.actions.map((line) => parseAction(line, 'whole'));
  const commit: DeltaCommit = {
    after: record.delta.after,
    actions,
    operation: 'WRITE',
    parameters: {
      mode: actions.some(({ remove }) => remove) ? 'Overwrite' : 'Append',
      description: `By the job "${record.content}"`,
    },
    record: loggedRecord(record),
  };
  // First, so that a new table's files never pass for a plain folder's.
  await fs.mkdir(path.join(log.root, DELTA_LOG), { recursive: true });
  await placeFiles(log.root, record.add, onStep);
  onStep('log');
  await log.commit(commit);
}

/** Takes away the files of a commit that the log does not have. */
export async function withdraw(table: string, record: CommitRecord): Promise<void> {
  const log = await LogWriter.open(table).catch((error: unknown) => Promise.reject(about(table, error)));
  const live = liveFiles(table, log.state);
  await removePlaced(
    table,
    record.add.filter((file) => !live.has(path.join(table, file.path))),
  );
  if (log.state) return;
  const folder = path.join(table, DELTA_LOG);
  for (const name of await listNames(folder).catch(() => []))
    if (name.endsWith('.tmp')) await fs.rm(path.join(folder, name));
  await fs.rmdir(folder).catch(() => undefined);
}
