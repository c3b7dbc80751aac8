import { about, tolerate } from '../../common/errors';
import { statIfExists } from '../../storage/files';
import type { Job } from '../job';
import { inOrder, upstreamOf, type Pipeline } from './order';
import { isDirect, runDirect } from './run-direct';
import { runDeclared, type PipelineOptions, type PipelineResult } from './run-one';

export interface ChainOptions extends PipelineOptions {
  /** Leaves out what the wanted pipelines depend on. */
  only?: boolean;
}

/**
 * The wanted pipelines, after those that they depend on. A refresh or a replay is of the wanted ones alone.
 * One that fails stops those that depend on it, and the first failure is thrown once the others have run.
 */
export async function runChain(
  job: Job,
  wanted: Pipeline[],
  all: Pipeline[],
  options: ChainOptions,
): Promise<Record<string, PipelineResult>> {
  const [results, failures] = [new Map<string, PipelineResult>(), new Map<Pipeline, unknown>()];
  for (const pipeline of inOrder(wanted, all).filter((each) => !options.only || wanted.includes(each))) {
    const upstream = upstreamOf(pipeline, all);
    const pending = options.dryRun ? upstream.find(({ name }) => results.get(name)?.unchanged === false) : undefined;
    const blocker =
      upstream.find((each) => failures.has(each)) ??
      (pending && (isDirect(pending) || !(await statIfExists(pending.outputs[0]?.path ?? ''))) ? pending : undefined);
    if (blocker) {
      failures.set(pipeline, null);
      await job.run.skip(
        pipeline.name,
        `Not ${options.dryRun ? 'tried' : 'run'}, as it needs what ${blocker.name} has yet to write.`,
      );
      continue;
    }
    try {
      results.set(
        pipeline.name,
        await (isDirect(pipeline) ? runDirect : runDeclared)(
          job,
          pipeline,
          wanted.includes(pipeline) ? options : { ...options, fullRefresh: false, replay: false },
        ),
      );
      if (pending) job.run.record.steps.at(-1)?.notes.push(`That is without what ${pending.name} would write first.`);
    } catch (error) {
      tolerate(error);
      failures.set(pipeline, about(pipeline.name, error));
    }
  }
  const failure = [...failures.values()].find((each) => each !== null);
  if (failure) throw failure as Error;
  return Object.fromEntries(results);
}
