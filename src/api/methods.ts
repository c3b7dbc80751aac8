// The one table of methods. The worker serves it to the editor; the CLI calls it in its own process.
import { LakescopeError } from '../common/errors';
import { asOneRequest } from '../storage/remote';
import type * as Advice from './methods/advice';
import type * as Cache from './methods/cache';
import type * as Files from './methods/file';
import { browse, exportSmallFiles, scan, smallFiles } from './methods/lake';
import type * as Importer from './methods/import';
import type * as Optimizer from './methods/optimize';
import type * as Pipelines from './methods/pipelines';
import type * as Queries from './methods/results';
import type * as Rows from './methods/rows';
import type * as Sql from './methods/sql';
import type * as Past from './methods/versions';
import type { Context } from './services';

/** Loads a method's module when it is first called, so that no call waits for the code of others. */
function lazy<P, R>(
  load: () => Promise<(params: P, context: Context) => Promise<R>>,
): (params: P, context: Context) => Promise<R> {
  return async (params, context) => (await load())(params, context);
}

const files = (): Promise<typeof Files> => import('./methods/file');
const rows = (): Promise<typeof Rows> => import('./methods/rows');
const pipelines = (): Promise<typeof Pipelines> => import('./methods/pipelines');
const optimizer = (): Promise<typeof Optimizer> => import('./methods/optimize');
const importer = (): Promise<typeof Importer> => import('./methods/import');
const advice = (): Promise<typeof Advice> => import('./methods/advice');
const userSql = (): Promise<typeof Sql> => import('./methods/sql');
const past = (): Promise<typeof Past> => import('./methods/versions');
const cache = (): Promise<typeof Cache> => import('./methods/cache');
const queries = (): Promise<typeof Queries> => import('./methods/results');

const methods = {
  inspect: lazy(async () => (await files()).inspect),
  overview: lazy(async () => (await files()).overview),
  rowGroups: lazy(async () => (await files()).rowGroups),
  rowGroup: lazy(async () => (await files()).rowGroup),
  pages: lazy(async () => (await files()).pages),
  byteMap: lazy(async () => (await files()).byteMap),
  ranges: lazy(async () => (await files()).ranges),
  probe: lazy(async () => (await files()).probe),
  checksums: lazy(async () => (await files()).checksums),
  tableSchema: lazy(async () => (await rows()).tableSchema),
  rows: lazy(async () => (await rows()).rows),
  cell: lazy(async () => (await rows()).cell),
  profile: lazy(async () => (await rows()).profile),
  ...{ scan, browse, smallFiles, exportSmallFiles },
  planOptimize: lazy(async () => (await optimizer()).planOptimize),
  optimize: lazy(async () => (await optimizer()).optimize),
  undo: lazy(async () => (await optimizer()).undo),
  planVacuum: lazy(async () => (await optimizer()).planVacuum),
  vacuum: lazy(async () => (await optimizer()).vacuum),
  planRetention: lazy(async () => (await optimizer()).planRetention),
  retain: lazy(async () => (await optimizer()).retain),
  maintain: lazy(async () => (await optimizer()).maintain),
  planConvert: lazy(async () => (await optimizer()).planConvert),
  convert: lazy(async () => (await optimizer()).convert),
  checkpoint: lazy(async () => (await optimizer()).checkpoint),
  versions: lazy(async () => (await past()).versions),
  versionFiles: lazy(async () => (await past()).versionFiles),
  cacheStatus: lazy<object, Cache.CacheStatus>(async () => (await cache()).cacheStatus),
  configureCache: lazy(async () => (await cache()).configureCache),
  clearCache: lazy<object, Cache.CacheStatus>(async () => (await cache()).clearCache),
  pin: lazy(async () => (await cache()).pin),
  unpin: lazy(async () => (await cache()).unpin),
  run: lazy(async () => (await pipelines()).run),
  beyondLake: lazy(async () => (await pipelines()).beyondLake),
  recover: lazy(async () => (await pipelines()).recover),
  history: lazy(async () => (await pipelines()).history),
  checkConfig: lazy(async () => (await pipelines()).checkConfig),
  readConfig: lazy(async () => (await pipelines()).readConfig),
  proposeColumns: lazy(async () => (await pipelines()).proposeColumns),
  saveSources: lazy(async () => (await pipelines()).saveSources),
  results: lazy(async () => (await queries()).results),
  resultRows: lazy(async () => (await queries()).resultRows),
  story: lazy(async () => (await queries()).story),
  exportResults: lazy(async () => (await queries()).exportResults),
  sql: lazy(async () => (await userSql()).sql),
  exportQuery: lazy(async () => (await userSql()).exportQuery),
  runQuery: lazy(async () => (await userSql()).runQuery),
  exportResult: lazy(async () => (await userSql()).exportResult),
  catalog: lazy(async () => (await userSql()).catalog),
  advise: lazy(async () => (await advice()).advise),
  previewImport: lazy(async () => (await importer()).previewImport),
  importFiles: lazy(async () => (await importer()).importFiles),
  listPipelines: lazy(async () => (await pipelines()).listPipelines),
  muteRule: lazy(async () => (await advice()).muteRule),
  savePrices: lazy(async () => (await advice()).savePrices),
  lifecycle: lazy(async () => (await advice()).lifecycle),
  explain: lazy(async () => (await advice()).explain),
  lab: lazy(async () => (await advice()).lab),
  diff: lazy(async () => (await advice()).diff),
};

export type MethodName = keyof typeof methods;
export type Params<M extends MethodName> = Parameters<(typeof methods)[M]>[0];
export type Result<M extends MethodName> = Awaited<ReturnType<(typeof methods)[M]>>;

type MethodTable = { [M in MethodName]: (params: Params<M>, context: Context) => Promise<Result<M>> };

export async function callMethod<M extends MethodName>(
  method: M,
  params: Params<M>,
  context: Context,
): Promise<Result<M>> {
  if (!Object.hasOwn(methods, method)) throw new LakescopeError('invalid-argument', `There is no method "${method}".`);
  const table: MethodTable = methods;
  return asOneRequest(context.services, () => table[method](params, context));
}
