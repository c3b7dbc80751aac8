import fs from 'node:fs/promises';
import * as z from 'zod/mini';
import { sumBy } from '../common/collections';
import { at, LakescopeError } from '../common/errors';
import { plural } from '../common/format';
import { Task } from '../common/task';
import type { SqlSession } from '../engines/engine';
import { literal } from '../engines/sql';
import type { StepRecord } from '../pipelines/history';
import { tallyWritten, type Job } from '../pipelines/job';
import { appended, type FileChange, type Layout } from '../pipelines/outputs';
import { MIN_SCALE } from '../pipelines/sources/amounts';
import { withJsonFields } from '../pipelines/stream/json-fields';
import { READING_FUNCTIONS, typedQuery } from '../pipelines/sources/typed';
import { LandingSource } from '../pipelines/stream/landing';
import { runMicroBatches, type StreamSource } from '../pipelines/stream/micro-batches';
import type { Spool } from '../pipelines/stream/spool';
import path from '../storage/paths';
import { commit } from '../tables/commit/commit';
import { stateOf } from '../tables/commit/journal';
import { withWriters, type TableWriter } from '../tables/commit/writer';
import { EVENT_COLUMNS } from './batch/matching';
import { TRANSACTIONS } from './datasets';
import { kafkaSettings, type Secrets } from './kafka-settings';
import type { Project } from './project';
import { StreamCompaction } from './stream-compaction';

export const STREAM_LAYOUT: Layout = { partitionBy: [['processed_date', 'DATE']] };
const SAVE_HISTORY_EVERY_MS = 5000;

const streamState = z.object({
  formatVersion: z.literal(1),
  fractionDigits: z.int(),
  /** By source, so that going back to one goes on where it was left. */
  positions: z.record(z.string(), z.unknown()),
});

export interface StreamOptions {
  untilCaughtUp?: boolean;
  /** Overrides the setting. It matters only the first time a source is read. */
  start?: 'earliest' | 'latest';
  acceptLostOffsets?: boolean;
  secrets?: Secrets;
}

export interface StreamResult {
  source: string;
  messages: number;
  rows: number;
  rejected: number;
  batches: number;
}

/** Parses a spool once, and stages its rows for the stream index and its dead letters. */
async function stageBatch(
  session: SqlSession,
  writers: TableWriter[],
  spool: Spool,
  file: string,
  project: Project,
): Promise<FileChange[]> {
  const { columns, fractionDigits: scale } = project.payments.stream;
  const keys = TRANSACTIONS.fields.map(({ name }) => columns?.[name] ?? name);
  const fields = withJsonFields(
    await spool.writeTo(file),
    keys.map((key) => (key === false ? '' : key)),
  );
  const reading = {
    columns: keys.map((key) => ({ name: String(key), type: 'VARCHAR' })),
    mapping: keys.map((key, index) => (key === false ? undefined : index)),
    decimalMark: '.' as const,
    dateOrder: undefined,
  };
  const messages = `SELECT * REPLACE (coalesce(_unreadable, _fault) AS _fault), source AS _name FROM (${fields})`;
  const typed = typedQuery(TRANSACTIONS, messages, reading, { precision: scale === MIN_SCALE ? 18 : 38, scale }, [
    'source',
    'source_offset',
  ]);
  const parsed = await session.defineTable(
    'micro_batch',
    `SELECT ${EVENT_COLUMNS}, source, source_offset, reject_reason, CASE WHEN reject_reason IS NOT NULL THEN raw_content END AS raw_content FROM (${typed})`,
  );
  await fs.rm(file);

  const now = new Date().toISOString();
  const stamp = `CAST(${literal(now)} AS TIMESTAMPTZ) AS processed_at, source, source_offset, DATE ${literal(now.slice(0, 10))} AS processed_date`;
  const changes = [
    await appended(
      session,
      at(writers, 0),
      `SELECT ${EVENT_COLUMNS}, ${stamp} FROM micro_batch WHERE reject_reason IS NULL`,
      STREAM_LAYOUT,
    ),
    await appended(
      session,
      at(writers, 1),
      `SELECT reject_reason AS reason, raw_content, ${stamp} FROM micro_batch WHERE reject_reason IS NOT NULL`,
      STREAM_LAYOUT,
    ),
  ];
  const staged = sumBy(
    changes.flatMap((change) => change.add),
    (each) => each.rows,
  );
  if (parsed === spool.messages && staged === parsed) return changes;
  throw new LakescopeError(
    'unbalanced',
    `Nothing was committed: ${spool.messages} messages were read, but ${staged} rows were written.`,
  );
}

async function withSource<T>(
  project: Project,
  options: StreamOptions,
  step: StepRecord,
  positions: Record<string, unknown>,
  use: (source: StreamSource) => Promise<T>,
): Promise<T> {
  const { landing, start } = project.payments.stream;
  const common = {
    start: options.start ?? start,
    untilCaughtUp: options.untilCaughtUp === true,
    acceptLostOffsets: options.acceptLostOffsets === true,
    note: (text: string) => void step.notes.push(text),
  };
  const kafka = kafkaSettings(project, options.secrets);
  if (!kafka) {
    const source = new LandingSource({ ...common, folder: project.resolve(landing) });
    await source.open(positions[source.key]);
    return use(source);
  }
  const source = await (await import('../pipelines/kafka/source')).KafkaSource.create(kafka, common);
  try {
    await source.open((key) => positions[key]);
    return await use(source);
  } finally {
    await source.close();
  }
}

/** Cancelling the job is how a stream is stopped: it commits what it has read, and ends well. */
export function stream(job: Job, project: Project, options: StreamOptions): Promise<StreamResult> {
  const { intervalSeconds, fractionDigits, format } = project.payments.stream;
  return job.run.step('Stream', (step) =>
    withWriters(
      [{ ...project.output('stream_index'), format }, project.output('stream_dead_letters')],
      job,
      (writers) => {
        const index = at(writers, 0);
        const state = stateOf(index.folder, index.head, streamState) ?? {
          formatVersion: 1,
          fractionDigits,
          positions: {},
        };
        if (state.fractionDigits !== fractionDigits) {
          throw new LakescopeError(
            'config',
            `${index.folder} holds amounts with ${state.fractionDigits} fraction digits, and stream.fractionDigits cannot change that. Stream into another folder.`,
          );
        }
        // A task of its own, so that stopping does not interrupt the last commit.
        return job.engine.withSession(new Task(), (session) =>
          withSource(project, options, step, state.positions, async (source) => {
            await session.defineFunctions(READING_FUNCTIONS);
            const compaction = new StreamCompaction(writers, job, project, step);
            let [batches, savedAt] = [0, Date.now()];
            await runMicroBatches(source, {
              intervalMs: 1000 * intervalSeconds,
              stop: job.task.signal,
              onTick: () => job.task.report(`${plural(step.rowsIn, 'message')}, ${source.lagText()}`),
              commit: async (spool, position) => {
                if (
                  spool.messages === 0 &&
                  writers.every((writer) => writer.exists && writer.foreignFiles.length === 0) &&
                  JSON.stringify(position) === JSON.stringify(state.positions[source.key])
                )
                  return;
                const changes = await stageBatch(session, writers, spool, path.join(job.scratch, 'spool'), project);
                state.positions[source.key] = position;
                const all = writers.map((writer, table) => ({
                  writer,
                  ...at(changes, table),
                  state: table === 0 ? state : { formatVersion: 1 },
                }));
                await commit(
                  all.filter(
                    (change) => change.writer === index || change.add.length + change.writer.foreignFiles.length > 0,
                  ),
                );
                await at(writers, 1).discardStaged();
                const [rows = 0, rejected = 0] = changes.map((change) => sumBy(change.add, (file) => file.rows));
                Object.assign(step, {
                  rowsIn: step.rowsIn + spool.messages,
                  rowsOut: step.rowsOut + rows,
                  rowsRejected: step.rowsRejected + rejected,
                  bytesRead: step.bytesRead + spool.bytes,
                });
                tallyWritten(
                  step,
                  changes.flatMap((change) => change.add),
                );
                if (spool.messages > 0) batches++;
                await compaction.afterCommit();
                if (Date.now() - savedAt < SAVE_HISTORY_EVERY_MS) return;
                savedAt = Date.now();
                await job.run.save();
              },
            });
            compaction.finish();
            return {
              source: source.key,
              messages: step.rowsIn,
              rows: step.rowsOut,
              rejected: step.rowsRejected,
              batches,
            };
          }),
        );
      },
    ),
  );
}
