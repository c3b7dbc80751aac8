import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { cache, installOnce, run } from '../../scripts/lib/project.mjs';
import { sqlText } from './data.mjs';
import { cacheFolder, measure, once, report } from './harness.mjs';

const ROWS_A_GB = 10_600_000;

const orders = (rows) => `
  SELECT i AS id, 'USR-' || hash(i, 1) % 500000 AS user_id, ['PENDING', 'APPROVED', 'DECLINED'][1 + CAST(hash(i, 2) % 3 AS INTEGER)] AS status,
         CAST(hash(i, 3) % 150000 / 100 AS DECIMAL(18, 2)) AS amount, hash(i, 4) % 50 AS quantity, DATE '2024-01-01' + CAST(i // 30000 AS INTEGER) AS day,
         TIMESTAMP '2025-01-01' + to_seconds(i) AS event_time, md5(CAST(i AS VARCHAR)) AS reference
  FROM range(${rows}) AS numbers(i)`;

export async function csvOf(gigabytes, lastLine = '') {
  const query = orders(gigabytes * ROWS_A_GB);
  const file = path.join(cache, `bench-csv-${gigabytes}`, 'orders.csv');
  await installOnce(path.dirname(file), query, () => {
    once({ sql: `COPY (${query}) TO ${sqlText(file)}` });
    fs.appendFileSync(file, lastLine);
  });
  return file;
}

const out = path.join(cacheFolder, 'out');
const before = () => (fs.rmSync(out, { recursive: true, force: true }), run('sync', []));
const ours = (file) => ({
  before,
  method: 'importFiles',
  params: { path: file, destination: path.join(out, 'orders') },
});

export const IMPORTING = {
  async import() {
    const file = await csvOf(1);
    const [own, copy] = measure(5, ours(file), {
      before,
      sql: `COPY (FROM ${sqlText(file)}) TO ${sqlText(out)} (FORMAT parquet)`,
    });
    assert.deepEqual([own.result.rows, own.result.rejected], [ROWS_A_GB, 0]);
    report("Importing a clean 1 GB CSV file, checked and committed, against DuckDB's COPY", own.ms, copy.ms, 'ms', 1.3);
    report('Its peak memory', own.peakMb, copy.peakMb, 'MB');
    report('The peak memory for 3 GB, against that for 1 GB', once(ours(await csvOf(3))).peakMb, own.peakMb, 'MB', 1.2);
  },

  async 'import-unclean'() {
    const file = await csvOf(0.2, 'Total,,,12345.00,,,,\n');
    const [own, copy] = measure(1, ours(file), {
      before,
      sql: `COPY (FROM read_csv(${sqlText(file)}, ignore_errors = true)) TO ${sqlText(out)} (FORMAT parquet)`,
    });
    assert.deepEqual([own.result.rows, own.result.rejected], [0.2 * ROWS_A_GB, 1]);
    report("Importing 200 MB with a row of totals, against DuckDB's COPY with errors ignored", own.ms, copy.ms, 'ms');
    report('Its peak memory', own.peakMb, copy.peakMb, 'MB');
  },
};
