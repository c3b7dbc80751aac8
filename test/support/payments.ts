import fs from 'node:fs';
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { stringify } from 'yaml';
import { call, unordered } from './api';
import { folderWith } from './temp';

export type Row = Record<string, string | number | boolean | null>;

export const AS_OF = '2024-03-31';
export const BATCH_TABLES = ['batch_index', 'orphan_statements', 'dead_letters'];

export const event = (transaction_id: string | null, fields: Row = {}): Row => ({
  transaction_id,
  merchant_id: 'MCH-B001',
  user_id: 'USR-1001',
  amount: '10.00',
  currency: 'USD',
  status: 'APPROVED',
  event_time: '2024-03-01T10:00:00Z',
  policy_id: null,
  ...fields,
});

export const line = (statement_id: string | null, transaction_id: string | null, fields: Row = {}): Row => ({
  statement_id,
  transaction_id,
  posting_date: '2024-03-02',
  amount_posted: '10.00',
  fee_charged: null,
  currency: 'USD',
  ...fields,
});

export const signal = (fraud_signal_id: string, transaction_id: string | null, fields: Row = {}): Row => ({
  fraud_signal_id,
  transaction_id,
  fraud_score: 0.5,
  model_version: 'v1',
  inference_time: '2024-03-01T11:00:00Z',
  reason_code: null,
  ...fields,
});

export const jsonLines = (rows: Row[]) => rows.map((row) => `${JSON.stringify(row)}\n`).join('');

/** The header is that of `like`, so that there is one even without rows. */
export function csv(rows: Row[], like = rows[0]) {
  const field = (value) => (/[",\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);
  const records = [Object.keys(like), ...rows.map(Object.values)];
  return records.map((values) => `${values.map((value) => field(String(value ?? ''))).join(',')}\n`).join('');
}

/** A lake that reconciles its folders `events` and `lines`. */
export function lakeWith(files: Record<string, string | Uint8Array>, payments = {}) {
  const settings = { asOf: AS_OF, transactions: { path: 'events' }, statements: { path: 'lines' }, ...payments };
  return folderWith({ 'lakescope.yaml': stringify({ payments: settings }), ...files });
}

export const lakeOf = (events: Row[], lines: Row[], files = {}, payments = {}) =>
  lakeWith({ 'events/a.csv': csv(events, event('')), 'lines/a.csv': csv(lines, line('', '')), ...files }, payments);

/** `settings` are for this run, by their dotted keys below `payments`. */
export function run(lake: string, pipeline: string, settings = {}, options = {}) {
  const changes = Object.entries(settings).map(([keys, value]) => [['payments', ...keys.split('.')], value]);
  return call('run', { path: lake, pipeline, settings: changes, ...options });
}

export const reconcile = async (lake: string, settings = {}, options = {}) =>
  (await run(lake, 'reconcile', settings, options)).reconcile;

let instance: Promise<DuckDBInstance> | undefined;

/** Through a DuckDB of the tests' own, which knows nothing of Lakescope. Every value is text or null. */
export async function select(query: string) {
  instance ??= DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await (await instance).connect();
  try {
    const result = await connection.runAndReadAll(`SET TimeZone = 'UTC'; SELECT COLUMNS(*)::VARCHAR FROM (${query})`);
    return result.getRowObjectsJson() as Record<string, string | null>[];
  } finally {
    connection.closeSync();
  }
}

export const tableAt = (folder: string) => `read_parquet('${folder}/**/*.parquet', hive_partitioning = true)`;

export const readIndex = (lake: string, name: string, columns = '*') =>
  select(`SELECT ${columns} FROM ${tableAt(path.join(lake, 'indexes', name))} ORDER BY ALL`);

/** The tables' rows, apart from when they were written. */
export async function contentOf(lake: string, tables = BATCH_TABLES) {
  const columns = "COLUMNS(lambda name: name NOT IN ('batch_run_timestamp', 'final_index_ts', 'processed_at'))";
  const content: Record<string, string[]> = {};
  for (const table of tables) content[table] = unordered(await readIndex(lake, table, columns));
  return content;
}

/** What a reader's `**` finds. */
export function parquetFiles(folder: string) {
  const names = fs.existsSync(folder) ? (fs.readdirSync(folder, { recursive: true }) as string[]) : [];
  return names
    .filter((name) => name.endsWith('.parquet'))
    .map((name) => name.replaceAll(path.sep, '/'))
    .sort();
}

export const indexFiles = (lake: string, table = '') => parquetFiles(path.join(lake, 'indexes', table));

/** The folders that gained or lost a file. */
export function changedFolders(before: string[], after: string[]) {
  const changed = [...before, ...after].filter((file) => before.includes(file) !== after.includes(file));
  return [...new Set(changed.map((file) => path.posix.dirname(file)))].sort();
}
