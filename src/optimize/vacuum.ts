// Deleting retired files for good.
import fs from 'node:fs/promises';
import path from 'node:path';
import { sumBy } from '../common/collections';
import { requireCount } from '../common/errors';
import type { Task } from '../common/task';
import { journalPath, retiredFolder, type RewriteRecord } from '../tables/commit/journal';
import type { TableWriter } from '../tables/commit/writer';
import type { Problem } from '../tables/table';
import { infoOf, journalRootOf, readRewrites, type RewriteInfo } from './rewrites';
import { withTable } from './workspace';

export const DEFAULT_RETENTION_HOURS = 7 * 24;

export interface VacuumResult {
  table: string;
  applied: boolean;
  retentionHours: number;
  /** What is past the retention period: deleted, or in a dry run to be deleted. */
  files: number;
  bytes: number;
  expired: RewriteInfo[];
  kept: RewriteInfo[];
  problems: Problem[];
}

export const isPast = (record: RewriteRecord, hours: number): boolean =>
  Date.now() - Date.parse(record.committedAt) >= hours * 3_600_000;

export async function deleteRetired(writer: TableWriter, records: RewriteRecord[]): Promise<void> {
  if (records.length === 0) return;
  // One rename takes a rewrite out of undo's sight, and what a crash leaves in staging is cleared by recovery.
  const bin = await writer.newStagingFolder();
  for (const { id } of records) {
    await writer.lock.requireHeld();
    await fs.rename(retiredFolder(writer.folder, id), path.join(bin, id));
  }
  await writer.discardStaged();
  await fs.rmdir(journalPath(writer.folder, 'retired')).catch(() => undefined);
}

export async function vacuum(
  location: string,
  { apply = false, retentionHours = DEFAULT_RETENTION_HOURS },
  task: Task,
): Promise<VacuumResult> {
  requireCount('The retention in hours', retentionHours);
  const root = await journalRootOf(location, task);
  const survey = async (writer?: TableWriter): Promise<VacuumResult> => {
    const { records, problems } = await readRewrites(root, location);
    const past = new Set(records.filter((record) => isPast(record, retentionHours)));
    if (writer) await deleteRetired(writer, [...past].reverse());
    const [expired, kept] = [[...past].map(infoOf), records.filter((record) => !past.has(record)).map(infoOf)];
    return {
      table: root,
      applied: apply,
      retentionHours,
      files: sumBy(expired, (each) => each.files),
      bytes: sumBy(expired, (each) => each.bytes),
      expired,
      kept,
      problems,
    };
  };
  return apply ? withTable(root, survey) : survey();
}
