// What a folder table keeps in `_lakescope`. docs/commits.md describes the format.
import * as z from 'zod/mini';
import { about, hasCode, LakescopeError } from '../../common/errors';
import { listNames, readWholeFile } from '../../storage/files';
import path from '../../storage/paths';
import { journalPath } from './places';
import { checked, parseJson } from '../log-text';

export const FORMAT_VERSION = 1;

/** Relative to the table, with `/`. A journal is only a file, and must not make recovery reach outside the table. */
const inTable = z
  .string()
  .check(z.refine((text) => !/^([/\\]|[a-z]:)/i.test(text) && !text.split(/[/\\]/).includes('..')));

const commitId = z.string().check(z.regex(/^[\w-]+$/));

const commitRecord = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  /** The same in all tables that commit together. */
  id: commitId,
  /** Part of the name of every file that Lakescope adds to this table. */
  tableId: z.string().check(z.regex(/^[0-9a-f]+$/)),
  version: z.int(),
  /** What the table holds, such as `batch_index`. */
  content: z.string(),
  committedAt: z.string(),
  add: z.array(z.object({ staged: inTable, path: inTable })),
  delete: z.array(inTable),
  /** Moved aside, and kept. */
  retire: z.array(inTable),
  /** The job's own: offsets, inputs seen. */
  state: z.unknown(),
  /** For a commit to several tables: the one whose record decides it, or in that one the others. Relative paths. */
  leader: z.optional(z.string()),
  followers: z.optional(z.array(z.string())),
  /** For a Delta table: the lines of the log's next commit, the version that they follow, and a digest of the table's columns. */
  delta: z.optional(z.object({ after: z.int(), actions: z.array(z.string()), columns: z.string() })),
});

export type CommitRecord = z.infer<typeof commitRecord>;

const storedFile = { path: inTable, bytes: z.number() };

/** A commit that exchanges files and leaves the table's head, and so its job's state, as it is. */
export const rewriteRecord = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  kind: z.literal('rewrite'),
  id: commitId,
  committedAt: z.string(),
  /** `compact` is a stream's own; `archive` is the receiving side of a `retain`. */
  operation: z.enum(['optimize', 'compact', 'retain', 'archive', 'undo']),
  description: z.string(),
  /** Each is right by itself, done or not: its new files hold the rows of those that it retires. */
  swaps: z.array(
    z.object({
      add: z.array(z.object({ ...storedFile, staged: inTable })),
      retire: z.array(z.object({ ...storedFile, modifiedMs: z.number() })),
    }),
  ),
  undoes: z.optional(commitId),
  /** The folder that got copies of the retired files, relative to the table, and the rewrite that put them there. */
  archive: z.optional(z.object({ folder: z.string(), id: commitId })),
});

export type RewriteRecord = z.infer<typeof rewriteRecord>;
export type Swap = RewriteRecord['swaps'][number];

/** Refuses what a later release stored, instead of misreading it. */
export function requireFormat(stored: unknown, supported: number): void {
  const version = (stored as { formatVersion?: unknown } | null)?.formatVersion;
  if (typeof version === 'number' && version > supported) {
    throw new LakescopeError(
      'unsupported',
      `It has format version ${version}, and this Lakescope reads up to ${supported}. Upgrade Lakescope.`,
    );
  }
}

async function readStored<T>(file: string, check: (stored: unknown) => T): Promise<T | undefined> {
  try {
    const stored = parseJson((await readWholeFile(file)).toString('utf8'), 'journal');
    requireFormat(stored, FORMAT_VERSION);
    return check(stored);
  } catch (error) {
    if (hasCode(error, 'not-found')) return undefined;
    throw about(file, error);
  }
}

export function readRecord(table: string, name: 'head.json' | 'pending.json'): Promise<CommitRecord | undefined> {
  return readStored(journalPath(table, name), (stored) => checked(commitRecord, stored, 'journal'));
}

/** `where` says whose it is. */
export function checkedRecord(where: string, stored: unknown): CommitRecord {
  try {
    requireFormat(stored, FORMAT_VERSION);
    return checked(commitRecord, stored, 'job record');
  } catch (error) {
    throw about(where, error);
  }
}

export function isRewrite(record: unknown): record is RewriteRecord {
  return (record as { kind?: unknown } | null | undefined)?.kind === 'rewrite';
}

function eitherRecord(stored: unknown): CommitRecord | RewriteRecord {
  return isRewrite(stored) ? checked(rewriteRecord, stored, 'journal') : checked(commitRecord, stored, 'journal');
}

export function readPending(table: string): Promise<CommitRecord | RewriteRecord | undefined> {
  return readStored(journalPath(table, 'pending.json'), eitherRecord);
}

/** The ending keeps a file out of every reader's `*.parquet`, also of those that look into hidden folders. */
const RETIRED_SUFFIX = '.retired';

export function retiredFolder(table: string, commit: string): string {
  return path.join(journalPath(table, 'retired'), commit);
}

export function retiredPath(table: string, commit: string, file: string): string {
  return path.join(retiredFolder(table, commit), file + RETIRED_SUFFIX);
}

export function retiredRecordPath(table: string, commit: string): string {
  return path.join(retiredFolder(table, commit), 'commit.json');
}

export function readRetiredRecord(table: string, commit: string): Promise<CommitRecord | RewriteRecord | undefined> {
  return readStored(retiredRecordPath(table, commit), eitherRecord);
}

/** The commits that have a folder of retired files. */
export function retiringCommits(table: string): Promise<string[]> {
  const folder = journalPath(table, 'retired');
  return listNames(folder).catch((error: unknown) =>
    hasCode(error, 'not-found') ? [] : Promise.reject(about(folder, error)),
  );
}

/** A job's state from a record, checked against what this release writes. */
export function stateOf<T>(table: string, record: CommitRecord | undefined, shape: z.ZodMiniType<T>): T | undefined {
  try {
    requireFormat(record?.state, FORMAT_VERSION);
    return record && checked(shape, record.state, 'job state');
  } catch (error) {
    throw about(journalPath(table, 'head.json'), error);
  }
}
