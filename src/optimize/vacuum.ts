// Deleting retired files for good.
import fs from 'node:fs/promises';
import { sumBy } from '../common/collections';
import { requireCount } from '../common/errors';
import type { Task } from '../common/task';
import path from '../storage/paths';
import { retiredFolder, type RewriteRecord } from '../tables/commit/journal';
import { journalPath } from '../tables/commit/places';
import type { TableWriter } from '../tables/commit/writer';
import { LogWriter } from '../tables/delta/log-writer';
import { managedTableAt } from '../tables/markers';
import type { Problem } from '../tables/table';
import { vacuumDelta } from './delta/vacuum';
import { infoOf, journalRootOf, readRewrites, type RewriteInfo } from './rewrites';
import { requireChangeable } from './scope';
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
  /** Only for a Delta table, whose `files` are all that no version within the retention uses, whoever removed them. */
  delta?: {
    /** Of `files`, those that the log does not know. */
    unknownFiles: number;
    /** Unused, but within the retention. */
    keptFiles: number;
    /** Commits and checkpoints past the log's own retention. */
    logFiles: number;
    /** The first 100 of `files`, the unknown ones first. */
    paths: string[];
  };
}

export interface VacuumOptions {
  apply?: boolean;
  /** By default 7 days, or what a Delta table says. */
  retentionHours?: number;
  allowShortRetention?: boolean;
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

export async function vacuum(location: string, options: VacuumOptions, task: Task): Promise<VacuumResult> {
  const { apply = false, retentionHours = DEFAULT_RETENTION_HOURS } = options;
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
  // A converted table may still have retired files from its time as a plain folder.
  const withLog = async (log: LogWriter, writer?: TableWriter): Promise<VacuumResult> => {
    const [logged, plain] = [await vacuumDelta(log, options, task), await survey(writer)];
    return { ...plain, ...logged, files: logged.files + plain.files, bytes: logged.bytes + plain.bytes };
  };
  if (apply) return withTable(root, (writer) => (writer.log ? withLog(writer.log, writer) : survey(writer)));
  await requireChangeable(root);
  return (await managedTableAt(root)) ? withLog(await LogWriter.open(root, task)) : survey();
}
