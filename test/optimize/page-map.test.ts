import path from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Task } from '../../src/common/task';
import { FactReader } from '../../src/optimize/facts';
import { dataPage, int32s, oneColumnFile } from '../support/handmade';
import { duckdb } from '../support/parquet';
import { fileWith } from '../support/temp';
import { glob, optimize, tableOf } from './tables';

async function pageMapOf(file: string) {
  const reader = new FactReader();
  await reader.summarize(file);
  return (await reader.read([{ path: file }] as never, { root: '/' } as never, [], new Task()))[0].pageMap;
}

test('only chunks that DuckDB reads as they are, and that end where they say, are mapped', async () => {
  const page = dataPage(2, int32s(1, 2));
  const mapWith = (chunk: object) => pageMapOf(fileWith(oneColumnFile({ rows: 2, pages: [page], chunk })));
  expect((await mapWith({})).end).toBe(4 + page.length);
  for (const chunk of [{ 7: BigInt(page.length - 1) }, { 7: BigInt(page.length + 1) }, { 2: [9] }, { 4: 5 }, { 4: 3 }])
    expect(await mapWith(chunk)).toBeUndefined();
});

test('mapped and larger files mix in any order, and their rows keep it', async () => {
  const LARGE = 60_000;
  await fc.assert(
    fc.asyncProperty(
      fc.array(fc.constantFrom(1, 3, 5000, LARGE), { minLength: 2, maxLength: 5 }),
      fc.subarray(['text', 'kind', 'items']),
      async (sizes, dropColumns) => {
        const queries = sizes.map((rows, file) => [
          `part-${file}.parquet`,
          `SELECT md5(CAST(i + ${file} AS VARCHAR)) AS text, ${file * LARGE} + i AS id, NULLIF(i % 3, ${file}) AS kind, range(i % 4) AS items FROM range(${rows}) t(i)`,
        ]);
        const table = await tableOf(Object.fromEntries(queries), ', ROW_GROUP_SIZE 2048');
        for (const [file, rows] of sizes.entries())
          expect((await pageMapOf(path.join(table, `part-${file}.parquet`))) !== undefined).toBe(rows < LARGE);
        const kept = ['text', 'id', 'kind', 'items'].filter((name) => !dropColumns.includes(name));
        const digest = (order: string) =>
          duckdb(`SELECT md5(string_agg(CAST(row(${kept}) AS VARCHAR), '' ORDER BY ${order})) FROM ${glob(table)}`);
        const before = await digest('id');
        expect((await optimize(table, { dropColumns, reencode: true })).after.files).toBe(1);
        expect(await digest('file_row_number')).toEqual(before);
      },
    ),
    { numRuns: 8 },
  );
});
