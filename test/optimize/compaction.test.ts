import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { call, lakescope, lakescopeJson, rowsOf } from '../support/api';
import { dataPage, int32s, oneColumnFile } from '../support/handmade';
import { duckdb, parquet, range } from '../support/parquet';
import { event, lakeOf, line, readIndex, reconcile } from '../support/payments';
import { folderWith, tempFolder } from '../support/temp';
import { allFiles, dataFiles, idFile, idsIn, inspectAll, optimize, smallFiles, snapshot, tableOf } from './tables';

const codecsIn = async (table: string) => [
  ...new Set((await inspectAll(table)).flatMap((file) => file.columns.flatMap((column) => column.codecs))),
];
const rowGroupsIn = async (table: string) =>
  (await inspectAll(table)).map((file) => file.rowGroups.map((group) => group.rows));
const hashes = (count: number, start = 0) =>
  `SELECT i AS id, md5(CAST(i AS VARCHAR)) AS text FROM range(${start}, ${start + count}) t(i)`;

describe('a plan', () => {
  test('says what would be done and why, and writes nothing', async () => {
    const table = smallFiles();
    folderWith({ 'day=3/part-0.parquet': idFile([99]) }, table);
    const before = allFiles(table);
    const plan = await lakescopeJson('optimize', table);
    expect(plan).toMatchObject({
      current: { files: 7, rows: 61 },
      estimated: { files: 3, rows: 61, sampled: true },
      untouchedFiles: 1,
      schemaChanges: [],
      needs: [],
      groups: ['day=1', 'day=2'].map((partition) => ({
        partition,
        files: 3,
        filesAfter: 1,
        strategy: 're-encode',
        faults: ['small files'],
      })),
    });
    expect(plan.spaceNeeded.table).toBeGreaterThan(plan.groups[0].bytesAfter);
    expect(plan.before).toBeUndefined();
    expect((await lakescope('optimize', table)).stdout).toMatch(
      /day=1 +3 -> 1 .*Merging would leave tiny row groups[^]*add --apply/,
    );
    expect([allFiles(table), fs.readdirSync(table)]).toEqual([before, ['day=1', 'day=2', 'day=3']]);
  });

  test('estimates another codec from a sample', async () => {
    const table = await tableOf(
      { 'part-0.parquet': hashes(150_000), 'part-1.parquet': hashes(150_000, 150_000) },
      ', COMPRESSION uncompressed',
    );
    const { estimated } = await call('planOptimize', { path: table, codec: 'zstd' });
    const { before, after } = await optimize(table, { codec: 'zstd' });
    expect(after.bytes).toBeLessThan(0.6 * before.bytes);
    expect(estimated.bytes / after.bytes).toBeCloseTo(1, 1);
  });
});

test('compacts each partition, keeps the order of rows, and leaves fine partitions alone', async () => {
  const table = smallFiles();
  folderWith({ 'day=3/part-0.parquet': idFile([60]), _SUCCESS: '' }, table);
  const [rows, fine] = [await rowsOf(table), fs.statSync(path.join(table, 'day=3/part-0.parquet'))];
  const { before, after } = await lakescopeJson('optimize', table, '--apply');
  const bytes = dataFiles(table).reduce((sum, name) => sum + fs.statSync(path.join(table, name)).size, 0);
  expect([before, after]).toMatchObject([
    { files: 7, rows: 61 },
    { files: 3, rows: 61, bytes },
  ]);
  expect([await rowsOf(table), await idsIn(table), await rowGroupsIn(table)]).toEqual([
    rows,
    range(61),
    [[30], [30], [1]],
  ]);
  expect(fs.statSync(path.join(table, 'day=3/part-0.parquet'))).toMatchObject({ ino: fine.ino, ctimeMs: fine.ctimeMs });
  expect(allFiles(table)).toContain('_SUCCESS');
  expect((await lakescope('optimize', table, '--apply')).stdout).toBe('Nothing to do.\n');
});

test('a table that is fine gets no journal', async () => {
  const table = smallFiles(['day=1'], 1);
  await optimize(table);
  expect(fs.readdirSync(table)).toEqual(['day=1']);
});

test.each([
  ['by name', (table) => ({ path: table, partitions: ['region=a b'] })],
  ['by its escaped name', (table) => ({ path: table, partitions: ['day=1/region=a%20b/'] })],
  ['by its folder', (table) => ({ path: path.join(table, 'day=1', 'region=a%20b') })],
])('takes one partition %s', async (_, paramsOf) => {
  const table = smallFiles(['day=1/region=a%20b', 'day=1/region=c']);
  expect(await call('optimize', paramsOf(table))).toMatchObject({ before: { files: 3 }, after: { files: 1 } });
  expect(dataFiles(table).map((name) => name.split('/')[1])).toEqual([
    'region=a%20b',
    'region=c',
    'region=c',
    'region=c',
  ]);
  expect(fs.existsSync(path.join(table, '_lakescope'))).toBe(true);
  await expect(call('optimize', { path: table, partitions: ['day=9'] })).rejects.toThrow('has no partition day=9');
});

test('any sizes of files end up near the target, and a second run does nothing', async () => {
  const layout = fc.record({
    rows: fc.array(fc.oneof(fc.integer({ min: 0, max: 300 }), fc.integer({ min: 2000, max: 12_000 })), {
      minLength: 2,
      maxLength: 12,
    }),
    target: fc.constantFrom(30_000, 100_000, 400_000),
    sortBy: fc.constantFrom(undefined, ['text']),
  });
  await fc.assert(
    fc.asyncProperty(layout, async ({ rows, target, sortBy }) => {
      const starts = rows.map((_, index) => rows.slice(0, index).reduce((a, b) => a + b, 0));
      const table = await tableOf(
        Object.fromEntries(rows.map((count, index) => [`part-${index}.parquet`, hashes(count, starts[index])])),
      );
      await optimize(table, { targetFileBytes: target, sortBy });
      const sizes = dataFiles(table).map((name) => fs.statSync(path.join(table, name)).size);
      expect(Math.max(...sizes)).toBeLessThanOrEqual(2 * target);
      expect(sizes.filter((bytes) => bytes < target / 2).length).toBeLessThanOrEqual(1);
      expect(await idsIn(table)).toEqual(range(starts.at(-1) + rows.at(-1)));
    }),
    { numRuns: 20 },
  );
});

test('merges row groups that are large already, with no DuckDB', async () => {
  const table = await tableOf(
    Object.fromEntries(range(3).map((n) => [`part-${n}.parquet`, hashes(110_000, 110_000 * n)])),
  );
  const first = fs.readFileSync(path.join(table, 'part-0.parquet'));
  const { groups } = await optimize(table);
  expect(groups).toMatchObject([{ strategy: 'merge', why: 'The row groups are already large.' }]);
  expect(await rowGroupsIn(table)).toEqual([[110_000, 110_000, 110_000]]);
  expect(
    fs
      .readFileSync(path.join(table, dataFiles(table)[0]))
      .subarray(0, 1e6)
      .equals(first.subarray(0, 1e6)),
  ).toBe(true);
  expect(await idsIn(table)).toEqual(range(330_000));
});

test('rewrites a file of many tiny row groups', async () => {
  const table = folderWith({ 'part-0.parquet': idFile(range(1000), { rowGroupSize: 10 }) });
  expect((await optimize(table)).groups).toMatchObject([{ faults: ['tiny row groups'] }]);
  expect(await rowGroupsIn(table)).toEqual([[1000]]);
});

test('gives row groups exactly the rows that are asked for, or about the bytes', async () => {
  const table = await tableOf({ 'part-0.parquet': hashes(12_000), 'part-1.parquet': hashes(13_000, 12_000) });
  await lakescopeJson('optimize', table, '--row-group-size', '7001', '--apply');
  expect(await rowGroupsIn(table)).toEqual([[7001, 7001, 7001, 3997]]);
  expect((await lakescopeJson('optimize', table, '--row-group-size', '7001')).groups).toEqual([]);
  await optimize(table, { rowGroupBytes: 100_000 });
  for (const { compressedBytes } of (await inspectAll(table))[0].rowGroups.slice(0, -1))
    expect(Math.abs(compressedBytes / 100_000 - 1)).toBeLessThan(0.3);
  expect(await idsIn(table)).toEqual(range(25_000));
});

test.each([1, 4, 30, 50])('makes %i files of each partition, as far as there are rows', async (files) => {
  const table = smallFiles();
  await optimize(table, { files });
  const counts = (await inspectAll(table)).map((file) => file.rows);
  expect(counts).toHaveLength(2 * Math.min(files, 30));
  expect(Math.max(...counts) - Math.min(...counts)).toBeLessThanOrEqual(1);
  expect(await idsIn(table)).toEqual(range(60));
});

describe('the codec', () => {
  test.each(['snappy', 'zstd', 'gzip', 'lz4_raw', 'brotli', 'uncompressed'])('stays %s', async (codec) => {
    const table = await tableOf(
      { 'part-0.parquet': hashes(50), 'part-1.parquet': hashes(50, 50) },
      `, COMPRESSION ${codec}`,
    );
    await optimize(table);
    expect([await codecsIn(table), await idsIn(table)]).toEqual([[codec.toUpperCase()], range(100)]);
  });

  describe.each([
    ['re-encode', 20, 1000],
    ['merge', 1, 20_000],
  ])('changes by a %s', (strategy, files, rows) => {
    const table = () =>
      tableOf(
        Object.fromEntries(
          range(files).map((n) => [
            `part-${n}.parquet`,
            `SELECT id, md5(CAST(hash(id) % 300 AS VARCHAR)) || md5(CAST(hash(-id) % 300 AS VARCHAR)) AS text FROM (${hashes(rows, n * rows)})`,
          ]),
        ),
      );

    test.each(['zstd', 'gzip', 'brotli'])('to %s, with a level that counts', async (codec) => {
      const folder = await table();
      const low = await optimize(folder, { codec, level: 1 });
      expect([low.groups[0].strategy, await codecsIn(folder)]).toEqual([strategy, [codec.toUpperCase()]]);
      expect((await optimize(folder, { codec, level: codec === 'zstd' ? 19 : 9 })).after.bytes).toBeLessThan(
        low.after.bytes,
      );
      expect((await call('optimize', { path: folder, codec })).commit).toBeNull();
      expect(await idsIn(folder)).toEqual(range(20_000));
    });

    test.each([
      ['lz4', 'LZ4_RAW'],
      ['none', 'UNCOMPRESSED'],
    ])('to %s', async (codec, stored) => {
      const folder = await table();
      await optimize(folder, { codec });
      expect([await codecsIn(folder), await idsIn(folder)]).toEqual([[stored], range(20_000)]);
    });
  });
});

test('drops columns, and says so', async () => {
  const table = smallFiles();
  const { schemaChanges } = await optimize(table, { dropColumns: ['NAME'] });
  expect(schemaChanges).toMatchObject([{ column: 'name', change: 'dropped' }]);
  expect(await rowsOf(table)).toEqual(range(60).map((id) => [String(id), id < 30 ? '1' : '2']));
  await expect(call('optimize', { path: table, dropColumns: ['id'] })).rejects.toThrow('without any column');
  await expect(call('optimize', { path: table, dropColumns: ['day'] })).rejects.toThrow("names the table's folders");
});

describe('files that differ stay apart:', () => {
  test('in their schema', async () => {
    const query = (type: string, start: number) =>
      `SELECT CAST(i AS ${type}) AS id, 'x' AS kind FROM range(${start}, ${start + 2}) t(i)`;
    const table = await tableOf(
      Object.fromEntries(
        ['INTEGER', 'BIGINT', 'INTEGER', 'BIGINT'].map((type, n) => [`part-${n}.parquet`, query(type, 2 * n)]),
      ),
    );
    expect((await optimize(table)).notes.join()).toContain('kept apart');
    expect((await inspectAll(table)).map((file) => [file.columns[0].physicalType, file.rows])).toEqual([
      ['INT32', 4],
      ['INT64', 4],
    ]);
  });

  test('in their Spark bucket, whose id stays in the name', async () => {
    const name = (n: number) => `part-0000${n}-1b2c_0000${n % 2}.c000.snappy.parquet`;
    const table = folderWith(Object.fromEntries(range(4).map((n) => [name(n), idFile([n])])));
    await optimize(table);
    const byBucket = await duckdb(
      `SELECT regexp_extract(filename, '_(\\d+)\\.[^/]*$', 1), list(id ORDER BY id) FROM '${table}/*.parquet' GROUP BY filename ORDER BY 1`,
    );
    expect(byBucket).toEqual([
      ['00000', [0, 2]],
      ['00001', [1, 3]],
    ]);
  });

  test('in their folder', async () => {
    const table = smallFiles(['day=1/a', 'day=1/b']);
    await optimize(table);
    expect(dataFiles(table).map(path.posix.dirname)).toEqual(['day=1/a', 'day=1/b']);
  });
});

test('new names are never used twice, and none reads as a bucket id', async () => {
  const table = smallFiles(['']);
  const names = [];
  for (const codec of ['zstd', 'gzip', 'zstd']) {
    await optimize(table, { codec });
    names.push(...dataFiles(table));
  }
  expect(new Set(names).size).toBe(3);
  for (const name of names) expect(name).not.toMatch(/_\d+(\..*)?$/);
});

test('a checksum file goes with its file', async () => {
  const table = folderWith({ '.part-0.parquet.crc': 'a', '._SUCCESS.crc': 'b', _SUCCESS: '' }, smallFiles(['']));
  const before = snapshot(table);
  await optimize(table);
  expect(Object.keys(snapshot(table)).filter((name) => name.endsWith('.crc'))).toEqual(['._SUCCESS.crc']);
  await call('undo', { path: table });
  expect(snapshot(table)).toEqual(before);
});

test.skipIf(process.platform === 'win32')('new files are as private as the old ones', async () => {
  const table = smallFiles();
  for (const name of dataFiles(table)) fs.chmodSync(path.join(table, name), name.startsWith('day=1') ? 0o640 : 0o664);
  await optimize(table);
  expect(dataFiles(table).map((name) => fs.statSync(path.join(table, name)).mode & 0o777)).toEqual([0o640, 0o664]);
});

test('a single file keeps its name, and its neighbours stay', async () => {
  const folder = folderWith({ 'orders.parquet': idFile([3, 1, 2]), 'users.parquet': parquet({ user: ['a'] }) });
  const [file, before] = [path.join(folder, 'orders.parquet'), snapshot(folder)];
  await optimize(file, { sortBy: ['id'], codec: 'zstd' });
  expect([dataFiles(folder), (await rowsOf(file)).map(([id]) => id)]).toEqual([
    ['orders.parquet', 'users.parquet'],
    ['1', '2', '3'],
  ]);
  await expect(call('optimize', { path: file, files: 2 })).rejects.toThrow('Put it in a folder of its own');
  await expect(call('undo', { path: path.join(folder, 'users.parquet') })).rejects.toThrow('nothing to undo');
  await call('undo', { path: file });
  expect(snapshot(folder)).toEqual(before);
});

test('names and paths stay text', async () => {
  const column = `a"b', [*]; --`;
  const table = path.join(tempFolder(), "o'clock [1]");
  folderWith(
    Object.fromEntries(
      range(2).map((n) => [`k=%27[x]/part-${n}.parquet`, parquet({ [column]: [2 - n], Id: [n], id: [7] })]),
    ),
    table,
  );
  await optimize(table, { sortBy: [column], bloom: [column] });
  expect(await rowsOf(table)).toEqual([
    ['1', '1', '7', "'[x]"],
    ['2', '0', '7', "'[x]"],
  ]);
});

test('a chunk whose size is understated is copied whole', async () => {
  const file = (id: number) => oneColumnFile({ rows: 2, pages: [dataPage(2, int32s(id, id + 1))], chunk: { 7: 10n } });
  const table = folderWith({ 'part-0.parquet': file(1), 'part-1.parquet': file(3) });
  await optimize(table);
  expect((await rowsOf(table)).flat()).toEqual(['1', '2', '3', '4']);
});

test("a job's table stays that job's, and others' files in it stay others'", async () => {
  const ids = range(6).map((id) => `T${id}`);
  const lake = lakeOf(
    ids.map((id) => event(id)),
    [line('L1', 'T1')],
  );
  await reconcile(lake);
  const [index, rows] = [path.join(lake, 'indexes', 'batch_index'), await readIndex(lake, 'batch_index')];
  await optimize(index, { files: 3, codec: 'zstd' });
  expect([(await reconcile(lake)).mode, await readIndex(lake, 'batch_index')]).toEqual(['unchanged', rows]);
  await expect(call('optimize', { path: index, dropColumns: ['amount'] })).rejects.toThrow(
    'written by the batch_index job',
  );

  const [own] = dataFiles(index);
  for (const name of ['part-0.parquet', 'part-1.parquet'])
    fs.copyFileSync(path.join(index, own), path.join(index, path.dirname(own), name));
  expect((await optimize(index)).after.files).toBe(2);
  await expect(reconcile(lake)).rejects.toThrow('1 file that Lakescope did not write');
  expect((await call('history', { path: lake, limit: 20 })).runs.map((run) => run.steps[0].name)).toContain(
    'Optimize indexes/batch_index',
  );
});
