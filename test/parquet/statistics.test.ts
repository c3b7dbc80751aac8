import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { indentJson } from '../../src/parquet/describe/footer-keys';
import { call, rowsOf } from '../support/api';
import { dataPage, int32s, oneColumnFile } from '../support/handmade';
import { duckdb, parquet, range } from '../support/parquet';
import { fileWith, tempFolder } from '../support/temp';

const doubles = (...values: number[]) => Buffer.from(Float64Array.from(values).buffer);
const chunkOf = async (file: string) => (await call('rowGroup', { path: file, rowGroup: 0 })).columns[0];

describe('statistics that cannot be trusted', () => {
  const unsigned = { 6: 13 };
  const page = dataPage(2, int32s(1, -1));
  test.each([
    [
      'a minimum above the maximum',
      { chunk: { 12: { 5: int32s(5), 6: int32s(9) } } },
      { min: '9', max: '5' },
      /above the maximum/,
    ],
    [
      'a bound of the wrong length',
      { chunk: { 12: { 5: Buffer.of(0), 6: int32s(9) } } },
      { min: '9', max: null },
      /wrong length/,
    ],
    [
      'signed order on unsigned values',
      { element: unsigned, chunk: { 12: { 1: int32s(1), 2: int32s(-1) } } },
      { min: '4294967295' },
      /signed order/,
    ],
    [
      'an unknown order',
      { chunk: { 12: { 5: int32s(9), 6: int32s(5) } }, footer: { 7: [{ 99: {} }] } },
      { min: '5' },
      /does not know/,
    ],
  ])('%s is flagged, and skips nothing', async (_, description, shown, warning) => {
    const file = fileWith(oneColumnFile({ rows: 2, pages: [page], ...description }));
    expect(await chunkOf(file)).toMatchObject({ ...shown, boundsWarning: expect.stringMatching(warning) });
    expect(await rowsOf(file, { filters: [{ column: 0, operator: '=', value: '1' }] })).toEqual([['1']]);
    expect((await call('probe', { path: file, column: 0, value: '1' })).verdicts).toEqual(['possible']);
    expect((await call('ranges', { path: file, column: 0 })).bands).toMatchObject([{ range: null }]);
  });

  test('NaN, which bounds leave out, is still found', async () => {
    const file = fileWith(
      oneColumnFile({
        rows: 2,
        element: { 1: 5 },
        pages: [dataPage(2, doubles(1, NaN))],
        chunk: { 12: { 5: doubles(1), 6: doubles(1) } },
      }),
    );
    for (const [operator, value] of [
      ['=', 'NaN'],
      ['>', '5'],
    ])
      expect(await rowsOf(file, { filters: [{ column: 0, operator, value }] })).toEqual([['NaN']]);
  });
});

describe('dictionary fallback', () => {
  test.each([
    [{ 2: [0, 3] }, 'none'],
    [{ 2: [2, 3] }, 'all'],
    [{ 2: [2, 0, 3] }, 'fallback'],
    [{ 2: [8, 0, 3] }, 'unknown'],
    [
      {
        2: [8, 0],
        13: [
          { 1: 2, 2: 0, 3: 1 },
          { 1: 0, 2: 8, 3: 4 },
        ],
      },
      'all',
    ],
    [
      {
        2: [8, 0],
        13: [
          { 1: 0, 2: 8, 3: 4 },
          { 1: 0, 2: 0, 3: 1 },
        ],
      },
      'fallback',
    ],
  ])('%j means %s', async (chunk, use) =>
    expect((await chunkOf(fileWith(oneColumnFile({ rows: 0, chunk })))).dictionary).toBe(use),
  );
});

describe('ranges', () => {
  const big = 2n ** 62n;
  const file = fileWith(
    parquet(
      {
        sorted: range(100).map((n) => big + BigInt(n)),
        mixed: range(100).map((n) => (n * 37) % 100),
        text: range(100).map((n) => `k${100 + n}`),
      },
      { rowGroupSize: 10 },
    ),
  );

  test('sorted values form a staircase, even where doubles cannot tell them apart', async () => {
    const { bands, rowGroupsPerLookup, axis } = await call('ranges', { path: file, column: 0 });
    expect(rowGroupsPerLookup).toBe(1);
    expect(axis).toEqual({ min: String(big), max: String(big + 99n), scale: 'linear' });
    expect(bands[1].range).toMatchObject({ from: 10 / 99, to: 19 / 99 });
  });

  test('mixed values make a lookup read every row group', async () => {
    expect((await call('ranges', { path: file, column: 1 })).rowGroupsPerLookup).toBe(10);
  });

  test('text is placed by rank', async () => {
    expect(await call('ranges', { path: file, column: 2 })).toMatchObject({
      rowGroupsPerLookup: 1,
      axis: { scale: 'rank', min: 'k100', max: 'k199' },
    });
  });

  test('very many row groups are drawn in bands, and the byte map adds up', async () => {
    const many = parquet({ id: range(1201) }, { rowGroupSize: 1 });
    const { bands } = await call('ranges', { path: fileWith(many), column: 0 });
    expect([bands.length, bands[1].range.min, bands[1].range.max]).toEqual([401, '3', '5']);
    const map = await call('byteMap', { path: fileWith(many) });
    expect(map.parts.other).toBe(0);
    expect(map.parts.footer + map.parts.pageIndexes + map.bands.reduce((sum, band) => sum + band.bytes, 0)).toBe(
      many.length,
    );
  });
});

describe("DuckDB's bloom filters", () => {
  test.each([
    ['n::INTEGER', (n) => `${n}`],
    ['n::UTINYINT', (n) => `${n}`],
    ['-n::BIGINT', (n) => `${-n}`],
    ['n::DOUBLE', (n) => `${n}`],
    ['n::FLOAT', (n) => `${n}`],
    ['n::DECIMAL(9, 2)', (n) => `${n}`],

    ["'k' || (100 + n)", (n) => `k${100 + n}`],
    ["DATE '2024-01-01' + n::INTEGER", (n) => `2024-01-${String(1 + n).padStart(2, '0')}`],
    ["TIMESTAMP '2024-01-01' + to_seconds(n)", (n) => `2024-01-01T00:00:${String(n).padStart(2, '0')}`],
    ["('00000000-0000-0000-0000-000000000' || (100 + n))::UUID", (n) => `00000000-0000-0000-0000-000000000${100 + n}`],
  ])('on %s never deny a stored value, and deny most others', async (expression, typed) => {
    const file = path.join(tempFolder(), 'bloom.parquet');
    await duckdb(`COPY (SELECT ${expression} AS x FROM (SELECT i % 15 * 2 AS n FROM range(2000) t(i))) TO '${file}'`);
    const verdicts = await Promise.all(
      range(29).map(async (n) => (await call('probe', { path: file, column: 0, value: typed(n) })).verdicts[0]),
    );
    expect(verdicts.filter((_, n) => n % 2 === 0)).toEqual(Array(15).fill('bloom-match'));
    expect(verdicts.filter((verdict) => verdict === 'bloom-miss').length).toBeGreaterThan(10);
  });
});

describe('footer keys', () => {
  test('JSON is indented without touching its numbers or strings', () => {
    expect(indentJson('{"id":9007199254740993,"a":[ ],"s":"x,\\"{y}:","n":[1.0]}')).toBe(
      '{\n  "id": 9007199254740993,\n  "a": [],\n  "s": "x,\\"{y}:",\n  "n": [\n    1.0\n  ]\n}',
    );
    expect(indentJson('{not json')).toBeUndefined();
  });

  test('what cannot be decoded is shown as stored', async () => {
    const keys = [{ 1: 'ARROW:schema', 2: 'AAAA' }, { 1: 'bytes', 2: Buffer.of(0xff) }, { 1: 'bare' }];
    expect(
      (await call('overview', { path: fileWith(oneColumnFile({ rows: 0, footer: { 5: keys } })) })).footerKeys,
    ).toMatchObject([
      { format: 'text', value: 'AAAA', note: expect.stringMatching(/cannot be decoded/) },
      { format: 'binary', value: '0xff' },
      { key: 'bare', value: null },
    ]);
  });
});
