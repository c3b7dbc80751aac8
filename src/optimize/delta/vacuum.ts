// Deleting what a Delta table's retention no longer covers: files that no version in it uses, and the old end of the log.
import fs from 'node:fs/promises';
import { sumBy } from '../../common/collections';
import { formatCount } from '../../common/format';
import type { Task } from '../../common/task';
import { listNames, statIfExists } from '../../storage/files';
import path from '../../storage/paths';
import { settleFolders } from '../../tables/commit/apply';
import { listLog, logPath, versionOf } from '../../tables/delta/log';
import type { LogWriter } from '../../tables/delta/log-writer';
import { fileRetentionHours, logRetentionHours } from '../../tables/delta/protocol';
import { filesOf, findUnreferenced } from '../../tables/delta/unreferenced';
import { resolveUri } from '../../tables/log-text';
import { DELTA_LOG } from '../../tables/markers';
import { relativePath } from '../../tables/scan';
import type { UnreferencedFile } from '../../tables/table';
import { refused } from '../scope';
import type { VacuumOptions, VacuumResult } from '../vacuum';
import { describeRewrite, readDeltaRewrites, type DeltaRewrite } from './rewrites';

const HOUR_MS = 3_600_000;
/** A file that no commit has named yet may be one that another writer is about to commit. */
const UNKNOWN_FILE_HOURS = 24;
const LISTED_FILES = 100;

export function isDue({ sinceMs, isKnown }: UnreferencedFile, retentionHours: number): boolean {
  return Date.now() - sinceMs >= Math.max(retentionHours, isKnown ? 0 : UNKNOWN_FILE_HOURS) * HOUR_MS;
}

/** Those before the newest checkpoint that is itself past the log's retention, oldest first. */
async function expiredLogFiles(root: string, hours: number): Promise<string[]> {
  let firstKept = 0;
  for (const { version } of (await listLog(root)).checkpoints) {
    const stats = await statIfExists(logPath(root, version));
    if (stats && Date.now() - stats.mtimeMs >= hours * HOUR_MS) firstKept = version;
  }
  const folder = path.join(root, DELTA_LOG);
  return (await listNames(folder))
    .filter((name) => /^\d{20}\./.test(name) && versionOf(name) < firstKept)
    .sort()
    .map((name) => path.join(folder, name));
}

export async function vacuumDelta(
  log: LogWriter,
  options: VacuumOptions,
  task: Task,
): Promise<Omit<VacuumResult, 'problems'>> {
  const [{ root }, state] = [log, log.requireState()];
  const own = fileRetentionHours(state.metadata);
  const { retentionHours = own, apply = false } = options;
  if (retentionHours < own && !options.allowShortRetention)
    throw refused(
      `${root} keeps removed files for ${own === Infinity ? 'a time that Lakescope cannot read' : `${formatCount(own)} hours`}, and running queries and time travel rely on that. To delete them sooner, pass --allow-short-retention.`,
    );
  for (const file of [...state.files.values()].flatMap((action) => filesOf(root, action))) {
    // What looks like rubbish may be that very file, moved or renamed.
    if (!(await statIfExists(file)))
      throw refused(`Nothing is deleted, because the log lists ${relativePath(root, file)}, which is missing.`);
  }
  const unreferenced = await findUnreferenced(root, state, task);
  const going = unreferenced.filter((file) => isDue(file, retentionHours));
  const logFiles = await expiredLogFiles(root, Math.max(logRetentionHours(state.metadata), retentionHours));

  const [stored, gone] = [new Set(unreferenced.map((file) => file.path)), new Set(going.map((file) => file.path))];
  const paths = ({ removed }: DeltaRewrite): string[] => removed.map((file) => resolveUri(root, file.path));
  const rewrites = (await readDeltaRewrites(root, task)).filter((rewrite) =>
    paths(rewrite).every((file) => stored.has(file)),
  );
  const isExpired = (rewrite: DeltaRewrite): boolean => paths(rewrite).some((file) => gone.has(file));
  if (apply) {
    // A restore may have brought one back while the folder was listed.
    await log.catchUp({
      after: state.version,
      actions: going.map((file) => ({
        remove: { path: encodeURIComponent(relativePath(root, file.path)), partitionValues: new Map() },
      })),
    });
    for (const file of going) {
      await task.checkpoint();
      await fs.rm(file.path, { force: true });
      await fs.rm(path.join(path.dirname(file.path), `.${path.basename(file.path)}.crc`), { force: true });
    }
    await settleFolders(root, [...gone]);
    for (const file of logFiles) await fs.rm(file, { force: true });
  }
  return {
    ...{ table: root, applied: apply, retentionHours: Math.min(retentionHours, Number.MAX_SAFE_INTEGER) },
    ...{ files: going.length, bytes: sumBy(going, (file) => file.bytes) },
    expired: rewrites.filter(isExpired).map(describeRewrite),
    kept: rewrites.filter((rewrite) => !isExpired(rewrite)).map(describeRewrite),
    delta: {
      unknownFiles: going.filter((file) => !file.isKnown).length,
      keptFiles: unreferenced.length - going.length,
      logFiles: logFiles.length,
      paths: going
        .toSorted((a, b) => Number(a.isKnown) - Number(b.isKnown))
        .slice(0, LISTED_FILES)
        .map((file) => relativePath(root, file.path)),
    },
  };
}
