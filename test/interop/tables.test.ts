import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { call, lakescopeJson, unordered } from '../support/api';
import { hasPython, python } from '../support/python';
import { tempFolder } from '../support/temp';

describe.skipIf(!hasPython)('tables written by pyarrow, deltalake and pyiceberg', () => {
  const lake = path.join(tempFolder(), 'moved here');
  let theirs;
  beforeAll(() => {
    const written = tempFolder();
    theirs = python('write_tables.py', written, tempFolder());
    fs.renameSync(written, lake);
  });

  test('a scan names each format and counts only live rows', async () => {
    expect(await lakescopeJson('scan', lake)).toMatchObject({
      problems: [],
      tables: [
        { path: 'delta', format: 'delta', rows: 73, partitionColumns: ['day', 'region'], partitions: 10 },
        { path: 'hive', format: 'parquet', rows: 20, partitionColumns: ['day', 'region'], partitions: 10 },
        { path: 'iceberg', format: 'iceberg', rows: 35, partitionColumns: ['region', 'at_month', 'id_bucket'] },
      ],
    });
  });

  test.each(['hive', 'delta', 'iceberg'])('%s has the rows that its own library reads', async (name) => {
    const { columns, rows } = await lakescopeJson('rows', path.join(lake, name));
    expect(columns.map((column) => column.name)).toEqual(theirs[name].columns);
    expect(unordered(rows)).toEqual(unordered(theirs[name].rows));
    expect(unordered((await call('sql', { path: lake, query: `FROM ${name}` })).rows)).toEqual(unordered(rows));
  });

  test("Iceberg's partitions are named by their values", async () => {
    const level = async (partition) =>
      (await call('browse', { path: lake, table: 'iceberg', partition, offset: 0, limit: 99 })).entries;
    const regions = (await level('')).filter((entry) => entry.kind === 'partition');
    expect(regions.map((entry) => entry.name).sort()).toEqual([
      'region=(null)',
      'region=100% süd',
      'region=a/b=c',
      'region=north',
      'region=null',
    ]);
    expect((await level('region=north')).map((entry) => entry.name)).toEqual([
      'at_month=2024-01',
      'at_month=2024-03',
      'at_month=2024-05',
      'at_month=2024-07',
      'at_month=2024-08',
      'at_month=2024-10',
      'at_month=2024-12',
    ]);
  });
});
