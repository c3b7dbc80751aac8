import { randomBytes } from 'node:crypto';
import fs from 'node:fs/promises';
import { LakescopeError } from '../../common/errors';
import { plural } from '../../common/format';
import { writeError } from '../../storage/durable';
import { statIfExists } from '../../storage/files';
import path, { requireLocal } from '../../storage/paths';
import { LogWriter } from '../delta/log-writer';
import { whyClosedToRows } from '../delta/protocol';
import { visibleFiles } from '../loose-files';
import { managedTableAt } from '../markers';
import { relativePath } from '../scan';
import { isInside } from '../walk';
import { liveFiles } from './delta-files';
import { headInLog, whyNotTheJobs } from './delta-job';
import { readPending, readRecord, type CommitRecord } from './journal';
import { JOURNAL_FOLDER, journalPath } from './places';
import { Lock } from './lock';
import { recoverLocked } from './recover';

export const OUTPUT_FORMATS = ['parquet', 'delta'] as const;
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

export interface TableToWrite {
  folder: string;
  /** What it holds. A table is not taken over for other content. */
  content: string;
  /** For a table that is yet to be made. One that exists stays what it is. */
  format?: OutputFormat;
}

/** As a table's content: whatever it holds, by whomever. Such a writer only rewrites files. */
export const ANY_CONTENT = '';

/** As a table's content: imported rows. No job depends on such a table's columns or partitions. */
export const IMPORTED = 'import';

/** Whether the job that writes this content can commit to a Delta log. */
export const mayBeDelta = (content: string): boolean =>
  [ANY_CONTENT, IMPORTED, 'stream_index'].includes(content) || content.endsWith(' pipeline');

/** Whether a job of Lakescope's wrote the file, and may replace it. */
export function isOwnFile(head: CommitRecord | undefined, file: string): boolean {
  return head !== undefined && path.basename(file).startsWith(`part-${head.tableId}-`);
}

/** Refuses a folder that a table format's log is in charge of, unless `allowsDelta` and it is the root of a Delta table. */
export async function requireWritable(
  folder: string,
  allowsDelta: boolean,
  advice = 'Choose another folder.',
): Promise<void> {
  requireLocal(folder);
  const found = await managedTableAt(folder);
  if (!found || (allowsDelta && found.format === 'delta' && found.root === folder)) return;
  const what =
    found.format !== 'delta'
      ? 'Lakescope does not write to'
      : found.root === folder
        ? 'this job does not write to'
        : `lies at ${found.root}`;
  throw new LakescopeError('refused', `${folder} belongs to a ${found.format} table, which ${what}. ${advice}`);
}

/** The one writer of a table, from taking its lock to giving it back. */
export class TableWriter {
  head: CommitRecord | undefined;
  /** Set for a Delta table. */
  log: LogWriter | undefined;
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

  /** Whether it has been written. A plain table then has a file, if only one without rows. */
  get exists(): boolean {
    return this.files.length > 0 || (this.log !== undefined && this.head !== undefined);
  }

  async load(overwrite: boolean, format?: OutputFormat): Promise<void> {
    const isDelta = (await managedTableAt(this.folder))?.format === 'delta';
    const log = isDelta || format === 'delta' ? await LogWriter.open(this.folder) : undefined;
    const stored = await readRecord(this.folder, 'head.json');
    // A rewrite needs no state, so it does not fail for want of one.
    const head = log?.state
      ? await headInLog(log, stored).catch((error: unknown) =>
          this.content === ANY_CONTENT ? undefined : Promise.reject(error as Error),
        )
      : stored?.delta
        ? undefined
        : stored;
    this.log = log;
    this.tableId = head?.tableId ?? this.tableId;
    this.version = head?.version ?? 0;
    this.head = head?.content === this.content || this.content === ANY_CONTENT ? head : undefined;
    if (this.content === ANY_CONTENT) return;
    if (log?.state) {
      this.loadLogged(log, overwrite);
      return;
    }
    const all = await visibleFiles(this.folder);
    const isOurs = (file: string): boolean => isOwnFile(this.head, file);
    if (log && !overwrite && all.some(isOurs))
      throw new LakescopeError(
        'refused',
        `${this.folder} is plain Parquet so far. Make it a Delta table first, with "lakescope convert".`,
      );
    if (log) this.head = undefined;
    this.files = all.filter(isOurs);
    this.foreignFiles = all.filter((file) => !isOurs(file));
    if (this.foreignFiles.length === 0 || overwrite) return;
    throw new LakescopeError(
      'foreign-data',
      `${this.folder} holds ${plural(this.foreignFiles.length, 'file')} that Lakescope did not write as ${this.content}, such as ${this.foreignFiles[0] ?? ''}. Choose another folder, or pass --overwrite to move them to ${JOURNAL_FOLDER}/retired.`,
    );
  }

  /** In a Delta table, all live files are the job's: another program may have compacted its own. */
  private loadLogged(log: LogWriter, overwrite: boolean): void {
    const closed = whyClosedToRows(log.requireState());
    if (closed) throw new LakescopeError('refused', `${this.folder}: ${closed}`);
    const cause = this.head
      ? whyNotTheJobs(log, this.head)
      : `is a Delta table that Lakescope did not write as ${this.content}. Choose another folder.`;
    if (cause && !overwrite)
      throw new LakescopeError(
        'foreign-data',
        `${this.folder} ${cause} With --overwrite, a new version replaces all its rows.`,
      );
    this.takeFilesFromLog();
    if (cause) [this.head, this.foreignFiles] = [undefined, this.files.splice(0)];
  }

  takeFilesFromLog(): void {
    this.files = [...liveFiles(this.folder, this.log?.state).keys()]
      .map((file) => relativePath(this.folder, file))
      .sort();
  }

  /** Refuses to bring back files that were retired at this time, if a run has since changed what they would have to match. */
  requireRestorable(retiredAt: string): void {
    const { restorableSince = '' } = (this.head?.state ?? {}) as { restorableSince?: string };
    if (restorableSince > retiredAt)
      throw new LakescopeError(
        'refused',
        "Nothing was undone, because a run has changed the table's rows or columns since, and the retired files have missed that.",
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
      await requireWritable(folder, mayBeDelta(content));
      writers.push(new TableWriter(folder, content, await Lock.acquire(journalPath(folder))));
    }
    const held = new Set(tables.map((table) => table.folder));
    for (const writer of writers) await recoverLocked(writer.folder, held);
    for (const [index, writer] of writers.entries())
      await writer.load(options.overwrite === true, tables[index]?.format);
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
  for (const { folder, content, format } of tables) {
    await requireWritable(folder, mayBeDelta(content));
    if (await readPending(folder))
      throw new LakescopeError(
        'locked',
        `${folder} is in the middle of a commit. If no job is running, finish it with "lakescope recover" or Recover Tables.`,
      );
    const writer = new TableWriter(folder, content, lock, scratch);
    await writer.load(overwrite, format);
    writers.push(writer);
  }
  return use(writers);
}
