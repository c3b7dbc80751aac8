import fs from 'node:fs';
import { cancelled, LakescopeError } from '../common/errors';
import type { Task } from '../common/task';
import { DuckDbEngine } from '../engines/duckdb-engine';
import type { SparkChoice } from '../engines/spark/address';
import { withSpark } from '../engines/with-spark';
import { runChain, type ChainOptions } from '../pipelines/declared/run-all';
import { isDirect } from '../pipelines/declared/run-direct';
import type { PipelineResult } from '../pipelines/declared/run-one';
import { Run, type RunRecord } from '../pipelines/history';
import type { Job } from '../pipelines/job';
import { writeError } from '../storage/durable';
import { isUrl } from '../storage/paths';
import { createSpillFolder } from '../storage/spill-folder';
import { reconcile, type ReconcileOptions, type ReconcileResult } from './batch/reconcile';
import { writeSmallFileTable } from './demo';
import { generate, type GenerateResult } from './generator/generate';
import type { DerivedResult } from './indexes/derive';
import { buildEnrichedIndex } from './indexes/enriched-index';
import { buildFinalIndex } from './indexes/final-index';
import { buildMerchantKpis } from './indexes/merchant-kpis';
import { today, type Project } from './project';
import { businessRules } from './rules';
import { writeSalesExport } from './sales-example';
import { embeddedSignalsFolder, fetchSignals, type SignalsResult } from './signals/fetch';
import { isBuiltIn, STAGES, type PipelineName } from './stages';
import { stream, type StreamOptions, type StreamResult } from './stream';

/** The result of each stage that ran. */
export interface StageResults {
  generate?: GenerateResult;
  stream?: StreamResult;
  signals?: SignalsResult;
  reconcile?: ReconcileResult;
  finalIndex?: DerivedResult;
  enrich?: DerivedResult;
  kpis?: DerivedResult;
  /** The declared ones, by name. */
  pipelines?: Record<string, PipelineResult>;
}

export interface RunResult extends StageResults {
  run: RunRecord;
}

export interface RunOptions extends StreamOptions, Pick<ReconcileOptions, 'full'>, Omit<ChainOptions, 'functions'> {
  overwrite?: boolean;
}

type Pipeline = (job: Job, project: Project, options: RunOptions) => Promise<StageResults>;

/** Everything after the generator. The stream and the signals run only in a lake that has them. */
const payments: Pipeline = async (job, project, options) => {
  const { stream: streaming, signalsApi } = project.payments;
  const results: StageResults = {};
  if (streaming.kafka ?? fs.existsSync(project.resolve(streaming.landing)))
    results.stream = await stream(job, project, { ...options, untilCaughtUp: true });
  // To a stream, cancelling means "stop here"; the chain must not go on as if it had caught up.
  if (job.task.signal.aborted) throw cancelled();
  if (signalsApi.url ?? fs.existsSync(embeddedSignalsFolder(project)))
    results.signals = await fetchSignals(job, project);
  results.reconcile = await reconcile(job, project, options);
  results.finalIndex = await buildFinalIndex(job, project);
  results.enrich = await buildEnrichedIndex(job, project);
  results.kpis = await buildMerchantKpis(job, project);
  return results;
};

/** All of them, or the one that is named. */
async function declared(job: Job, project: Project, options: RunOptions, name?: string): Promise<StageResults> {
  const all = project.pipelines();
  const wanted = all.filter((pipeline) => name === undefined || pipeline.name === name);
  return {
    pipelines: await runChain(job, wanted, all, { ...options, functions: businessRules(project.payments.rules) }),
  };
}

const PIPELINES: Record<PipelineName, Pipeline> = {
  payments,
  // The payment stages come first, so that a declared pipeline can read their tables.
  all: async (job, project, options) => {
    const hasPayments = project.payments.stream.kafka ?? (await project.optionalSource('statements'));
    const isOnlyDeclared = options.dryRun ?? options.replay ?? options.fullRefresh;
    return {
      ...(hasPayments && !isOnlyDeclared && (await payments(job, project, options))),
      ...(await declared(job, project, options)),
    };
  },
  generate: async (job, project, { secrets }) => ({ generate: await generate(job, project, secrets) }),
  stream: async (job, project, options) => ({ stream: await stream(job, project, options) }),
  signals: async (job, project) => ({ signals: await fetchSignals(job, project) }),
  reconcile: async (job, project, options) => ({ reconcile: await reconcile(job, project, options) }),
  'final-index': async (job, project) => ({ finalIndex: await buildFinalIndex(job, project) }),
  enrich: async (job, project) => ({ enrich: await buildEnrichedIndex(job, project) }),
  kpis: async (job, project) => ({ kpis: await buildMerchantKpis(job, project) }),
  demo: async (job, project, options) => {
    const results = {
      generate: await generate(job, project, options.secrets),
      ...(await payments(job, project, options)),
    };
    await writeSmallFileTable(job, project);
    if (!('sales_detail' in project.config.pipelines) || fs.existsSync(project.resolve('landing/sales')))
      return results;
    // Twice, so that the second run is an incremental one.
    const lastDay = project.payments.asOf ?? today();
    await writeSalesExport(project, lastDay, 1);
    await declared(job, project, {});
    await writeSalesExport(project, lastDay, 2);
    return { ...results, ...(await declared(job, project, {})) };
  },
};

/** Lends an engine and a scratch folder, and clears both away. */
export async function withWorkspace<T>(
  cacheFolder: string,
  memoryBytes: number,
  use: (workspace: { engine: DuckDbEngine; scratch: string }) => Promise<T>,
): Promise<T> {
  const engine = new DuckDbEngine(cacheFolder, memoryBytes);
  let scratch: string | undefined;
  try {
    return await use({ engine, scratch: (scratch = createSpillFolder(cacheFolder)) });
  } catch (error) {
    throw writeError(cacheFolder, error);
  } finally {
    await engine.close();
    if (scratch) fs.rmSync(scratch, { recursive: true, force: true });
  }
}

/** Whether Spark would have to write on this machine's file system. */
function writesHere(project: Project, name: string): boolean {
  if (['generate', 'stream', 'signals'].includes(name)) return false;
  if (isBuiltIn(name) && name !== 'all') return !isUrl(project.outFolder);
  return project.pipelines().some((pipeline) => ['all', pipeline.name].includes(name) && !isDirect(pipeline));
}

export async function runPipeline(
  wanted: string,
  project: Project,
  options: RunOptions & { spark?: SparkChoice },
  cacheFolder: string,
  task: Task,
): Promise<RunResult> {
  const names = Object.keys(project.config.pipelines);
  const name = wanted === 'all' && names.length === 0 ? 'payments' : wanted;
  if (!isBuiltIn(name) && !names.includes(name))
    throw new LakescopeError(
      'not-found',
      `There is no pipeline "${name}". Choose from ${[...names, 'payments', ...Object.keys(STAGES)].join(', ')}.`,
    );
  if (isBuiltIn(name) && name !== 'all' && (options.dryRun ?? options.replay ?? options.fullRefresh))
    throw new LakescopeError(
      'invalid-argument',
      `A dry run, a replay and a full refresh are for the pipelines that lakescope.yaml declares, and ${name} is built in.`,
    );
  const pipeline: Pipeline = isBuiltIn(name) ? PIPELINES[name] : (...given) => declared(...given, name);
  const run = new Run(options.dryRun || isUrl(project.root) ? undefined : project.root, name, task);
  return withWorkspace(cacheFolder, project.config.engine.memoryLimit, (workspace) =>
    withSpark(options.spark, workspace.engine, isUrl(project.root) ? cacheFolder : project.root, async (spark) => {
      const job = { ...workspace, spark, task, run, overwrite: options.overwrite === true };
      const work = async (): Promise<StageResults> => {
        if (writesHere(project, name)) await spark?.requireShared(task);
        return pipeline(job, project, options);
      };
      return { ...(await run.perform(work)), run: run.record };
    }),
  );
}
