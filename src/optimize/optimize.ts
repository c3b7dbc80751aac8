// Plan, and if asked to, stage, verify and commit.
import { sumBy } from '../common/collections';
import { hasCode, LakescopeError } from '../common/errors';
import { formatCount, plural } from '../common/format';
import { withSpark } from '../engines/with-spark';
import { statIfExists } from '../storage/files';
import path from '../storage/paths';
import { journalPath } from '../tables/commit/places';
import { commitRewrite } from '../tables/commit/rewrite';
import type { TableWriter } from '../tables/commit/writer';
import type { ScanOptions } from '../tables/scan';
import type { Totals } from '../tables/table';
import type { Target } from '../tables/target';
import { stageExchanges, type Hooks } from './exchange';
import { FactReader, firstOf, liveRowsOf } from './facts';
import { timeScan } from './measure';
import { consentText, settingsOf, type OptimizeOptions, type Settings } from './options';
import { describePlan } from './plan/describe';
import { planWork, type Work } from './plan/planner';
import type { OptimizePlan } from './plan/types';
import { openScope, refused, tableRootOf, type Scope } from './scope';
import type { Staging } from './stage/context';
import { withScratch, withTable, type Environment } from './workspace';

export interface OptimizeResult extends OptimizePlan {
  before: Totals;
  after: Totals;
  /** What `undo` takes. Null where there was nothing to do. */
  commit: string | null;
  /** Of the files that were retired, and those that took their place. */
  retired: Totals;
  written: Totals;
  /** One scan by DuckDB of each of those, where it was asked for and DuckDB reads them. */
  scanMs: { before: number; after: number } | null;
}

export interface OptimizeEnvironment extends Environment {
  cache?: ScanOptions['cache'];
}

/** A file that people know by its name stays one file of that name, unless its folder is to be laid out anew. */
function settingsFor(scope: Scope, options: OptimizeOptions): { settings: Settings; keepsName: boolean } {
  // A Delta table declares its timestamps as UTC microseconds, so that is no change of type.
  const settings = settingsOf({ ...options, allowTypeChanges: scope.hasLog || options.allowTypeChanges });
  const bytes = sumBy(scope.files, (file) => file.summary.bytes);
  const splits =
    options.partitionBy !== undefined || (options.files ?? 1) > 1 || bytes > 2 * (options.targetFileBytes ?? Infinity);
  if (scope.keepsName && scope.isOneFile && splits)
    throw refused(
      `${scope.table.path} is a single file, and this would make several. Put it in a folder of its own, and optimize that.`,
    );
  return scope.keepsName && !splits
    ? { settings: { ...settings, files: 1 }, keepsName: true }
    : { settings, keepsName: false };
}

function withWork<T>(
  scope: Scope,
  options: OptimizeOptions,
  environment: Environment & { cache: FactReader },
  use: (work: Work, scratch: Staging, keepsName: boolean) => Promise<T>,
): Promise<T> {
  const { settings, keepsName } = settingsFor(scope, options);
  return withScratch(environment, { ...settings, onSpark: environment.spark && true }, (local) =>
    withSpark(environment.spark, local.engine, path.dirname(scope.root), async (spark) => {
      const scratch = { ...local, spark };
      return use(await planWork(scope, environment.cache, scratch), scratch, keepsName);
    }),
  );
}

export async function planOptimize(
  target: Target,
  options: OptimizeOptions,
  given: Environment,
): Promise<OptimizePlan> {
  settingsOf(options);
  const environment = { ...given, cache: new FactReader() };
  const scope = await openScope(target, options.partitions ?? [], environment);
  return withWork(scope, options, environment, (work, scratch) => describePlan(scope, work, scratch));
}

/** Reads the table only once a dead writer's commit is finished, and under the lock of the table that it turns out to be. */
export async function withLockedScope<T>(
  target: Target,
  partitions: string[],
  environment: OptimizeEnvironment,
  use: (scope: Scope, writer: TableWriter) => Promise<T>,
): Promise<T> {
  const guess = await tableRootOf(path.resolve(target.path));
  if (await statIfExists(journalPath(guess, 'pending.json'))) await withTable(guess, () => Promise.resolve());
  const scope = await openScope(target, partitions, environment);
  return withTable(scope.root, (writer) => {
    if (scope.hasLog === (writer.log !== undefined)) return use({ ...scope, head: writer.head }, writer);
    throw new LakescopeError(
      'changed',
      `Nothing was changed, because ${scope.root} got or lost a Delta log meanwhile. Run it again.`,
    );
  });
}

const totalsOfAll = (files: { bytes: number; rows: number }[]): Totals => ({
  files: files.length,
  bytes: sumBy(files, (file) => file.bytes),
  rows: sumBy(files, (file) => file.rows),
});

export async function applyOptimize(
  target: Target,
  options: OptimizeOptions & { measure?: boolean },
  given: Environment,
  hooks: Hooks = {},
): Promise<OptimizeResult> {
  settingsOf(options);
  const environment = { ...given, cache: new FactReader() };
  return withLockedScope(target, options.partitions ?? [], environment, (scope, writer) =>
    withWork(scope, options, environment, async (work, scratch, keepsName) => {
      const plan = await describePlan(scope, work);
      if (plan.needs.length > 0) throw refused(`Nothing was changed. ${plan.needs.map(consentText).join(' ')}`);
      const [before, none] = [plan.current, totalsOfAll([])];
      if (work.groups.length === 0)
        return { ...plan, before, after: before, commit: null, retired: none, written: none, scanMs: null };

      await scratch.spark?.requireShared(scratch.task);
      const staged = await stageExchanges(writer, work.groups, { ...scratch, onWritten: hooks.onWritten }, keepsName);
      const inputs = work.groups.flatMap((group) => group.files);
      const [retired, written] = [{ ...totalsOfAll(inputs), rows: liveRowsOf(inputs) }, totalsOfAll(staged.files)];
      const scanBefore = options.measure
        ? await timeScan(
            inputs.map((file) => ({ path: file.path, schema: file.kin })),
            scratch,
          )
        : undefined;
      await environment.task.checkpoint();

      const faults = [...new Set(work.groups.flatMap((group) => group.faults))].join(', ');
      const description = `${plural(retired.files, 'file')} into ${formatCount(written.files)}: ${faults}`;
      const commit = await commitRewrite(
        writer,
        {
          id: staged.id,
          exchanges: staged.exchanges,
          operation: 'optimize',
          description,
          basedOn: scope.table.log?.version,
        },
        hooks.onStep,
      );

      // The commit is made, so a cancellation now only ends the timing.
      const outputs = work.groups.flatMap((group, index) =>
        (staged.exchanges[index]?.add ?? []).map((file) => ({ path: file.path, schema: firstOf(group.files).kin })),
      );
      const scanAfter =
        scanBefore === undefined
          ? undefined
          : await timeScan(outputs, scratch).catch((error: unknown) =>
              hasCode(error, 'cancelled') ? undefined : Promise.reject(error as Error),
            );
      return {
        ...plan,
        before,
        after: {
          files: before.files - retired.files + written.files,
          bytes: before.bytes - retired.bytes + written.bytes,
          rows: before.rows - retired.rows + written.rows,
        },
        commit,
        retired,
        written,
        scanMs: scanBefore === undefined || scanAfter === undefined ? null : { before: scanBefore, after: scanAfter },
      };
    }),
  );
}
