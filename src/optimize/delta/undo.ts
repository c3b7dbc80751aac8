// Undoing a rewrite of a Delta table by a new commit, which adds the old files again. Rows that came since stay.
import { sumBy } from '../../common/collections';
import { LakescopeError, messageOf, tolerate } from '../../common/errors';
import type { Task } from '../../common/task';
import { statIfExists } from '../../storage/files';
import { logRewrite } from '../../tables/commit/delta-rewrite';
import type { TableWriter } from '../../tables/commit/writer';
import type { FileAction } from '../../tables/delta/actions';
import { replayLog } from '../../tables/delta/log';
import { removalOf, type LogWriter } from '../../tables/delta/log-writer';
import { partitionReader } from '../../tables/delta/snapshot';
import { keyOf, type DeltaState } from '../../tables/delta/state';
import { filesOf } from '../../tables/delta/unreferenced';
import { partitionLabel } from '../../tables/partitions';
import { relativePath } from '../../tables/scan';
import { refused } from '../scope';
import type { Undone } from '../undo';
import { describeRewrite, readDeltaRewrites, type DeltaRewrite } from './rewrites';

const cannot = (cause: string): LakescopeError => refused(`Nothing was undone, because ${cause}.`);
const totalsOf = (files: FileAction[]): Undone['restored'] => ({
  files: files.length,
  bytes: sumBy(files, (file) => file.size ?? 0),
});

/** As they were in the version before, with their statistics and deletion vectors. */
async function originalsOf(root: string, { removed }: DeltaRewrite, before: DeltaState): Promise<FileAction[]> {
  const originals = removed.map((file) => before.files.get(keyOf(file)) ?? file);
  for (const original of originals) {
    for (const [index, file] of filesOf(root, original).entries()) {
      const stats = await statIfExists(file);
      if (!stats) throw cannot(`${relativePath(root, file)} has been vacuumed`);
      if (index === 0 && stats.size !== original.size) throw cannot(`the old ${relativePath(root, file)} is damaged`);
    }
  }
  return originals;
}

/** A partition that has been written again since it was retired would get its rows twice. */
function requireNotRefilled({ removed }: DeltaRewrite, now: DeltaState, before: DeltaState): void {
  const partitionOf = partitionReader(now.metadata);
  const retired = new Set(removed.map(partitionOf));
  const stayed = (key: string): boolean => before.files.has(key) && !removed.some((file) => keyOf(file) === key);
  const [, refilled] = [...now.files].find(([key, file]) => retired.has(partitionOf(file)) && !stayed(key)) ?? [];
  if (refilled)
    throw cannot(`${partitionLabel(partitionOf(refilled))} has been written since, and may hold the same rows`);
}

export async function undoInLog(
  writer: TableWriter,
  log: LogWriter,
  id: string | undefined,
  task: Task,
): Promise<Undone> {
  const [{ root }, now] = [log, log.requireState()];
  const rewrite = (await readDeltaRewrites(root, task)).find(
    ({ operation, version }) => operation !== 'undo' && (id === undefined || String(version) === id),
  );
  if (!rewrite)
    throw new LakescopeError(
      'not-found',
      `${root} has ${id === undefined ? 'nothing' : `no rewrite ${id}`} to undo. Only what Lakescope has optimized or retired can be undone here.`,
    );
  const replaced = rewrite.added.find((file) => !now.files.has(keyOf(file)));
  if (replaced)
    throw cannot(
      `a later commit has replaced ${replaced.path} or deleted rows of it, and the old files would bring those back`,
    );
  const before = await replayLog(root, task, { version: rewrite.version - 1, detail: 'whole' }).catch(
    (error: unknown) => {
      tolerate(error);
      throw refused(`Nothing was undone. ${messageOf(error)}`);
    },
  );
  const definition = ({ metadata, protocol }: DeltaState): string =>
    JSON.stringify([metadata.schemaString, metadata.partitionColumns, protocol.readerFeatures?.toSorted() ?? []]);
  if (definition(before) !== definition(now)) throw cannot("the table's columns or features have changed since");
  const changesRows = rewrite.operation === 'retain';
  if (changesRows) requireNotRefilled(rewrite, now, before);
  if (changesRows) writer.requireRestorable(rewrite.committedAt);
  const originals = await originalsOf(root, rewrite, before);
  const back = originals.find((file) => now.files.has(keyOf(file)));
  if (back) throw cannot(`${back.path} is in the table again`);
  await writer.lock.requireHeld();
  await logRewrite(
    log,
    { operation: 'undo', description: `Undo of ${rewrite.description}`, undoes: String(rewrite.version) },
    now.version,
    [
      ...rewrite.added.map((file) => removalOf(file, changesRows)),
      ...originals.map((file) => ({
        add: {
          ...file,
          deletionVector: file.deletionVector ?? undefined,
          stats: file.stats ?? undefined,
          dataChange: changesRows,
        },
      })),
    ],
  );
  return {
    undone: describeRewrite(rewrite),
    archive: rewrite.archive,
    restored: totalsOf(originals),
    retired: totalsOf(rewrite.added),
  };
}
