// Retiring the partitions that are past an age, perhaps after copying them to an archive.
import fs from 'node:fs/promises';
import { distinct, groupBy } from '../common/collections';
import { about, requireCount } from '../common/errors';
import { plural } from '../common/format';
import type { Task } from '../common/task';
import { dateText } from '../parquet/values/calendar';
import { parseValue } from '../parquet/values/parse';
import { hashOf } from '../parquet/write/hash';
import { statIfExists, withFile } from '../storage/files';
import path, { requireLocal } from '../storage/paths';
import type { StepHook } from '../tables/commit/apply';
import { commitRewrite, newRewriteId, type Exchange } from '../tables/commit/rewrite';
import { requireWritable } from '../tables/commit/writer';
import { partitionLabel, partitionValues } from '../tables/partitions';
import { relativePath } from '../tables/scan';
import { totalsOf, type DataFile, type Problem, type Totals } from '../tables/table';
import type { Target } from '../tables/target';
import { isInside, partitionOfPath } from '../tables/walk';
import { withLockedScope, type OptimizeEnvironment } from './optimize';
import { invalid } from './options';
import { ageOf } from './partition-age';
import { movableFiles, openScope, refused, requireNoSummaries, type Scope } from './scope';
import { pathsIn } from './stage/stage';
import { failedVerification } from './stage/verify-file';
import { withTable } from './workspace';

const MS_PER_DAY = 86_400_000;

export interface RetentionOptions {
  /** Partitions that ended more than so many days before today (UTC) go. */
  olderThanDays?: number;
  /** Or those that ended before this date. */
  before?: string;
  /** The partition column that tells the age, where several could. */
  column?: string;
  /** A folder that gets a copy of each file first. */
  archive?: string;
  apply?: boolean;
}

export interface RetentionResult {
  table: string;
  applied: boolean;
  /** What `undo` takes. */
  commit: string | null;
  /** The first day that is kept. */
  keptFrom: string;
  by: string;
  archive: string | null;
  partitions: (Totals & { partition: string; lastDay: string })[];
  before: Totals;
  after: Totals;
  notes: string[];
  leftAlone: Problem[];
}

function firstKeptDay({ olderThanDays, before }: RetentionOptions): number {
  if ((olderThanDays === undefined) === (before === undefined)) throw invalid('Give either an age or a date.');
  if (before !== undefined) return Number(parseValue({ kind: 'date' }, before));
  return Math.floor(Date.now() / MS_PER_DAY) - requireCount('The age in days', olderThanDays ?? 0, 1_000_000);
}

/** With links resolved as far as the path exists. */
async function realPathOf(location: string): Promise<string> {
  return fs
    .realpath(location)
    .catch(async () => path.join(await realPathOf(path.dirname(location)), path.basename(location)));
}

async function requireArchive(archive: string, root: string): Promise<void> {
  requireLocal(archive);
  const [realArchive, realRoot] = [await realPathOf(archive), await realPathOf(root)];
  if (isInside(realArchive, realRoot) || isInside(realRoot, realArchive))
    throw refused(`The archive ${archive} and the table ${root} lie in one another. Choose another folder.`);
  if ((await statIfExists(archive))?.isDirectory() === false)
    throw refused(`The archive ${archive} is a file. Choose a folder.`);
  await requireWritable(archive, false);
}

/** An archive has no log, so its copies must say all by themselves. */
function requireSelfContained({ root, table }: Scope, files: DataFile[]): void {
  const valuesOf = (partition: string): string => JSON.stringify([...partitionValues(partition)]);
  const cause = files.some((file) => file.deletions)
    ? 'deleted rows, which their copies would have again. Run optimize --purge first'
    : table.declaredFields?.some((field) => field.id !== undefined || field.storedNames[0] !== field.name)
      ? 'mapped columns, whose names only the log knows'
      : files.some((file) => valuesOf(file.partition) !== valuesOf(partitionOfPath(root, file.path))) &&
        'partition values that only the log knows';
  if (cause) throw refused(`These files of ${root} cannot be archived, as they have ${cause}.`);
}

async function planRetention(
  scope: Scope,
  options: RetentionOptions,
): Promise<{ plan: RetentionResult; expired: DataFile[] }> {
  const keptFrom = firstKeptDay(options);
  const archive = options.archive === undefined ? null : path.resolve(options.archive);
  if (archive !== null) await requireArchive(archive, scope.root);
  const { by, lastDay } = ageOf(distinct(scope.files.map((file) => file.partition)), options.column);
  const all = [...groupBy(movableFiles(scope), (file) => file.partition)].map(([partition, files]) => ({
    partition,
    files,
    last: lastDay(partition),
  }));
  const past = all.filter(({ last }) => last !== undefined && last < keptFrom);
  const expired = past.flatMap(({ files }) => files);
  requireNoSummaries(
    scope.root,
    expired.map((file) => file.path),
    false,
  );
  if (archive !== null && scope.hasLog) requireSelfContained(scope, expired);
  const undated = all.filter(({ last }) => last === undefined).length;
  const gone = new Set(expired);
  const plan = {
    ...{
      table: scope.table.path,
      applied: options.apply === true,
      commit: null,
      keptFrom: dateText(keptFrom),
      by,
      archive,
    },
    partitions: past.map(({ partition, files, last = 0 }) => ({
      partition: partitionLabel(partition),
      lastDay: dateText(last),
      ...totalsOf(files),
    })),
    before: totalsOf(scope.files),
    after: totalsOf(scope.files.filter((file) => !gone.has(file))),
    notes: [
      ...(undated > 0 ? [`No date can be read from the name of ${plural(undated, 'partition')}. Those stay.`] : []),
      ...(expired.length === scope.table.files.length && scope.isWhole
        ? ['Every partition is past this age, which leaves the table without files.']
        : []),
    ],
    leftAlone: scope.leftAlone.map((problem) => ({ ...problem, path: relativePath(scope.root, problem.path) })),
  };
  return { plan, expired };
}

/** A commit of its own in the archive. Copies that an interrupted run left there count, if they are the same to the byte. */
async function copyToArchive(
  root: string,
  files: DataFile[],
  archive: string,
  task: Task,
  onStep?: StepHook,
): Promise<string | undefined> {
  return withTable(archive, async (writer) => {
    const newPath = pathsIn(await writer.newStagingFolder());
    const add: Exchange['add'] = [];
    for (const [index, file] of files.entries()) {
      await task.checkpoint();
      task.report('Archiving', index, files.length);
      const hash = await withFile(file.path, hashOf).catch((error: unknown) => Promise.reject(about(file.path, error)));
      const target = path.join(archive, path.relative(root, file.path));
      if (await statIfExists(target)) {
        if ((await withFile(target, hashOf)) === hash) continue;
        throw refused(`Nothing was changed, because the archive already has another ${relativePath(archive, target)}.`);
      }
      const staged = newPath();
      await fs.copyFile(file.path, staged, fs.constants.COPYFILE_FICLONE);
      if ((await withFile(staged, hashOf)) !== hash)
        throw failedVerification(`the copy of ${file.path} differs from it`);
      add.push({ staged, path: target });
    }
    const description = `${plural(add.length, 'file')} from ${path.basename(root)}`;
    return add.length > 0
      ? commitRewrite(
          writer,
          { id: newRewriteId(), operation: 'archive', description, exchanges: [{ add, retire: [] }] },
          onStep,
        )
      : undefined;
  });
}

export async function retain(
  target: Target,
  options: RetentionOptions,
  environment: OptimizeEnvironment,
  onStep?: StepHook,
): Promise<RetentionResult> {
  firstKeptDay(options);
  if (!options.apply) return (await planRetention(await openScope(target, [], environment), options)).plan;
  return withLockedScope(target, [], environment, async (scope, writer) => {
    const { plan, expired } = await planRetention(scope, options);
    if (expired.length === 0) return plan;
    const { archive, partitions, keptFrom } = plan;
    const archived =
      archive === null ? undefined : await copyToArchive(scope.root, expired, archive, environment.task, onStep);
    const commit = await commitRewrite(
      writer,
      {
        id: newRewriteId(),
        operation: 'retain',
        description: `${archive === null ? 'Retired' : 'Archived'} ${plural(partitions.length, 'partition')} from before ${keptFrom}`,
        archive: archived === undefined ? undefined : { folder: relativePath(scope.root, archive ?? ''), id: archived },
        basedOn: scope.table.log?.version,
        exchanges: [{ add: [], retire: expired.map((file) => ({ path: file.path, version: file.summary.version })) }],
      },
      onStep,
    );
    return { ...plan, commit };
  });
}
