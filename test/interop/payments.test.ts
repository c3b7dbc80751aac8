import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { call, unordered } from '../support/api';
import { AS_OF, csv, event, lakeOf, line, readIndex, run } from '../support/payments';
import { hasPython, python } from '../support/python';
import { folderWith, tempFolder } from '../support/temp';

async function generatedLake() {
  const lake = tempFolder();
  for (const seed of [1, 2]) {
    const generate = { seed, days: 5, redeliveredLineShare: 0.1 };
    await run(lake, 'generate', { asOf: AS_OF, generate });
    await run(lake, 'payments');
  }
  return lake;
}

/** Has a missing status, lines in two currencies, an emptied table and replaced files. */
async function ownLake() {
  const lake = lakeOf([event('A', { status: null })], [line('S1', 'B'), line('S2', 'B', { currency: 'EUR' })]);
  await run(lake, 'payments');
  await run(folderWith({ 'events/b.csv': csv([event('B', { status: 'ON HOLD/2' })]) }, lake), 'payments');
  return lake;
}

describe.skipIf(!hasPython).each([
  ['a generated lake', generatedLake, 100],
  ["a lake of the user's own files", ownLake, 2],
])('the outputs of %s', (_, make, transactions) => {
  let lake, theirs;
  beforeAll(async () => {
    lake = await make();
    theirs = python('read_indexes.py', path.join(lake, 'indexes'));
  });

  test('have one row a transaction, exact money and UTC times in pyarrow', () => {
    for (const name of ['batch_index', 'final_index', 'enriched_index'])
      expect(theirs[name].rows).toHaveLength(transactions);
    expect(theirs.batch_index.types).toMatchObject({
      amount: 'decimal128(18, 4)',
      event_time: 'timestamp[us, tz=UTC]',
    });
  });

  test("are the same rows to Lakescope and pyarrow, and as many to DuckDB's **/*.parquet", async () => {
    for (const name of Object.keys(theirs)) {
      const { columns, rows } = await call('rows', { path: path.join(lake, 'indexes', name), limit: 1000 });
      expect(
        columns.map((column) => column.name),
        name,
      ).toEqual(theirs[name].columns);
      expect(unordered(rows), name).toEqual(unordered(theirs[name].rows));
      expect(await readIndex(lake, name), name).toHaveLength(rows.length);
    }
  });
});
