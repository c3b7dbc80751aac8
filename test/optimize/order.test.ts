import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { call, rowsOf, unordered } from '../support/api';
import { dataPage, oneColumnFile } from '../support/handmade';
import { duckdb, parquet, range } from '../support/parquet';
import { hasShared, shared } from '../support/shared';
import { folderWith } from '../support/temp';
import { dataFiles, glob, inspectAll, optimize, smallFiles, tableOf } from './tables';

/** The share of row groups whose statistics let a filter for this value through, averaged over the values. */
async function shareRead(table: string, column: string, values: string[]) {
  const shares = [];
  for (const value of values) {
    const probes = await Promise.all(dataFiles(table).map((name) => probe(path.join(table, name), column, value)));
    const verdicts = probes.flat();
    shares.push(verdicts.filter((verdict) => !verdict.skipped).length / verdicts.length);
  }
  return shares.reduce((a, b) => a + b) / shares.length;
}

async function probe(file: string, column: string, value: string) {
  const type = (await duckdb(`SELECT typeof(${column}) FROM '${file}' LIMIT 1`))[0][0];
  const within = `CAST('${value}' AS ${type}) BETWEEN CAST(stats_min_value AS ${type}) AND CAST(stats_max_value AS ${type})`;
  return (
    await duckdb(`SELECT NOT (${within}) FROM parquet_metadata('${file}') WHERE path_in_schema = '${column}'`)
  ).map(([skipped]) => ({ skipped }));
}

describe('a sort', () => {
  test('goes by several columns, puts nulls last, keeps ties in their order, and is declared', async () => {
    const table = folderWith({
      'part-0.parquet': parquet({ id: [0, 1, 2, 3], group: ['b', null, 'a', 'b'], size: [1, 5, null, 2] }),
      'part-1.parquet': parquet({ id: [4, 5, 6, 7], group: ['a', 'b', 'B', null], size: [3, 2, 1, null] }),
    });
    await optimize(table, { sortBy: ['group', 'size DESC'] });
    expect((await rowsOf(table)).map(([id]) => id).join('')).toBe('64235017');
    expect(JSON.stringify((await inspectAll(table))[0].rowGroups[0].sortedBy)).toMatch(/group.*size/);
  });

  test('is done again once a partition has new files, and only there', async () => {
    const table = smallFiles();
    await optimize(table, { sortBy: ['id:desc'] });
    folderWith({ 'day=2/part-0.parquet': parquet({ id: [45], name: ['late'] }) }, table);
    expect((await optimize(table, { sortBy: ['id:desc'] })).groups).toMatchObject([{ partition: 'day=2', files: 2 }]);
    expect(
      (await rowsOf(table))
        .slice(44, 46)
        .map(([, name]) => name)
        .sort(),
    ).toEqual(['late', 'row 45']);
  });

  test("goes by a struct's field, but not by a list", async () => {
    const table = await tableOf({
      'part-0.parquet': "SELECT {'city': c} AS address, [c] AS tags FROM (VALUES ('b'), (NULL), ('a')) t(c)",
    });
    await optimize(table, { sortBy: ['address.city'] });
    expect((await rowsOf(table)).map(([address]) => address.city)).toEqual(['a', 'b', null]);
    await expect(call('optimize', { path: table, sortBy: ['tags'] })).rejects.toThrow('is a list, a map or a struct');
  });

  test('keeps every bit of a float', async () => {
    const bits = [
      0x7ff8000000000123n,
      0x8000000000000000n,
      0n,
      0xfff8000000000000n,
      0xbff0000000000000n,
      0x7ff0000000000000n,
    ];
    const bytesOf = (values: bigint[]) => Buffer.from(BigUint64Array.from(values).buffer);
    const many = range(600).map((n) => bits[n % 6]);
    const table = folderWith({
      'part-0.parquet': oneColumnFile({ rows: 600, element: { 1: 5 }, pages: [dataPage(600, bytesOf(many))] }),
    });
    await optimize(table, { sortBy: ['x'] });
    const found = (await duckdb(`SELECT CAST(CAST(x AS BIT) AS VARCHAR) FROM ${glob(table)}`)).map(([text]) =>
      BigInt(`0b${text}`),
    );
    const pairs = (a: number, b: number) => range(200).map((n) => bits[n % 2 ? b : a]);
    expect(found).toEqual([...pairs(4, 4).slice(100), ...pairs(1, 2), ...pairs(5, 5).slice(100), ...pairs(0, 3)]);
  });

  // The grid sorts by Lakescope's own decoded values, and the optimiser by SQL on their bits.
  const files = hasShared
    ? [
        ...[
          'binary',
          'decimal-50-digits',
          'decimals',
          'decimals-as-integers',
          'floats',
          'integers',
          'sentinel-dates',
          'text',
          'times',
        ].map((name) => shared('cases', `${name}.parquet`)),
        ...['byte_array_decimal', 'float16_nonzeros_and_nans', 'fixed_length_byte_array', 'rle_boolean_encoding'].map(
          (name) => shared('corpus', 'parquet', `${name}.parquet`),
        ),
      ]
    : [];
  test.skipIf(!hasShared).each(files)('orders each column of %s as the grid does', async (file) => {
    const table = folderWith({ 'part-0.parquet': fs.readFileSync(file), 'part-1.parquet': fs.readFileSync(file) });
    const { columns } = await call('rows', { path: table, limit: 0 });
    for (const [column, { name }] of columns.entries()) {
      for (const descending of [true, false]) {
        const expected = await rowsOf(table, { sort: [{ column, descending }] });
        await optimize(table, { sortBy: [`"${name}" ${descending ? 'desc' : 'asc'}`] });
        expect(await rowsOf(table), name).toEqual(expected);
      }
      const rows = await rowsOf(table);
      await optimize(table, { zOrder: [name, columns[0].name] });
      expect(unordered(await rowsOf(table))).toEqual(unordered(rows));
    }
  });

  test('spills a table that is larger than the memory limit', async () => {
    const query =
      'SELECT i AS id, md5(CAST(i AS VARCHAR)) || md5(CAST(-i AS VARCHAR)) AS text FROM range(4200000) t(i)';
    const table = await tableOf({ 'part-0.parquet': query });
    const memoryLimit = 64 * 2 ** 20;
    const { before, after } = await optimize(table, { sortBy: ['text'], memoryLimit });
    expect([before.bytes > 4 * memoryLimit, after.files]).toEqual([true, 3]);
    const back = `SELECT count(*), count(*) FILTER (is_back) FROM (SELECT text < lag(text) OVER () AS is_back FROM ${glob(table)})`;
    expect(await duckdb(back)).toEqual([['4200000', '0']]);
  });
});

describe('after a Z-order, a filter on either column skips most row groups:', () => {
  const share = (seed: number) => `(hash(i, ${seed}) % 1000000)`;
  test.each([
    ['integers', `CAST(${share(1)} AS BIGINT)`, `CAST(${share(2)} AS INTEGER) - 500000`],
    [
      'text with a common start, and timestamps',
      `'https://example.com/users/' || ${share(1)}`,
      `TIMESTAMP '2024-01-01' + to_seconds(${share(2)})`,
    ],
    ['skewed floats, and wide decimals', `exp(${share(1)} / 20000)`, `CAST(${share(2)} - 500000.5 AS DECIMAL(30, 2))`],
    [
      'a column of few values, and dates',
      `'c' || ${share(1)} % 12`,
      `DATE '2000-01-01' + CAST(${share(2)} % 5000 AS INTEGER)`,
    ],
  ])('%s', async (_, a, b) => {
    const table = await tableOf({ 'part-0.parquet': `SELECT ${a} AS a, ${b} AS b FROM range(400000) t(i)` });
    const samples = await duckdb(`SELECT CAST(a AS VARCHAR), CAST(b AS VARCHAR) FROM ${glob(table)} LIMIT 8`);
    const shares = () =>
      Promise.all(
        ['a', 'b'].map((column, index) =>
          shareRead(
            table,
            column,
            samples.map((row) => row[index]),
          ),
        ),
      );
    expect(await shares()).toEqual([1, 1]);
    await optimize(table, { zOrder: ['a', 'b'] });
    expect(Math.max(...(await shares()))).toBeLessThan(0.35);
  });
});

describe('bloom filters', () => {
  const excluded = async (table: string, column: string, values: string[]) => {
    const probes = values.map(
      (value) =>
        `SELECT bool_and(bloom_filter_excludes) FROM parquet_bloom_probe('${table}/*.parquet', '${column}', ${value})`,
    );
    return (await duckdb(probes.join(' UNION ALL '))).filter(([excludes]) => excludes).length;
  };
  const unique = (start: number, count: number) =>
    `SELECT 2 * i AS id, 'ID-' || 2 * i AS name, i / 2 AS half FROM range(${start}, ${start + count}) t(i)`;

  test.each([
    ['re-encode', { 'part-0.parquet': unique(0, 30_000), 'part-1.parquet': unique(30_000, 30_000) }],
    ['merge', { 'part-0.parquet': unique(0, 60_000) }],
  ])("by a %s: DuckDB's probe excludes absent ids, and no present one", async (strategy, files) => {
    const table = await tableOf(files);
    expect((await optimize(table, { bloom: ['id', 'name', 'half'] })).groups).toMatchObject([{ strategy }]);
    const forms = { id: (n) => `${n}`, name: (n) => `'ID-${n}'`, half: (n) => `CAST(${n / 4} AS DOUBLE)` };
    for (const [column, form] of Object.entries(forms)) {
      expect(
        await excluded(
          table,
          column,
          range(100).map((n) => form(1000 * n)),
        ),
        column,
      ).toBe(0);
      expect(
        await excluded(
          table,
          column,
          range(100).map((n) => form(1000 * n + 1)),
        ),
        column,
      ).toBeGreaterThanOrEqual(96);
    }
  });

  test('keep to the rate that is asked for, and outlive a later compaction', async () => {
    const table = await tableOf({ 'part-0.parquet': unique(0, 20_000) });
    const absent = range(300).map((n) => String(2 * n + 1));
    const loose = await optimize(table, { bloom: ['id'], bloomRate: 0.4 });
    expect(await excluded(table, 'id', absent)).toSatisfy((count: number) => count >= 180 && count < 300);
    expect((await optimize(table, { bloom: ['id'], bloomRate: 0.0001 })).after.bytes).toBeGreaterThan(
      loose.after.bytes,
    );

    fs.copyFileSync(
      path.join(await tableOf({ 'a.parquet': unique(20_000, 10) }), 'a.parquet'),
      path.join(table, 'part-1.parquet'),
    );
    expect((await optimize(table)).groups).toMatchObject([{ strategy: 're-encode' }]);
    expect([await excluded(table, 'id', absent), await excluded(table, 'id', ['40000'])]).toEqual([300, 0]);
  });
});
