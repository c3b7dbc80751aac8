import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { call, lakescopeJson, rowsOf, unordered } from '../support/api';
import { hasShared, unpackShared } from '../support/shared';

const delta = unpackShared('delta-tables.tar.gz');
const toChange = unpackShared('delta-tables.tar.gz');
const iceberg = unpackShared('iceberg-tables.tar.gz');

/** The expected files hold timestamps as INT96, so with nine digits and no zone; a map's entries have no order. */
function normalized(cell) {
  if (typeof cell === 'string') return cell.replace(/^(\d{4}-.*T.*\.\d{6})(000|Z)$/, '$1');
  if (cell === null || typeof cell !== 'object') return cell;
  if (Array.isArray(cell)) return cell[0]?.key === undefined ? cell.map(normalized) : unordered(cell.map(normalized));
  return Object.fromEntries(Object.entries(cell).map(([name, value]) => [name, normalized(value)]));
}

const byName = (columns, rows) =>
  unordered(rows.map((row) => columns.map(({ name }, index) => [name, normalized(row[index])]).sort()));

async function records(table: string) {
  return byName((await call('tableSchema', { path: table })).columns, await rowsOf(table));
}

describe.skipIf(!hasShared)('public tables', () => {
  test.each(fs.readdirSync(delta))('Delta: %s has the expected rows, in the grid and in SQL', async (name) => {
    const expected = await records(path.join(delta, name, 'expected'));
    const table = path.join(delta, name, 'delta');
    expect(await lakescopeJson('scan', table)).toMatchObject({
      tables: [{ path: '.', format: 'delta', rows: expected.length }],
      problems: [],
    });
    expect(await records(table)).toEqual(expected);
    const { columns, rows } = await call('sql', { path: table, query: 'FROM delta' });
    expect(byName(columns, rows)).toEqual(expected);
  });

  test.each(fs.readdirSync(toChange))(
    'Delta: %s keeps them through optimize, checkpoint, undo and vacuum',
    async (name) => {
      const table = path.join(toChange, name, 'delta');
      const [before, { readOnly }] = [await records(table), await call('tableSchema', { path: table })];
      const options = { path: table, reencode: true, purge: true };
      if (readOnly !== null) {
        await expect(call('optimize', options)).rejects.toThrow(/needs the writer feature \w+.*read-only/);
        return;
      }
      const { commit, after } = await call('optimize', options);
      expect([await records(table), after.rows]).toEqual([before, before.length]);
      await call('checkpoint', { path: table }).catch((error) =>
        expect(error.message).toMatch(/statistics as structs/),
      );
      expect(await records(table)).toEqual(before);
      if (commit !== null) await call('undo', { path: table });
      await call('vacuum', { path: table, retentionHours: 0, allowShortRetention: true });
      expect(await records(table)).toEqual(before);
    },
  );

  test('deleted rows stay out of filters, sorts and every window', async () => {
    const table = path.join(delta, 'dv-partitioned-with-checkpoint', 'delta');
    const all = await rowsOf(table);
    expect(await rowsOf(table, { filters: [{ column: 1, operator: 'not-null' }] })).toEqual(all);
    expect(await rowsOf(table, { sort: [{ column: 1 }] })).toEqual(all.toSorted((a, b) => a[1] - b[1]));
    for (const offset of all.keys())
      expect(await rowsOf(table, { offset, limit: 2 })).toEqual(all.slice(offset, offset + 2));
  });

  test('a partition folder of a Delta table is counted through the log', async () => {
    const table = path.join(delta, 'dv-partitioned-with-checkpoint', 'delta');
    const expected = (await rowsOf(table)).filter(([part]) => part === '4');
    expect((await lakescopeJson('scan', path.join(table, 'part=4'))).tables).toMatchObject([
      { format: 'delta', rows: expected.length },
    ]);
    expect(await rowsOf(path.join(table, 'part=4'))).toEqual(expected);
  });

  test('Iceberg tables open where they lie', async () => {
    expect(await lakescopeJson('scan', iceberg)).toMatchObject({
      problems: [],
      tables: [
        { path: 'athena/example', format: 'iceberg', files: 1, rows: 2 },
        { path: 'spark/bunnies', format: 'iceberg', files: 1, rows: 20 },
        { path: 'spark/rename_column', format: 'iceberg', files: 3, rows: 4, partitions: 3 },
      ],
    });
    expect(await rowsOf(path.join(iceberg, 'spark', 'bunnies'))).toHaveLength(20);
    for (const name of ['athena/example', 'spark/bunnies', 'spark/rename_column']) {
      const { columns, rows } = await call('sql', { path: iceberg, query: `FROM "${name}"` });
      expect(byName(columns, rows)).toEqual(await records(path.join(iceberg, name)));
    }
  });

  test('Iceberg position deletes are applied', async () => {
    const table = path.join(unpackShared('iceberg-tables.tar.gz'), 'spark', 'bunnies');
    const names = async () => unordered((await rowsOf(table)).map(([name]) => name));
    const afterRewrite = await names();
    // Version 3 has the first file, of 21 rows, and a delete file; later versions rewrote both as one.
    for (const version of [4, 5]) fs.rmSync(path.join(table, 'metadata', `v${version}.metadata.json`));
    expect(
      (await call('browse', { path: table, table: '.', partition: '', offset: 0, limit: 9 })).entries,
    ).toMatchObject([{ rows: 20, deletedRows: 1 }]);
    expect(await names()).toEqual(afterRewrite);
  });

  test('a truncated Iceberg manifest is a problem, not a smaller table', async () => {
    const table = path.join(unpackShared('iceberg-tables.tar.gz'), 'athena', 'example');
    const manifest = path.join(
      table,
      'metadata',
      fs.readdirSync(path.join(table, 'metadata')).find((name) => name.endsWith('m0.avro')),
    );
    fs.truncateSync(manifest, fs.statSync(manifest).size - 10);
    expect(await lakescopeJson('scan', table)).toMatchObject({
      tables: [{ format: 'iceberg', readable: false }],
      problems: [{ code: 'damaged' }],
    });
  });
});
