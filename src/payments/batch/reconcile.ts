import { sumBy } from '../../common/collections';
import { at, LakescopeError } from '../../common/errors';
import { plural } from '../../common/format';
import { type SqlSession } from '../../engines/engine';
import type { StepRecord } from '../../pipelines/history';
import { digestOf, engineOf, tallyRead, tallyWritten, type Job } from '../../pipelines/job';
import { describeFiles, filesAfter, readOutput } from '../../pipelines/outputs';
import type { SourceFile, SourceSpec } from '../../pipelines/sources/dataset';
import { moneyFor, openSource, type Source } from '../../pipelines/sources/source';
import path, { isUrl } from '../../storage/paths';
import { commit } from '../../tables/commit/commit';
import { stateOf } from '../../tables/commit/journal';
import { withWriters, type TableWriter } from '../../tables/commit/writer';
import { relativePath } from '../../tables/scan';
import { isInside } from '../../tables/walk';
import { STATEMENTS, TRANSACTIONS } from '../datasets';
import { type MatchSettings } from '../outcomes';
import { today, type Project } from '../project';
import { businessRules } from '../rules';
import { prepareMatching, proveRun, withCareIfNeeded } from './attempt';
import { buildFromAll, buildFromNew, type Built } from './build';
import { reconcileDirectly } from './direct';
import { notesOnOutput } from './notes';
import { BATCH_TABLES, batchState, LAYOUTS, type BatchState, type BatchSummary, type InputState } from './state';

export interface ReconcileResult extends BatchSummary, MatchSettings {
  /** `incremental`: only new input files were worked in. `unchanged`: there was nothing to do. */
  mode: 'full' | 'incremental' | 'unchanged';
  out: string;
}

export interface ReconcileOptions {
  /** Work everything out again, even where the inputs look unchanged. */
  full?: boolean;
  /** What ids are grouped by at first. Tests make it collide. */
  quickKey?: (id: string) => string;
}

interface Input {
  source: Source;
  state: InputState;
}

interface Attempt {
  session: SqlSession;
  writers: TableWriter[];
  step: StepRecord;
  transactions: Input;
  statements: Input;
  settings: MatchSettings;
  previous: BatchState | undefined;
}

/** The files added since the last run; undefined if any that it read has changed or gone, or is read differently now. */
function addedFiles({ source, state }: Input, before: InputState): SourceFile[] | undefined {
  const [known, now] = [new Map(before.files), new Map(state.files)];
  const intact =
    digestOf(before.spec) === digestOf(state.spec) &&
    before.files.every(([name, signature]) => now.get(name) === signature);
  return intact ? source.files.filter((file) => !known.has(file.name)) : undefined;
}

/** The last run's state, if all three tables are as it left them. */
async function intactState(writers: TableWriter[]): Promise<BatchState | undefined> {
  const { folder, head } = at(writers, 0);
  const state = stateOf(folder, head, batchState);
  for (const [index, writer] of writers.entries()) {
    const files = await describeFiles(writer.folder, writer.files).catch(() => []);
    const isIntact = files.length > 0 && writer.head?.id === head?.id && writer.foreignFiles.length === 0;
    if (!isIntact || sumBy(files, (file) => file.rows) !== state?.outputRows[index]) return undefined;
  }
  return state;
}

/** Proves the run on the tables as they will be. */
async function verify(
  { session, writers }: Attempt,
  built: Built,
  before: BatchSummary | undefined,
  scale: number,
): Promise<Pick<BatchState, 'summary' | 'outputRows'>> {
  session.activity = 'Proving the balance';
  const outputRows: number[] = [];
  for (const [index, table] of BATCH_TABLES.entries()) {
    const files = await filesAfter(at(writers, index), at(built.changes, index));
    outputRows.push(sumBy(files, (file) => file.rows));
    await session.defineView(table, readOutput(session, files, LAYOUTS[table]));
  }
  return { outputRows, summary: await proveRun(session, outputRows, built, before, scale) };
}

async function attempt(
  run: Attempt,
  options: ReconcileOptions,
  careful: boolean,
): Promise<Pick<ReconcileResult, 'mode'> & { summary: BatchSummary }> {
  const { session, writers, step, transactions, statements, settings, previous } = run;
  const money = moneyFor([transactions.source, statements.source], careful || previous?.money.precision === 38);
  const sameTerms =
    previous !== undefined && digestOf([previous.settings, previous.money]) === digestOf([settings, money]);
  const canAdd = sameTerms && !options.full && !careful;
  const [newEvents, newLines] = canAdd
    ? [addedFiles(transactions, previous.transactions), addedFiles(statements, previous.statements)]
    : [];
  const added = canAdd && newEvents && newLines ? new Set([...newEvents, ...newLines]) : undefined;
  if (canAdd && added?.size === 0) return { mode: 'unchanged', summary: previous.summary };

  const matching = await prepareMatching(
    session,
    [transactions.source, statements.source],
    { ...settings, money, key: careful ? (id) => id : options.quickKey },
    added,
  );
  const [build, { runTimestamp }] = [{ session, writers, matching }, matching];
  const built = added
    ? await buildFromNew(build)
    : await buildFromAll(build, previous?.money.precision === money.precision && previous.money.scale === money.scale);
  const proven = await verify(run, built, added && previous?.summary, money.scale);
  step.notes.push(...(await notesOnOutput(session)));

  const state: BatchState = {
    formatVersion: 1,
    runTimestamp,
    settings,
    money,
    transactions: transactions.state,
    statements: statements.state,
    ...proven,
  };
  await commit(
    writers.map((writer, index) => ({
      writer,
      ...at(built.changes, index),
      state: index === 0 ? state : { formatVersion: 1 },
    })),
  );
  const written = built.changes.flatMap((change) => change.add);
  tallyRead(step, [
    ...transactions.source.files.filter((file) => added?.has(file) ?? true),
    ...statements.source.files,
  ]);
  tallyWritten(step, written);
  step.rowsIn = built.events + sumBy(built.lines, (total) => total.lines);
  step.rowsOut = sumBy(
    [at(built.changes, 0), at(built.changes, 1)].flatMap((change) => change.add),
    (file) => file.rows,
  );
  step.rowsRejected = proven.summary.rejected - (added ? (previous?.summary.rejected ?? 0) : 0);
  if (added) step.notes.push(`Worked in ${plural(added.size, 'new file')}.`);
  return { mode: added ? 'incremental' : 'full', summary: proven.summary };
}

export function requireApart(input: string, outputs: string[]): void {
  const output = outputs.find((folder) => isInside(folder, input) || isInside(input, folder));
  if (output)
    throw new LakescopeError(
      'refused',
      `The output ${output} and the input ${input} lie in one another. Choose another output folder.`,
    );
}

export function reconcile(job: Job, project: Project, options: ReconcileOptions = {}): Promise<ReconcileResult> {
  const { asOf = today(), tolerance, settlementDays, rules } = project.payments;
  const settings = { asOf, tolerance, settlementDays };
  const tables = BATCH_TABLES.map((table) => project.output(table));

  async function open(session: SqlSession, dataset: typeof TRANSACTIONS, spec: SourceSpec): Promise<Input> {
    const source = await openSource(dataset, spec, { ...job, session });
    const stored = batchState.shape.transactions.shape.spec.parse({
      ...spec,
      path: relativePath(project.outFolder, spec.path),
    });
    return {
      source,
      state: { spec: stored, files: source.files.map((file) => [file.name, source.signatureOf(file)]) },
    };
  }

  return job.run.step('Batch index', (step) => {
    for (const key of ['transactions', 'statements'] as const)
      requireApart(
        project.source(key).path,
        tables.map((table) => table.folder),
      );
    if (job.spark && isUrl(project.outFolder)) return reconcileDirectly(job, project, settings, step);
    return withWriters(tables, job, (writers) =>
      engineOf(job).withSession(job.task, async (session) => {
        await session.defineFunctions(businessRules(rules));
        const transactions = await open(session, TRANSACTIONS, project.source('transactions'));
        const statements = await open(session, STATEMENTS, project.source('statements'));
        step.notes.push(...transactions.source.notes, ...statements.source.notes);
        const run = {
          session,
          writers,
          step,
          transactions,
          statements,
          settings,
          previous: await intactState(writers),
        };
        const { mode, summary } = await withCareIfNeeded((careful) => attempt(run, options, careful));
        if (mode === 'unchanged') step.notes.push('Nothing changed since the last run.');
        return { ...summary, ...settings, mode, out: path.resolve(project.outFolder) };
      }),
    );
  });
}
