import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { call, lakescope, rowsOf } from '../support/api';
import { dataPage, int32s, oneColumnFile } from '../support/handmade';
import { parquet, range } from '../support/parquet';
import { hasShared, shared } from '../support/shared';
import { folderWith, tempFolder } from '../support/temp';
import { allFiles, dataFiles, idFile, inspectAll, optimize, smallFiles, snapshot } from './tables';

async function expectRefused(folder: string, params, message: string | RegExp) {
  const [before, files] = [snapshot(folder), allFiles(folder)];
  await expect(call('optimize', { path: folder, ...params })).rejects.toThrow(message);
  expect([snapshot(folder), allFiles(folder)]).toEqual([before, files]);
}

test.each([
  ['_spark_metadata/0', 'spark-streaming'],
  ['.hoodie/hoodie.properties', 'hudi'],
  ['metadata/v1.metadata.json', 'iceberg'],
])('a table with %s is refused, and so are its partitions and files', async (marker, format) => {
  const table = folderWith({ [marker]: '' }, smallFiles());
  for (const part of ['', 'day=1', 'day=1/part-0.parquet'])
    await expectRefused(table, { path: path.join(table, part), codec: 'zstd' }, `belongs to a ${format} table`);
  await expectRefused(table, {}, 'Its log lists its files');
});

test('a Delta table whose log cannot be read is never taken for a plain folder', async () => {
  const lake = tempFolder();
  folderWith({ '_delta_log/00000000000000000000.json': '' }, smallFiles(['day=1'], 2, path.join(lake, 'orders')));
  for (const part of ['', 'orders', 'orders/day=1', 'orders/day=1/part-0.parquet'])
    await expectRefused(
      lake,
      { path: path.join(lake, part), codec: 'zstd' },
      /The Delta log names no protocol|belongs to the Delta table/,
    );
});

test('summary files that would go stale are refused', async () => {
  await expectRefused(
    folderWith({ _metadata: '' }, smallFiles()),
    {},
    'the summary file _metadata, which would go stale',
  );
  const table = folderWith({ _common_metadata: '' }, smallFiles());
  await expectRefused(table, { dropColumns: ['name'] }, '_common_metadata');
  expect((await optimize(table)).after.files).toBe(2);
});

test('several tables, or a series among others, are refused', async () => {
  const folder = folderWith({
    'a_1.parquet': idFile([1]),
    'a_2.parquet': idFile([2]),
    'users.parquet': parquet({ user: ['x'] }),
  });
  await expectRefused(folder, {}, 'holds 2 tables');
  await expectRefused(folder, { path: path.join(folder, 'a_*.parquet') }, 'a folder of their own');
  await expect(call('optimize', { path: path.join(folder, 'nowhere') })).rejects.toThrow('No such file or folder');
  expect(fs.readdirSync(folder)).toHaveLength(3);
});

test('a file that cannot be read is left alone, and named', async () => {
  const table = folderWith({ 'day=1/part-9.parquet': idFile([1]).subarray(0, 30) }, smallFiles());
  expect((await optimize(table)).leftAlone).toMatchObject([{ path: 'day=1/part-9.parquet', code: 'truncated' }]);
  expect(dataFiles(table)).toHaveLength(3);
  await expectRefused(table, { partitionBy: ['id'] }, 'day=1/part-9.parquet cannot be rewritten');
});

test.skipIf(process.platform === 'win32')('what is reached through a link is left alone', async () => {
  const [table, other] = [smallFiles(['day=1']), smallFiles(['day=2'])];
  fs.symlinkSync(path.join(other, 'day=2'), path.join(table, 'day=2'));
  fs.symlinkSync(path.join(other, 'day=2', 'part-0.parquet'), path.join(table, 'day=1', 'part-7.parquet'));
  const before = snapshot(other);
  const { leftAlone, after } = await optimize(table);
  expect([leftAlone.length, after.files, snapshot(other)]).toEqual([4, 5, before]);
});

test.skipIf(!hasShared)('encrypted columns are refused', async () => {
  const bytes = fs.readFileSync(shared('corpus', 'parquet', 'encrypt_columns_plaintext_footer.parquet.encrypted'));
  await expectRefused(folderWith({ 'part-0.parquet': bytes, 'part-1.parquet': bytes }), {}, 'encrypted columns');
});

describe('damaged pages are not laundered into sound ones:', () => {
  const good = oneColumnFile({ rows: 2, pages: [dataPage(2, int32s(1, 2))] });

  test('one that fails its checksum', () => {
    const bad = oneColumnFile({ rows: 2, pages: [dataPage(2, int32s(3, 4), { checksum: 1 })] });
    return expectRefused(
      folderWith({ 'part-0.parquet': good, 'part-1.parquet': bad }),
      {},
      /part-1\.parquet: Damaged: .* does not match its checksum/,
    );
  });

  test('one that cannot be decoded', () => {
    const bad = oneColumnFile({ rows: 2, pages: [dataPage(2, int32s(3))] });
    return expectRefused(
      folderWith({ 'part-0.parquet': good, 'part-1.parquet': bad }),
      {},
      /part-1\.parquet: Damaged page/,
    );
  });
});

describe('INT96', () => {
  function int96File(nanosOfDay: bigint[], { day = 2_460_000, keys = {} } = {}) {
    const values = nanosOfDay.map((nanos) => Buffer.concat([Buffer.from(BigInt64Array.of(nanos).buffer), int32s(day)]));
    const footer = { 5: Object.entries(keys).map(([key, value]) => ({ 1: key, 2: value })) };
    return oneColumnFile({
      rows: values.length,
      element: { 1: 3 },
      pages: [dataPage(values.length, Buffer.concat(values))],
      footer,
    });
  }
  const tableWith = (nanos: bigint, options = {}) =>
    folderWith(
      Object.fromEntries(
        range(4).map((n) => [`part-${n}.parquet`, int96File([BigInt(9 - n) * 1000n, nanos], options)]),
      ),
    );
  const typeIn = async (table: string) =>
    (await inspectAll(table)).map(({ columns: [x], rowGroups }) => [x.physicalType, x.logicalType, rowGroups.length]);

  test('is merged as it is, and the plan offers what a change of type would gain', async () => {
    const table = tableWith(0n);
    const rows = await rowsOf(table);
    const { groups, offer, schemaChanges } = await optimize(table, { codec: 'zstd', bloom: ['x'] });
    expect([groups, schemaChanges]).toMatchObject([[{ strategy: 'merge', why: expect.stringContaining('INT96') }], []]);
    expect(offer).toMatch(/4 small row groups .* TIMESTAMP\(MICROS,UTC\) in x/);
    expect([await typeIn(table), await rowsOf(table)]).toEqual([[['INT96', null, 4]], rows]);

    expect((await lakescope('optimize', table)).stdout).toContain('pass --allow-type-changes');
    expect((await optimize(table, { allowTypeChanges: true })).schemaChanges).toMatchObject([
      { column: 'x', changesType: true },
    ]);
    expect(await typeIn(table)).toEqual([['INT64', 'TIMESTAMP(MICROS,UTC)', 1]]);
    expect(await rowsOf(table)).toEqual(rows.map(([at]) => [at.replace(/000$/, 'Z')]));
  });

  test('is sorted only with consent', async () => {
    const table = tableWith(0n);
    expect((await call('planOptimize', { path: table, sortBy: ['x'] })).needs).toMatchObject([
      { option: 'allowTypeChanges' },
    ]);
    await expectRefused(
      table,
      { sortBy: ['x'] },
      /Column "x": INT96 becomes TIMESTAMP\(MICROS,UTC\).*--allow-type-changes/,
    );
    await optimize(table, { sortBy: ['x desc'], allowTypeChanges: true });
    expect((await rowsOf(table)).map(([at]) => at.slice(-2, -1)).join('')).toBe('98760000');
  });

  test('is never made to lose its nanoseconds', async () => {
    const table = tableWith(1n);
    await expectRefused(
      table,
      { sortBy: ['x'], allowTypeChanges: true },
      /holds 2023-02-24T00:00:00\.000000001, .* lose its nanoseconds/,
    );
    expect((await optimize(table, { allowTypeChanges: true })).groups).toMatchObject([{ strategy: 'merge' }]);
    expect(await typeIn(table)).toEqual([['INT96', null, 4]]);
  });

  test('is not moved into another calendar', async () => {
    const keys = { 'org.apache.spark.version': '3.0.1' };
    await expectRefused(
      tableWith(0n, { day: 2_000_000, keys }),
      { sortBy: ['x'], allowTypeChanges: true },
      'another calendar',
    );
    await optimize(tableWith(0n, { keys }), { sortBy: ['x'], allowTypeChanges: true });
  });
});

test.each([
  [['--codec', 'rar'], 2, 'Choose from snappy'],
  [['--level', '3'], 2, 'A level needs the codec'],
  [['--codec', 'gzip', '--level', '12'], 2, 'from 1 to 9'],
  [['--target-size', 'big'], 2, 'Give a size'],
  [['--files', '2', '--target-size', '1MB'], 2, 'not both'],
  [['--sort-by', 'id', '--z-order', 'id,name'], 2, 'one order'],
  [['--bloom', 'id', '--bloom-rate', 'often'], 2, 'false-positive rate'],
  [['--sort-by', ','], 2, 'at least one column'],
  [['--sort-by', 'nope'], 1, 'no column "nope". It has id, name, day'],
  [['--bloom', 'day'], 1, 'only in the names of folders'],
  [['--sort-by', 'id', '--drop-columns', 'id'], 1, 'both dropped and used'],
  [['--partition-by', 'week(id)'], 1, 'Cannot partition by "week(id)"'],
  [['--partition-by', 'month(id)'], 1, 'only a date or a timestamp has a month'],
  [['--partition-by', 'range(id, 5, 1)'], 1, 'must ascend'],
  [['--partition-by', 'id', '--partition', 'day=1'], 1, 'of a whole table'],
])('optimize %j ends with status %i', async (flags, status, message) => {
  const table = smallFiles();
  const before = allFiles(table);
  expect(await lakescope('optimize', table, '--apply', ...flags)).toMatchObject({
    status,
    stderr: expect.stringContaining(message),
  });
  expect(allFiles(table)).toEqual(before);
});
