// A pipeline whose outputs only the cluster reaches. Spark writes them itself, so there is no checkpoint to commit with them.
import { at, LakescopeError } from '../../common/errors';
import { counts } from '../../engines/engine';
import { isUrl, requireLocal } from '../../storage/paths';
import { lettersOf } from '../dead-letters';
import { conformed } from '../evolution';
import { engineOf, type Job } from '../job';
import { requirePartitionable } from '../sized-output';
import { defineLookup, takeIn } from './intake';
import { SEEN_COLUMNS } from './new-rows';
import type { Pipeline } from './order';
import { defineResult, outputRows } from './results';
import type { PipelineOptions, PipelineResult } from './run-one';
import { modeOf, takesNewRows } from './scope';
import { listSource } from './source';

export const isDirect = ({ outputs, deadLetters }: Pipeline): boolean =>
  isUrl(deadLetters) || outputs.some((output) => isUrl(output.path));

export function runDirect(job: Job, pipeline: Pipeline, options: PipelineOptions): Promise<PipelineResult> {
  const { name, outputs, deadLetters } = pipeline;
  const [mode, folders] = [modeOf(pipeline), [...outputs.map((output) => output.path), deadLetters]];
  return job.run.step(name, (step) =>
    engineOf(job).withSession(job.task, async (session) => {
      const { cluster } = session;
      if (!cluster) for (const folder of folders) requireLocal(folder);
      if (!cluster || !folders.every(isUrl))
        throw new LakescopeError(
          'config',
          'Its outputs and dead letters must all be in the lake, or all on the cluster.',
        );
      if (mode === 'cdc' || takesNewRows(pipeline) || options.replay)
        throw new LakescopeError(
          'unsupported',
          'Incremental appends, change data capture and replays need a checkpoint, and that needs outputs on a file system that this machine shares. Use the mode full or overwrite-partitions.',
        );
      if (!job.overwrite) for (const folder of folders) await cluster.requireOwn(folder, `${name} pipeline`);
      await session.defineFunctions(options.functions);
      const [reader, sources] = [{ ...job, session }, Object.entries(pipeline.sources)];
      for (const [source, settings] of sources.slice(1))
        step.notes.push(...(await defineLookup(source, await listSource(settings, job), reader)));
      const listing = await listSource(at(sources, 0)[1], job);
      const intake =
        listing.files.length > 0 &&
        (await takeIn({
          ...{ ...reader, pipeline, listing, scope: { files: listing.files, gone: [] }, before: undefined },
          ...{
            seenRows: conformed('SELECT 1 LIMIT 0', [], SEEN_COLUMNS),
            letters: undefined,
            replay: false,
            fullRefresh: true,
          },
        }));
      if (!intake) throw new LakescopeError('empty', `${listing.settings.path} has no files.`);
      await defineResult(session, pipeline, intake);

      const [written, content] = [[] as PipelineResult['outputs'], `${name} pipeline`];
      const how = options.fullRefresh ? 'full' : mode;
      for (const output of outputs) {
        const { query, columns } = await outputRows(session, output);
        requirePartitionable(columns, output.partitionBy);
        const [rowsWritten = 0] = await counts(session, `SELECT count(*) FROM (${query})`);
        if (!options.dryRun)
          step.notes.push(
            `Spark wrote ${output.path}, as ${await cluster.write(query, output.path, { ...output, mode: how, content })}.`,
          );
        written.push({ path: output.path, rowsWritten, filesWritten: 0, filesRemoved: 0 });
        step.rowsOut += rowsWritten;
      }
      if (!options.dryRun)
        await cluster.write(lettersOf(intake.rejects), deadLetters, {
          mode: how === 'append' ? how : 'full',
          partitionBy: [],
          content,
        });
      const { rowsIn, rejected } = intake;
      Object.assign(step, { rowsIn, rowsRejected: rejected });
      step.notes.push(...intake.notes);
      return { mode, unchanged: false, rowsIn, rowsOut: step.rowsOut, rejected, watermark: null, outputs: written };
    }),
  );
}
