// What the tables that follow from the batch index have in common.
import * as z from 'zod/mini';
import { sumBy } from '../../common/collections';
import { at, LakescopeError } from '../../common/errors';
import { plural } from '../../common/format';
import { counts, type SqlSession } from '../../engines/engine';
import type { StepRecord } from '../../pipelines/history';
import { digestOf, engineOf, tallyRead, tallyWritten, type Job } from '../../pipelines/job';
import { describeFiles, readOutput, replaced, stage, stageEmpty, type Layout } from '../../pipelines/outputs';
import { isUrl } from '../../storage/paths';
import { commit } from '../../tables/commit/commit';
import { stateOf } from '../../tables/commit/journal';
import { withWriters } from '../../tables/commit/writer';
import { requireApart } from '../batch/reconcile';
import type { DatasetKey } from '../datasets';
import { requireOwnTables, writeDirectly } from '../direct-tables';
import type { OutputName, Project } from '../project';
import { businessRules } from '../rules';
import { Inputs } from './inputs';

export const derivedState = z.object({
  formatVersion: z.literal(1),
  /** Of the inputs and the settings. */
  digest: z.string(),
  /** Of the settings that shape the files and not the rows. */
  layout: z.string(),
  /** The commit of the table that it was built from. */
  builtFrom: z.string(),
  rows: z.number(),
  misses: z.record(z.string(), z.number()),
});

export interface DerivedResult {
  rows: number;
  /** By reference table, the rows that name a key which it does not have. */
  misses: Record<string, number>;
  unchanged: boolean;
}

export interface Derivation {
  step: string;
  output: OutputName;
  layout: Layout;
  /** The table that it follows from, and the stage that makes that one. */
  from: { name: OutputName; layout: Layout; stage: string };
  lookups: DatasetKey[];
  /** Settings that its rows depend on. */
  settings: unknown;
  /** The column that holds the time of the run. */
  timestamp?: string;
  /** Defines the other inputs and returns the query. `misses` are conditions on the rows of `missesFrom`. */
  plan(inputs: Inputs): Promise<{ query: string; missesFrom?: string; misses?: Record<string, string> }>;
  /** SQL that counts the transactions in the output, which must be those of the input. */
  transactions: string;
}

async function countMisses(
  session: SqlSession,
  from = '',
  conditions: Record<string, string> = {},
): Promise<Record<string, number>> {
  const names = Object.keys(conditions);
  const found =
    names.length > 0
      ? await counts(
          session,
          `SELECT ${Object.values(conditions)
            .map((condition) => `count(*) FILTER (${condition})`)
            .join(', ')} FROM ${from}`,
        )
      : [];
  return Object.fromEntries(names.map((name, index) => [name, at(found, index)]));
}

const missNotes = (misses: Record<string, number>): string[] =>
  Object.entries(misses).flatMap(([name, count]) =>
    count > 0 ? `${plural(count, 'row')} found no match in ${name}.` : [],
  );

async function requireAllTransactions(
  session: SqlSession,
  { transactions, from, output }: Derivation,
  rows: string,
  expected: number,
): Promise<void> {
  const [found = 0] = await counts(session, `SELECT ${transactions} FROM (${rows})`);
  if (found !== expected)
    throw new LakescopeError(
      'unbalanced',
      `Nothing was committed: ${from.name} has ${expected} transactions, but ${output} would have ${found}.`,
    );
}

function deriveDirectly(job: Job, project: Project, derivation: Derivation, step: StepRecord): Promise<DerivedResult> {
  return engineOf(job).withSession(job.task, async (session) => {
    const [table, inputs] = [project.output(derivation.output), new Inputs(session, job, project, step)];
    await requireOwnTables(session, job, [table]);
    await session.defineFunctions(businessRules(project.payments.rules));
    step.rowsIn = await inputs.directOutput(derivation.from.name);
    const { query, missesFrom, misses: conditions } = await derivation.plan(inputs);
    step.rowsOut = await session.defineTable('derived', query);
    await requireAllTransactions(session, derivation, 'SELECT * FROM derived', step.rowsIn);
    const misses = await countMisses(session, missesFrom, conditions);
    step.notes.push(
      ...missNotes(misses),
      await writeDirectly(session, 'SELECT * FROM derived', table, derivation.layout),
    );
    return { rows: step.rowsOut, misses, unchanged: false };
  });
}

/** Does nothing if the inputs are as they were, and otherwise replaces the partitions whose rows differ. */
export function derive(job: Job, project: Project, derivation: Derivation): Promise<DerivedResult> {
  const { from, layout } = derivation;
  const table = project.output(derivation.output);
  return job.run.step(derivation.step, (step) => {
    for (const key of derivation.lookups) requireApart(project.source(key).path, [table.folder]);
    if (job.spark && isUrl(table.folder)) return deriveDirectly(job, project, derivation, step);
    return withWriters([table], job, (writers) =>
      engineOf(job).withSession(job.task, async (session) => {
        const writer = at(writers, 0);
        await session.defineFunctions(businessRules(project.payments.rules));
        const inputs = new Inputs(session, job, project, step);
        const base = await inputs.output(from.name, from.layout);
        if (!base)
          throw new LakescopeError(
            'not-found',
            `${project.output(from.name).folder} has no data yet. Run "${from.stage}" first.`,
          );
        const { query, missesFrom, misses: conditions } = await derivation.plan(inputs);
        const previous = stateOf(writer.folder, writer.head, derivedState);
        const state = {
          formatVersion: 1,
          digest: digestOf([inputs.signatures, derivation.settings, layout]),
          layout: digestOf(layout),
          builtFrom: base.head.id,
        };
        const rowsNow = sumBy(await describeFiles(writer.folder, writer.files).catch(() => []), (file) => file.rows);
        if (
          previous?.digest === state.digest &&
          previous.builtFrom === state.builtFrom &&
          previous.rows === rowsNow &&
          writer.files.length > 0 &&
          writer.foreignFiles.length === 0
        ) {
          step.notes.push('Nothing changed since the last run.');
          return { rows: previous.rows, misses: previous.misses, unchanged: true };
        }

        session.activity = `Writing ${table.content}`;
        const written = await stage(session, writer, query, layout);
        const staged = written.length > 0 ? written : await stageEmpty(session, writer, query);
        step.rowsIn = sumBy(base.files, (file) => file.rows);
        await requireAllTransactions(session, derivation, readOutput(session, staged, layout), step.rowsIn);
        const misses = await countMisses(session, missesFrom, conditions);
        const sameLayout = previous?.layout === state.layout;
        const change = sameLayout
          ? await replaced(session, writer, staged, derivation.timestamp ? [derivation.timestamp] : [])
          : { add: staged, remove: writer.files };
        const rows = sumBy(staged, (file) => file.rows);
        await commit([{ writer, ...change, state: { ...state, rows, misses } }]);

        tallyRead(step, inputs.files);
        tallyWritten(step, change.add);
        step.rowsOut = sumBy(change.add, (file) => file.rows);
        step.notes.push(...missNotes(misses));
        return { rows, misses, unchanged: false };
      }),
    );
  });
}
