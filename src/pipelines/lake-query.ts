// A user's own query, over the tables of a lake.
import path from 'node:path';
import { groupBy } from '../common/collections';
import { at, LakescopeError, tolerate } from '../common/errors';
import { scalarTypeText } from '../parquet/values/scalar';
import type { QueryResult, SqlSession } from '../engines/engine';
import { identifier, literal } from '../engines/sql';
import { inferPartitionType, partitionValues } from '../tables/partitions';
import { relativePath } from '../tables/scan';
import type { Lake, Table } from '../tables/table';
import { isInside } from '../tables/walk';
import { misreadBySql, PARTITION_TYPES, partitionOnlyColumns, requirePlainFiles } from './sources/parquet-parts';

export interface LakeQueryResult extends QueryResult {
  warnings: string[];
}

/** A table goes by its path in the lake, and by its bare name where no other has the same. A file alone in a folder also goes by that. */
export function namesOf({ root, tables }: Lake): [string, Table][] {
  const uniquely = (some: Table[], nameOf: (table: Table) => string): [string, Table][] =>
    [...groupBy(some, (table) => nameOf(table).toLowerCase()).values()].flatMap((group) =>
      group.length === 1 ? group.map((table): [string, Table] => [nameOf(table), table]) : [],
    );
  const bare = uniquely(tables, (table) => path.basename(table.path).replace(/[-_.]?\*.*$|\.(parquet|parq|pq)$/i, ''));
  const paths = tables.map((table): [string, Table] => [relativePath(root, table.path), table]);
  const taken = new Set([...bare, ...paths].map(([name]) => name.toLowerCase()));
  const byFolder = uniquely(tables, (table) => path.basename(path.dirname(table.path))).filter(
    ([name, table]) => table.layout === 'file' && !taken.has(name.toLowerCase()),
  );
  return [...new Map([...bare, ...byFolder, ...paths])];
}

export function tableQuery(session: SqlSession, table: Table, name: string, warnings: Set<string>): string {
  requirePlainFiles(table);
  const partitions = table.files.map((file) => partitionValues(file.partition));
  const typeOf = (column: string): string =>
    PARTITION_TYPES[scalarTypeText(inferPartitionType(partitions.map((values) => values.get(column) ?? null)))] ??
    'VARCHAR';
  const parts = [...groupBy(table.files, (file) => file.summary.schema.fingerprint).values()].map((files) => {
    const { columns } = at(files, 0).summary.schema;
    const names = columns.map(([column]) => column);
    if (columns.some(([, type]) => /NANOS,UTC|INT96/.test(type)))
      warnings.add(`${name}: DuckDB cuts nanosecond timestamps to microseconds.`);
    if (new Set(names.map((column) => column.toLowerCase())).size < names.length)
      warnings.add(`${name}: DuckDB renames columns that differ only in letter case.`);
    const refused = columns.flatMap(([column, type]) =>
      misreadBySql(type)
        ? [`error(${literal(`${misreadBySql(type) ?? ''}, such as ${column}`)}) AS ${identifier(column)}`]
        : [],
    );
    const inputs = files.map((file) => ({ path: file.path, partition: partitionValues(file.partition) }));
    const scan = session.readParquet(
      inputs,
      partitionOnlyColumns(table, names).map((column) => [column, typeOf(column)]),
    );
    return refused.length > 0 ? `SELECT * REPLACE (${refused.join(', ')}) FROM (${scan})` : scan;
  });
  if (parts.length === 0) throw new LakescopeError('empty', `${table.path}: the table has no files.`);
  if (parts.length > 1)
    warnings.add(
      `${name}: its files have different schemas, which DuckDB joins by column name and casts to common types.`,
    );
  return parts.join(' UNION ALL BY NAME ');
}

/** Defines a view for each table that the query names, and returns what to warn of. Refuses anything but one query. */
export async function defineTablesFor(session: SqlSession, lake: Lake, sql: string): Promise<string[]> {
  const warnings = new Set<string>();
  const mentioned = new Set((await session.tablesIn(sql)).map((name) => name.toLowerCase()));
  const names = namesOf(lake);
  if (/^\s*(SHOW\s+(ALL\s+)?TABLES)|information_schema|duckdb_(views|columns)/i.test(sql)) {
    const shortest = new Map(names.toReversed().map(([name, table]) => [table, name]));
    for (const [table, name] of shortest)
      await Promise.resolve()
        .then(() => session.defineView(name, tableQuery(session, table, name, new Set())))
        .catch(tolerate);
  }
  for (const [name, table] of names.filter(([each]) => mentioned.has(each.toLowerCase()))) {
    await session.defineView(name, tableQuery(session, table, name, warnings));
    for (const problem of lake.problems.filter((each) => isInside(each.path, table.path)))
      warnings.add(`Left out ${problem.path}: ${problem.message}`);
  }
  return [...warnings];
}
