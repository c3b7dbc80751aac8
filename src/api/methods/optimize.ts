// Methods that rewrite a table's files, and take that back.
import { formatBytes, plural } from '../../common/format';
import { checkpoint as writeCheckpoint, type CheckpointResult } from '../../optimize/delta/checkpoint';
import { convert as convertTable, type ConvertResult } from '../../optimize/delta/convert';
import {
  applyOptimize,
  planOptimize as plan,
  type OptimizeEnvironment,
  type OptimizeResult,
} from '../../optimize/optimize';
import type { MaintainOptions, Maintenance } from '../../optimize/on-spark/maintain';
import type { OptimizeOptions } from '../../optimize/options';
import type { OptimizePlan } from '../../optimize/plan/types';
import { retain as retainPartitions, type RetentionOptions, type RetentionResult } from '../../optimize/retention';
import { undo as undoRewrite, type UndoResult } from '../../optimize/undo';
import { vacuum as vacuumTable, type VacuumOptions, type VacuumResult } from '../../optimize/vacuum';
import { loadProject } from '../../payments/project';
import { Run, type StepRecord } from '../../pipelines/history';
import path, { isUrl } from '../../storage/paths';
import { relativePath } from '../../tables/scan';
import type { Target } from '../../tables/target';
import { isWritable, lakeOf, type InLake } from '../lake-settings';
import type { Context } from '../services';

type Retention = Target & Omit<RetentionOptions, 'apply'>;
type Vacuuming = { path: string } & Omit<VacuumOptions, 'apply'>;

const environmentOf = ({ services, task }: Context): OptimizeEnvironment => ({
  task,
  cacheFolder: services.cacheFolder,
  cache: services.summaries,
  spark: services.spark,
});

/** Runs `work` as a run of the lake's history, where the table is in a lake. */
async function recorded<T>(
  name: string,
  params: { path: string } & InLake,
  { task }: Context,
  work: () => Promise<T>,
  figures: (result: T) => Partial<StepRecord>,
): Promise<T> {
  const location = path.resolve(params.path);
  const lake = await lakeOf(params);
  // One may be allowed to write to a table and not to the lake around it.
  if (lake === undefined || !(await isWritable(lake))) return work();
  const run = new Run(lake, name, task);
  const title = `${name.charAt(0).toUpperCase()}${name.slice(1)} ${location === lake ? path.basename(lake) : relativePath(lake, location)}`;
  return run.perform(() =>
    run.step(title, async (step) => {
      const result = await work();
      Object.assign(step, figures(result));
      return result;
    }),
  );
}

/** The lake's memory limit holds for its tables too. Settings that cannot be read are for the pipelines to report. */
async function withLakeSettings<T extends Target & OptimizeOptions & InLake>(params: T): Promise<T> {
  const lake = await lakeOf(params);
  const project = lake === undefined ? undefined : await loadProject(lake).catch(() => undefined);
  return { ...params, memoryLimit: params.memoryLimit ?? project?.config.engine.memoryLimit };
}

export async function planOptimize(params: Target & OptimizeOptions & InLake, context: Context): Promise<OptimizePlan> {
  return plan(params, await withLakeSettings(params), environmentOf(context));
}

export function optimize(
  params: Target & OptimizeOptions & InLake & { measure?: boolean },
  context: Context,
): Promise<OptimizeResult> {
  return recorded(
    'optimize',
    params,
    context,
    async () => applyOptimize(params, await withLakeSettings(params), environmentOf(context)),
    ({ retired, written, commit }) => ({
      ...{ rowsIn: retired.rows, filesRead: retired.files, bytesRead: retired.bytes },
      ...{ rowsOut: written.rows, filesWritten: written.files, bytesWritten: written.bytes },
      notes: commit === null ? ['There was nothing to do.'] : [],
    }),
  );
}

export function undo(params: { path: string; commit?: string } & InLake, context: Context): Promise<UndoResult> {
  const work = (): Promise<UndoResult> => undoRewrite(path.resolve(params.path), params.commit, context.task);
  return recorded('undo', params, context, work, ({ undone, notes }) => ({
    notes: [`Undid: ${undone.description}.`, ...notes],
  }));
}

export function planVacuum(params: Vacuuming, { task }: Context): Promise<VacuumResult> {
  return vacuumTable(path.resolve(params.path), { ...params, apply: false }, task);
}

export function vacuum(params: Vacuuming & InLake, context: Context): Promise<VacuumResult> {
  const work = (): Promise<VacuumResult> =>
    vacuumTable(path.resolve(params.path), { ...params, apply: true }, context.task);
  return recorded('vacuum', params, context, work, ({ files, bytes }) => ({
    notes: [`Deleted ${plural(files, 'retired file')}, ${formatBytes(bytes)}.`],
  }));
}

export function planRetention(params: Retention, context: Context): Promise<RetentionResult> {
  return retainPartitions(params, { ...params, apply: false }, environmentOf(context));
}

export function retain(params: Retention & InLake, context: Context): Promise<RetentionResult> {
  const work = (): Promise<RetentionResult> =>
    retainPartitions(params, { ...params, apply: true }, environmentOf(context));
  return recorded('retain', params, context, work, ({ partitions, keptFrom }) => ({
    notes: [`Retired ${plural(partitions.length, 'partition')} from before ${keptFrom}.`],
  }));
}

export function planConvert(params: Target, context: Context): Promise<ConvertResult> {
  return convertTable(params, false, environmentOf(context));
}

export function convert(params: Target & InLake, context: Context): Promise<ConvertResult> {
  const work = (): Promise<ConvertResult> => convertTable(params, true, environmentOf(context));
  return recorded('convert', params, context, work, ({ files }) => ({
    notes: [`Made a Delta table of ${plural(files, 'file')}.`],
  }));
}

export function checkpoint(params: { path: string } & InLake, context: Context): Promise<CheckpointResult> {
  const work = (): Promise<CheckpointResult> => writeCheckpoint(path.resolve(params.path), context.task);
  return recorded('checkpoint', params, context, work, ({ version }) => ({
    notes: [`Version ${version} has a checkpoint.`],
  }));
}

/** Null unless Spark is the engine, and the table is one for its own procedures. */
export async function maintain(
  params: { path: string } & MaintainOptions & InLake,
  context: Context,
): Promise<Maintenance | null> {
  const [location, { spark }] = [path.resolve(params.path), context.services];
  if (!spark) return null;
  const onSpark = await import('../../optimize/on-spark/maintain');
  const work = (apply: boolean): Promise<Maintenance | null> =>
    onSpark.maintain(location, { ...params, apply }, spark, environmentOf(context));
  if (!params.apply || isUrl(location)) return work(params.apply === true);
  if (!(await onSpark.isForSpark(location, params.action, environmentOf(context)))) return null;
  return recorded(
    params.action,
    params,
    context,
    () => work(true),
    (result) => ({ notes: [`Spark ran ${result?.statement ?? ''}`] }),
  );
}
