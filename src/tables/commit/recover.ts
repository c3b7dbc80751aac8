import fs from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, LakescopeError } from '../../common/errors';
import { writeError } from '../../storage/durable';
import { statIfExists } from '../../storage/files';
import path, { requireLocal } from '../../storage/paths';
import { LogWriter } from '../delta/log-writer';
import { isHidden } from '../names';
import { applyCommit } from './apply';
import { applyRewrite } from './apply-rewrite';
import { isInLog, publish, withdraw } from './delta-job';
import { isRewrite, readPending, readRecord, retiringCommits, type CommitRecord } from './journal';
import { JOURNAL_FOLDER, journalPath } from './places';
import { Lock } from './lock';

export interface Recovery {
  table: string;
  /** `finished`: a decided commit was carried out. `rolled-back`: work that was never committed was cleared away. */
  action: 'finished' | 'rolled-back' | 'none';
}

/** Tables that this process has locked, and need not lock again to finish their part of a commit. */
type Held = ReadonlySet<string>;

async function withLock<T>(table: string, held: Held, work: () => Promise<T>): Promise<T> {
  const lock = held.has(table) ? undefined : await Lock.acquire(journalPath(table));
  return work().finally(() => lock?.release());
}

/** A leader finishes last, so if it decided a commit that a follower has not finished, it still has it pending. */
async function isDecided(table: string, record: CommitRecord): Promise<boolean> {
  if (record.delta && (await isInLog(await LogWriter.open(table), record))) return true;
  if (record.leader === undefined) return !record.delta;
  const leader = path.resolve(table, record.leader);
  const leading = await readPending(leader);
  if (leading?.id === record.id && !isRewrite(leading)) return isDecided(leader, { ...leading, leader: undefined });
  // The leader may have been deleted or moved since. A file that is in place shows the decision as well.
  const [first] = record.add;
  return first !== undefined && (await statIfExists(path.join(table, first.path))) !== undefined;
}

/** A Delta table that only follows can still be refused by its log. It then stays behind, which its job notices. */
async function finish(table: string, record: CommitRecord): Promise<void> {
  try {
    if (record.delta) await publish(await LogWriter.open(table), record, () => undefined);
  } catch (error) {
    if (!hasCode(error, 'changed', 'refused')) throw error;
    return abandon(table, record);
  }
  await applyCommit(table, record, () => undefined);
}

async function abandon(table: string, record: CommitRecord | undefined): Promise<void> {
  if (record?.delta) await withdraw(table, record);
  await fs.rm(journalPath(table, 'pending.json'), { force: true });
}

/** The caller holds the table's lock. */
export async function recoverLocked(table: string, held: Held): Promise<Recovery> {
  // Throws for a journal that this release does not understand, in which nothing may be cleared away.
  await readRecord(table, 'head.json');
  const pending = await readPending(table);
  let decided = false;
  if (isRewrite(pending)) decided = (await applyRewrite(table, pending, () => undefined)) === undefined;
  else if (pending && (await isDecided(table, pending))) {
    decided = true;
    for (const follower of (pending.followers ?? []).map((relative) => path.resolve(table, relative))) {
      if ((await readPending(follower))?.id === pending.id)
        await withLock(follower, held, () => recoverLocked(follower, held));
    }
    await finish(table, pending);
  } else await abandon(table, pending);

  const leftovers = (await fs.readdir(journalPath(table))).filter(
    (name) => name === 'staging' || name.endsWith('.tmp'),
  );
  for (const name of leftovers) await fs.rm(path.join(journalPath(table), name), { recursive: true, force: true });
  return { table, action: decided ? 'finished' : pending || leftovers.length > 0 ? 'rolled-back' : 'none' };
}

async function journaledTables(folder: string): Promise<string[]> {
  const entries = await fs.readdir(folder, { withFileTypes: true });
  const journal = entries.some((entry) => entry.name === JOURNAL_FOLDER) ? await fs.readdir(journalPath(folder)) : [];
  if (journal.includes('head.json')) return [folder];
  // A single file is rewritten through the journal of its folder, which may hold tables too.
  const found = journal.some((name) => ['pending.json', 'staging', 'retired'].includes(name)) ? [folder] : [];
  for (const entry of entries)
    if (entry.isDirectory() && !isHidden(entry.name, true))
      found.push(...(await journaledTables(path.join(folder, entry.name))));
  return found;
}

/** Recovers the table at `folder`, or every table below it. One that fails is reported after the others are done. */
export async function recoverTables(folder: string): Promise<Recovery[]> {
  requireLocal(folder);
  if (!(await statIfExists(folder))?.isDirectory()) throw new LakescopeError('not-found', `${folder}: No such folder.`);
  const tables = await journaledTables(folder).catch((error: unknown) => {
    throw writeError(folder, error);
  });
  // A leader finishes its followers, which then have nothing left to tell by their own turn.
  const unfinished = new Set<string>();
  for (const table of tables) if (await statIfExists(journalPath(table, 'pending.json'))) unfinished.add(table);

  const results: Recovery[] = [];
  const failures: unknown[] = [];
  for (const table of tables) {
    try {
      const { action } = await withLock(table, new Set(), () => recoverLocked(table, new Set([table])));
      results.push({ table, action: action === 'none' && unfinished.has(table) ? 'finished' : action });
    } catch (error) {
      failures.push(writeError(table, error));
    }
  }
  if (failures.length > 0) throw failures[0];
  return results;
}

const READ_ATTEMPTS = 10;

/** Runs `read` at a moment when no commit is half applied to the table, so that it cannot list old and new files together. */
export async function readSettled<T>(table: string, read: (head: CommitRecord | undefined) => Promise<T>): Promise<T> {
  const replacesFiles = async (): Promise<boolean> => {
    const pending = await readPending(table);
    return pending !== undefined && (isRewrite(pending) || pending.delete.length + pending.retire.length > 0);
  };
  const rewrites = async (): Promise<string> => (await retiringCommits(table)).join();
  for (let attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
    const [head, rewritten] = [await readRecord(table, 'head.json'), await rewrites()];
    if (!(await replacesFiles())) {
      const result = await read(head);
      const isSame = !(await replacesFiles()) && (await readRecord(table, 'head.json'))?.id === head?.id;
      if (isSame && (await rewrites()) === rewritten) return result;
    }
    await sleep(100);
  }
  throw new LakescopeError(
    'locked',
    `${table} is in the middle of a commit. If no job is running, finish it with "lakescope recover" or Recover Tables.`,
  );
}
