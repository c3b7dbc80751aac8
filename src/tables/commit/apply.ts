// Carrying out a commit that has been decided. Every step can be repeated, so a crash at any point is mended by starting over.
import fs from 'node:fs';
import { LakescopeError } from '../../common/errors';
import { syncFolder, syncFolders, writeAtomically } from '../../storage/durable';
import path from '../../storage/paths';
import { retiredPath, retiredRecordPath, type CommitRecord } from './journal';
import { foldersAbove, journalPath } from './places';

/** Called before each step that changes the disk. Tests throw from it to stop a commit there. */
export type StepHook = (step: string) => void;

function move(from: string, to: string): void {
  fs.mkdirSync(path.dirname(to), { recursive: true });
  fs.renameSync(from, to);
}

/** Makes the coming and going of these files durable, and removes the folders that it left empty. */
export async function settleFolders(table: string, files: string[]): Promise<void> {
  const deepestFirst = foldersAbove(table, files).sort((a, b) => b.length - a.length);
  const remaining = deepestFirst.filter((folder) => {
    try {
      // Not by looking first: another program may add a file at any moment, and then this fails.
      fs.rmdirSync(folder);
      return false;
    } catch {
      return fs.existsSync(folder);
    }
  });
  await syncFolders(remaining);
}

export async function applyCommit(table: string, record: CommitRecord, onStep: StepHook): Promise<void> {
  const at = (relative: string): string => path.join(table, relative);
  const retiredName = (relative: string): string => retiredPath(table, record.id, relative);
  // A Delta log has its files already, and another writer may have compacted them away since.
  const added = record.delta ? [] : record.add;
  const lost = added.find((file) => !fs.existsSync(at(file.staged)) && !fs.existsSync(at(file.path)));
  if (lost) {
    throw new LakescopeError(
      'damaged',
      `${table}: an unfinished commit needs ${lost.staged}, which is gone. Nothing more was removed. Restore that file, or delete the table and build it again.`,
    );
  }
  if (record.retire.length > 0) await writeAtomically(retiredRecordPath(table, record.id), JSON.stringify(record));

  // Synchronous, and adding first: readers see a mix for as short a time as can be, and no row is ever absent.
  for (const file of added) {
    onStep('add');
    if (fs.existsSync(at(file.staged))) move(at(file.staged), at(file.path));
  }
  for (const file of record.retire) {
    onStep('retire');
    if (fs.existsSync(at(file)) && !fs.existsSync(retiredName(file))) move(at(file), retiredName(file));
  }
  for (const file of record.delete) {
    onStep('delete');
    fs.rmSync(at(file), { force: true });
  }

  onStep('sync');
  await settleFolders(table, [
    ...[...record.add.map((file) => file.path), ...record.retire, ...record.delete].map(at),
    ...record.retire.map(retiredName),
  ]);
  onStep('finish');
  fs.renameSync(journalPath(table, 'pending.json'), journalPath(table, 'head.json'));
  await syncFolder(journalPath(table));
}
