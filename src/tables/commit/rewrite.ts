// Committing new files in place of others, which are kept so that it can be undone.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { distinct } from '../../common/collections';
import { LakescopeError } from '../../common/errors';
import { writeAtomically } from '../../storage/durable';
import { fileInfo } from '../../storage/files';
import path from '../../storage/paths';
import { isChecksumFile } from '../names';
import { relativePath } from '../scan';
import type { StepHook } from './apply';
import { applyRewrite, revertRewrite } from './apply-rewrite';
import { makeDurable } from './commit';
import { commitToLog } from './delta-rewrite';
import { FORMAT_VERSION, type RewriteRecord, type Swap } from './journal';
import { journalPath } from './places';
import { isOwnFile, type TableWriter } from './writer';

/** Paths are absolute. */
export interface Exchange {
  add: { staged: string; path: string; isReencoded?: boolean }[];
  /** With the version that each had when it was read. */
  retire: { path: string; version: string }[];
}

export interface Rewrite extends Pick<RewriteRecord, 'id' | 'operation' | 'description' | 'undoes' | 'archive'> {
  exchanges: Exchange[];
  /** Of a Delta table, the version that its inputs were read from. */
  basedOn?: number;
}

/** Ids sort by time, and their random end goes into the names of new files. */
export function newRewriteId(): string {
  return `${new Date().toISOString().replace(/[-:.]/g, '')}-${randomBytes(6).toString('hex')}`;
}

function aborted(cause: string): LakescopeError {
  return new LakescopeError('changed', `Nothing was changed, because ${cause} while the job ran. Run it again.`);
}

/** New files are no easier to read than the old ones, and where that can be set, have the same owner. */
function copyPermissions(from: fs.Stats[], to: string): void {
  const [first] = from;
  if (!first) return;
  const mode = from.reduce((common, stats) => common & stats.mode, 0o666);
  for (const change of [
    () => fs.chownSync(to, -1, first.gid),
    () => fs.chownSync(to, first.uid, -1),
    () => fs.chmodSync(to, mode),
  ]) {
    try {
      change();
    } catch {
      // Only root may give a file away, and some file systems know no owners or modes.
    }
  }
}

function swapOf(table: string, { add, retire }: Exchange, areNew: boolean): Swap {
  const all = retire.map(({ path: file, version }) => {
    const stats = fs.lstatSync(file, { throwIfNoEntry: false });
    if (stats && fileInfo(stats).version === version) return { file, stats };
    throw aborted(`${relativePath(table, file)} was ${stats ? 'changed' : 'removed'} by another program`);
  });
  for (const { staged } of areNew ? add : [])
    copyPermissions(
      all.map(({ stats }) => stats),
      staged,
    );
  // Hadoop checks a file against the `.NAME.crc` beside it, so that goes along.
  const named = new Set(retire.map((file) => file.path));
  for (const folder of distinct(retire.map((file) => path.dirname(file.path)))) {
    for (const name of fs.readdirSync(folder).filter(isChecksumFile)) {
      const file = path.join(folder, name);
      if (named.has(path.join(folder, name.slice(1, -'.crc'.length))) && !named.has(file))
        all.push({ file, stats: fs.lstatSync(file) });
    }
  }
  return {
    add: add.map((file) => ({
      staged: relativePath(table, file.staged),
      path: relativePath(table, file.path),
      bytes: fs.lstatSync(file.staged).size,
    })),
    retire: all.map(({ file, stats }) => ({
      path: relativePath(table, file),
      bytes: stats.size,
      modifiedMs: stats.mtimeMs,
    })),
  };
}

/** Unless the process dies, a failure leaves the table as it was. Returns the id that `undo` takes. */
export async function commitRewrite(
  writer: TableWriter,
  rewrite: Rewrite,
  onStep: StepHook = () => undefined,
): Promise<string> {
  const [table, { exchanges, id, operation, description, undoes, archive }] = [writer.folder, rewrite];
  await writer.lock.requireHeld();
  // What an undo brings back has long been on disk, and may be read-only.
  const areNew = operation !== 'undo';
  if (areNew)
    await makeDurable({ writer, add: exchanges.flatMap(({ add }) => add.map((file) => ({ path: file.staged }))) });
  onStep('decide');
  if (writer.log) {
    for (const { add, retire } of exchanges) {
      const originals = retire.flatMap((file) => fs.statSync(file.path, { throwIfNoEntry: false }) ?? []);
      for (const { staged } of add) copyPermissions(originals, staged);
    }
    const version = await commitToLog(writer, writer.log, rewrite, onStep);
    writer.takeFilesFromLog();
    await writer.discardStaged();
    return String(version);
  }
  const record: RewriteRecord = {
    formatVersion: FORMAT_VERSION,
    kind: 'rewrite',
    committedAt: new Date().toISOString(),
    ...{ id, operation, description, undoes, archive },
    swaps: exchanges.map((exchange) => swapOf(table, exchange, areNew)),
  };
  await writer.lock.requireHeld();
  await writeAtomically(journalPath(table, 'pending.json'), JSON.stringify(record));
  let isMoving = true;
  const obstacle = await applyRewrite(table, record, (step) => {
    isMoving &&= step !== 'sync';
    onStep(step);
  }).catch(async (error: unknown) => {
    // If this fails too, the record is still pending, and recovery takes it from there.
    if (isMoving) await revertRewrite(table, record, onStep).catch(() => undefined);
    if (isMoving && (error as NodeJS.ErrnoException).code === 'ENOENT') return 'another program removed a file';
    throw error;
  });
  if (obstacle !== undefined) throw aborted(obstacle);

  const retired = new Set(record.swaps.flatMap((swap) => swap.retire.map((file) => file.path)));
  const added = record.swaps.flatMap((swap) => swap.add.map((file) => file.path));
  writer.files = [
    ...writer.files.filter((file) => !retired.has(file)),
    ...added.filter((file) => isOwnFile(writer.head, file)),
  ].sort();
  await writer.discardStaged();
  return id;
}
