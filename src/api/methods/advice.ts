// Methods that turn a lake's metadata into decisions. None changes a table.
import { advise as adviseOn, type Advice } from '../../advisor/advise';
import { settingsFor, type AdvisorConfig } from '../../advisor/config';
import { pricesSchema } from '../../advisor/prices';
import type { Prices } from '../../common/costs';
import { diff as compare, type Diff, type DiffOptions } from '../../advisor/diff/diff';
import { explain as explainScan, type ExplainOptions, type Explanation } from '../../advisor/explain/explain';
import { runLab, type LabResult } from '../../advisor/lab/lab';
import { lifecyclePolicy } from '../../advisor/lifecycle';
import type { Workload } from '../../advisor/rule';
import staleData from '../../advisor/rules/stale-data';
import { LakescopeError, tolerate } from '../../common/errors';
import { loadProject, saveSettings, type Project } from '../../payments/project';
import type { QueryEnvironment } from '../../query/session';
import { requireRows } from '../../pipelines/table-sql/table-query';
import { RowSet } from '../../rows/row-set';
import path from '../../storage/paths';
import { relativePath } from '../../tables/scan';
import { resolveTable, resolveTarget, type Target } from '../../tables/target';
import { lakeOf, type InLake } from '../lake-settings';
import type { Context } from '../services';

/** `workspace` stands in where no lake is found above the path. */
async function projectOf(params: { path: string; workspace?: string } & InLake): Promise<Project> {
  return loadProject((await lakeOf(params)) ?? params.workspace ?? path.resolve(params.path));
}

function environmentOf({ services, task }: Context, project: Project): QueryEnvironment {
  return { task, cacheFolder: services.cacheFolder, memoryLimit: project.config.engine.memoryLimit };
}

/** The settings name tables by their path in the lake, and the advice by their path in the folder that was asked about. */
function configBelow({ root, config: { advisor } }: Project, folder: string): AdvisorConfig {
  return { ...advisor, base: relativePath(root, folder) };
}

export async function advise(
  params: Target & InLake & { footersOnly?: boolean; noCache?: boolean; prices?: Partial<Prices> },
  { services, task }: Context,
): Promise<Advice> {
  const lake = await resolveTarget(params, { task, cache: params.noCache ? undefined : services.summaries });
  const project = await projectOf(params);
  const prices = pricesSchema.safeParse({
    ...project.config.costs,
    ...JSON.parse(JSON.stringify(params.prices ?? {})),
  });
  if (!prices.success)
    throw new LakescopeError(
      'invalid-argument',
      `${prices.error.issues[0]?.path.join() ?? 'A price'} must be a number of 0 or more.`,
    );
  return adviseOn(lake, {
    ...{ task, cacheFolder: services.cacheFolder, config: configBelow(project, lake.root), prices: prices.data },
    footersOnly: params.footersOnly === true,
    skippedFolders: [project.resolve(project.payments.stream.landing)],
  });
}

/** `table` is the whole path of one. */
export async function muteRule(params: Target & InLake & { table: string; rule: string }): Promise<null> {
  const { root } = await projectOf(params);
  const table = relativePath(root, path.resolve(params.table));
  await saveSettings(root, [[['advisor', ...(table === '.' ? [] : ['tables', table]), 'rules', params.rule], 'off']]);
  return null;
}

export async function savePrices(params: Target & InLake & { prices: Partial<Prices> }): Promise<null> {
  const { root } = await projectOf(params);
  await saveSettings(
    root,
    Object.entries(params.prices).map(([name, value]) => [['costs', name], value]),
  );
  return null;
}

/** For the partitions that the rule `stale-data` counts as cold. */
export async function lifecycle(
  params: Target & InLake & { prefix?: string },
  { services, task }: Context,
): Promise<{ Rules: object[] }> {
  const lake = await resolveTarget(params, { task, cache: services.summaries });
  const config = configBelow(await projectOf(params), lake.root);
  return lifecyclePolicy(
    lake,
    (table) =>
      settingsFor(config, relativePath(lake.root, table.path)).tuningOf(staleData)?.thresholds.days as
        number | undefined,
    params.prefix,
  );
}

export async function explain(params: Target & InLake & ExplainOptions, context: Context): Promise<Explanation> {
  const { spark, views } = context.services;
  const [set, environment] = [await views.open(params, context.task), environmentOf(context, await projectOf(params))];
  const explanation = await explainScan(set, params, environment);
  if (!spark) return explanation;
  const { sparkFilters } = await import('../../advisor/explain/spark-filters');
  // Our own estimate holds without it.
  return sparkFilters(set.table, params.where, spark, environment).then(
    (filters) => ({ ...explanation, spark: filters }),
    (error: unknown) => ({ ...explanation, warnings: [...explanation.warnings, tolerate(error).message] }),
  );
}

export async function lab(
  params: Target & InLake & { workload?: Workload; lookupColumn?: string },
  context: Context,
): Promise<LabResult> {
  const { services, task } = context;
  const project = await projectOf(params);
  const { table, lake } = await resolveTable(params, { task, cache: services.summaries });
  const workload =
    params.workload ??
    settingsFor(project.config.advisor, relativePath(project.root, table.path)).workload ??
    'balanced';
  const [options, environment] = [{ workload, lookupColumn: params.lookupColumn }, environmentOf(context, project)];
  if (services.spark)
    return (await import('../../advisor/lab/on-spark')).runLabWithSpark(table, options, services.spark, environment);
  requireRows(table);
  return runLab(new RowSet(table, lake.problems), options, environment);
}

export async function diff(params: Target & InLake & DiffOptions & { other: Target }, context: Context): Promise<Diff> {
  const { services, task } = context;
  const [a, b] = [await services.views.open(params, task), await services.views.open(params.other, task)];
  return compare(a, b, params, environmentOf(context, await projectOf(params)));
}
