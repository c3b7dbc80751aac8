// Reconciling into storage that only the cluster reaches. Every run is a full one, and is proved before Spark writes a row.
import { sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import type { StepRecord } from '../../pipelines/history';
import { engineOf, type Job } from '../../pipelines/job';
import { moneyFor, openSource, type Source } from '../../pipelines/sources/source';
import { STATEMENTS, TRANSACTIONS } from '../datasets';
import { requireOwnTables, writeDirectly } from '../direct-tables';
import type { MatchSettings } from '../outcomes';
import type { Project } from '../project';
import { businessRules } from '../rules';
import { prepareMatching, proveRun, withCareIfNeeded } from './attempt';
import { matchAll } from './build';
import { notesOnOutput } from './notes';
import type { ReconcileResult } from './reconcile';
import { BATCH_TABLES, LAYOUTS } from './state';

export function reconcileDirectly(
  job: Job,
  project: Project,
  settings: MatchSettings,
  step: StepRecord,
): Promise<ReconcileResult> {
  return engineOf(job).withSession(job.task, async (session) => {
    const [reader, tables] = [{ ...job, session }, BATCH_TABLES.map((table) => project.output(table))];
    await requireOwnTables(session, job, tables);
    await session.defineFunctions(businessRules(project.payments.rules));
    const sources: [Source, Source] = [
      await openSource(TRANSACTIONS, project.source('transactions'), reader),
      await openSource(STATEMENTS, project.source('statements'), reader),
    ];
    const summary = await withCareIfNeeded(async (careful) => {
      const money = moneyFor(sources, careful);
      const matching = await prepareMatching(session, sources, {
        ...settings,
        money,
        key: careful ? (id) => id : undefined,
      });
      const [built, rows] = [await matchAll({ session, matching }), [] as number[]];
      session.activity = 'Matching';
      for (const table of BATCH_TABLES) rows.push(await session.defineTable(table, `SELECT * FROM new_${table}`));
      session.activity = 'Proving the balance';
      return proveRun(session, rows, built, undefined, money.scale);
    });
    step.notes.push(...sources.flatMap((source) => source.notes), ...(await notesOnOutput(session)));
    // The index last, so that a new one tells that the others are new too.
    for (const [index, table] of [...BATCH_TABLES.entries()].reverse())
      step.notes.push(await writeDirectly(session, `SELECT * FROM ${table}`, at(tables, index), LAYOUTS[table]));
    step.rowsIn = summary.events + sumBy(summary.balance, ({ input }) => input.lines);
    Object.assign(step, { rowsOut: summary.transactions + summary.orphans, rowsRejected: summary.rejected });
    return { ...summary, ...settings, mode: 'full', out: project.outFolder };
  });
}
