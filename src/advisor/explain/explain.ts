// How much of a table a filter has to read, and why.
import { distinct } from '../../common/collections';
import { at, tolerate } from '../../common/errors';
import type { DuckDbSession } from '../../engines/duckdb-engine';
import { counts } from '../../engines/engine';
import { identifier } from '../../engines/sql';
import type { Reader } from '../../pipelines/job';
import type { Needs } from '../../pipelines/table-sql/fetch';
import { tableQuery } from '../../pipelines/table-sql/table-query';
import { withConfinedSession, type QueryEnvironment } from '../../query/session';
import type { Column } from '../../rows/columns';
import { requireColumn, type RowSet } from '../../rows/row-set';
import { isRemote } from '../../storage/paths';
import type { Problem } from '../../tables/table';
import { readFilter } from './filter';
import { funnelOf, type Funnel, type Stage } from './funnel';
import type { PredicateInfo } from './predicate';
import type { SparkFilters } from './spark-filters';
import { estimateLayout, type Layout, type LayoutEstimate } from './what-if';

export interface ExplainOptions {
  where: string;
  /** By default, all. The filter's own are always read. */
  columns?: string[];
  /** Also has DuckDB do the scan. */
  run?: boolean;
  whatIf?: Layout;
}

export type Share = Record<'total' | 'read', number>;

export interface Explanation {
  files: Share;
  rowGroups: Share;
  bytes: Share;
  funnel: Stage[];
  predicates: PredicateInfo[];
  run: { ms: number; rows: number } | null;
  whatIf: LayoutEstimate | null;
  /** Where Spark is the engine. */
  spark?: SparkFilters;
  warnings: string[];
  problems: Problem[];
}

export interface Explained extends Funnel {
  needed: Column[];
  filterColumns: Column[];
}

/** Defines the view `t`. Returns why SQL cannot read the table, if so: its footers can be explained all the same. */
export async function defineTableView(
  reader: Reader,
  set: RowSet,
  needs: Needs,
  warnings?: Set<string>,
): Promise<unknown> {
  try {
    await reader.session.defineView('t', await tableQuery(set.table, reader, { warnings, needs }));
    return undefined;
  } catch (error) {
    tolerate(error);
    return error;
  }
}

export async function explainIn(
  session: DuckDbSession,
  set: RowSet,
  { where, columns }: ExplainOptions,
  hasView: boolean,
  { task }: QueryEnvironment,
): Promise<Explained> {
  const filter = await readFilter(session, set, where, hasView);
  const needed = columns?.length
    ? distinct([...columns.map((name) => requireColumn(set, name)), ...filter.columns])
    : set.columns;
  return { ...(await funnelOf(set, filter, needed, task)), needed, filterColumns: filter.columns };
}

async function timedScan(session: DuckDbSession, where: string, needed: Column[]): Promise<Explanation['run']> {
  session.activity = 'Running the scan';
  const values = needed.map(({ name }) => identifier(name)).join(', ') || '1';
  const startedAt = performance.now();
  // The filter is one condition, and comes last so that a comment or a semicolon may end it.
  const [rows = 0] = await counts(session, `SELECT count(*), max(hash(${values})) FROM t WHERE ${where}`);
  return { ms: performance.now() - startedAt, rows };
}

export function explain(set: RowSet, options: ExplainOptions, environment: QueryEnvironment): Promise<Explanation> {
  return withConfinedSession({ tables: [set.table] }, environment, async (session, scratch) => {
    const warnings = new Set<string>();
    const reader = { session, scratch, task: environment.task };
    // To check the filter against, its columns are enough.
    const obstacle = await defineTableView(reader, set, { rowGroups: new Map() }, warnings);
    if (obstacle !== undefined && (options.run ?? options.whatIf)) throw obstacle as Error;
    const explained = await explainIn(session, set, options, obstacle === undefined, environment);
    const { stages, predicates, needed } = explained;
    const share = (key: 'files' | 'rowGroups' | 'bytes'): Share => ({
      total: at(stages, 0)[key],
      read: at(stages, stages.length - 1)[key],
    });
    if (options.run && isRemote(set.table.path)) {
      const rowGroups = new Map([...explained.kept].map(([file, indexes]) => [file.path, indexes]));
      const needs = { rowGroups, columns: new Set(needed.map(({ name }) => name.toLowerCase())) };
      await session.defineView('t', await tableQuery(set.table, reader, { needs }));
    }
    const context = { session, scratch, set, explained, where: options.where, environment };
    return {
      ...{ files: share('files'), rowGroups: share('rowGroups'), bytes: share('bytes'), funnel: stages, predicates },
      run: options.run ? await timedScan(session, options.where, needed) : null,
      whatIf: options.whatIf ? await estimateLayout(options.whatIf, context) : null,
      warnings: options.run ? [...warnings] : [],
      problems: set.problems,
    };
  });
}
