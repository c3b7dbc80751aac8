import path from 'node:path';
import { expect, test } from 'vitest';
import { allFiles, copyOf, tableOf } from '../optimize/tables';
import { call, lakescope, lakescopeJson } from '../support/api';
import { configure, events, oneFile } from './lakes';

const NO_ORC = 'ORC is measured too where Spark is the engine.';

test('measures each codec and format, and what it recommends gives that size through the optimiser', async () => {
  const lake = configure(await oneFile(events('', 30_000)), { workload: 'archive' });
  const table = path.join(lake, 't');
  const { measurements, recommendations, workload, currentCodec, lookup, notes } = await lakescopeJson('lab', table);
  const bytes = Object.fromEntries(measurements.map((each) => [each.name, each.bytes]));
  expect(Object.keys(bytes)).toEqual(
    expect.arrayContaining([
      'Snappy',
      'LZ4',
      'zstd 3',
      'zstd 9',
      'gzip 6',
      'Brotli 5',
      'CSV',
      'JSON Lines',
      'Feather',
      'Avro, deflate',
    ]),
  );
  const bySize = ['zstd 9', 'Snappy', 'Uncompressed', 'CSV', 'JSON Lines'].map((name) => bytes[name]);
  expect(bySize).toEqual(bySize.toSorted((a, b) => a - b));
  expect(measurements.filter(({ writeMs, readMs }) => !(writeMs > 0 && readMs > 0))).toEqual([]);
  expect([workload, currentCodec, notes, allFiles(table)]).toEqual(['archive', 'SNAPPY', [NO_ORC], ['part-0.parquet']]);

  for (const { name, choice } of [recommendations.archive, recommendations.balanced]) {
    const { after } = await call('optimize', { path: copyOf(table), ...choice });
    expect(after.bytes / bytes[name]).toBeCloseTo(1, 1);
  }
  expect(lookup).toMatchObject({ column: 'reference', without: { rowGroupsRead: lookup.rowGroups } });
  expect(lookup.with.rowGroupsRead).toBeLessThan(2);
  expect(lookup.with.bytes).toBeGreaterThan(lookup.without.bytes);
});

test('takes any types and names', async () => {
  const table = await tableOf({
    'k=1/part-0.parquet': `SELECT i AS "a ""b""", [i, NULL] AS list, {x: i} AS struct, MAP {'k': i} AS map, uuid() AS uuid, '\\xFF'::BLOB AS blob, -i::DECIMAL(30, 4) AS money, TIME '01:02:03' AS time, 'nan'::DOUBLE AS nan, NULL::DATE AS nothing, now() AS instant FROM range(50) AS numbers(i)`,
  });
  const { measurements, notes, lookup } = await call('lab', { path: table, lookupColumn: 'a "b"' });
  expect([measurements.length, notes, lookup.column]).toEqual([17, [NO_ORC], 'a "b"']);
  expect((await lakescope('lab', table, '--lookup-column', 'list')).stderr).toMatch(/cannot have a bloom filter/);
});

test('refuses a table without rows', async () => {
  const { stderr } = await lakescope('lab', await tableOf({ 'part-0.parquet': 'SELECT 1 AS x WHERE false' }));
  expect(stderr).toMatch(/no rows to measure/);
});
