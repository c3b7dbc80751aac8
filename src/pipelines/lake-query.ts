// A user's own query, over the tables of a lake.
import { groupBy } from '../common/collections';
import { LakescopeError, tolerate } from '../common/errors';
import type { QueryResult } from '../engines/engine';
import path, { isRemote } from '../storage/paths';
import { withAllDeletions } from '../tables/managed-tables';
import { relativePath } from '../tables/scan';
import type { Lake, Table } from '../tables/table';
import { resolveTable } from '../tables/target';
import { isInside } from '../tables/walk';
import type { Reader } from './job';
import type { Needs } from './table-sql/fetch';
import { tableQuery } from './table-sql/table-query';

export interface LakeQueryResult extends QueryResult {
  warnings: string[];
}

/** A table goes by its path in the lake, and by its bare name where no other has the same. A file alone in a folder also goes by that. */
export function namesOf({ root, tables }: Lake): [string, Table][] {
  const uniquely = (some: Table[], nameOf: (table: Table) => string): [string, Table][] =>
    [...groupBy(some, (table) => nameOf(table).toLowerCase()).values()].flatMap((group) =>
      group.length === 1 ? group.map((table): [string, Table] => [nameOf(table), table]) : [],
    );
  const bare = uniquely(tables, (table) =>
    path.basename(table.path).replace(/[-_.]?\*.*$|\.(parquet|parq|pq|orc)$/i, ''),
  );
  const paths = tables.map((table): [string, Table] => [relativePath(root, table.path), table]);
  const taken = new Set([...bare, ...paths].map(([name]) => name.toLowerCase()));
  const byFolder = uniquely(tables, (table) => path.basename(path.dirname(table.path))).filter(
    ([name, table]) => table.layout === 'file' && !taken.has(name.toLowerCase()),
  );
  return [...new Map([...bare, ...byFolder, ...paths])];
}

/** Says what a query needs of a table that it knows by this name. It is asked only of tables on S3. */
export type NeedsFinder = (name: string, table: Table) => Promise<Needs>;

/** The table that a name stands for, perhaps at an earlier version: `orders@v12`. */
async function tableNamed(
  wanted: string,
  names: [string, Table][],
  { task }: Reader,
): Promise<Pick<Lake, 'problems'> & { table?: Table }> {
  const find = (text: string): Table | undefined =>
    names.find(([name]) => name.toLowerCase() === text.toLowerCase())?.[1];
  const [, name = '', asOf = ''] = /^(.+)(@[^@]+)$/s.exec(wanted) ?? [];
  const [table, current] = [find(wanted), find(name)];
  if (table ?? !current) return { table, problems: [] };
  const past = await resolveTable({ path: current.path + asOf }, { task });
  return { table: past.table, problems: past.lake.problems };
}

/** Defines a view for each table that the query names, and returns what to warn of. Refuses anything but one query. */
export async function defineTablesFor(
  reader: Reader,
  lake: Lake,
  sql: string,
  needsOf?: NeedsFinder,
): Promise<string[]> {
  const { session, task } = reader;
  const warnings = new Set<string>();
  const mentioned = new Map((await session.tablesIn(sql)).map((name) => [name.toLowerCase(), name]));
  const names = namesOf(lake);
  if (/^\s*(SHOW\s+(ALL\s+)?TABLES)|information_schema|duckdb_(views|columns)/i.test(sql)) {
    const shortest = new Map(names.toReversed().map(([name, table]) => [table, name]));
    const needs = /query_table/i.test(sql) ? {} : { rowGroups: new Map() };
    for (const [table, name] of shortest)
      await withAllDeletions(table, task)
        .then(async (whole) => session.defineView(name, await tableQuery(whole, reader, { needs })))
        .catch(tolerate);
  }
  for (const name of mentioned.values()) {
    const found = await tableNamed(name, names, reader);
    if (!found.table) continue;
    const table = await withAllDeletions(found.table, task);
    const needs = isRemote(table.path) ? await needsOf?.(name, table) : undefined;
    await session.defineView(name, await tableQuery(table, reader, { name, warnings, needs }));
    for (const problem of (table.asOf === undefined ? lake : found).problems.filter((each) =>
      isInside(each.path, table.path),
    )) {
      // What vacuum has deleted is gone for good, and the rest is not that version.
      if (table.asOf !== undefined)
        throw new LakescopeError(problem.code, `${name} cannot be read whole. ${problem.path}: ${problem.message}`);
      warnings.add(`Left out ${problem.path}: ${problem.message}`);
    }
  }
  return [...warnings];
}
