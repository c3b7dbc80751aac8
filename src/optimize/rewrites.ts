// The rewrites of a table whose originals are still kept.
import { distinct, sumBy } from '../common/collections';
import { at, LakescopeError, tolerate } from '../common/errors';
import { plural } from '../common/format';
import type { Task } from '../common/task';
import { statIfExists } from '../storage/files';
import path from '../storage/paths';
import {
  isRewrite,
  readRetiredRecord,
  retiredRecordPath,
  retiringCommits,
  type RewriteRecord,
} from '../tables/commit/journal';
import { journalPath } from '../tables/commit/places';
import { managedTableAt } from '../tables/markers';
import { isChecksumFile } from '../tables/names';
import { relativePath, scanLake } from '../tables/scan';
import type { Problem } from '../tables/table';
import { isInside } from '../tables/walk';
import { invalid } from './options';
import { tableRootOf } from './scope';

export interface RewriteInfo extends Pick<RewriteRecord, 'id' | 'operation' | 'description' | 'committedAt'> {
  /** The retired data files, and what vacuuming them frees. */
  files: number;
  bytes: number;
}

export function infoOf({ id, operation, description, committedAt, swaps }: RewriteRecord): RewriteInfo {
  const retired = swaps.flatMap((swap) => swap.retire);
  return {
    id,
    operation,
    description,
    committedAt,
    files: retired.filter((file) => !isChecksumFile(file.path)).length,
    bytes: sumBy(retired, (file) => file.bytes),
  };
}

/** The folder whose journal knows of `location`, which may be a file or a partition that a rewrite took away. */
export async function journalRootOf(location: string, task: Task): Promise<string> {
  const root = await tableRootOf(location);
  const exists = await statIfExists(location);
  const hasRewrites =
    (await statIfExists(journalPath(root, 'retired'))) ?? (await statIfExists(journalPath(root, 'pending.json')));
  if (exists && (await managedTableAt(root))) return root;
  if (hasRewrites && (exists ?? (await readRewrites(root, location)).records.length > 0)) return root;
  if (!exists) throw new LakescopeError('not-found', `${location}: No such file or folder.`);
  // As for optimizing, a folder that holds one table stands for it.
  const { tables } = await scanLake(location, { task });
  const roots = distinct(await Promise.all(tables.map((table) => tableRootOf(table.path))));
  if (roots.length <= 1 || roots.includes(root)) return roots.length === 1 ? at(roots, 0) : root;
  throw invalid(
    `${location} holds ${plural(tables.length, 'table')}, not one. Choose one of them, such as ${relativePath(location, at(roots, 0))}.`,
  );
}

/** Newest first, and only those that concern `location`. A record that cannot be read is a problem, and its files stay. */
export async function readRewrites(
  root: string,
  location = root,
): Promise<{ records: RewriteRecord[]; problems: Problem[] }> {
  const [records, problems]: [RewriteRecord[], Problem[]] = [[], []];
  const concerns = ({ swaps }: RewriteRecord): boolean =>
    isInside(root, location) ||
    swaps.some((swap) => [...swap.add, ...swap.retire].some((file) => isInside(path.join(root, file.path), location)));
  for (const id of await retiringCommits(root)) {
    try {
      // What `--overwrite` moved aside has a commit's record, and is never deleted.
      const record = await readRetiredRecord(root, id);
      if (isRewrite(record) && record.id === id && concerns(record)) records.push(record);
    } catch (error) {
      problems.push({ path: retiredRecordPath(root, id), ...tolerate(error) });
    }
  }
  return {
    records: records.sort((a, b) => (a.committedAt < b.committedAt ? 1 : a.committedAt > b.committedAt ? -1 : 0)),
    problems,
  };
}
