import { groupBy } from '../../common/collections';
import { at } from '../../common/errors';
import type { SqlSession } from '../../engines/engine';
import { list, literal } from '../../engines/sql';
import path from '../../storage/paths';
import { partitionValues } from '../../tables/partitions';
import { relativePath } from '../../tables/scan';
import type { DataFile, Table } from '../../tables/table';
import type { Reader } from '../job';
import { declaredScan, type DeclaredScan } from '../table-sql/declared-scan';
import { onThisMachine } from '../table-sql/fetch';
import { misreadBySql, requireRows } from '../table-sql/table-query';
import type { SourceColumn, SourceFile, SourcePart } from './dataset';

export function sourceFileOf(table: Table, { path: file, summary, deletions }: DataFile): SourceFile {
  const root = table.layout === 'folder' ? table.path : path.dirname(table.path);
  // A version is size, modification time and change time; the last changes when a lake is copied.
  const version = summary.version.replace(/:[^:]*$/, '');
  return {
    path: file,
    name: relativePath(root, file),
    bytes: summary.bytes,
    version: deletions ? `${version}:${deletions.count}` : version,
  };
}

/** Files that have the same columns, by name and with the type that Parquet gives each. */
interface Alike {
  files: DataFile[];
  columns: [name: string, type: string][];
  scan: DeclaredScan;
}

function plainFiles(session: SqlSession, { partitionColumns }: Table, files: DataFile[]): Alike {
  const stored = at(files, 0).summary.schema.columns;
  const fromFolders = partitionColumns.filter((column) => !stored.some(([name]) => name === column));
  const position = (index: number): string => `c${stored.length + index}`;
  // Columns are taken by position, as DuckDB renames those that differ only in letter case.
  const scan: DeclaredScan = (some, numbered) =>
    session.readParquet(
      some.map((file) => {
        const values = partitionValues(file.partition);
        return {
          path: file.path,
          partition: new Map(fromFolders.map((name, index) => [position(index), values.get(name) ?? null])),
        };
      }),
      fromFolders.map((_, index) => [position(index), 'VARCHAR']),
      { columns: stored.length, numbered },
    );
  return { files, scan, columns: [...stored, ...fromFolders.map((name): [string, string] => [name, 'STRING'])] };
}

async function alikeIn(table: Table, reader: Reader): Promise<Alike[]> {
  const { declaredFields: fields, files } = table;
  if (fields)
    return [{ files, columns: fields.map(({ name }) => [name, '']), scan: await declaredScan(fields, files, reader) }];
  // DuckDB would cast all files to the first one's schema.
  return [...groupBy(files, (file) => file.summary.schema.fingerprint).values()].map((own) =>
    plainFiles(reader.session, table, own),
  );
}

/** From `_file`. Looking it up in a list would cost each row as many comparisons as there are files. */
function nameSql(files: SourceFile[], stored: DataFile[]): string {
  const root = stored[0]?.path.slice(0, -at(files, 0).name.length);
  if (root !== undefined && files.every(({ name }, index) => stored[index]?.path === root + name))
    return `substr(_file, length(${literal(root)}) + 1)`;
  const [names, paths] = [list(files.map((file) => file.name)), list(stored.map((file) => file.path))];
  return `CAST(${names} AS VARCHAR[])[list_position(CAST(${paths} AS VARCHAR[]), _file)]`;
}

export async function parquetParts(reader: Reader, table: Table): Promise<SourcePart[]> {
  requireRows(table);
  const local = await onThisMachine(table, reader);
  const sources = new Map(local.files.map((file, index) => [file, sourceFileOf(table, at(table.files, index))]));
  const copies = new Map(table.files.map((file, index) => [file.path, at(local.files, index)]));
  const parts: SourcePart[] = [];
  for (const { files, columns, scan } of await alikeIn(local, reader)) {
    const selected = columns.map((_, index) => `c${index}`).join(', ');
    const examples = [...new Map(files.map((file) => [file.summary.schema.fingerprint, file])).values()];
    const types = (await reader.session.query(`SELECT ${selected} FROM (${scan(examples)}) LIMIT 0`)).columns;
    parts.push({
      columns: columns.map(([name, type], index): SourceColumn => ({
        name,
        type: at(types, index).type,
        misread: misreadBySql(type),
      })),
      files: files.flatMap((file) => sources.get(file) ?? []),
      read: (some, numbered) => {
        const own = some.flatMap((file) => copies.get(file.path) ?? []);
        return `
          SELECT ${selected},
                 ${nameSql(some, own)} AS _name,
                 CAST(NULL AS VARCHAR) AS _raw, CAST(NULL AS VARCHAR) AS _fault${numbered ? ', _row' : ''}
          FROM (${scan(own, numbered)})`;
      },
    });
  }
  return parts;
}
