// A small made-up lake with something for every view to show. The same every time.
import fs from 'node:fs';
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { parquetWriteFile } from 'hyparquet-writer';

const MACROS = `
  CREATE MACRO roll(i, salt, sides) AS (hash(i::VARCHAR || salt) % sides)::BIGINT;
  CREATE MACRO pick(i, salt, options) AS options[1 + roll(i, salt, len(options))]`;

const ORDERS = `
  SELECT 9007199254740000 + i AS order_id,
         TIMESTAMPTZ '2025-01-01 00:00:00Z' + to_microseconds(i * 26000000 + roll(i, 'at', 26000000)) AS placed_at,
         'CUS-' || lpad(roll(i, 'customer', 5000)::VARCHAR, 5, '0') AS customer_id,
         (roll(i, 'total', 150000) * 0.01)::DECIMAL(12, 2) AS total,
         pick(i, 'currency', ['EUR', 'EUR', 'USD', 'GBP']) AS currency,
         pick(i, 'status', ['delivered', 'delivered', 'delivered', 'shipped', 'returned']) AS status,
         CASE WHEN roll(i, 'coupon', 5) = 0 THEN 'SPRING' || roll(i, 'code', 30) END AS coupon,
         {'country': pick(i, 'country', ['DE', 'FR', 'GB', 'US']), 'express': roll(i, 'express', 4) = 0} AS shipping,
         [{'sku': 'SKU-' || roll(i + n, 'sku', 400), 'quantity': 1 + roll(i + n, 'quantity', 3)::INTEGER} FOR n IN range(1 + roll(i, 'items', 3))] AS items
  FROM range($1::BIGINT, $2::BIGINT) rows(i)`;

const CLICKS = `
  SELECT 'SES-' || roll(i, 'session', 90000) AS session_id,
         $1::DATE + to_milliseconds(roll(i, 'at', 86400000)) AS clicked_at,
         pick(i, 'page', ['/', '/search', '/cart', '/checkout']) AS page,
         roll(i, 'load', 3000)::INTEGER AS load_ms
  FROM range($2::BIGINT, $3::BIGINT) rows(i)`;

const CUSTOMERS = `
  SELECT 'CUS-' || lpad(i::VARCHAR, 5, '0') AS customer_id, pick(i, 'tier', ['basic', 'plus', 'pro']) AS tier,
         DATE '2020-01-01' + roll(i, 'joined', 1800)::INTEGER AS joined_on
  FROM range(5000) rows(i)`;

const PRODUCTS = `
  SELECT 'SKU-' || i AS sku, (roll(i, 'price', 20000) * 0.01)::DECIMAL(8, 2) AS price, unhex(md5(i::VARCHAR)) AS image_digest
  FROM range(400) rows(i)`;

/** DuckDB writes no page index, so this file comes from another writer. */
function writeReadings(filename) {
  const column = (name, type, valueAt, options) => ({
    ...{ name, type, columnIndex: true, ...options },
    data: Array.from({ length: 240_000 }, (_, row) => valueAt(row)),
  });
  parquetWriteFile({
    filename,
    rowGroupSize: 15_000,
    pageSize: 16_384,
    kvMetadata: [{ key: 'source', value: '{"plant":"north","lines":[1,2,3],"calibrated":true}' }],
    columnData: [
      column('measured_at', 'TIMESTAMP', (row) => new Date(Date.UTC(2025, 2, 1) + row * 5000)),
      column('sensor_id', 'STRING', (row) => `S-${(row * 7919) % 200}`),
      column('serial', 'INT64', (row) => BigInt((row * 2654435761) % 4294967291), { bloomFilter: true }),
      column('celsius', 'FLOAT', (row) => Math.round(180 + 90 * Math.sin(row / 30_000) + 20 * Math.sin(row)) / 10),
      column('alarm', 'BOOLEAN', (row) => (row % 97 === 0 ? null : row % 1013 === 0)),
    ],
  });
}

export async function writeSampleLake(lake) {
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  const connection = await instance.connect();
  const place = (relative) => {
    const file = path.join(lake, relative);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    return file;
  };
  const write = (relative, query, values = [], options = '') =>
    connection.run(`COPY (${query}) TO '${place(relative).replaceAll("'", "''")}' (FORMAT parquet ${options})`, values);
  await connection.run(MACROS);

  for (const quarter of [0, 1, 2, 3]) {
    const firstRows = [0, 90, 181, 273, 365].map((day) => BigInt(Math.ceil((day * 86400) / 26)));
    await write(
      `orders/year=2025/quarter=${quarter + 1}/part-0.parquet`,
      ORDERS,
      firstRows.slice(quarter, quarter + 2),
      ', COMPRESSION zstd, ROW_GROUP_SIZE 20480',
    );
  }
  for (let day = 1, row = 0n; day <= 21; day++) {
    const date = `2025-06-${String(day).padStart(2, '0')}`;
    const isSale = day === 14;
    for (let part = 0; part < (isSale ? 144 : 6 + ((day * 11) % 31)); part++) {
      const rows = BigInt((isSale ? 900 : 60) + ((part * 137) % 700));
      await write(`clickstream/day=${date}/part-${part}.parquet`, CLICKS, [date, row, (row += rows)]);
    }
  }
  await write('reference/customers.parquet', CUSTOMERS);
  await write('reference/products.parquet', PRODUCTS);
  writeReadings(place('sensor_readings.parquet'));
  fs.writeFileSync(
    place('incoming/interrupted_upload.parquet'),
    fs.readFileSync(place('reference/customers.parquet')).subarray(0, 9000),
  );
  connection.closeSync();
  instance.closeSync();
}
