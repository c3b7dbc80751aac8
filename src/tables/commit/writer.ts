import { randomBytes } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { about, LakescopeError } from '../../common/errors';
import { plural } from '../../common/format';
import { errorCodeOf, writeError } from '../../storage/durable';
import { statIfExists, storageError } from '../../storage/files';
import { enclosingManagedTable, managedFormatOf } from '../markers';
import { isHidden } from '../names';
import { isInside } from '../walk';
import { JOURNAL_FOLDER, journalPath, readPending, readRecord, type CommitRecord } from './journal';
import { Lock } from './lock';
import { recoverLocked } from './recover';

export interface TableToWrite {
  folder: string;
  /** What it holds. A table is not taken over for other content. */
  content: string;
}

/** As a table's content: whatever it holds, by whomever. Such a writer only rewrites files. */
export const ANY_CONTENT = '';

/** As a table's content: imported rows. No job depends on such a table's columns or partitions. */
export const IMPORTED = 'import';

/** Whether a job of Lakescope's wrote the file, and may replace it. */
export function isOwnFile(head: CommitRecord | undefined, file: string): boolean {
  return head !== undefined && path.basename(file).startsWith(`part-${head.tableId}-`);
}

/** The files that readers see, relative to the table and with `/`. */
export async function visibleFiles(table: string, below = ''): Promise<string[]> {
  const folder = path.join(table, below);
  // A folder that cannot be listed must not pass for an empty one.
  const entries = await fs
    .readdir(folder, { withFileTypes: true })
    .catch((error: unknown) =>
      errorCodeOf(error) === 'ENOENT' ? [] : Promise.reject(about(folder, storageError(error))),
    );
  const found: string[][] = [];
  for (const entry of entries.filter((each) => !isHidden(each.name, each.isDirectory()))) {
    found.push(entry.isDirectory() ? await visibleFiles(table, `${below}${entry.name}/`) : [below + entry.name]);
  }
  return found.flat().sort();
}

export async function requirePlainFolder(folder: string, advice = 'Choose another folder.'): Promise<void> {
  const has = async (name: string): Promise<boolean> => (await statIfExists(path.join(folder, name))) !== undefined;
  const format = (await managedFormatOf(folder, has)) ?? (await enclosingManagedTable(folder))?.format;
  if (format)
    throw new LakescopeError(
      'refused',
      `${folder} belongs to a ${format} table, which Lakescope does not write to. ${advice}`,
    );
}

/** The one writer of a table, from taking its lock to giving it back. */
export class TableWriter {
  head: CommitRecord | undefined;
  /** The table's files that Lakescope wrote. */
  files: string[] = [];
  /** Others' files, which the next commit retires. Empty unless replacing them was asked for. */
  foreignFiles: string[] = [];
  tableId = randomBytes(6).toString('hex');
  version = 0;
  private hasStaged = false;

  constructor(
    readonly folder: string,
    readonly content: string,
    readonly lock: Pick<Lock, 'isHeld' | 'requireHeld' | 'release'>,
    private readonly staging = journalPath(folder, 'staging'),
  ) {}

  async load(overwrite: boolean): Promise<void> {
    const head = await readRecord(this.folder, 'head.json');
    this.tableId = head?.tableId ?? this.tableId;
    this.version = head?.version ?? 0;
    this.head = head?.content === this.content || this.content === ANY_CONTENT ? head : undefined;
    if (this.content === ANY_CONTENT) return;
    const isOurs = (file: string): boolean => isOwnFile(this.head, file);
    const all = await visibleFiles(this.folder);
    this.files = all.filter(isOurs);
    this.foreignFiles = all.filter((file) => !isOurs(file));
    if (this.foreignFiles.length === 0 || overwrite) return;
    throw new LakescopeError(
      'foreign-data',
      `${this.folder} holds ${plural(this.foreignFiles.length, 'file')} that Lakescope did not write as ${this.content}, such as ${this.foreignFiles[0] ?? ''}. Choose another folder, or pass --overwrite to move them to ${JOURNAL_FOLDER}/retired.`,
    );
  }

  /** A new, empty folder on the table's own file system, from which a commit can move files into place. */
  async newStagingFolder(): Promise<string> {
    // Named at random, so that a writer that was taken over cannot write among its successor's files.
    const folder = path.join(this.staging, randomBytes(6).toString('hex'));
    this.hasStaged = true;
    await fs.mkdir(folder, { recursive: true });
    return folder;
  }

  async discardStaged(): Promise<void> {
    // A pending commit still needs its staged files; recovery will finish it.
    if (!this.hasStaged || (await statIfExists(journalPath(this.folder, 'pending.json')))) return;
    if (await this.lock.isHeld()) await fs.rm(journalPath(this.folder, 'staging'), { recursive: true, force: true });
    this.hasStaged = false;
  }

  async close(): Promise<void> {
    // What cannot be cleared away now is left to recovery. The lock must go all the same.
    await this.discardStaged().catch(() => undefined);
    await this.lock.release();
    // A job that committed nothing leaves nothing. Neither call removes a folder that has content.
    await fs
      .rmdir(journalPath(this.folder))
      .then(() => (this.content === ANY_CONTENT ? undefined : fs.rmdir(this.folder)))
      .catch(() => undefined);
  }
}

/** Locks the tables, finishes what a crashed writer left, and lends their writers to `use`. */
export async function withWriters<T>(
  tables: TableToWrite[],
  options: { overwrite?: boolean },
  use: (writers: TableWriter[]) => Promise<T>,
): Promise<T> {
  const writers: TableWriter[] = [];
  try {
    for (const { folder, content } of tables) {
      await requirePlainFolder(folder);
      writers.push(new TableWriter(folder, content, await Lock.acquire(journalPath(folder))));
    }
    const held = new Set(tables.map((table) => table.folder));
    for (const writer of writers) await recoverLocked(writer.folder, held);
    for (const writer of writers) await writer.load(options.overwrite === true);
    return await use(writers);
  } catch (error) {
    const failed = (error as NodeJS.ErrnoException | undefined)?.path;
    const table = tables.find(({ folder }) => failed !== undefined && isInside(failed, folder)) ?? tables[0];
    throw writeError(table?.folder ?? '', error);
  } finally {
    for (const writer of writers) await writer.close();
  }
}

/** For a dry run: it takes no lock, stages in `scratch`, and cannot commit. */
export async function withReadOnlyWriters<T>(
  tables: TableToWrite[],
  { overwrite = false, scratch }: { overwrite?: boolean; scratch: string },
  use: (writers: TableWriter[]) => Promise<T>,
): Promise<T> {
  const writers: TableWriter[] = [];
  const lock = {
    isHeld: () => Promise.resolve(false),
    requireHeld: () => Promise.reject(new Error('a dry run cannot commit')),
    release: () => Promise.resolve(),
  };
  for (const { folder, content } of tables) {
    await requirePlainFolder(folder);
    if (await readPending(folder))
      throw new LakescopeError(
        'locked',
        `${folder} is in the middle of a commit. If no job is running, finish it with "lakescope recover" or Recover Tables.`,
      );
    const writer = new TableWriter(folder, content, lock, scratch);
    await writer.load(overwrite);
    writers.push(writer);
  }
  return use(writers);
}
