import fs from 'node:fs';
import { cancelled } from '../common/errors';
import type { Task } from '../common/task';
import { DuckDbEngine } from '../engines/duckdb-engine';
import { Run, type RunRecord } from '../pipelines/history';
import type { Job } from '../pipelines/job';
import { writeError } from '../storage/durable';
import { createSpillFolder } from '../storage/spill-folder';
import { reconcile, type ReconcileOptions, type ReconcileResult } from './batch/reconcile';
import { writeSmallFileTable } from './demo';
import { generate, type GenerateResult } from './generator/generate';
import type { DerivedResult } from './indexes/derive';
import { buildEnrichedIndex } from './indexes/enriched-index';
import { buildFinalIndex } from './indexes/final-index';
import { buildMerchantKpis } from './indexes/merchant-kpis';
import type { Project } from './project';
import { embeddedSignalsFolder, fetchSignals, type SignalsResult } from './signals/fetch';
import type { PipelineName } from './stages';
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
}

export interface RunResult extends StageResults {
  run: RunRecord;
}

export interface RunOptions extends StreamOptions, Pick<ReconcileOptions, 'full'> {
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

const PIPELINES: Record<PipelineName, Pipeline> = {
  payments,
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
    return results;
  },
};

/** Lends an engine and a scratch folder, and clears both away. */
export async function withWorkspace<T>(
  cacheFolder: string,
  memoryBytes: number,
  use: (workspace: Pick<Job, 'engine' | 'scratch'>) => Promise<T>,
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

export function runPipeline(
  name: PipelineName,
  project: Project,
  options: RunOptions,
  cacheFolder: string,
  task: Task,
): Promise<RunResult> {
  const run = new Run(project.root, name, task);
  return withWorkspace(cacheFolder, project.config.engine.memoryLimit, async (workspace) => {
    const job = { ...workspace, task, run, overwrite: options.overwrite === true };
    return { ...(await run.perform(() => PIPELINES[name](job, project, options))), run: run.record };
  });
}
