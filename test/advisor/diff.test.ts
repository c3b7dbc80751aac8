import fc from 'fast-check';
import { expect, test } from 'vitest';
import { copyOf, smallFiles, tableOf } from '../optimize/tables';
import { call, lakescope, lakescopeJson } from '../support/api';
import { dataPage, oneColumnFile } from '../support/handmade';
import { parquet } from '../support/parquet';
import { fileWith } from '../support/temp';

const of = (query: string) => tableOf({ 'part-0.parquet': query });
const diff = async (a, b, params = {}) => call('diff', { path: await a, other: { path: await b }, ...params });

test('tells the schema, statistics and rows that differ', async () => {
  const a = await of("FROM (VALUES (1, 1.50, 'x'), (2, 2.50, 'y'), (3, NULL, 'z')) AS t(id, amount, gone)");
  const b = await of(
    'SELECT id::BIGINT AS id, amount, true AS fresh FROM (VALUES (2, 2.50), (3, 0.00), (4, 9.99)) AS t(id, amount)',
  );
  const { same, schema, statistics, rows } = await lakescopeJson('diff', a, b, '--key', 'id');
  expect(same).toBe(false);
  expect(schema.map(({ column, change, compatible }) => [column, change, compatible])).toEqual([
    ['id', 'type', true],
    ['gone', 'removed', true],
    ['fresh', 'added', true],
  ]);
  expect(statistics[1]).toMatchObject({
    a: { min: '1.50', max: '2.50', nulls: 1 },
    b: { min: '0.00', max: '9.99', nulls: 0 },
  });
  expect(rows).toMatchObject({
    added: 1,
    removed: 1,
    changed: 1,
    same: 1,
    changedByColumn: [{ column: 'amount', rows: 1 }],
  });
  expect(rows.examples).toEqual({
    added: [['4', '9.99']],
    removed: [['1', '1.50']],
    changed: [{ key: ['3'], changes: [{ column: 'amount', before: null, after: '0.00' }] }],
  });
  expect((await lakescope('diff', a, b, '--key', 'id')).stdout).toContain('Changed 3: amount null -> 0.00');
});

test('a table is the same after it was compacted, sorted and repartitioned, but for its layout', async () => {
  const table = smallFiles();
  const other = copyOf(table);
  await call('optimize', { path: other, partitionBy: [], sortBy: ['name desc'], codec: 'zstd' });
  expect(await diff(table, other)).toMatchObject({
    ...{ same: true, schema: [], rows: { same: 60 } },
    layout: { a: { files: 6, partitionColumns: ['day'] }, b: { files: 1, partitionColumns: [], codecs: ['ZSTD'] } },
  });
  expect(await diff(table, other, { rows: false })).toMatchObject({ same: null, rows: null });
});

test('sees differences that SQL would round away', async () => {
  const utcNanos = (value: bigint) =>
    fileWith(
      oneColumnFile({
        rows: 1,
        pages: [dataPage(1, Buffer.from(BigInt64Array.of(value).buffer))],
        element: { 1: 2, 10: { 8: { 1: true, 2: { 3: {} } } } },
      }),
    );
  const pairs = [
    [utcNanos(1n), utcNanos(2n)],
    [of('SELECT 0e0 AS x'), of('SELECT -0e0 AS x')],
    [of('SELECT [0e0] AS x'), of('SELECT [-0e0] AS x')],
    [of('SELECT 9007199254740993 AS x'), of('SELECT 9007199254740992e0 AS x')],
    [of("SELECT '' AS x"), of('SELECT NULL::VARCHAR AS x')],
  ];
  for (const [a, b] of pairs) {
    expect((await diff(a, b)).rows).toMatchObject({ added: 1, removed: 1 });
    expect((await diff(a, a)).same).toBe(true);
  }
  expect((await diff(of("SELECT 'nan'::DOUBLE AS x"), of("SELECT 'nan'::DOUBLE AS x"))).same).toBe(true);
});

test('a type that only some files have is a difference', async () => {
  const files = { 'part-0.parquet': 'SELECT 1 AS id', 'part-1.parquet': 'SELECT 2 AS id' };
  const { schema } = await diff(tableOf({ ...files, 'part-2.parquet': "SELECT 'x' AS id" }), tableOf(files));
  expect(schema).toMatchObject([{ column: 'id', before: 'INT32 | STRING', after: 'INT32' }]);
});

test('refuses a key that is none, and names the value', async () => {
  const [a, b] = [await of('SELECT 1 AS id'), await of('SELECT 1 AS id FROM range(2)')];
  await expect(diff(a, b, { key: ['id'] })).rejects.toThrow(/2 rows with id = 1, so that is no key/);
  await expect(diff(a, b, { key: ['nope'] })).rejects.toThrow(/nope/);
  expect((await diff(a, b)).rows).toMatchObject({ added: 1, removed: 0, same: 1 });
});

test('counts as a comparison of two maps does', async () => {
  const small = fc.option(fc.integer({ min: 0, max: 5 }));
  const side = fc.uniqueArray(fc.tuple(small, small), { minLength: 1, selector: ([key]) => key });
  const fileOf = (rows) =>
    fileWith(parquet({ key: rows.map((row) => row[0]), value: rows.map((row) => row[1]) }, {}, { type: 'INT32' }));
  await fc.assert(
    fc.asyncProperty(side, side, async (a, b) => {
      const [before, after] = [new Map(a), new Map(b)];
      const added = b.filter(([key]) => !before.has(key)).length;
      const removed = a.filter(([key]) => !after.has(key)).length;
      const changed = a.filter(([key, value]) => after.has(key) && after.get(key) !== value).length;
      const same = a.length - removed - changed;
      expect((await diff(fileOf(a), fileOf(b), { key: ['key'] })).rows).toMatchObject({
        added,
        removed,
        changed,
        same,
      });
      expect((await diff(fileOf(a), fileOf(b))).rows).toMatchObject({
        added: added + changed,
        removed: removed + changed,
        same,
      });
    }),
    { numRuns: 20 },
  );
});
