// Bringing back the files that a rewrite retired. An undo is a rewrite too, so what it takes away is kept in turn.
import fs from 'node:fs';
import { distinct, sumBy } from '../common/collections';
import { LakescopeError, tolerate } from '../common/errors';
import type { Task } from '../common/task';
import { fileInfo, statIfExists } from '../storage/files';
import path from '../storage/paths';
import type { StepHook } from '../tables/commit/apply';
import { retiredPath, type RewriteRecord, type Swap } from '../tables/commit/journal';
import { commitRewrite, newRewriteId, type Exchange } from '../tables/commit/rewrite';
import { type TableWriter } from '../tables/commit/writer';
import { visibleFiles } from '../tables/loose-files';
import { hasParquetExtension, isChecksumFile, isHidden } from '../tables/names';
import { partitionColumnsOf } from '../tables/partitions';
import { relativePath } from '../tables/scan';
import { undoInLog } from './delta/undo';
import { infoOf, journalRootOf, readRewrites, type RewriteInfo } from './rewrites';
import { refused, requireNoSummaries } from './scope';
import { withTable } from './workspace';

/** The file system's clock runs this far behind the process's at most. */
const CLOCK_TICK_MS = 20;

export interface UndoResult {
  table: string;
  undone: RewriteInfo;
  restored: { files: number; bytes: number };
  /** The rewrite's own files, which are now retired. */
  retired: { files: number; bytes: number };
  notes: string[];
}

export type Undone = Pick<UndoResult, 'undone' | 'restored' | 'retired'> & Pick<RewriteRecord, 'archive'>;

function reversed(root: string, record: RewriteRecord, swap: Swap): Exchange {
  const cannot = (cause: string): LakescopeError => refused(`Nothing was undone, because ${cause}.`);
  const statOf = (file: string): fs.Stats | undefined => fs.lstatSync(file, { throwIfNoEntry: false });
  const retire = swap.add.map((file) => {
    const stats = statOf(path.join(root, file.path));
    if (stats?.size === file.bytes) return { path: path.join(root, file.path), version: fileInfo(stats).version };
    throw cannot(
      `${file.path} has been ${stats ? 'changed' : 'removed'} since, and the old files would bring back rows that were replaced`,
    );
  });
  const leaving = new Set(swap.add.map((file) => file.path));
  const add = swap.retire.map((file) => {
    const staged = retiredPath(root, record.id, file.path);
    if (statOf(staged)?.size !== file.bytes) throw cannot(`the retired ${file.path} is missing or damaged`);
    if (!leaving.has(file.path) && statOf(path.join(root, file.path)))
      throw cannot(`another file now has the name ${file.path}. Rename that one first`);
    return { staged, path: path.join(root, file.path) };
  });
  return { add, retire };
}

/** A retired partition that a later run or a backfill has written again would get its rows twice. */
function requireNotRefilled(root: string, { swaps, committedAt }: RewriteRecord): void {
  const folders = distinct(
    swaps.flatMap((swap) => swap.retire.map((file) => path.dirname(path.join(root, file.path)))),
  );
  const refilled = folders
    .flatMap((folder) =>
      fs.existsSync(folder)
        ? fs
            .readdirSync(folder)
            .filter((name) => !isHidden(name, false))
            .map((name) => path.join(folder, name))
        : [],
    )
    .find(
      (file) => fs.lstatSync(file).isFile() && fs.lstatSync(file).ctimeMs >= Date.parse(committedAt) - CLOCK_TICK_MS,
    );
  if (refilled === undefined) return;
  throw refused(
    `Nothing was undone, because ${relativePath(root, refilled)} has been written since, and may hold the same rows. If it does not, move it away, undo, and move it back.`,
  );
}

/** Readers refuse a table that has two partitionings at once. */
async function requireNoStrays(root: string, { swaps }: RewriteRecord): Promise<void> {
  const columnsOf = (files: { path: string }[]): string =>
    JSON.stringify(partitionColumnsOf(files.map((file) => ({ partition: path.posix.dirname(file.path) }))));
  const [added, retired] = [swaps.flatMap((swap) => swap.add), swaps.flatMap((swap) => swap.retire)];
  if (added.length === 0 || retired.length === 0 || columnsOf(added) === columnsOf(retired)) return;
  const own = new Set(added.map((file) => file.path));
  const stray = (await visibleFiles(root)).find(
    (file) => hasParquetExtension(file) && !own.has(file) && columnsOf([{ path: file }]) !== columnsOf(retired),
  );
  if (stray !== undefined)
    throw refused(
      `Nothing was undone, because ${stray} has been added under the new partitioning. Repartition the table back instead.`,
    );
}

async function undoLocked(
  writer: TableWriter,
  location: string,
  id: string | undefined,
  onStep?: StepHook,
): Promise<Undone> {
  const root = writer.folder;
  const { records, problems } = await readRewrites(root, location);
  const [problem] = problems;
  // It might be the latest.
  if (problem && id === undefined) throw new LakescopeError(problem.code, problem.message);
  const record = records.find((each) => each.operation !== 'undo' && (id === undefined || each.id === id));
  if (!record)
    throw new LakescopeError(
      'not-found',
      `${location} has ${id === undefined ? 'nothing' : `no rewrite ${id}`} to undo. Once its old files are vacuumed, a rewrite is final.`,
    );
  const own = new Set(record.swaps.flatMap((swap) => swap.add.map((file) => file.path)));
  const later = records
    .slice(0, records.indexOf(record))
    .find(
      ({ operation, swaps }) =>
        operation !== 'undo' && swaps.some((swap) => swap.retire.some((file) => own.has(file.path))),
    );
  if (later)
    throw refused(
      `Nothing was undone, because a later rewrite has replaced its files. Undo that one first: ${later.description}.`,
    );
  if (record.operation === 'retain') {
    requireNotRefilled(root, record);
    writer.requireRestorable(record.committedAt);
  }
  await requireNoStrays(root, record);
  const exchanges = record.swaps.map((swap) => reversed(root, record, swap)).reverse();
  requireNoSummaries(
    root,
    exchanges.flatMap(({ add, retire }) => [...add, ...retire].map((file) => file.path)),
    false,
  );
  const undoing = {
    id: newRewriteId(),
    operation: 'undo' as const,
    description: `Undo of ${record.description}`,
    undoes: record.id,
    exchanges,
  };
  await commitRewrite(writer, undoing, onStep);
  const [undone, added] = [infoOf(record), record.swaps.flatMap((swap) => swap.add)];
  return {
    undone,
    archive: record.archive,
    restored: { files: undone.files, bytes: undone.bytes },
    retired: {
      files: added.filter((file) => !isChecksumFile(file.path)).length,
      bytes: sumBy(added, (file) => file.bytes),
    },
  };
}

/** Undoes the latest rewrite that concerns `location`, or the one with this id. */
export async function undo(
  location: string,
  id: string | undefined,
  task: Task,
  onStep?: StepHook,
): Promise<UndoResult> {
  const root = await journalRootOf(location, task);
  const { archive: copies, ...result } = await withTable(root, (writer) =>
    writer.log ? undoInLog(writer, writer.log, id, task) : undoLocked(writer, location, id, onStep),
  );
  const notes: string[] = [];
  if (copies) {
    const { folder, id: archived } = copies;
    const archive = path.resolve(root, folder);
    try {
      if (await statIfExists(archive)) await withTable(archive, (writer) => undoLocked(writer, archive, archived));
    } catch (error) {
      notes.push(`The copies in ${archive} are still there. ${tolerate(error).message}`);
    }
  }
  return { table: root, ...result, notes };
}
