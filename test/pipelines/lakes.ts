// Lakes with declared pipelines, and runs that die where they are told to.
import path from 'node:path';
import { stringify } from 'yaml';
import { Task } from '../../src/common/task';
import { withWorkspace } from '../../src/payments/pipeline';
import { loadProject } from '../../src/payments/project';
import { runChain } from '../../src/pipelines/declared/run-all';
import { Run } from '../../src/pipelines/history';
import { cacheFolder, call } from '../support/api';
import { duckdb } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';

export const declare = (pipelines: object, files = {}, lake = tempFolder()) =>
  folderWith({ 'lakescope.yaml': stringify({ pipelines }), ...files }, lake);

/** The pipeline `p`, from the folder `in` to the table `out`. */
export const lakeWith = (definition: object, files = {}, source = {}, lake = tempFolder()) =>
  declare({ p: { sources: { rows: { path: 'in', ...source } }, outputs: 'out', ...definition } }, files, lake);

export async function run(lake: string, options = {}) {
  const { pipelines, run: record } = await call('run', { path: lake, pipeline: 'all', ...options });
  return { ...pipelines.p, pipelines, notes: record.steps.flatMap((step) => step.notes).join('\n') };
}

/** As any reader sees it: DuckDB, by a glob. Each row is its values as text, joined by spaces. */
export async function read(lake: string, table = 'out', columns = '*') {
  const rows = await duckdb(
    `SET TimeZone = 'UTC'; SELECT CAST(COLUMNS(*) AS VARCHAR) FROM (SELECT ${columns} FROM '${path.join(lake, table)}/**/*.parquet' ORDER BY ALL)`,
  );
  return rows.map((row) => row.map(String).join(' '));
}

export const reasons = (lake: string) => read(lake, 'out_dead_letters', 'line, reason');

/** Stops dead before that step of its commits, if it has so many, and leaves them as a kill would. */
export async function runUntil(lake: string, step: number) {
  const [task, all, death] = [new Task(), (await loadProject(lake)).pipelines(), new Error('died here')];
  const onCommitStep = () => {
    if (step-- <= 0) throw death;
  };
  await withWorkspace(cacheFolder, 2 ** 30, (workspace) =>
    runChain({ ...workspace, task, run: new Run(undefined, 'all', task), overwrite: false, onCommitStep }, all, all, {
      functions: [],
    }),
  ).catch((error) => error.message.includes(death.message) || Promise.reject(error));
}
