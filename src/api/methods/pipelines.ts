// Methods that run pipelines and change tables.
import fs from 'node:fs/promises';
import { LakescopeError, requireCount } from '../../common/errors';
import { tableRootOf } from '../../optimize/scope';
import { configSchema, type Config } from '../../payments/config-schema';
import { DATASETS } from '../../payments/datasets';
import { prepareDemoFolder } from '../../payments/demo';
import { beyondTheLake } from '../../payments/outside';
import { runPipeline, withWorkspace, type RunOptions, type RunResult } from '../../payments/pipeline';
import {
  CONFIG_FILE,
  loadProject,
  parseConfig,
  Project,
  readConfigText,
  savePaymentSettings,
  today,
} from '../../payments/project';
import { checkYaml, keyLines, type ConfigProblem } from '../../pipelines/config-file';
import { inOrder, upstreamOf } from '../../pipelines/declared/order';
import { modeOf, type Mode } from '../../pipelines/declared/scope';
import { readHistory, type History } from '../../pipelines/history';
import { proposeMapping } from '../../pipelines/sources/mapping';
import { openParts } from '../../pipelines/sources/open-parts';
import { statIfExists } from '../../storage/files';
import path, { requireLocal } from '../../storage/paths';
import { journalPath } from '../../tables/commit/places';
import { recoverTables, type Recovery } from '../../tables/commit/recover';
import { relativePath } from '../../tables/scan';
import { isInside } from '../../tables/walk';
import type { Context } from '../services';

type SettingChange = [path: string[], value: unknown];
type Side = 'transactions' | 'statements';

export interface RunParams extends RunOptions {
  /** The lake. It also gets the run's history. */
  path: string;
  /** A built-in one, a declared one, or `all`. */
  pipeline: string;
  /** Another file than the lake's own lakescope.yaml; false for none. */
  config?: string | false;
  /** For this run only, by their keys in lakescope.yaml. */
  settings?: SettingChange[];
}

export interface MappingProposal {
  columns: string[];
  fields: { name: string; required: boolean; column: string | undefined }[];
}

async function projectFor({ path: lake, config, settings = [] }: RunParams): Promise<Project> {
  const root = path.resolve(lake);
  const file = config === false ? undefined : path.resolve(config ?? path.join(root, CONFIG_FILE));
  const text = file === undefined ? undefined : await readConfigText(file);
  if (typeof config === 'string' && text === undefined)
    throw new LakescopeError('not-found', `${config}: No such file.`);
  return new Project(
    root,
    parseConfig(file ?? CONFIG_FILE, text ?? '', settings),
    file === undefined ? root : path.dirname(file),
  );
}

export async function run(params: RunParams, { services, task }: Context): Promise<RunResult> {
  const root = path.resolve(params.path);
  // A reconciliation without a lake has its output for one.
  if (!services.spark || params.pipeline !== 'reconcile' || params.config === undefined) requireLocal(root);
  const creates = params.pipeline === 'generate' || params.pipeline === 'demo' || params.config !== undefined;
  if (!creates && !(await statIfExists(root))?.isDirectory())
    throw new LakescopeError('not-found', `${root}: No such folder.`);
  if (params.pipeline === 'demo') await prepareDemoFolder(root);
  // Planted outcomes hold only on the terms they were planted for, so a new lake records those.
  if (params.pipeline === 'generate' && (await readConfigText(path.join(root, CONFIG_FILE))) === undefined) {
    const terms = params.settings?.filter(([keys]) => keys[1] !== 'generate' || keys[2] === 'to') ?? [];
    parseConfig(CONFIG_FILE, '', params.settings);
    await savePaymentSettings(root, [
      [['asOf'], today()],
      [['tolerance'], 0.05],
      ...terms.filter(([keys]) => keys[0] === 'payments').map(([keys, value]): SettingChange => [keys.slice(1), value]),
    ]);
  }
  return runPipeline(
    params.pipeline,
    await projectFor(params),
    { ...params, spark: services.spark },
    services.cacheFolder,
    task,
  );
}

export async function recover(params: { path: string }): Promise<{ tables: Recovery[] }> {
  const location = path.resolve(params.path);
  // A file or a partition is changed through its table's journal, and may be absent in the middle of a commit.
  const around = await tableRootOf(location);
  const stats = await statIfExists(location);
  const hasJournal = await statIfExists(journalPath(around, stats ? undefined : 'pending.json'));
  const root = (hasJournal ?? stats?.isFile()) ? around : location;
  return {
    tables: (await recoverTables(root)).map((recovery) => ({ ...recovery, table: relativePath(root, recovery.table) })),
  };
}

export async function history(params: { path: string; limit: number }): Promise<History> {
  const root = path.resolve(params.path);
  if (!(await statIfExists(root))) throw new LakescopeError('not-found', `${root}: No such folder.`);
  return readHistory(root, requireCount('The limit', params.limit));
}

export function checkConfig(params: { text: string }): Promise<ConfigProblem[]> {
  return Promise.resolve(checkYaml(params.text, configSchema).problems ?? []);
}

export interface PipelineInfo {
  name: string;
  description: string | undefined;
  mode: Mode;
  after: string[];
  outputs: string[];
  /** Null while it has none. */
  deadLetters: string | null;
  /** In lakescope.yaml, from 1. */
  line: number;
}

/** The declared ones, in the order in which they run. `text` stands in for the lake's lakescope.yaml. */
export async function listPipelines(params: { path: string; text?: string }): Promise<PipelineInfo[]> {
  const root = path.resolve(params.path);
  const text = params.text ?? (await readConfigText(path.join(root, CONFIG_FILE))) ?? '';
  const all = new Project(root, parseConfig(CONFIG_FILE, text)).pipelines();
  const lines = keyLines(text, 'pipelines');
  return Promise.all(
    inOrder(all, all).map(async (pipeline) => ({
      ...{
        name: pipeline.name,
        description: pipeline.description,
        mode: modeOf(pipeline),
        line: lines.get(pipeline.name) ?? 1,
      },
      after: upstreamOf(pipeline, all).map(({ name }) => name),
      outputs: pipeline.outputs.map((output) => output.path),
      deadLetters: (await statIfExists(journalPath(pipeline.deadLetters, 'head.json'))) ? pipeline.deadLetters : null,
    })),
  );
}

export async function readConfig(params: { path: string }): Promise<Config> {
  return (await loadProject(path.resolve(params.path))).config;
}

/** Starts from the saved mapping where the source is the saved one, and otherwise from the names. */
export async function proposeColumns(
  params: { path: string; side: Side; source: string },
  { services, task }: Context,
): Promise<MappingProposal> {
  const project = await loadProject(path.resolve(params.path));
  const dataset = DATASETS[params.side];
  const saved = project.source(params.side);
  const spec = saved.path === path.resolve(params.source) ? saved : { path: path.resolve(params.source) };
  const { parts } = await withWorkspace(
    services.cacheFolder,
    project.config.engine.memoryLimit,
    ({ engine, scratch }) =>
      engine.withSession(task, (session) => openParts(dataset, spec, { session, scratch, task })),
  );
  const columns = parts[0]?.columns.map(({ name }) => name) ?? [];
  const proposal = proposeMapping(dataset, columns);
  const fields = dataset.fields.map(({ name, needs }) => {
    const kept = spec.columns?.[name];
    return {
      name,
      required: needs !== undefined,
      column: kept === false ? undefined : kept !== undefined && columns.includes(kept) ? kept : proposal[name],
    };
  });
  return { columns, fields };
}

/** Saves the two inputs of "Reconcile…". What was saved about how to read an earlier input goes with it. */
export async function saveSources(
  params: { path: string } & Record<Side, { source: string; columns: Record<string, string | false> }>,
): Promise<{ file: string }> {
  const root = path.resolve(params.path);
  requireLocal(root);
  const project = await loadProject(root);
  const changes = (['transactions', 'statements'] as const).flatMap((side): SettingChange[] => {
    const source = path.resolve(params[side].source);
    const location = isInside(source, root) ? relativePath(root, source) : source;
    const { columns } = params[side];
    return project.source(side).path === source
      ? [
          [[side, 'path'], location],
          [[side, 'columns'], columns],
        ]
      : [[[side], { path: location, columns }]];
  });
  await fs.mkdir(root, { recursive: true });
  await savePaymentSettings(root, changes);
  return { file: path.join(root, CONFIG_FILE) };
}

export async function beyondLake(params: Pick<RunParams, 'path' | 'pipeline'>): Promise<string[]> {
  return beyondTheLake(await projectFor(params), params.pipeline);
}
