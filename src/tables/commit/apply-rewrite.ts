// Carrying out a rewrite, or taking it back. Both only rename, and both can start from wherever the other stopped.
import fs from 'node:fs';
import { distinct } from '../../common/collections';
import { syncFolder } from '../../storage/durable';
import path from '../../storage/paths';
import { settleFolders, type StepHook } from './apply';
import { retiredFolder, retiredPath, retiredRecordPath, type RewriteRecord, type Swap } from './journal';
import { journalPath } from './places';

interface Move {
  /** For messages. */
  name: string;
  from: string;
  to: string;
  done: boolean;
}

interface SwapState {
  /** In the order they are made. */
  moves: (Move & { step: 'add' | 'retire' })[];
  /** Why it cannot be finished. */
  obstacle: string | undefined;
  /** It is done and another program has since replaced its files, so taking it back would bring old rows back. */
  isFinal: boolean;
}

const statOf = (file: string): fs.Stats | undefined => fs.lstatSync(file, { throwIfNoEntry: false });

function isSame(stats: fs.Stats | undefined, file: Swap['retire'][number]): boolean {
  return stats?.size === file.bytes && stats.mtimeMs === file.modifiedMs;
}

function stateOf(table: string, id: string, swap: Swap): SwapState {
  const obstacles: string[] = [];
  const hasBegun = statOf(retiredFolder(table, id)) !== undefined;
  const retires = swap.retire.map((file) => {
    const [from, to] = [path.join(table, file.path), retiredPath(table, id, file.path)];
    const done = hasBegun && statOf(to) !== undefined;
    if (!done && !isSame(statOf(from), file)) obstacles.push(`${file.path} was changed or removed by another program`);
    return { step: 'retire' as const, name: file.path, from, to, done };
  });
  const retiring = new Map(retires.map((move) => [move.name, move]));
  const adds = swap.add.map((file) => {
    const [from, to] = [path.join(table, file.staged), path.join(table, file.path)];
    const isStaged = statOf(from) !== undefined;
    // Until it is retired, a file of the same name is the old one.
    const isThere = statOf(to) !== undefined && retiring.get(file.path)?.done !== false;
    if (isStaged && isThere) obstacles.push(`another file now has the name ${file.path}`);
    if (!isStaged && !isThere) obstacles.push(`the new ${file.path} is gone`);
    return {
      step: 'add' as const,
      name: file.path,
      from,
      to,
      done: !isStaged && isThere,
      isLost: !isStaged && !isThere,
    };
  });
  const isOver =
    retires.length > 0 && retires.every((move) => move.done) && adds.every((move) => move.done || move.isLost);
  const isFinal = isOver && adds.some((move) => move.isLost && !retiring.has(move.name));
  const added = new Set(adds.map((move) => move.name));
  return {
    // Adding first: for a moment rows are there twice, but never missing. Only a file that keeps its name must go first.
    moves: [
      ...retires.filter(({ name }) => added.has(name)),
      ...adds,
      ...retires.filter(({ name }) => !added.has(name)),
    ],
    obstacle: isFinal ? undefined : obstacles[0],
    isFinal,
  };
}

function makeFoldersFor(files: string[]): void {
  for (const folder of distinct(files.map((file) => path.dirname(file)))) fs.mkdirSync(folder, { recursive: true });
}

function touchedBy(states: SwapState[]): string[] {
  return states.flatMap(({ moves }) => moves.flatMap((move) => [move.from, move.to]));
}

export async function revertRewrite(table: string, record: RewriteRecord, onStep: StepHook): Promise<void> {
  const states = record.swaps.map((swap) => stateOf(table, record.id, swap));
  const made = states.flatMap((state) => (state.isFinal ? [] : state.moves.filter((move) => move.done))).reverse();
  makeFoldersFor(made.map((move) => move.from));
  for (const { from, to } of made) {
    onStep('revert');
    // A file that has taken an original's name since is not overwritten; that original stays retired.
    if (!statOf(from)) fs.renameSync(to, from);
  }
  await settleFolders(table, [...touchedBy(states), retiredRecordPath(table, record.id)]);
  onStep('abandon');
  fs.rmSync(journalPath(table, 'pending.json'));
  await syncFolder(journalPath(table));
}

/** Finishes a decided rewrite. If the table's files no longer allow that, it is taken back, and the reason is returned. */
export async function applyRewrite(
  table: string,
  record: RewriteRecord,
  onStep: StepHook,
): Promise<string | undefined> {
  const states = record.swaps.map((swap) => stateOf(table, record.id, swap));
  const moves = states.flatMap((state) => (state.isFinal ? [] : state.moves.filter((move) => !move.done)));
  let obstacle = states.find((state) => state.obstacle)?.obstacle;
  if (obstacle === undefined) {
    makeFoldersFor(moves.map((move) => move.to));
    // Nothing but renames in this loop, as readers see a mix of old and new while a swap is under way.
    for (const { step, from, to } of moves) {
      onStep(step);
      fs.renameSync(from, to);
    }
    // A file may have been written to between the check and its rename.
    const moved = new Set(moves.filter((move) => move.step === 'retire').map((move) => move.name));
    const changed = record.swaps
      .flatMap((swap) => swap.retire)
      .find((file) => moved.has(file.path) && !isSame(statOf(retiredPath(table, record.id, file.path)), file));
    obstacle = changed && `${changed.path} was changed by another program`;
  }
  if (obstacle !== undefined) {
    await revertRewrite(table, record, onStep);
    return obstacle;
  }

  onStep('sync');
  const undone = record.undoes === undefined ? [] : [retiredRecordPath(table, record.undoes)];
  for (const file of undone) fs.rmSync(file, { force: true });
  await settleFolders(table, [...touchedBy(states), ...undone]);
  onStep('finish');
  const kept = retiredRecordPath(table, record.id);
  fs.mkdirSync(retiredFolder(table, record.id), { recursive: true });
  fs.renameSync(journalPath(table, 'pending.json'), kept);
  await settleFolders(table, [kept]);
  return undefined;
}
