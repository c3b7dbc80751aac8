// A user's own query, over the tables of a lake.
import path from 'node:path';
import { groupBy } from '../common/collections';
import { at, LakescopeError } from '../common/errors';
import { scalarTypeText } from '../parquet/values/scalar';
import type { QueryResult, SqlSession } from '../engines/engine';
import { identifier, literal } from '../engines/sql';
import { inferPartitionType, partitionValues } from '../tables/partitions';
import { relativePath } from '../tables/scan';
import type { Lake, Table } from '../tables/table';
import { isInside } from '../tables/walk';
import { misreadBySql, partitionOnlyColumns, requirePlainFiles } from './sources/parquet-parts';

export interface LakeQueryResult extends QueryResult {
  warnings: string[];
}

const PARTITION_TYPES: Partial<Record<string, string>> = { INT64: 'BIGINT', DATE: 'DATE' };

/** A table goes by its path in the lake, and by its bare name where no other table has the same. */
export function namesOf({ root, tables }: Lake): [string, Table][] {
  const bare = (table: Table): string => path.basename(table.path).replace(/[-_.]?\*.*$|\.(parquet|parq|pq)$/i, '');
  const unique = [...groupBy(tables, (table) => bare(table).toLowerCase()).values()]
    .filter((group) => group.length === 1)
    .flat();
  return [
    ...new Map([
      ...unique.map((table): [string, Table] => [bare(table), table]),
      ...tables.map((table): [string, Table] => [relativePath(root, table.path), table]),
    ]),
  ];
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
  for (const [name, table] of namesOf(lake).filter(([each]) => mentioned.has(each.toLowerCase()))) {
    await session.defineView(name, tableQuery(session, table, name, warnings));
    for (const problem of lake.problems.filter((each) => isInside(each.path, table.path)))
      warnings.add(`Left out ${problem.path}: ${problem.message}`);
  }
  return [...warnings];
}
