import path from 'node:path';
import { groupBy } from '../../common/collections';
import { at, LakescopeError } from '../../common/errors';
import type { SqlSession } from '../../engines/engine';
import { identifier, list } from '../../engines/sql';
import { partitionValues } from '../../tables/partitions';
import { relativePath } from '../../tables/scan';
import type { DataFile, Table } from '../../tables/table';
import type { SourceColumn, SourceFile, SourcePart } from './dataset';

/** The engine reads files as they are, so a table must be no more than its files. */
export function requirePlainFiles(table: Table): void {
  const refusal = table.unreadable ?? table.rowsUnavailable;
  if (refusal) throw new LakescopeError(refusal.code, `${table.path}: ${refusal.message}`);
  const stored = new Set(table.files.flatMap((file) => file.summary.schema.columns.map(([name]) => name)));
  const declared = table.declaredFields ?? [];
  const renamed =
    declared.some((field) => field.storedNames[0] !== field.name || field.initialDefault !== undefined) ||
    (table.declaredFields !== undefined && [...stored].some((name) => !declared.some((field) => field.name === name)));
  const cause = table.files.some((file) => file.deletions)
    ? 'deleted rows that are still in its files'
    : renamed
      ? 'renamed or dropped columns'
      : undefined;
  if (cause)
    throw new LakescopeError(
      'unsupported',
      `${table.path}: this ${table.format} table has ${cause}, which SQL here would not honour. Export it to plain Parquet first.`,
    );
}

export function misreadBySql(type: string): string | undefined {
  const digits = [...type.matchAll(/DECIMAL\((\d+)/g)].map(([, precision]) => Number(precision));
  return digits.some((precision) => precision > 38) ? 'DuckDB misreads decimals of more than 38 digits' : undefined;
}

/** Iceberg's partitions are derived from stored columns, and are no columns themselves. */
export function partitionOnlyColumns(table: Table, stored: string[]): string[] {
  return table.format === 'iceberg' ? [] : table.partitionColumns.filter((name) => !stored.includes(name));
}

export const PARTITION_TYPES: Partial<Record<string, string>> = { INT64: 'BIGINT', DATE: 'DATE' };

export function sourceFileOf(table: Table, { path: file, summary }: DataFile): SourceFile {
  const root = table.layout === 'folder' ? table.path : path.dirname(table.path);
  // A version is size, modification time and change time; the last changes when a lake is copied.
  return {
    path: file,
    name: relativePath(root, file),
    bytes: summary.bytes,
    version: summary.version.replace(/:[^:]*$/, ''),
  };
}

async function partOf(session: SqlSession, table: Table, files: DataFile[]): Promise<SourcePart> {
  const stored = at(files, 0).summary.schema.columns;
  const fromFolders = partitionOnlyColumns(
    table,
    stored.map(([name]) => name),
  );
  const position = (index: number): string => `c${stored.length + index}`;
  const partitions = new Map(files.map((file) => [file.path, partitionValues(file.partition)]));
  // Columns are taken by position, as DuckDB renames those that differ only in letter case.
  const scan = (some: { path: string }[], numbered = false): string =>
    session.readParquet(
      some.map((file) => ({
        path: file.path,
        partition: new Map(
          fromFolders.map((name, index) => [position(index), partitions.get(file.path)?.get(name) ?? null]),
        ),
      })),
      fromFolders.map((_, index) => [position(index), 'VARCHAR']),
      { columns: stored.length, numbered },
    );
  const types = (await session.query(`${scan(files.slice(0, 1))} LIMIT 0`)).columns;
  const columns: SourceColumn[] = [
    ...stored.map(([name, type], index) => ({ name, type: at(types, index).type, misread: misreadBySql(type) })),
    ...fromFolders.map((name) => ({ name, type: 'VARCHAR' })),
  ];
  return {
    columns,
    files: files.map((file) => sourceFileOf(table, file)),
    read: (some, numbered) => `
      SELECT ${columns.map((_, index) => identifier(`c${index}`)).join(', ')},
             (${list(some.map((file) => file.name))})[list_position(${list(some.map((file) => file.path))}, _file)] AS _name,
             CAST(NULL AS VARCHAR) AS _raw, CAST(NULL AS VARCHAR) AS _fault${numbered ? ', _row' : ''}
      FROM (${scan(some, numbered)})`,
  };
}

/** One part for each schema: DuckDB would cast all files to the first one's. */
export async function parquetParts(session: SqlSession, table: Table): Promise<SourcePart[]> {
  requirePlainFiles(table);
  const parts: SourcePart[] = [];
  for (const files of groupBy(table.files, (file) => file.summary.schema.fingerprint).values())
    parts.push(await partOf(session, table, files));
  return parts;
}
