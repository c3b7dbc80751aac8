import { afterAll } from 'vitest';
import { callMethod } from '../../src/api/methods';
import { Services } from '../../src/api/services';
import { runCli } from '../../src/cli/program';
import { Task } from '../../src/common/task';
import { sparkChoiceOf } from '../../src/engines/spark/address';
import { tempFolder } from './temp';

export const cacheFolder = tempFolder();
const services = new Services(cacheFolder);
afterAll(() => services.close());
// So any suite can be run on a cluster.
services.spark = sparkChoiceOf(process.env.LAKESCOPE_ENGINE, undefined);

/** The calls that `work` makes go to this Spark. */
export async function using<T>(spark: { url: string; token?: string }, work: () => Promise<T>) {
  const before = services.spark;
  services.spark = spark;
  return work().finally(() => (services.spark = before));
}

export const call: (method, params, task?: Task) => ReturnType<typeof JSON.parse> = (
  method,
  params,
  task = new Task(),
) => callMethod(method, params, { services, task });

/** Runs the CLI in this process. */
export async function lakescope(...args: string[]) {
  const output = { stdout: '', stderr: '' };
  const stream = (name) => ({ write: (text) => (output[name] += text) });
  const status = await runCli(args, { stdout: stream('stdout'), stderr: stream('stderr'), cacheFolder });
  return { status, ...output };
}

export async function lakescopeJson(...args: string[]) {
  const { status, stdout, stderr } = await lakescope(...args, '--json');
  if (status !== 0) throw new Error(`Exit status ${status}: ${stderr}`);
  return JSON.parse(stdout);
}

/** All rows, which must all be readable. */
export async function rowsOf(path: string, params = {}) {
  const { rows, unreadable } = await call('rows', { path, limit: 1_000_000, ...params });
  if (unreadable.length > 0) throw new Error(unreadable[0].message);
  return rows;
}

/** For comparing tables whose row order is not defined. */
export const unordered = (rows: unknown[]) => rows.map((row) => JSON.stringify(row)).sort();
