import path from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { call, lakescope } from '../support/api';
import { parquet, range } from '../support/parquet';
import { folderWith } from '../support/temp';
import { allowDeletionVectors, commitAsOther, deleteAsOther, idsIn, idTable, only } from './tables';

let table: string;
beforeAll(async () => {
  table = await idTable();
  const [metaData] = only('metaData', table, 0);
  allowDeletionVectors(table);
  deleteAsOther(table, only('add', table, 0)[0], [0, 1, 2]);
  await call('optimize', { path: table });
  const schemaString = metaData.schemaString.replace(/\]\}$/, ',{"name":"note","type":"string"}]}');
  commitAsOther(
    table,
    { commitInfo: { timestamp: Date.UTC(2100, 0, 2), operation: 'ADD COLUMNS' } },
    { metaData: { ...metaData, schemaString } },
  );
});

test('each version says what it changed', async () => {
  expect(await call('versions', { path: table })).toMatchObject({
    total: 5,
    versions: [
      {
        version: '4',
        isCurrent: true,
        changesRows: false,
        details: ['Column note (STRING) is added'],
        previousPath: `${table}@v3`,
      },
      { operation: 'OPTIMIZE', changesRows: false, added: { files: 2, rows: 37 }, removed: { files: 4 } },
      { changesRows: true, added: { files: 0 }, details: ['3 rows deleted in 1 file'] },
      { details: ['Features: deletionVectors'] },
      { operation: 'CONVERT', added: { files: 4, rows: 40 }, previousPath: null },
    ],
  });
  const { files } = await call('versionFiles', { path: table, version: '3' });
  expect(files.filter(({ change }) => change === 'removed').map(({ rows }) => rows)).toEqual([7, 10, 10, 10]);
  expect((await lakescope('versions', table, '2')).stdout).toMatch(/rows deleted +3 .*day=1\/part-0.parquet/);
});

test('a version or a time opens in the grid, in SQL and in a comparison', async () => {
  expect([await idsIn(`${table}@v1`), await idsIn(`${table}@v2`)]).toEqual([range(40), range(37, 3)]);
  const columnsAt = async (when: string) => (await call('tableSchema', { path: `${table}@${when}` })).columns.length;
  expect([
    await columnsAt('2100-01-01T23:59:59.999'),
    await columnsAt('2100-01-02'),
    await columnsAt('2100-01-02T00:30+01:00'),
  ]).toEqual([2, 3, 2]);
  const query = 'SELECT id FROM "t@v0" EXCEPT SELECT id FROM t ORDER BY id';
  expect((await call('sql', { path: path.dirname(table), query })).rows).toEqual([['0'], ['1'], ['2']]);
  expect((await call('diff', { path: `${table}@v1`, other: { path: `${table}@v3` }, key: ['id'] })).rows).toMatchObject(
    { removed: 3, added: 0, changed: 0 },
  );
});

test.each([
  ['@v9', /no version 9. Its latest is 4/],
  ['@2001-01-01', /no version that old/],
  ['@main', /neither a version/],
  ['@2024-13-01', /not a value of TIMESTAMP/],
  ['/day=1@v1', /no Delta or Iceberg table/],
])('%s is refused with the cause', async (suffix, cause) => {
  await expect(idsIn(table + suffix)).rejects.toThrow(cause);
});

test('a folder may have @ in its name, and a plain one has no versions', async () => {
  const folder = path.join(folderWith({ 't@v1/a.parquet': parquet({ id: [7] }) }), 't@v1');
  expect(await idsIn(folder)).toEqual([7]);
  await expect(call('versions', { path: folder })).rejects.toThrow(/only those have versions/);
});
