import path from 'node:path';
import { groupBy } from '../../common/collections';
import { about, at, LakescopeError } from '../../common/errors';
import type { Task } from '../../common/task';
import { listNames } from '../../storage/files';
import { resolveUri } from '../log-text';
import { unescapeName } from '../partitions';
import { readActions, type Action, type FileAction, type Metadata, type Protocol } from './actions';

export interface DeltaState {
  version: number;
  protocol: Protocol;
  metadata: Metadata;
  files: FileAction[];
}

const COMMIT = /^\d{20}\.json$/;
const CHECKPOINT = /^\d{20}\.checkpoint(?:\.\d{10}\.(\d{10})|\.[0-9a-f-]{36})?\.(?:parquet|json)$/;

const versionOf = (name: string): number => Number(name.slice(0, 20));
const partsOf = (name: string): number => Number(CHECKPOINT.exec(name)?.[1] ?? 1);

/** The newest checkpoint that has all its parts, and the commits after it. */
function filesToReplay(names: string[]): { checkpoint: string[]; commits: string[]; version: number } {
  const candidates = groupBy(names.filter((name) => CHECKPOINT.test(name)).sort(), (name) =>
    partsOf(name) > 1 ? `${versionOf(name)}/${partsOf(name)}` : name,
  );
  const checkpoint = [...candidates.values()].findLast((parts) => parts.length === partsOf(at(parts, 0))) ?? [];
  const base = checkpoint[0] === undefined ? -1 : versionOf(checkpoint[0]);
  const commits = names.filter((name) => COMMIT.test(name) && versionOf(name) > base).sort();
  const gap = commits.findIndex((name, index) => versionOf(name) !== base + 1 + index);
  if (gap >= 0)
    throw new LakescopeError(
      'damaged',
      `Damaged Delta log: version ${base + 1 + gap} is missing. Restore it from a backup.`,
    );
  return { checkpoint, commits, version: base + commits.length };
}

/** A file with another deletion vector is another logical file. */
function keyOf({ path: uri, deletionVector: vector }: FileAction): string {
  return JSON.stringify([unescapeName(uri), vector?.storageType, vector?.pathOrInlineDv, vector?.offset]);
}

export async function replayLog(root: string, task: Task): Promise<DeltaState> {
  const folder = path.join(root, '_delta_log');
  const { checkpoint, commits, version } = filesToReplay(await listNames(folder));
  const files = new Map<string, FileAction>();
  const latest: Pick<Action, 'protocol' | 'metaData'> = {};

  async function apply(file: string, followSidecars: boolean): Promise<void> {
    const actions = await readActions(file, task).catch((error: unknown) =>
      Promise.reject(about(path.relative(root, file), error)),
    );
    // A commit's actions have no order among themselves, so what it adds must outlast what it removes.
    if (!followSidecars) for (const { remove } of actions) if (remove) files.delete(keyOf(remove));
    for (const { add, protocol, metaData, sidecar } of actions) {
      if (add) files.set(keyOf(add), add);
      latest.protocol = protocol ?? latest.protocol;
      latest.metaData = metaData ?? latest.metaData;
      if (sidecar && followSidecars) await apply(resolveUri(path.join(folder, '_sidecars'), sidecar.path), false);
    }
  }

  for (const name of checkpoint) await apply(path.join(folder, name), true);
  for (const name of commits) await apply(path.join(folder, name), false);
  if (!latest.protocol || !latest.metaData) {
    throw new LakescopeError(
      'damaged',
      `The Delta log ${version < 0 ? 'has no commit yet' : 'names no protocol or no schema'}.`,
    );
  }
  return { version, protocol: latest.protocol, metadata: latest.metaData, files: [...files.values()] };
}
