import { expect, test } from 'vitest';
import { tableOf } from '../optimize/tables';
import { call, lakescopeJson } from '../support/api';

const table = await tableOf({
  'k=a/part-0.parquet': `SELECT 9007199254740993 + i AS big, CASE WHEN i % 4 > 0 THEN repeat('x', i % 4) END AS word, range(i % 2) AS list, CASE WHEN i = 0 THEN 'nan'::DOUBLE ELSE i END AS ratio FROM range(160) AS numbers(i)`,
});
const rowsIn = ({ buckets }) => buckets.map(({ rows }) => rows);

test('numbers keep every digit, and fall into buckets of equal width', async () => {
  const { histogram, ...rest } = await lakescopeJson('profile', table, 'big');
  expect(rest).toMatchObject({
    rows: 160,
    sampledRows: 160,
    nulls: 0,
    distinct: 160,
    min: '9007199254740993',
    max: '9007199254741152',
  });
  expect([rowsIn(histogram), histogram.buckets[1].from]).toEqual([Array(16).fill(10), '9007199254741003']);
});

test('text and lists are counted by their length', async () => {
  expect(await lakescopeJson('profile', table, 'word')).toMatchObject({
    ...{ nulls: 40, distinct: 3, min: 'x', max: 'xxx' },
    top: ['x', 'xx', 'xxx'].map((value) => ({ value, rows: 40 })),
    histogram: { of: 'lengths', buckets: ['1', '2', '3'].map((from) => ({ from, rows: 40 })) },
  });
  expect(rowsIn((await lakescopeJson('profile', table, 'list')).histogram)).toEqual([80, 80]);
});

test('NaN is a value, but in no bucket; a partition column has a profile too', async () => {
  const { distinct, histogram } = await lakescopeJson('profile', table, 'ratio');
  expect([distinct, rowsIn(histogram).reduce((a, b) => a + b)]).toEqual([160, 159]);
  expect((await lakescopeJson('profile', table, 'k')).top).toEqual([{ value: 'a', rows: 160 }]);
});

test('a large table is sampled from end to end, and says so', async () => {
  const large = await tableOf({ 'part-0.parquet': 'SELECT range // 100000 AS x FROM range(1000000)' });
  expect(await call('profile', { path: large, column: 'x' })).toMatchObject({
    rows: 1_000_000,
    sampledRows: 200_000,
    distinct: 10,
  });
});
