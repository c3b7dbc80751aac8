import { createHash } from 'node:crypto';
import path from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { FolderNamer } from '../../src/optimize/plan/folder-names';
import { call, lakescope, lakescopeJson, rowsOf, unordered } from '../support/api';
import { duckdb, parquet, range } from '../support/parquet';
import { folderWith } from '../support/temp';
import { allFiles, dataFiles, glob, idsIn, optimize, smallFiles, snapshot, tableOf } from './tables';

/** The ids in each folder. */
async function layoutOf(table: string) {
  const layout = {};
  for (const name of dataFiles(table))
    (layout[path.posix.dirname(name)] ??= []).push(...(await rowsOf(path.join(table, name))).map(([id]) => Number(id)));
  return layout;
}

const withValues = (...values: string[]) =>
  tableOf({
    'part-0.parquet': `SELECT * FROM (VALUES ${values.map((value, id) => `(${id}, ${value})`).join(', ')}) t(id, x)`,
  });

test('moves a column into folders and the old one into the files, and undoes that', async () => {
  const table = await tableOf({
    'day=2024-01-01/part-0.parquet': "SELECT * FROM (VALUES (0, 'eu'), (1, 'us'), (2, NULL)) t(id, region)",
    'day=2024-01-02/part-0.parquet': "SELECT 3 AS id, 'eu' AS region",
    'day=__HIVE_DEFAULT_PARTITION__/part-0.parquet': "SELECT 4 AS id, 'us' AS region",
    'day=2024-01-03/part-0.parquet': "SELECT 5 AS id, 'us' AS region LIMIT 0",
  });
  const before = snapshot(table);
  const { schemaChanges, folders } = await lakescopeJson('optimize', table, '--partition-by', 'region', '--apply');
  expect([folders, schemaChanges]).toMatchObject([
    3,
    [
      { column: 'region', changesType: false },
      { column: 'day', change: 'added' },
    ],
  ]);
  expect(await layoutOf(table)).toEqual({
    'region=eu': [0, 3],
    'region=us': [4, 1],
    'region=__HIVE_DEFAULT_PARTITION__': [2],
  });
  expect(
    await duckdb(`SELECT typeof(day), list(CAST(day AS VARCHAR) ORDER BY id) FROM ${glob(table)} GROUP BY 1`),
  ).toEqual([['DATE', ['2024-01-01', '2024-01-01', '2024-01-01', '2024-01-02', null]]]);
  expect((await lakescopeJson('optimize', table, '--partition-by', 'region')).groups).toEqual([]);
  await call('undo', { path: table });
  expect(snapshot(table)).toEqual(before);
});

test('any text comes back from its folder, to Lakescope and to DuckDB', async () => {
  const special = fc.constantFrom(
    'null',
    'NULL',
    'a/b',
    'a=b',
    '..',
    'a ',
    '100%',
    '%41',
    'größe 🌊',
    '\\',
    '\'"',
    '[*?]',
    '\n',
    'a+b',
  );
  const text = fc.oneof(special, fc.string({ unit: 'grapheme', minLength: 1, maxLength: 8 }));
  await fc.assert(
    fc.asyncProperty(
      fc.uniqueArray(text, { minLength: 1, maxLength: 12, selector: (each) => each.normalize().toLowerCase() }),
      async (some) => {
        const values = [...some, 'plain text'];
        const table = folderWith({ 'part-0.parquet': parquet({ id: range(values.length), x: values }) });
        await optimize(table, { partitionBy: ['x'] });
        expect(unordered(await rowsOf(table))).toEqual(unordered(values.map((value, id) => [String(id), value])));
        expect((await duckdb(`SELECT x FROM ${glob(table)} ORDER BY id`)).flat()).toEqual(values);
      },
    ),
    { numRuns: 15 },
  );
});

test.each([
  ['year(x)', { 'x_year=1969': [0], 'x_year=2024': [1, 2] }],
  ['month(x)', { 'x_month=1969-12': [0], 'x_month=2024-02': [1], 'x_month=2024-03': [2] }],
  ['date(x)', { 'x_day=1969-12-31': [0], 'x_day=2024-02-29': [1], 'x_day=2024-03-01': [2] }],
  ['hour(x)', { 'x_hour=1969-12-31-23': [0], 'x_hour=2024-02-29-23': [1], 'x_hour=2024-03-01-00': [2] }],
])('%s goes by UTC, in every unit', async (term, expected) => {
  for (const type of ['TIMESTAMPTZ', 'TIMESTAMP_MS', 'TIMESTAMP_NS']) {
    const at = (text: string) => `CAST('${text}${type === 'TIMESTAMPTZ' ? '+00' : ''}' AS ${type})`;
    const table = await withValues(at('1969-12-31 23:59:59.999'), at('2024-02-29 23:59:59'), at('2024-03-01 00:00:00'));
    await optimize(table, { partitionBy: [term] });
    expect(await layoutOf(table), type).toEqual(expected);
  }
});

test('a bucket is the start of an MD5, and another number of them is worked out again', async () => {
  const table = smallFiles(['']);
  for (const [column, buckets, textOf] of [
    ['id', 4, String],
    ['id', 3, String],
    ['name', 3, (id) => `row ${id}`],
  ] as const) {
    await optimize(table, {
      partitionBy: [`bucket(${column}, ${buckets})`],
      dropColumns: column === 'name' ? ['id_bucket'] : [],
    });
    const bucketOf = (id: number) => createHash('md5').update(textOf(id)).digest().readUInt32BE(0) % buckets;
    const expected = range(buckets).map((bucket) => [
      `${column}_bucket=${bucket}`,
      range(30).filter((id) => bucketOf(id) === bucket),
    ]);
    const found = Object.entries(await layoutOf(table)).map(([folder, ids]) => [
      folder,
      (ids as number[]).toSorted((a, b) => a - b),
    ]);
    expect(found).toEqual(expected);
  }
  expect((await rowsOf(table))[0]).toHaveLength(3);
});

test.each(['INTEGER', 'DOUBLE', 'FLOAT', 'DECIMAL(9, 2)', 'DECIMAL(30, 2)'])(
  'a range of %s holds its lower bound',
  async (type) => {
    const table = await withValues(
      ...['-6', '-5', '0', '99', '100', 'NULL'].map((value) => `CAST(${value} AS ${type})`),
    );
    await optimize(table, { partitionBy: ['range(x, -5, 100)'] });
    expect(await layoutOf(table)).toEqual({
      'x_range=min_to_-5': [0],
      'x_range=-5_to_100': [1, 2, 3],
      'x_range=100_to_max': [4],
      'x_range=__HIVE_DEFAULT_PARTITION__': [5],
    });
  },
);

test('sorts and splits within the new partitions', async () => {
  const table = smallFiles();
  await optimize(table, { partitionBy: ['range(id, 20)', 'day'], sortBy: ['id desc'], files: 2 });
  expect(dataFiles(table)).toHaveLength(6);
  expect(await layoutOf(table)).toEqual({
    'id_range=min_to_20/day=1': range(20).reverse(),
    'id_range=20_to_max/day=1': range(10, 20).reverse(),
    'id_range=20_to_max/day=2': range(30, 30).reverse(),
  });
});

test('keeps the spelling of a folder that is there', async () => {
  const table = smallFiles(['a=1/city=New%20York', 'a=2/city=New%20York']);
  await optimize(table, { partitionBy: ['city'] });
  expect(Object.keys(await layoutOf(table))).toEqual(['city=New%20York']);
});

test('"none" removes the partitions and keeps their values', async () => {
  const table = smallFiles();
  const rows = await rowsOf(table);
  await lakescopeJson('optimize', table, '--partition-by', 'none', '--apply');
  expect([Object.keys(await layoutOf(table)), await rowsOf(table)]).toEqual([['.'], rows]);
});

test('a padded number stays text in the files, which is a change for Spark', async () => {
  const { needs } = await call('planOptimize', { path: smallFiles(['month=01', 'month=02']), partitionBy: [] });
  expect(needs).toMatchObject([{ message: expect.stringContaining('Spark has been reading it as numbers') }]);
});

test('is not undone once a file has been added under the new partitioning', async () => {
  const table = smallFiles();
  await optimize(table, { partitionBy: ['bucket(id, 2)'] });
  folderWith({ 'id_bucket=0/late.parquet': parquet({ id: [60] }) }, table);
  await expect(call('undo', { path: table })).rejects.toThrow('id_bucket=0/late.parquet has been added');
});

test('files of different schemas stay so, and a missing column is null', async () => {
  const table = await tableOf({
    'part-0.parquet': "SELECT 0 AS id, 1 AS a, 1 AS b, 'x' AS kind",
    'part-1.parquet': 'SELECT 1 AS id, 1 AS a, 1 AS b',
  });
  await optimize(table, { partitionBy: ['kind'] });
  expect(await layoutOf(table)).toEqual({ 'kind=x': [0], 'kind=__HIVE_DEFAULT_PARTITION__': [1] });
});

test('a column whose name readers would skip is escaped', async () => {
  const table = folderWith({ 'part-0.parquet': parquet({ id: [0], _kind: ['a'] }) });
  await expect(call('optimize', { path: table, partitionBy: ['_kind'] })).rejects.toThrow('will call it %5Fkind');
  await optimize(table, { partitionBy: ['_kind'], allowTypeChanges: true });
  expect([await layoutOf(table), await rowsOf(table)]).toEqual([{ '%5Fkind=a': [0] }, [['0', 'a']]]);
});

test('more than 10,000 folders need their own confirmation', async () => {
  const table = await tableOf({ 'part-0.parquet': 'SELECT i AS id, i AS x FROM range(10001) t(i)' });
  expect((await lakescopeJson('optimize', table, '--partition-by', 'x')).needs).toMatchObject([
    { option: 'allowManyFolders' },
  ]);
  const { status, stderr } = await lakescope(
    'optimize',
    table,
    '--partition-by',
    'x',
    '--apply',
    '--allow-type-changes',
  );
  expect([status, stderr, allFiles(table)]).toEqual([
    1,
    expect.stringMatching(/10,001 folders.*--allow-many-folders/),
    ['part-0.parquet'],
  ]);
  expect((await lakescopeJson('optimize', table, '--partition-by', 'x', '--allow-many-folders')).needs).toEqual([]);
});

describe('what a folder cannot keep', () => {
  test.each([
    [["'01234'", "'99'"], 'numbers'],
    [['true', 'false'], 'text'],
    [['1.50', '2.00'], 'text'],
  ])('%j is a change of type', async (values, readAs) => {
    const table = await withValues(...values);
    await expect(call('optimize', { path: table, partitionBy: ['x'] })).rejects.toThrow(
      `readers will take it for ${readAs}`,
    );
    const rows = await rowsOf(table);
    await optimize(table, { partitionBy: ['x'], allowTypeChanges: true });
    expect(unordered(await rowsOf(table))).toEqual(unordered(rows.map((row) => row.map(String))));
  });

  test.each([
    ["''", 'readers take for null'],
    ["'__HIVE_DEFAULT_PARTITION__'", 'readers take for null'],
    ["repeat('x', 300)", 'too long'],
    ["CAST('a' AS BLOB)", 'cannot hold'],
  ])('%s is refused', async (value, message) => {
    const table = await withValues(value);
    await expect(call('optimize', { path: table, partitionBy: ['x'], allowTypeChanges: true })).rejects.toThrow(
      message,
    );
    expect(await idsIn(table)).toEqual([0]);
  });

  test('values that differ only in case are refused where the file system ignores it', () => {
    const namer = new FolderNamer([], '', true);
    namer.folderFor(['x', 'y'], ['eu', '1']);
    expect(() => namer.folderFor(['x', 'y'], ['EU', '2'])).toThrow('takes the folders x=eu and x=EU for one');
  });

  test('folders without a column name are refused', async () => {
    await expect(call('optimize', { path: smallFiles(['2024/01', '2024/02']), partitionBy: ['id'] })).rejects.toThrow(
      'not named column=value',
    );
  });

  test('a column that is stored and a folder must agree with itself', async () => {
    const twins = (stored: number) => tableOf({ 'day=1/part-0.parquet': `SELECT 0 AS id, ${stored} AS day, 'a' AS x` });
    await expect(call('optimize', { path: await twins(2), partitionBy: ['x'] })).rejects.toThrow(
      'one value in the files and another',
    );
    const table = await twins(1);
    await optimize(table, { partitionBy: ['x'] });
    expect(await rowsOf(table)).toEqual([['0', '1', 'a']]);
  });
});
