// Methods that run a user's SQL over a lake.
import { queryNeeds } from '../../advisor/explain/query-needs';
import { LakescopeError } from '../../common/errors';
import { fileList } from '../../engines/sql';
import { loadProject, parseConfig, Project } from '../../payments/project';
import { businessRules } from '../../payments/rules';
import type { LakeQueryResult } from '../../pipelines/lake-query';
import { exportRows, formatOf } from '../../query/export';
import {
  catalogOf,
  exportQuery as exportTo,
  keepResult,
  queryRows,
  type CatalogTable,
  type LakeQuery,
  type SavedResult,
} from '../../query/run';
import { withConfinedSession } from '../../query/session';
import { statIfExists } from '../../storage/files';
import path, { isUrl, requireLocal } from '../../storage/paths';
import { scanLake } from '../../tables/scan';
import type { Context } from '../services';

interface QueryParams {
  /** The lake. */
  path: string;
  query: string;
}

async function queryOf(params: QueryParams, { services, task }: Context): Promise<LakeQuery> {
  const root = path.resolve(params.path);
  const { spark } = services;
  const isOnCluster = spark !== undefined && isUrl(root);
  const lake = isOnCluster
    ? { root, tables: [], problems: [] }
    : await scanLake(root, { task, cache: services.summaries });
  const { config, payments } = isOnCluster ? new Project(root, parseConfig('', '')) : await loadProject(root);
  const environment = { task, cacheFolder: services.cacheFolder, memoryLimit: config.engine.memoryLimit };
  return {
    ...environment,
    lake,
    spark,
    sql: params.query,
    functions: businessRules(payments.rules),
    needsOf: (name, table) => queryNeeds(params.query, name, table, environment),
  };
}

export async function sql(params: QueryParams, context: Context): Promise<LakeQueryResult> {
  return queryRows(await queryOf(params, context));
}

export async function exportQuery(
  params: QueryParams & { file: string; overwrite?: boolean },
  context: Context,
): Promise<SavedResult> {
  const file = path.resolve(params.file);
  requireLocal(file);
  if (!params.overwrite && (await statIfExists(file)))
    throw new LakescopeError(
      'refused',
      `${file} exists. Choose another name, or pass --overwrite to replace it for good.`,
    );
  return exportTo(await queryOf(params, context), file);
}

/** `file` is in the cache folder, and the caller's to delete. */
export async function runQuery(params: QueryParams & { file: string }, context: Context): Promise<SavedResult> {
  return keepResult(await queryOf(params, context), params.file);
}

/** Of a result that `runQuery` kept at `path`. */
export function exportResult(
  params: { path: string; file: string },
  { services, task }: Context,
): Promise<{ rows: number }> {
  formatOf(params.file);
  return withConfinedSession(
    { folder: path.dirname(params.path), tables: [] },
    { task, cacheFolder: services.cacheFolder },
    async (session, scratch) => ({
      rows: await exportRows(
        session,
        `FROM read_parquet(${fileList([params.path])}, hive_partitioning = false)`,
        params.file,
        scratch,
      ),
    }),
  );
}

export async function catalog(params: { path: string }, { services, task }: Context): Promise<CatalogTable[]> {
  const root = path.resolve(params.path);
  return catalogOf(services.lakes.get(root) ?? (await scanLake(root, { task, cache: services.summaries })));
}
