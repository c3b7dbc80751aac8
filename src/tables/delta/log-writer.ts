// Adding a commit to a Delta log. Whoever first creates a version's file has that version; the others look at it, and try the next.
import fs from 'node:fs/promises';
import { version as release } from '../../../package.json';
import { hasCode, LakescopeError, tolerate } from '../../common/errors';
import { Task } from '../../common/task';
import { createOnce, syncFolder } from '../../storage/durable';
import { statIfExists } from '../../storage/files';
import path from '../../storage/paths';
import { DELTA_LOG } from '../markers';
import { unescapeName } from '../partitions';
import { actionText, type Action, type FileAction } from './actions';
import { whyNoCheckpoint, writeCheckpoint } from './checkpoint';
import { timeOf } from './history';
import { listLog, logPath, readCommit, replayLog } from './log';
import { isOn, requireReadable, whyNotWritable } from './protocol';
import { Replay, type DeltaState } from './state';

const MAX_ATTEMPTS = 200;
const DEFAULT_CHECKPOINT_INTERVAL = 100;

export interface DeltaCommit {
  /** The version that it was worked out from; -1 for a new table. */
  after: number;
  actions: Action[];
  operation: string;
  parameters: Record<string, string>;
  /** Lakescope's own record, kept in the commit's `commitInfo`. */
  record: object;
}

/** The URI by which a log names a file of its table. */
export const uriOf = (relative: string): string =>
  relative.split('/').map(encodeURIComponent).join('/').replaceAll('%3D', '=');

export function removalOf(
  { path: uri, partitionValues, size, deletionVector, tags }: FileAction,
  dataChange: boolean,
): Action {
  const stored = { path: uri, partitionValues, size, deletionVector: deletionVector ?? undefined, tags };
  return {
    remove: { ...stored, dataChange, deletionTimestamp: Date.now(), extendedFileMetadata: typeof size === 'number' },
  };
}

function conflictOf(own: Action[], other: Action[]): string | undefined {
  const nameOf = ({ add, remove }: Action): string[] =>
    [add, remove].flatMap((file) => (file ? unescapeName(file.path) : []));
  const touched = new Set(own.flatMap(nameOf));
  const shared = other.flatMap(nameOf).find((name) => touched.has(name));
  const apps = new Set(own.flatMap(({ txn }) => txn?.appId ?? []));
  if (other.some(({ metaData, protocol }) => metaData ?? protocol)) return "changed the table's columns or settings";
  if (shared !== undefined) return `replaced ${shared}, or deleted rows of it`;
  if (other.some(({ txn }) => txn && apps.has(txn.appId))) return 'ran the same job';
  return own.some(({ metaData }) => metaData) && other.some(({ add }) => add)
    ? 'added rows with the old columns'
    : undefined;
}

/** A table's log, read whole, for one that is to write to it. */
export class LogWriter {
  private constructor(
    readonly root: string,
    private readonly replay: Replay,
  ) {}

  /** The table need not exist yet. One that Lakescope may not change is refused. */
  static async open(root: string, task = new Task()): Promise<LogWriter> {
    const listing = await listLog(root).catch((error: unknown) =>
      hasCode(error, 'not-found') ? undefined : Promise.reject(error as Error),
    );
    if (!listing || listing.latest < 0) return new LogWriter(root, new Replay());
    const state = await replayLog(root, task, { listing, detail: 'whole' });
    requireReadable(state.protocol);
    const cause = whyNotWritable(state.protocol);
    if (cause) throw new LakescopeError('refused', `${root}: ${cause}`);
    return new LogWriter(root, state);
  }

  get state(): DeltaState | undefined {
    return this.replay.isTable() ? this.replay : undefined;
  }

  get version(): number {
    return this.replay.version;
  }

  requireState(): DeltaState {
    if (this.state) return this.state;
    throw new LakescopeError('not-found', `${this.root}: The Delta log has no commit yet.`);
  }

  /** Takes in what others have committed since `after`, and returns the latest version. Throws if any of it conflicts. */
  async catchUp({ after, actions }: Pick<DeltaCommit, 'after' | 'actions'>): Promise<number> {
    const { root, replay } = this;
    const exists = async (version: number): Promise<boolean> =>
      (await statIfExists(logPath(root, version))) !== undefined;
    let version = after;
    while (await exists(version + 1)) {
      const other = await readCommit(root, ++version, new Task());
      const conflict = conflictOf(actions, other);
      if (conflict)
        throw new LakescopeError(
          'changed',
          `Nothing was changed, because another writer ${conflict} while the job ran (version ${version}). Run it again.`,
        );
      if (version > replay.version) this.advance(version, other);
    }
    // A log is cleared from its old end. A version that was cleared away must not be written again, where no reader looks.
    if (!(await exists(version)) && ((await listLog(root).catch(() => undefined))?.latest ?? -1) !== version)
      throw new LakescopeError(
        'changed',
        "Nothing was changed, because the table's log was cleared or replaced while the job ran. Run it again.",
      );
    return version;
  }

  /** Throws if the table's settings forbid these actions. */
  requireAllowed(actions: Action[]): void {
    if (this.state && isOn(this.state.metadata, 'delta.appendOnly') && actions.some(({ remove }) => remove?.dataChange))
      throw new LakescopeError(
        'refused',
        `${this.root} is append-only (delta.appendOnly), and this would remove rows. Nothing was changed.`,
      );
  }

  /** Returns the version that it got. The files that it adds must be in place, and durable. */
  async commit(commit: DeltaCommit): Promise<number> {
    const { actions } = commit;
    this.requireAllowed(actions);
    await fs.mkdir(path.join(this.root, DELTA_LOG), { recursive: true });
    if (!this.state) await syncFolder(this.root);
    const body = actions.map(actionText).join('\n');
    let latest = commit.after;
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      latest = await this.catchUp({ after: latest, actions });
      const text = `${JSON.stringify({ commitInfo: await this.infoFor(commit, latest) })}\n${body}\n`;
      if (!(await createOnce(logPath(this.root, latest + 1), text))) continue;
      this.advance(latest + 1, actions);
      return latest + 1;
    }
    throw new LakescopeError(
      'locked',
      `Nothing was changed, because other writers of ${this.root} came first ${MAX_ATTEMPTS} times. Run it again.`,
    );
  }

  /** It only spares readers time, so a failure is left for the next commit to try again. */
  async checkpointIfDue(): Promise<void> {
    const { state } = this;
    const interval =
      Number(state?.metadata.configuration.get('delta.checkpointInterval')) || DEFAULT_CHECKPOINT_INTERVAL;
    if (state && state.version - Math.max(0, state.checkpointVersion) >= interval && !whyNoCheckpoint(state))
      await writeCheckpoint(this.root, state, new Task()).catch(tolerate);
  }

  private advance(version: number, actions: Action[]): void {
    this.replay.apply(actions);
    this.replay.version = version;
  }

  private async infoFor(
    { after, actions, operation, parameters, record }: DeltaCommit,
    previous: number,
  ): Promise<object> {
    const now = Date.now();
    const isTimed = this.state && isOn(this.state.metadata, 'delta.enableInCommitTimestamps');
    const earlier = isTimed
      ? await timeOf(this.root, previous, await readCommit(this.root, previous, new Task()))
      : undefined;
    return {
      inCommitTimestamp: earlier === undefined ? undefined : Math.max(now, earlier + 1),
      timestamp: now,
      operation,
      operationParameters: parameters,
      readVersion: after < 0 ? undefined : after,
      isBlindAppend: operation !== 'RESTORE' && actions.every(({ remove, metaData }) => !remove && !metaData),
      engineInfo: `Lakescope/${release}`,
      lakescope: record,
    };
  }
}
