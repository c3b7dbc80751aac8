// A table as one query, whatever its format and wherever it lies.
import { groupBy } from '../../common/collections';
import { at, LakescopeError } from '../../common/errors';
import { identifier, literal } from '../../engines/sql';
import { scalarTypeText } from '../../parquet/values/scalar';
import { isUrl } from '../../storage/paths';
import type { DeclaredField } from '../../tables/declared-schema';
import { inferPartitionType, partitionValues } from '../../tables/partitions';
import type { DataFile, Table } from '../../tables/table';
import type { Reader } from '../job';
import { readOnCluster } from '../sources/cluster-part';
import { declaredScan } from './declared-scan';
import { onThisMachine, type Needs } from './fetch';

const PARTITION_TYPES: Partial<Record<string, string>> = { INT64: 'BIGINT', DATE: 'DATE' };

interface QueryOptions {
  /** What warnings call it. */
  name?: string;
  warnings?: Set<string>;
  /** Only a table on S3 goes by this. */
  needs?: Needs;
}

export function requireRows(table: Table): void {
  const refusal = table.unreadable ?? table.rowsUnavailable;
  if (refusal) throw new LakescopeError(refusal.code, `${table.path}: ${refusal.message}`);
}

export function misreadBySql(type: string): string | undefined {
  const digits = [...type.matchAll(/DECIMAL\((\d+)/g)].map(([, precision]) => Number(precision));
  return digits.some((precision) => precision > 38) ? 'DuckDB misreads decimals of more than 38 digits' : undefined;
}

/** The SQL type of a column that only the names of folders hold, from its values. */
export function folderTypeOf(files: DataFile[], column: string): string {
  const values = files.map((file) => partitionValues(file.partition).get(column) ?? null);
  return PARTITION_TYPES[scalarTypeText(inferPartitionType(values))] ?? 'VARCHAR';
}

function plainQuery(
  table: Table,
  folderTypes: [string, string][],
  { session }: Reader,
  warn: (text: string) => void,
): string {
  const parts = [...groupBy(table.files, (file) => file.summary.schema.fingerprint).values()].map((files) => {
    const { columns } = at(files, 0).summary.schema;
    const names = columns.map(([column]) => column);
    if (columns.some(([, type]) => (session.cluster ? /NANOS|INT96/ : /NANOS,UTC|INT96/).test(type)))
      warn(`${session.cluster ? 'Spark' : 'DuckDB'} cuts nanosecond timestamps to microseconds.`);
    if (new Set(names.map((column) => column.toLowerCase())).size < names.length)
      warn('DuckDB renames columns that differ only in letter case.');
    const refused = columns.flatMap(([column, type]) =>
      misreadBySql(type)
        ? [`error(${literal(`${misreadBySql(type) ?? ''}, such as ${column}`)}) AS ${identifier(column)}`]
        : [],
    );
    const inputs = files.map((file) => ({ path: file.path, partition: partitionValues(file.partition) }));
    const scan = session.readParquet(
      inputs,
      folderTypes.filter(([column]) => !names.includes(column)),
    );
    return refused.length > 0 ? `SELECT * REPLACE (${refused.join(', ')}) FROM (${scan})` : scan;
  });
  if (parts.length === 0) throw new LakescopeError('empty', `${table.path}: the table has no files.`);
  if (parts.length > 1)
    warn('its files have different schemas, which DuckDB joins by column name and casts to common types.');
  return parts.join(' UNION ALL BY NAME ');
}

async function declaredQuery(
  fields: DeclaredField[],
  files: DataFile[],
  reader: Reader,
  warn: (text: string) => void,
): Promise<string> {
  if (JSON.stringify(fields).includes('"unit":"NANOS","utc":true'))
    warn('DuckDB cuts nanosecond timestamps to microseconds.');
  if (new Set(fields.map(({ name }) => name.toLowerCase())).size < fields.length)
    warn('DuckDB renames columns that differ only in letter case.');
  const scan = await declaredScan(fields, files, reader);
  // A query that only counts needs no column.
  return `SELECT ${fields.map(({ name }, index) => `c${index} AS ${identifier(name)}`).join(', ') || '1'} FROM (${scan(files)})`;
}

export async function tableQuery(
  table: Table,
  reader: Reader,
  { name, warnings, needs }: QueryOptions = {},
): Promise<string> {
  if (table.orcFiles ?? (reader.session.cluster && isUrl(table.path))) return readOnCluster(reader.session, table.path);
  requireRows(table);
  const warn = (text: string): void => void warnings?.add(`${name ?? 'The table'}: ${text}`);
  const local = await onThisMachine(table, reader, needs);
  if (local.declaredFields) return declaredQuery(local.declaredFields, local.files, reader, warn);
  return plainQuery(
    local,
    table.partitionColumns.map((column) => [column, folderTypeOf(table.files, column)]),
    reader,
    warn,
  );
}
