import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { copyOf, dataFiles, tableOf } from '../optimize/tables';
import { call, lakescope, lakescopeJson } from '../support/api';
import { duckdb } from '../support/parquet';

/** Four days of five row groups. `id` rises, and `code` is scattered. */
const day = (index: number) =>
  `SELECT i AS id, md5(CAST(i AS VARCHAR)) AS code, hash(i) % 1000 AS shop, TIMESTAMPTZ '2024-01-01 00:00:00+00' + to_seconds(i) AS "at" FROM range(${index * 10_240}, ${(index + 1) * 10_240}) AS numbers(i)`;
const table = await tableOf(
  Object.fromEntries([0, 1, 2, 3].map((index) => [`day=2024-01-0${index + 1}/part-0.parquet`, day(index)])),
  ', ROW_GROUP_SIZE 2048, WRITE_BLOOM_FILTER false',
);
const explain = (where: string, params = {}) => call('explain', { path: table, where, ...params });
const leftAfter = ({ funnel }, key: string) => funnel.map((stage) => stage[key]);

describe('the funnel', () => {
  test('narrows by partitions, statistics and columns, and its total is the whole table', async () => {
    const found = await lakescopeJson(
      'explain',
      table,
      '--where',
      "day >= '2024-01-03' AND id < 24000",
      '--columns',
      'shop',
      '--run',
    );
    expect(leftAfter(found, 'files')).toEqual([4, 2, 1, 1, 1]);
    expect(leftAfter(found, 'rowGroups')).toEqual([20, 10, 2, 2, 2]);
    expect([found.files, found.rowGroups]).toEqual([
      { total: 4, read: 1 },
      { total: 20, read: 2 },
    ]);
    expect(found.bytes.total).toBe((await lakescopeJson('scan', table)).tables[0].bytes);
    expect(found.run.rows).toBe(24_000 - 20_480);

    const [[skipped, size]] = await duckdb(
      `SELECT sum(total_compressed_size) FILTER (row_group_id > 1 OR path_in_schema NOT IN ('id', 'shop')), (SELECT size FROM read_blob('${table}/*03/*')) FROM parquet_metadata('${table}/*03/*')`,
    );
    expect(found.bytes.read).toBe(Number(size) - Number(skipped));
  });

  test.each([
    ['id IN (1, 3000, 40000)', 3],
    ['id BETWEEN 2048 AND 4095', 1],
    ['NOT (id >= 2048)', 1],
    ["id = 5 OR day = '2024-01-04'", 6],
    ['code IS NULL', 0],
    ['id IS NOT NULL', 20],
    ["code LIKE 'g%'", 0],
    ['dayofweek(day) = 1', 5],
    ['id = NULL', 0],
    ['id < 1 + 2 -- a comment', 1],
    // In UTC, whatever the machine's zone.
    [`"at" < '2024-01-01 00:10:00'`, 1],
  ])('%s leaves %i row groups', async (where, groups) => {
    expect((await explain(where)).rowGroups.read).toBe(groups);
  });

  test('narrows by bloom filters, once there are some', async () => {
    const [where, filtered] = ["code = md5('777')", copyOf(table)];
    expect(leftAfter(await explain(where), 'rowGroups')).toEqual([20, 20, 20, 20, 20]);
    await call('optimize', { path: filtered, bloom: ['code'], bloomRate: 0.0001, rowGroupRows: 2048 });
    const found = await explain(where, { path: filtered });
    expect(leftAfter(found, 'rowGroups')).toEqual([20, 20, 20, 1, 1]);
    expect(found.predicates[0].uses).toEqual(['statistics', 'bloom filters']);
  });

  test('takes a single file', async () => {
    expect((await explain('id = 1', { path: path.join(table, dataFiles(table)[0]) })).rowGroups).toEqual({
      total: 5,
      read: 1,
    });
  });
});

test.each([
  ['id + 1 = 5', /inside a function or a calculation/],
  ["CAST(id AS VARCHAR) = '5'", /inside a cast/],
  ['id = shop', /compares columns with each other/],
  ["code LIKE '%a'", /no fixed start/],
  ["code ILIKE 'a%'", /only comparisons/],
  ['id = (SELECT 5)', /subquery/],
  ['id < random()', /another answer each time/],
])('%s is not pushed down, and says why', async (where, note) => {
  const { predicates, rowGroups } = await explain(where);
  expect([predicates, rowGroups.read]).toMatchObject([[{ uses: [], note: expect.stringMatching(note) }], 20]);
});

test.each([
  ['id = 1 AND idd = 2', /"idd" not found[^]*line 1, column 12/],
  ["code = 'é' AND", /syntax error[^]*line 1, column 15/],
  ['true; DROP TABLE t', /one condition/],
  ['true ORDER BY 1', /one condition/],
  ["id IN (SELECT 1 FROM read_text('/etc/hostname'))", /can read only the lake/],
  ['id IN (SELECT 1 FROM enable_logging())', /read-only/],
])('%s is refused', async (where, message) => {
  const { status, stderr } = await lakescope('explain', table, '--where', where);
  expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
});

describe('what if', async () => {
  const rows =
    'SELECT i AS id, hash(i) % 1000 AS shop, hash(i, 1) % 8 AS region, hash(i, 2) / 2e19 AS score FROM range(700000) AS numbers(i)';
  const large = await tableOf({ 'part-0.parquet': rows });
  test.each([
    ['shop BETWEEN 100 AND 300', { sortBy: ['shop'] }],
    ['shop < 400 AND score < 0.45', { zOrder: ['shop', 'score'] }],
    ['region = 3', { partitionBy: ['region'] }],
    ['id < 100000', { sortBy: ['score'] }],
  ])('%s under %j reads within a fifth of the rows that it does after the real rewrite', async (where, layout) => {
    const { whatIf } = await explain(where, { path: large, whatIf: layout });
    const rewritten = copyOf(large);
    await call('optimize', { path: rewritten, ...layout });
    const real = (await explain(where, { path: rewritten })).funnel.at(-1);
    expect(whatIf.sampledRows).toBeLessThan(110_000);
    expect(Math.abs(whatIf.rows / real.rows - 1)).toBeLessThan(0.2);
    expect(dataFiles(large)).toEqual(['part-0.parquet']);
  });
});
