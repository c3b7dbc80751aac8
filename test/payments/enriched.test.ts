import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { range } from '../support/parquet';
import { contentOf, csv, event, indexFiles, jsonLines, lakeOf, readIndex, run } from '../support/payments';
import { select, signal } from '../support/payments';
import { POLICIES } from '../support/payments-arbitraries';

const STATUSES = ['APPROVED', null, 'ON HOLD/2'];
const lake = lakeOf(
  [
    event('A', { user_id: 'U1', policy_id: 'P1' }),
    event('B', { user_id: 'U9', merchant_id: null, policy_id: 'P9', event_time: '2024-03-02' }),
    ...range(6000).map((number) =>
      event(`T${number}`, { user_id: 'U1', status: STATUSES[number % 3], amount: number }),
    ),
  ],
  [],
  {
    'users.csv': 'user_id,user_name\nU1,Ada\nU1,Ada again\n,Nobody\n',
    'merchants.csv': 'merchant_id,merchant_name\nMCH-B001,Bakery\n',
    'policies.csv': csv(POLICIES),
    'signals.jsonl': jsonLines([signal('F1', 'A', { reason_code: 'R1' })]),
  },
  Object.fromEntries(
    ['users.csv', 'merchants.csv', 'policies.csv', 'signals.jsonl'].map((file) => [file.split('.')[0], { path: file }]),
  ),
);
const folder = path.join(lake, 'indexes', 'enriched_index');
const files = () => indexFiles(lake, 'enriched_index');
const partitions = () => [...new Set(files().map((file) => path.posix.dirname(file)))];
const enrich = async (settings = {}) => (await run(lake, 'enrich', { enrich: settings })).enrich;
const codecs = () => select(`SELECT DISTINCT compression FROM parquet_metadata('${folder}/**/*.parquet')`);
const rows = async () => (await readIndex(lake, 'enriched_index', 'transaction_id, status, trans_date')) as unknown;

let allRows;
beforeAll(async () => {
  await run(lake, 'payments');
  allRows = await readIndex(lake, 'batch_index', 'transaction_id, status, trans_date');
});

test('joins are left joins that never double a row, and misses are counted', async () => {
  expect(await enrich()).toMatchObject({
    rows: 6002,
    misses: { users: 1, merchants: 0, policy_data: 1, risk_rules: 1 },
  });
  const [first, second] = await readIndex(lake, 'enriched_index');
  expect(first).toEqual({
    transaction_id: 'A',
    user_id: 'U1',
    user_name: 'Ada',
    merchant_id: 'MCH-B001',
    merchant_name: 'Bakery',
    amount: '10.0000',
    currency: 'USD',
    status: 'APPROVED',
    policy_id: 'P1',
    policy_name: 'Identity',
    fraud_score: '0.5',
    reason_code: 'R1',
    trans_date: '2024-03-01',
  });
  expect(second).toMatchObject({ transaction_id: 'B', user_name: null, merchant_name: null, policy_name: null });
});

test('by default it is partitioned by status, a missing one too, with Snappy', async () => {
  await enrich();
  expect(partitions()).toEqual(['status=APPROVED', 'status=ON%20HOLD%2F2', 'status=__HIVE_DEFAULT_PARTITION__']);
  expect(await codecs()).toEqual([{ compression: 'SNAPPY' }]);
});

test.each([
  [['trans_date'], 2],
  [['status', 'trans_date'], 4],
  [[], 1],
])('partitioned by %j', async (partitionBy, count) => {
  await enrich({ partitionBy });
  expect(partitions()).toHaveLength(count);
  expect(await rows()).toEqual(allRows);
});

test.each([
  ['zstd', 'ZSTD'],
  ['gzip', 'GZIP'],
  ['lz4', 'LZ4_RAW'],
  ['brotli', 'BROTLI'],
  ['uncompressed', 'UNCOMPRESSED'],
])('codec %s', async (codec, compression) => {
  await enrich({ codec });
  expect(await codecs()).toEqual([{ compression }]);
});

test('a number of files for each partition', async () => {
  await enrich({ files: 4 });
  expect([partitions().length, files().length]).toEqual([3, 12]);
  expect(await rows()).toEqual(allRows);
});

test('a largest file size', async () => {
  await enrich({ fileSize: '8KB' });
  expect(files().length).toBeGreaterThan(3);
  expect(Math.max(...files().map((file) => fs.statSync(path.join(folder, file)).size))).toBeLessThanOrEqual(8192);
  expect(await rows()).toEqual(allRows);
});

test('chosen columns, and a refusal of none but the partition columns', async () => {
  await enrich({ columns: ['masked_user', 'outcome'] });
  const content = await contentOf(lake, ['enriched_index']);
  expect(Object.keys(JSON.parse(content.enriched_index[0]))).toEqual(['masked_user', 'outcome', 'status']);
  await expect(enrich({ columns: ['status'] })).rejects.toThrow(/needs a column that is not in enrich.partitionBy/);
  expect(await contentOf(lake, ['enriched_index'])).toEqual(content);
});

test('a stage says which one must run before it', async () => {
  await expect(run(lakeOf([], []), 'enrich')).rejects.toThrow(/has no data yet. Run "final-index" first/);
});
