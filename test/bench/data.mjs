// The benchmarks' inputs. They take about 3 GB, and are kept in the tool cache.
import fs from 'node:fs';
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { cache, installOnce } from '../../scripts/lib/project.mjs';

const folder = path.join(cache, 'bench');

export const data = {
  tenThousand: path.join(folder, '10k'),
  hundredThousand: path.join(folder, '100k'),
  small: path.join(folder, '2mb.parquet'),
  large: path.join(folder, '2gb.parquet'),
};

const payments = (first, count) => `
  SELECT i AS id, md5(i::VARCHAR) AS reference, 'MCH-' || hash(i) % 500 AS merchant,
         (hash(i + 1) % 150000 * 0.01)::DECIMAL(18, 2) AS amount, ['USD', 'EUR', 'GBP'][1 + i % 3] AS currency,
         TIMESTAMP '2025-01-01' + to_seconds(i) AS event_time, hash(i + 2) / 2e19 AS score, i % 7 = 0 AS flagged
  FROM range(${first}, ${first + count}) rows(i)`;

export const sqlText = (text) => `'${text.replaceAll("'", "''")}'`;

export function prepareData() {
  return installOnce(folder, fs.readFileSync(import.meta.filename), async () => {
    console.error('Writing the benchmark data (once; a few minutes)…');
    const connection = await (await DuckDBInstance.create()).connect();
    const write = (file, query) => connection.run(`COPY (${query}) TO ${sqlText(file)}`);
    const place = (lake, number) => {
      const partition = path.join(lake, `batch=${Math.floor(number / 100)}`);
      fs.mkdirSync(partition, { recursive: true });
      return path.join(partition, `part-${number}.parquet`);
    };
    await write(data.small, payments(0, 36_000));
    await write(data.large, payments(0, 38_000_000));
    for (let number = 0; number < 10_000; number++)
      await write(place(data.tenThousand, number), payments(500 * number, 500));
    // Only the number of files matters to memory, so these are copies of one.
    await write(place(data.hundredThousand, 0), payments(0, 10));
    for (let number = 1; number < 100_000; number++)
      fs.copyFileSync(place(data.hundredThousand, 0), place(data.hundredThousand, number));
  });
}
