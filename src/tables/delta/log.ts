// The files of `_delta_log`, and replaying them.
import { pMapIterable } from 'p-map';
import { groupBy } from '../../common/collections';
import { about, at, LakescopeError } from '../../common/errors';
import type { Task } from '../../common/task';
import { listNames } from '../../storage/files';
import path from '../../storage/paths';
import { resolveUri } from '../log-text';
import { DELTA_LOG } from '../markers';
import { readActions, type Action, type Detail } from './actions';
import { Replay, type DeltaState } from './state';

const COMMIT = /^\d{20}\.json$/;
const CHECKPOINT = /^\d{20}\.checkpoint(?:\.\d{10}\.(\d{10})|\.[0-9a-f-]{36})?\.(?:parquet|json)$/;
const COMMITS_AHEAD = 16;

export const versionOf = (name: string): number => Number(name.slice(0, 20));
const partsOf = (name: string): number => Number(CHECKPOINT.exec(name)?.[1] ?? 1);

export const logPath = (root: string, version: number, ending = 'json'): string =>
  path.join(root, DELTA_LOG, `${String(version).padStart(20, '0')}.${ending}`);

export interface LogListing {
  /** Ascending, as are the checkpoints. */
  commits: number[];
  /** Those that have all their parts. */
  checkpoints: { version: number; names: string[] }[];
  /** -1 where there is none. */
  latest: number;
}

export async function listLog(root: string): Promise<LogListing> {
  const names = (await listNames(path.join(root, DELTA_LOG))).sort();
  const candidates = groupBy(
    names.filter((name) => CHECKPOINT.test(name)),
    (name) => (partsOf(name) > 1 ? `${versionOf(name)}/${partsOf(name)}` : name),
  );
  const checkpoints = [...candidates.values()]
    .filter((parts) => parts.length === partsOf(at(parts, 0)))
    .map((parts) => ({ version: versionOf(at(parts, 0)), names: parts }));
  const commits = names.filter((name) => COMMIT.test(name)).map(versionOf);
  return { commits, checkpoints, latest: Math.max(commits.at(-1) ?? -1, checkpoints.at(-1)?.version ?? -1) };
}

function readLogFile(root: string, file: string, detail: Detail, task: Task): Promise<Action[]> {
  return readActions(file, detail, task).catch((error: unknown) =>
    Promise.reject(about(path.relative(root, file), error)),
  );
}

export const readCommit = (root: string, version: number, task: Task): Promise<Action[]> =>
  readLogFile(root, logPath(root, version), 'whole', task);

function commitsBetween({ commits, latest }: LogListing, base: number, version: number): number[] {
  if (version > latest)
    throw new LakescopeError('not-found', `The table has no version ${version}. Its latest is ${latest}.`);
  const needed = commits.filter((each) => each > base && each <= version);
  if (needed.length === version - base) return needed;
  const missing = base + 1 + [...needed, NaN].findIndex((each, index) => each !== base + 1 + index);
  throw version === latest
    ? new LakescopeError('damaged', `Damaged Delta log: version ${missing} is missing. Restore it from a backup.`)
    : new LakescopeError(
        'not-found',
        `Version ${version} can no longer be read, as the log has been cleared of version ${missing}.`,
      );
}

interface ReplayOptions {
  /** By default the latest. */
  version?: number;
  detail: Detail;
  listing?: LogListing;
}

/** From the newest checkpoint that is early enough. */
export async function replayLog(root: string, task: Task, options: ReplayOptions): Promise<DeltaState> {
  const listing = options.listing ?? (await listLog(root));
  const { version = listing.latest, detail } = options;
  const checkpoint = listing.checkpoints.findLast((each) => each.version <= version);
  const state = Object.assign(new Replay(), { version, checkpointVersion: checkpoint?.version ?? -1 });
  const commits = commitsBetween(listing, state.checkpointVersion, version);
  const folder = path.join(root, DELTA_LOG);
  for (const name of checkpoint?.names ?? []) {
    const actions = await readLogFile(root, path.join(folder, name), detail, task);
    state.apply(actions, true);
    for (const { sidecar } of actions) {
      if (sidecar)
        state.apply(
          await readLogFile(root, resolveUri(path.join(folder, '_sidecars'), sidecar.path), detail, task),
          true,
        );
    }
  }
  const read = (commit: number): Promise<Action[]> => readLogFile(root, logPath(root, commit), detail, task);
  for await (const actions of pMapIterable(commits, read, { concurrency: COMMITS_AHEAD })) state.apply(actions);
  if (state.isTable()) return state;
  throw new LakescopeError(
    'damaged',
    `The Delta log ${version < 0 ? 'has no commit yet' : 'names no protocol or no schema'}.`,
  );
}
