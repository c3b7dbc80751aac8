// The one table of methods. The worker serves it to the editor; the CLI calls it in its own process.
import { LakescopeError } from '../common/errors';
import { byteMap, checksums, inspect, overview, pages, probe, ranges, rowGroup, rowGroups } from './methods/file';
import { browse, exportSmallFiles, scan, smallFiles } from './methods/lake';
import { cell, rows, tableSchema } from './methods/rows';
import type { Context } from './services';

const methods = {
  ...{ inspect, overview, rowGroups, rowGroup, pages, byteMap, ranges, probe, checksums },
  ...{ tableSchema, rows, cell },
  ...{ scan, browse, smallFiles, exportSmallFiles },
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
  return table[method](params, context);
}
