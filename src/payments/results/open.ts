import { LakescopeError } from '../../common/errors';
import type { SqlSession } from '../../engines/engine';
import { readOutput } from '../../pipelines/outputs';
import path from '../../storage/paths';
import { stateOf } from '../../tables/commit/journal';
import { BATCH_TABLES, batchState, LAYOUTS, type BatchState } from '../batch/state';
import { derivedState } from '../indexes/derive';
import { readCommitted } from '../indexes/inputs';
import { FINAL_LAYOUT } from '../indexes/final-index';
import { Project, type OutputName } from '../project';
import { businessRules } from '../rules';

export interface Results {
  session: SqlSession;
  project: Project;
  state: BatchState;
  /** `stale`: built from an earlier batch index. Only a current one is defined as a view. */
  finalIndex: 'current' | 'stale' | 'none';
}

/** Defines a view for each table of the last run. `lake` is a lake, or the folder that `reconcile --out` wrote. */
export async function openResults(session: SqlSession, lake: Project): Promise<Results> {
  const isOutFolder = (await readCommitted(path.join(lake.root, 'batch_index'))) !== undefined;
  const project = isOutFolder
    ? new Project(lake.root, { ...lake.config, payments: { ...lake.payments, out: '.' } })
    : lake;
  const folderOf = (name: OutputName): string => project.output(name).folder;
  const index = await readCommitted(folderOf('batch_index'));
  const state = stateOf(folderOf('batch_index'), index?.head, batchState);
  if (!index || !state)
    throw new LakescopeError(
      'not-found',
      `${lake.root} has no reconciliation results yet. Run "Reconcile…" or the payments pipeline.`,
    );
  for (const name of BATCH_TABLES) {
    const table = name === 'batch_index' ? index : await readCommitted(folderOf(name));
    if (table?.head.id !== index.head.id)
      throw new LakescopeError(
        'changed',
        `${folderOf(name)} is not from the same run as the batch index. Reconcile again.`,
      );
    await session.defineView(name, readOutput(session, table.files, LAYOUTS[name]));
  }
  await session.defineFunctions(businessRules(project.payments.rules));

  const final = await readCommitted(folderOf('final_index'));
  const isCurrent = stateOf(folderOf('final_index'), final?.head, derivedState)?.builtFrom === index.head.id;
  if (final && isCurrent) await session.defineView('final_index', readOutput(session, final.files, FINAL_LAYOUT));
  return { session, project, state, finalIndex: isCurrent ? 'current' : final ? 'stale' : 'none' };
}

/** Money without the zeros that its type pads it with, but with at least two places. */
export function moneyText(column: string): string {
  return String.raw`regexp_replace(CAST(${column} AS VARCHAR), '(\.\d\d\d*?)0*$', '\1')`;
}
