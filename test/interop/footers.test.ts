// What a rewrite makes of footer keys and indexes, on tables that pyarrow wrote and reads.
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { dataFiles, inspectAll, optimize } from '../optimize/tables';
import { call, unordered } from '../support/api';
import { duckdb } from '../support/parquet';
import { hasPython, python } from '../support/python';
import { tempFolder } from '../support/temp';

const SPARK = 'org.apache.spark.sql.parquet.row.metadata';
const OPTIONS = {
  compacted: {},
  dropped: { dropColumns: ['kind', 'shape'] },
  repartitioned: { partitionBy: ['region'] },
  calendars: {},
  zones: {},
  int96: { allowTypeChanges: true },
  ordered: { sortBy: ['level'], rowGroupRows: 4 },
  reordered: {},
  overflowing: {},
  joined: {},
  'named-index': { codec: 'zstd' },
  indexed: { dropColumns: ['skipped'] },
  recompressed: { codec: 'zstd' },
};

describe.skipIf(!hasPython)('footers after a rewrite', () => {
  const lake = tempFolder();
  const results = {} as Record<keyof typeof OPTIONS, Awaited<ReturnType<typeof optimize>>>;
  let before, after;
  const keyOf = (table: string, key: string) => JSON.parse(after[table].keys[key]);
  const without = (types: string, ...names: string[]) =>
    types.split(/\n(?! )/).filter((field) => !names.includes(field.split(':')[0]));

  beforeAll(async () => {
    python('write_described_tables.py', lake);
    before = python('read_tables.py', lake);
    for (const [name, options] of Object.entries(OPTIONS))
      results[name] = await optimize(path.join(lake, name), options);
    after = python('read_tables.py', lake);
  });

  test("Arrow's own types, field ids and shared keys stay; per-file keys are worked out again or dropped", () => {
    expect(before.compacted.types).toMatch(
      /field_id: '7'[^]*dictionary<[^]*large_string[^]*Europe\/Berlin[^]*duration/,
    );
    expect([after.compacted.types, after.compacted.rows]).toEqual([before.compacted.types, before.compacted.rows]);
    expect([results.compacted.after.files, results.compacted.droppedKeys]).toEqual([1, ['written_at']]);
    expect(Object.keys(after.compacted.keys)).toEqual(['pandas', 'geo', SPARK, 'parquet.avro.schema', 'owner']);
    expect(keyOf('compacted', 'pandas').index_columns).toMatchObject([{ start: 0, stop: 9 }]);
    expect(keyOf('compacted', 'geo').columns.shape).toEqual({
      encoding: 'WKB',
      geometry_types: ['Point', 'Polygon'],
      bbox: [0, -2, 3, 5],
    });
  });

  test('dropped columns leave every schema that the footer holds', () => {
    const left = ['id', 'note', 'at', 'took', 'region'];
    expect(without(after.dropped.types)).toEqual(without(before.dropped.types, 'kind', 'shape'));
    expect(
      [keyOf('dropped', 'pandas').columns, keyOf('dropped', SPARK).fields].map((all) => all.map(({ name }) => name)),
    ).toEqual([left, left]);
    expect(results.dropped.droppedKeys).toEqual(['geo', 'parquet.avro.schema', 'written_at']);
  });

  test('a column that comes from the folders joins them', () => {
    expect(without(after.repartitioned.types, 'region')).toEqual([
      ...without(before.repartitioned.types, 'region', 'day'),
      'day: date32[day]',
    ]);
    expect(keyOf('repartitioned', SPARK).fields.slice(-2)).toMatchObject([
      { name: 'shape' },
      { name: 'day', type: 'date' },
    ]);
  });

  test('files whose keys give their values another meaning stay apart', () => {
    expect([results.calendars.after.files, results.zones.after.files]).toEqual([2, 2]);
    expect(results.calendars.notes.join()).toContain('different "org.apache.spark.legacyDateTime" footer keys');
  });

  test.each([
    ['ordered', 're-encode'],
    ['joined', 're-encode'],
    ['reordered', 'merge'],
    ['overflowing', 'merge'],
  ])('a categorical keeps its categories, their order and its index type: %s', (name, strategy) => {
    expect(results[name].groups).toMatchObject([{ strategy, filesAfter: 1 }]);
    expect([after[name].types, after[name].categories]).toEqual([before[name].types, before[name].categories]);
    expect(unordered(after[name].rows)).toEqual(unordered(before[name].rows));
    if (name === 'ordered') expect(after.ordered.categories.level).toEqual(['low', 'mid', 'high', 'unused']);
  });

  test('a pandas index that is only a named range stays with its rows', async () => {
    const table = path.join(lake, 'named-index');
    expect([results['named-index'].after.files, after['named-index'].keys.pandas]).toEqual([
      2,
      before['named-index'].keys.pandas,
    ]);
    expect((await call('planOptimize', { path: table })).notes.join()).toContain('different named pandas indexes');
    for (const options of [{ sortBy: ['id'] }, { files: 2 }, { partitionBy: ['bucket(id, 2)'] }])
      await expect(call('optimize', { path: table, ...options })).rejects.toThrow(
        'the pandas index "order_id" only as a range',
      );
  });

  test('INT96 as microseconds is read as UTC', () => {
    expect(after.int96.types).toContain('at: timestamp[us, tz=UTC]');
    expect(after.int96.rows.map((row) => row[1])).toEqual(before.int96.rows.map((row) => `${row[1]}Z`));
  });

  test.each(['indexed', 'recompressed'])(
    'a merge carries page indexes, bloom filters, checksums and the order along: %s',
    async (name) => {
      const table = path.join(lake, name);
      const file = path.join(table, dataFiles(table)[0]);
      const [{ columns, rowGroups }] = await inspectAll(table);
      expect(results[name].groups).toMatchObject([{ strategy: 'merge', files: 3, filesAfter: 1 }]);
      expect(after[name].rows.map((row) => row.at(-2))).toEqual(before[name].rows.map((row) => row.at(-2)));
      expect(columns.at(-1).chunksWith).toMatchObject({ bloomFilter: 3, pageIndex: 3 });
      expect(rowGroups.map(({ sortedBy }) => JSON.stringify(sortedBy))).toEqual(
        Array(3).fill(expect.stringContaining('id')),
      );
      expect(await call('checksums', { path: file })).toMatchObject({
        mismatched: 0,
        withoutChecksum: 0,
        unreadableChunks: 0,
      });
      // Lakescope's reader jumps by the page index, and fails if it points between pages.
      expect((await call('rows', { path: file, offset: 300_000, limit: 1 })).rows[0].at(-1)).toBe('600000');
      const probe = (id: number) =>
        duckdb(
          `SELECT list(bloom_filter_excludes ORDER BY row_group_id) FROM parquet_bloom_probe('${file}', 'id', ${id})`,
        );
      expect([await probe(300_000), await probe(300_001)].flat(2)).toEqual([
        [true, false, true],
        [true, true, true],
      ]);
    },
  );
});
