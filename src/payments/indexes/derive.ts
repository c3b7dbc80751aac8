// What the tables that follow from the batch index have in common.
import path from 'node:path';
import * as z from 'zod/mini';
import { sumBy } from '../../common/collections';
import { at, LakescopeError } from '../../common/errors';
import { plural } from '../../common/format';
import { Task } from '../../common/task';
import { counts, type SqlSession } from '../../engines/engine';
import { identifier } from '../../engines/sql';
import type { StepRecord } from '../../pipelines/history';
import { digestOf, tallyRead, tallyWritten, type Job } from '../../pipelines/job';
import {
  describeFiles,
  readOutput,
  replaced,
  stage,
  stageEmpty,
  type Layout,
  type OutputFile,
} from '../../pipelines/outputs';
import { wholeTable } from '../../pipelines/sources/open-parts';
import { moneyFor, openSource } from '../../pipelines/sources/source';
import { emptyQuery } from '../../pipelines/sources/typed';
import { commit } from '../../tables/commit/commit';
import { stateOf, type CommitRecord } from '../../tables/commit/journal';
import { readSettled } from '../../tables/commit/recover';
import { withWriters } from '../../tables/commit/writer';
import { visibleFiles } from '../../tables/loose-files';
import { managedTableAt } from '../../tables/markers';
import { hasParquetExtension } from '../../tables/names';
import { requireApart } from '../batch/reconcile';
import { DATASETS, type DatasetKey } from '../datasets';
import type { OutputName, Project } from '../project';
import { businessRules } from '../rules';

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

export interface Committed {
  head: CommitRecord;
  files: OutputFile[];
}

async function filesOf(folder: string): Promise<OutputFile[]> {
  if (!(await managedTableAt(folder)))
    return describeFiles(folder, (await visibleFiles(folder)).filter(hasParquetExtension));
  const { files } = await wholeTable(folder, new Task());
  if (files.some((file) => file.deletions))
    throw new LakescopeError(
      'refused',
      `${folder} has deletion vectors. Rewrite them away with "lakescope optimize --purge".`,
    );
  return files.map(({ path, partition, summary }) => ({ path, partition, rows: summary.rows, bytes: summary.bytes }));
}

/** One of our own tables as of its last commit; undefined if it has none. */
export function readCommitted(folder: string): Promise<Committed | undefined> {
  return readSettled(folder, async (head) => {
    const files = head ? await filesOf(folder) : [];
    return head && files.length > 0 ? { head, files } : undefined;
  });
}

/** Defines a stage's inputs as views, and keeps track of what they were. */
export class Inputs {
  readonly signatures: unknown[] = [];
  readonly files: { bytes: number }[] = [];

  constructor(
    readonly session: SqlSession,
    private readonly job: Job,
    private readonly project: Project,
    private readonly step: StepRecord,
  ) {}

  async output(name: OutputName, layout: Layout): Promise<Committed | undefined> {
    const table = await readCommitted(this.project.output(name).folder);
    if (!table) return undefined;
    await this.session.defineView(name, readOutput(this.session, table.files, layout));
    this.signatures.push(table.files.map((file) => path.basename(file.path)));
    this.files.push(...table.files);
    return table;
  }

  /** The usable rows of an optional input, one for each key: the first in `order`. Returns whether it exists. */
  async lookup(key: DatasetKey, keyColumn: string, order?: string): Promise<boolean> {
    const dataset = DATASETS[key];
    const spec = await this.project.optionalSource(key);
    const source = spec && (await openSource(dataset, spec, { ...this.job, session: this.session }));
    const rows = (await source?.query(moneyFor([]))) ?? emptyQuery(dataset);
    const columns = dataset.fields.map(({ name }) => identifier(name)).join(', ');
    // A key that occurs twice would otherwise double its transactions.
    await this.session.defineView(
      dataset.name,
      `SELECT ${columns} FROM (${rows}) WHERE reject_reason IS NULL QUALIFY row_number() OVER (PARTITION BY ${keyColumn} ORDER BY ${order ?? columns}) = 1`,
    );
    this.signatures.push(
      spec?.columns,
      source?.files.map((file) => [file.name, source.signatureOf(file)]),
    );
    this.files.push(...(source?.files ?? []));
    this.step.notes.push(...(source?.notes ?? []));
    const [unusable = 0] = await counts(this.session, `SELECT count(reject_reason) FROM (${rows})`);
    this.step.rowsRejected += unusable;
    if (unusable > 0) this.step.notes.push(`${plural(unusable, 'row')} of ${dataset.name} could not be used.`);
    return source !== undefined;
  }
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

/** Does nothing if the inputs are as they were, and otherwise replaces the partitions whose rows differ. */
export function derive(job: Job, project: Project, derivation: Derivation): Promise<DerivedResult> {
  const { from, layout } = derivation;
  const table = project.output(derivation.output);
  return job.run.step(derivation.step, (step) => {
    for (const key of derivation.lookups) requireApart(project.source(key).path, [table.folder]);
    return withWriters([table], job, (writers) =>
      job.engine.withSession(job.task, async (session) => {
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
        const [transactions] = await counts(
          session,
          `SELECT ${derivation.transactions} FROM (${readOutput(session, staged, layout)})`,
        );
        if (transactions !== step.rowsIn)
          throw new LakescopeError(
            'unbalanced',
            `Nothing was committed: ${from.name} has ${step.rowsIn} transactions, but ${table.content} would have ${transactions ?? 0}.`,
          );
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
        for (const [name, count] of Object.entries(misses))
          if (count > 0) step.notes.push(`${plural(count, 'row')} found no match in ${name}.`);
        return { rows, misses, unchanged: false };
      }),
    );
  });
}
