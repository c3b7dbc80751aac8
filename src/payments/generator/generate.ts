import fs from 'node:fs';
import * as z from 'zod/mini';
import { sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import type { SqlSession } from '../../engines/engine';
import type { StepRecord } from '../../pipelines/history';
import { tallyWritten, type Job } from '../../pipelines/job';
import { lineBatches } from '../../pipelines/lines';
import { appended, describeFiles, readOutput, type Layout } from '../../pipelines/outputs';
import { writeAtomically } from '../../storage/durable';
import path from '../../storage/paths';
import { commit, type Change } from '../../tables/commit/commit';
import { stateOf } from '../../tables/commit/journal';
import { withWriters, type TableWriter } from '../../tables/commit/writer';
import { DATASETS, type DatasetKey } from '../datasets';
import { kafkaSettings, type Secrets } from '../kafka-settings';
import type { Outcome } from '../outcomes';
import { today, type Project } from '../project';
import { withSignalsApi } from '../signals/fetch';
import { planBatch, plantedOutcomes, type Plan } from './plan';
import {
  castQuery,
  generatorFunctions,
  referenceQueries,
  signalsQuery,
  statementsQuery,
  transactionsQuery,
} from './queries';

const LAYOUT: Layout = { partitionBy: [] };
const REFERENCE_KEYS = {
  merchants: 'merchant_id',
  users: 'user_id',
  policies: 'policy_id',
  riskRules: 'rule_id',
} as const;
const MESSAGES_A_REQUEST = 2000;

const generatorState = z.object({ formatVersion: z.literal(1), batches: z.array(z.string()) });

export interface GenerateResult {
  batch: string;
  /** The lake already had this batch, so nothing was written. */
  existed: boolean;
  transactions: number;
  events: number;
  statementLines: number;
  signals: number;
  planted: { outcomes: Record<Outcome, number>; orphans: number; rejected: number };
}

/** ISO text with `Z`, as other producers send it. */
const withIsoTime = (query: string, column: string): string =>
  `SELECT * REPLACE (strftime(make_timestamp(epoch_us(${column})), '%Y-%m-%dT%H:%M:%S.%gZ') AS ${column}) FROM (${query})`;

async function sendTransactions(
  job: Job,
  project: Project,
  session: SqlSession,
  plan: Plan,
  step: StepRecord,
  secrets?: Secrets,
): Promise<void> {
  const file = path.join(job.scratch, 'transactions.jsonl');
  session.activity = 'Generating transactions';
  const total = await session.writeText(withIsoTime(transactionsQuery(plan), 'event_time'), file, 'jsonl');
  step.rowsOut += total;
  const kafka = kafkaSettings(project, secrets);
  if (!kafka) {
    const target = path.join(project.resolve(project.payments.stream.landing), `transactions-${plan.batch}.jsonl`);
    // An earlier attempt may have left it, and the stream may have read it since.
    if (!fs.existsSync(target)) await writeAtomically(target, fs.createReadStream(file));
    tallyWritten(step, [{ bytes: fs.statSync(target).size }]);
    return;
  }
  async function* batches(): AsyncGenerator<{ key: string; value: string }[]> {
    let sent = 0;
    for await (const lines of lineBatches(file, MESSAGES_A_REQUEST, job.task)) {
      job.task.report('Publishing to Kafka', (sent += lines.length), total);
      // Keyed by id, which is each line's first value, so that a transaction's events share a partition.
      yield lines.map((value) => ({ key: value.split('"', 4)[3] ?? '', value }));
    }
  }
  await (await import('../../pipelines/kafka/publish')).publish(kafka, batches());
}

async function sendSignals(
  job: Job,
  project: Project,
  session: SqlSession,
  plan: Plan,
  step: StepRecord,
): Promise<void> {
  const file = path.join(job.scratch, 'signals.jsonl');
  const total = await session.writeText(withIsoTime(signalsQuery(plan), 'inference_time'), file, 'jsonl');
  await withSignalsApi(project, job.task, async (client) => {
    let sent = 0;
    for await (const lines of lineBatches(file, MESSAGES_A_REQUEST, job.task)) {
      await client.post(lines);
      job.task.report('Posting signals', (sent += lines.length), total);
    }
  });
  step.rowsOut += total;
}

async function tableQuery(session: SqlSession, key: DatasetKey, writer: TableWriter, plan: Plan): Promise<string> {
  if (key === 'statements') return statementsQuery(plan);
  if (key === 'transactions' || key === 'signals') return transactionsQuery(plan);
  const query = referenceQueries(plan)[key];
  if (writer.files.length === 0) return query;
  return `SELECT * FROM (${query}) ANTI JOIN (${readOutput(session, await describeFiles(writer.folder, writer.files), LAYOUT)}) USING (${REFERENCE_KEYS[key]})`;
}

/** Adds one batch of made-up data to the lake. The same settings name the same batch, which is added only once. */
export function generate(job: Job, project: Project, secrets?: Secrets): Promise<GenerateResult> {
  const { generate: settings, asOf = today(), tolerance, settlementDays } = project.payments;
  const keys: DatasetKey[] = [
    'statements',
    'merchants',
    'users',
    'policies',
    'riskRules',
    ...(settings.to === 'table' ? (['transactions'] as const) : []),
  ];
  const tables = keys.map((key) => ({ folder: project.generated(key), content: DATASETS[key].name }));
  return job.run.step('Generate', (step) => {
    const plan = planBatch(settings, { asOf, tolerance, settlementDays });
    const result = {
      batch: plan.batch,
      transactions: plan.transactions,
      events: plan.transactions + plan.repeatedEvents,
      statementLines: plan.statementLines + plan.redeliveredLines,
      signals: plan.signals,
      planted: { outcomes: plantedOutcomes(plan), orphans: plan.orphans, rejected: plan.redeliveredLines },
    };
    return withWriters(tables, job, async (writers) => {
      const batches = stateOf(at(writers, 0).folder, at(writers, 0).head, generatorState)?.batches ?? [];
      if (batches.includes(plan.batch)) {
        step.notes.push(`The lake already has batch ${plan.batch}. Another seed gives another.`);
        return { ...result, existed: true };
      }
      await job.engine.withSession(job.task, async (session) => {
        await session.defineFunctions(generatorFunctions(plan));
        await session.defineView('cast_list', castQuery(plan));
        const changes: Change[] = [];
        for (const [index, writer] of writers.entries()) {
          session.activity = `Generating ${writer.content}`;
          const change = await appended(
            session,
            writer,
            await tableQuery(session, at(keys, index), writer, plan),
            LAYOUT,
          );
          changes.push({ writer, ...change, state: { formatVersion: 1, batches: [...batches, plan.batch] } });
        }
        // The commit comes last and marks the batch as done. Sending again after a failure repeats events and signals, which changes no outcome.
        if (settings.to === 'stream') await sendTransactions(job, project, session, plan, step, secrets);
        await sendSignals(job, project, session, plan, step);
        await commit(changes);
        const written = changes.flatMap((change) => change.add);
        tallyWritten(step, written);
        step.rowsOut += sumBy(written, (file) => file.rows);
      });
      return { ...result, existed: false };
    });
  });
}
