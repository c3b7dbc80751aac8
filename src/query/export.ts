// A query's rows as a file, with every value exact.
import fs from 'node:fs';
import { LakescopeError } from '../common/errors';
import type { DuckDbSession } from '../engines/duckdb-engine';
import { identifier, literal, spreadsheetText } from '../engines/sql';
import { storable } from '../pipelines/typing/sql-types';
import { writeAtomically } from '../storage/durable';
import path from '../storage/paths';

export type ExportFormat = 'csv' | 'jsonl' | 'parquet' | 'feather';

const EXTENSIONS: Partial<Record<string, ExportFormat>> = {
  '.csv': 'csv',
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.parquet': 'parquet',
  '.feather': 'feather',
  '.arrow': 'feather',
};

export function formatOf(file: string): ExportFormat {
  const format = EXTENSIONS[path.extname(file).toLowerCase()];
  if (format) return format;
  throw new LakescopeError('invalid-argument', `${file}: Give a name that ends in .csv, .jsonl, .parquet or .feather.`);
}

async function selecting(
  session: DuckDbSession,
  query: string,
  columnSql: (column: string, type: string, name: string) => string,
): Promise<string> {
  const { columns } = await session.query(`SELECT * FROM (${query}) LIMIT 0`);
  return `SELECT ${columns.map(({ name, type }) => columnSql(identifier(name), type, name)).join(', ')} FROM (${query})`;
}

const storableColumn = (column: string, type: string): string =>
  storable(type) === type ? column : `CAST(${column} AS ${storable(type)}) AS ${column}`;

function forSpreadsheet(column: string, type: string, name: string): string {
  const isText = /^(VARCHAR|JSON|BLOB|ENUM\(.*\))$/s.test(type);
  return `${isText ? spreadsheetText(`CAST(${column} AS VARCHAR)`) : column} AS ${identifier(/^\s*[=+\-@]|^[\t\r]/.test(name) ? `'${name}` : name)}`;
}

/** JSON has no NaN or infinity, so those are text. Decimals keep their scale. */
function forJson(column: string, type: string): string {
  // DuckDB writes a narrow decimal as a double, and one without whole digits as `.5`, which is no JSON.
  if (type === 'DECIMAL(38,38)') return `CAST(${column} AS VARCHAR) AS ${column}`;
  if (/^DECIMAL\([\d,]+\)$/.test(type)) return `CAST(${column} AS ${type.replace(/\d+/, '38')}) AS ${column}`;
  return type === 'DOUBLE' || type === 'FLOAT'
    ? `CAST(CASE WHEN isfinite(${column}) THEN CAST(${column} AS VARCHAR) ELSE to_json(CAST(${column} AS VARCHAR)) END AS JSON) AS ${column}`
    : column;
}

/** Writes where the session may. Returns the number of rows. */
export async function writeRows(
  session: DuckDbSession,
  query: string,
  file: string,
  format: ExportFormat,
): Promise<number> {
  if (format === 'csv') return session.writeText(await selecting(session, query, forSpreadsheet), file, 'csv');
  if (format === 'jsonl') return session.writeText(await selecting(session, query, forJson), file, 'jsonl');
  const sql = await selecting(session, query, storableColumn);
  if (format === 'parquet') return session.run(`COPY (${sql}) TO ${literal(file)} (FORMAT parquet)`);
  const { writeArrowFile } = await import('../engines/arrow-file');
  let rows = 0;
  await session.stream(sql, async (streamed) => void (rows = await writeArrowFile(streamed, file)));
  return rows;
}

/** The file is written whole or not at all. */
export async function exportRows(
  session: DuckDbSession,
  query: string,
  file: string,
  scratch: string,
): Promise<number> {
  const format = formatOf(file);
  const staged = path.join(scratch, `export.${format}`);
  session.activity = 'Exporting';
  const rows = await writeRows(session, query, staged, format);
  async function* content(): AsyncGenerator<Uint8Array> {
    // Without a byte-order mark, Excel reads UTF-8 as the machine's code page.
    if (format === 'csv') yield Buffer.from('\ufeff');
    yield* fs.createReadStream(staged);
  }
  await writeAtomically(file, content());
  return rows;
}
