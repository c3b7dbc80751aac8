// What a folder table keeps in `_lakescope`. docs/commits.md describes the format.
import path from 'node:path';
import * as z from 'zod/mini';
import { about, hasCode, LakescopeError } from '../../common/errors';
import { readWholeFile } from '../../storage/files';
import { checked, parseJson } from '../log-text';

export const JOURNAL_FOLDER = '_lakescope';
export const FORMAT_VERSION = 1;

/** Relative to the table, with `/`. A journal is only a file, and must not make recovery reach outside the table. */
const inTable = z
  .string()
  .check(z.refine((text) => !/^([/\\]|[a-z]:)/i.test(text) && !text.split(/[/\\]/).includes('..')));

const commitRecord = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  /** The same in all tables that commit together. */
  id: z.string().check(z.regex(/^[\w-]+$/)),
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
});

export type CommitRecord = z.infer<typeof commitRecord>;

/** `pending` is a commit that is not yet wholly applied; `head` is the last that is. */
export function journalPath(table: string, name?: 'head.json' | 'pending.json' | 'staging' | 'retired'): string {
  return path.join(table, JOURNAL_FOLDER, name ?? '');
}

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

export async function readRecord(table: string, name: 'head.json' | 'pending.json'): Promise<CommitRecord | undefined> {
  const file = journalPath(table, name);
  try {
    const stored = parseJson((await readWholeFile(file)).toString('utf8'), 'journal');
    requireFormat(stored, FORMAT_VERSION);
    return checked(commitRecord, stored, 'journal');
  } catch (error) {
    if (hasCode(error, 'not-found')) return undefined;
    throw about(file, error);
  }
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
