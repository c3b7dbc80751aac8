import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Task } from '../../src/common/task';
import { orderedBytes } from '../../src/rows/sort';
import { call, rowsOf } from '../support/api';
import { duckdb, parquet, range } from '../support/parquet';
import { hasShared, shared } from '../support/shared';
import { fileWith, folderWith, tempFolder } from '../support/temp';

const compare = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
const COLUMNS = [
  { name: 'small', type: 'INT32', values: fc.integer({ min: -3, max: 3 }), compare },
  { name: 'big', type: 'INT64', values: fc.constantFrom(2n ** 62n, 2n ** 62n + 1n, -(2n ** 63n), 0n), compare },
  {
    name: 'real',
    type: 'DOUBLE',
    values: fc.constantFrom(NaN, Infinity, -Infinity, 0, -0, 1.5),
    compare: (a, b) => compare(a, b) || Number.isNaN(a) - Number.isNaN(b),
  },
  {
    name: 'text',
    type: 'STRING',
    values: fc.constantFrom('', 'a', 'a\0', 'B', '\uffff', '🌊', "'; --"),
    compare: (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)),
  },
];
const HOLDS = { '=': [0], '!=': [-1, 1], '<': [-1], '<=': [-1, 0], '>': [1], '>=': [0, 1] };

describe('filters and sorts', () => {
  test('give what a plain row-by-row reference gives, over files and row groups', async () => {
    const row = fc.tuple(...COLUMNS.map(({ values }) => fc.option(values)));
    const filter = fc.nat(3).chain((column) =>
      fc.record({
        column: fc.constant(column),
        operator: fc.constantFrom(...Object.keys(HOLDS), 'is-null', 'not-null'),
        literal: COLUMNS[column].values,
      }),
    );
    const scenario = fc.record({
      files: fc.array(fc.array(row, { minLength: 1, maxLength: 25 }), { minLength: 1, maxLength: 3 }),
      rowGroupSize: fc.constantFrom(1, 3, 100),
      filters: fc.array(filter, { maxLength: 2 }),
      sort: fc.array(fc.record({ column: fc.nat(3), descending: fc.boolean() }), { maxLength: 2 }),
      offset: fc.constantFrom(0, 0, 2),
    });
    await fc.assert(
      fc.asyncProperty(scenario, async ({ files, rowGroupSize, filters, sort, offset }) => {
        let next = 0;
        const numbered = files.map((rows) => rows.map((cells) => [...cells, next++]));
        const encode = (rows) =>
          parquet(
            {},
            {
              rowGroupSize,
              columnData: [...COLUMNS, { name: 'n', type: 'INT32' }].map(({ name, type }, index) => ({
                name,
                type,
                data: rows.map((cells) => cells[index]),
              })),
            },
          );
        const table = folderWith(
          Object.fromEntries(numbered.map((rows, part) => [`part-${part}.parquet`, encode(rows)])),
        );

        const passes = (cells, { column, operator, literal }) =>
          operator in HOLDS
            ? cells[column] !== null && HOLDS[operator].includes(COLUMNS[column].compare(cells[column], literal))
            : (cells[column] === null) === (operator === 'is-null');
        const order = (a, b, { column, descending }) =>
          a[column] === null || b[column] === null
            ? (a[column] === null) - (b[column] === null)
            : (descending ? -1 : 1) * COLUMNS[column].compare(a[column], b[column]);
        const expected = numbered
          .flat()
          .filter((cells) => filters.every((each) => passes(cells, each)))
          .sort((a, b) => sort.reduce((result, key) => result || order(a, b, key), 0));

        const typed = filters.map(({ literal, ...rest }) => ({ ...rest, value: String(literal) }));
        const result = await call('rows', { path: table, filters: typed, sort, offset, columns: [4] });
        expect(result).toMatchObject({
          totalRows: expected.length,
          rows: expected.slice(offset).map((cells) => [String(cells[4])]),
        });
      }),
      { numRuns: 150 },
    );
  });

  test("agree with DuckDB's over many batches, from any offset", async () => {
    const file = path.join(tempFolder(), 'large.parquet');
    await duckdb(
      `COPY (SELECT i, (hash(i) % 1000)::INTEGER AS k, 'v' || hash(i + 1) % 50000 AS s FROM range(300000) t(i)) TO '${file}'`,
    );
    const filters = [{ column: 1, operator: '<', value: '700' }];
    for (const [sort, order] of [
      [[], 'i'],
      [[{ column: 2, descending: true }], 's DESC, i'],
    ]) {
      for (const offset of [0, 122_870, 200_000]) {
        const expected = await duckdb(
          `SELECT i FROM '${file}' WHERE k < 700 ORDER BY ${order} LIMIT 30 OFFSET ${offset}`,
        );
        expect(await rowsOf(file, { filters, sort, offset, limit: 30, columns: [0] })).toEqual(expected);
      }
    }
  });

  test('integers of any size order as their key bytes do', () => {
    fc.assert(
      fc.property(
        fc.bigInt(),
        fc.oneof(fc.bigInt(), fc.bigInt(-300n, 300n)),
        (a, b) => Buffer.compare(orderedBytes(a), orderedBytes(b)) === compare(a, b),
      ),
      { numRuns: 2000 },
    );
    fc.assert(
      fc.property(fc.bigInt(-70_000n, 70_000n), (a) => Buffer.compare(orderedBytes(a), orderedBytes(a + 1n)) < 0),
      { examples: [[-257n], [-1n], [255n]] },
    );
  });

  test.skipIf(!hasShared).each([
    ['decimal-50-digits.parquet', 0, ['-1.00001', '100000000000000000000000000000000000000000007.12345']],
    ['integers.parquet', 1, ['0', '18446744073709551615', null]],
    ['decimals.parquet', 0, ['-0.10', '19.99', null]],
  ])('%s sorts exactly', async (name, column, expected) => {
    expect((await rowsOf(shared('cases', name), { sort: [{ column }], columns: [column] })).flat()).toEqual(expected);
  });

  test('files of different types sort in one order, or say that they have none', async () => {
    const table = tempFolder();
    const write = (part, values) =>
      duckdb(`COPY (SELECT unnest(${values}) AS x) TO '${path.join(table, `part-${part}.parquet`)}'`);
    await write(0, '[2, -7]');
    await write(1, '[1.99, 2.01]::DECIMAL(9, 2)[]');
    await write(2, '[18446744073709551615]::UBIGINT[]');
    expect((await rowsOf(table, { sort: [{ column: 0 }] })).flat()).toEqual([
      '-7',
      '1.99',
      '2',
      '2.01',
      '18446744073709551615',
    ]);
    await write(3, "['text']");
    await expect(rowsOf(table, { sort: [{ column: 0 }] })).rejects.toThrow(/no common order/);
    expect(await rowsOf(table, { filters: [{ column: 0, operator: '=', value: 'text' }] })).toEqual([['text']]);
    expect(await rowsOf(table, { filters: [{ column: 0, operator: '!=', value: 'text' }] })).toHaveLength(5);
  });

  test('partition columns filter and sort by their type', async () => {
    const table = folderWith(
      Object.fromEntries([9, 10, 11].map((day) => [`day=${day}/x.parquet`, parquet({ id: [day] })])),
    );
    const rows = await rowsOf(table, {
      filters: [{ column: 1, operator: '<', value: '11' }],
      sort: [{ column: 1, descending: true }],
    });
    expect(rows).toEqual([
      ['10', '10'],
      ['9', '9'],
    ]);
  });

  test('text is searched as shown, nested values included', async () => {
    const file = path.join(tempFolder(), 'nested.parquet');
    await duckdb(`COPY (VALUES ('Größe 100%', [{'k': 'needle'}]), ('other_', NULL)) TO '${file}'`);
    const count = async (column, operator, value) =>
      (await rowsOf(file, { filters: [{ column, operator, value }] })).length;
    expect([
      await count(0, 'contains', '%'),
      await count(0, 'starts-with', 'GRÖ'),
      await count(1, 'contains', 'NEEDLE'),
      await count(1, 'is-null'),
    ]).toEqual([1, 1, 1, 1]);
    await expect(count(1, '<', 'x')).rejects.toThrow(/does not apply/);
    await expect(rowsOf(file, { sort: [{ column: 1 }] })).rejects.toThrow(/nested/);
  });

  test('a value of the wrong type names the column and what it takes', async () => {
    await expect(
      rowsOf(fileWith(parquet({ id: [1] })), { filters: [{ column: 0, operator: '=', value: '1.5' }] }),
    ).rejects.toThrow(/Column "id": "1.5" is not a value of INT32. Give a whole number/);
  });

  test('row groups outside the statistics are not read', async () => {
    const bytes = parquet({ id: range(4) }, { rowGroupSize: 2 });
    const file = fileWith(bytes.fill(0xff, 4, 12));
    expect(await rowsOf(file, { filters: [{ column: 0, operator: '>', value: '2' }] })).toEqual([['3']]);
    await expect(rowsOf(file, { filters: [{ column: 0, operator: '>', value: '0' }] })).rejects.toMatchObject({
      code: 'damaged',
    });
  });

  test('a request that waits for a cancelled sort does it itself', async () => {
    const params = {
      path: fileWith(parquet({ id: range(50_000) })),
      sort: [{ column: 0, descending: true }],
      limit: 1,
    };
    const controller = new AbortController();
    let second;
    const onProgress = () => {
      second ??= call('rows', params);
      controller.abort();
    };
    await expect(call('rows', params, new Task(controller.signal, onProgress))).rejects.toMatchObject({
      code: 'cancelled',
    });
    expect((await second).rows).toEqual([['49999']]);
  });
});

describe('paging', () => {
  test('never mixes two states of a file', async () => {
    const file = fileWith(parquet({ id: [1, 2] }));
    const { version } = await call('tableSchema', { path: file });
    fs.writeFileSync(file, parquet({ id: [7, 8, 9] }));
    expect((await call('rows', { path: file, version })).unreadable).toMatchObject([{ code: 'changed', rows: [0, 1] }]);
    expect(await rowsOf(file)).toEqual([['7'], ['8'], ['9']]);
  });

  test('long cells are cut for the grid and whole on request', async () => {
    const file = fileWith(parquet({ text: ['short', 'abcd🌊efgh'] }));
    expect(await call('rows', { path: file, maxCellLength: 5 })).toMatchObject({
      rows: [['short'], ['abcd…']],
      clipped: [[1, 0]],
    });
    expect(await call('cell', { path: file, row: 1, column: 0 })).toEqual({ cell: 'abcd🌊efgh', file, rowInFile: 1 });
  });
});
