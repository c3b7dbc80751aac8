import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { call, lakescope, lakescopeJson, rowsOf, unordered } from '../support/api';
import { hasPython, python } from '../support/python';
import { tempFolder } from '../support/temp';

describe.skipIf(!hasPython)('Iceberg tables of pyiceberg, after they were moved', () => {
  const lake = path.join(tempFolder(), 'moved');
  let theirs;
  beforeAll(() => {
    const written = tempFolder();
    theirs = python('iceberg_deletes.py', written, tempFolder());
    fs.renameSync(written, lake);
  });
  const read = async (location: string) => {
    const { columns, rows } = await lakescopeJson('rows', location);
    return { columns: columns.map(({ name }) => name), rows: unordered(rows) };
  };

  test.each(['v1', 'v2'])(
    '%s has the rows and columns of each snapshot, by id, time, tag and metadata file',
    async (name) => {
      const [table, { scans, snapshot, metadata }] = [path.join(lake, name), theirs[name]];
      const { versions } = await call('versions', { path: table });
      expect(versions).toMatchObject([
        { isCurrent: true, operation: 'overwrite', added: { rows: 1 }, removed: { rows: 2 } },
        { operation: 'append', details: ['Column region is renamed to area'], previous: snapshot },
        { version: snapshot, refs: ['first'], added: { files: 1, rows: 2 } },
      ]);
      const expected = (id: string) => ({ ...scans[id], rows: unordered(scans[id].rows) });
      for (const { version, committedAt, path: then } of versions)
        for (const location of [then, `${table}@${committedAt}`])
          expect(await read(location)).toEqual(expected(version));
      for (const location of [`${table}@first`, path.join(table, 'metadata', metadata)])
        expect(await read(location)).toEqual(expected(snapshot));
      const { files } = await call('versionFiles', { path: table, version: versions[0].version });
      expect(files.map(({ change, rows }) => [change, rows]).sort()).toEqual([
        ['added', 1],
        ['removed', 2],
      ]);
      expect((await call('sql', { path: lake, query: `SELECT region FROM "${name}@first" ORDER BY 1` })).rows).toEqual([
        ['a'],
        ['b'],
      ]);
    },
  );

  test('an equality delete takes earlier rows of its partition or of all, nulls too, also by a column that is gone', async () => {
    expect(unordered(await rowsOf(path.join(lake, 'equality')))).toEqual(unordered(theirs.equality));
    expect((await call('sql', { path: lake, query: 'FROM equality ORDER BY id' })).rows).toEqual(theirs.equality);
  });

  test('a scan leaves many of them for later, and says so', async () => {
    expect((await call('scan', { path: lake })).tables).toMatchObject([
      { path: 'equality', rows: 4, rowsExact: true },
      { path: 'large', rows: 250_000, rowsExact: false },
      ...[{ rows: 2 }, { rows: 2 }],
    ]);
    expect((await call('tableSchema', { path: path.join(lake, 'large') })).rows).toBe(249_750);
    expect((await call('sql', { path: lake, query: 'SELECT count(*), min(id) FROM large' })).rows).toEqual([
      ['249750', '1'],
    ]);
  });

  test('its manifests are no tables of a query, and nothing changes it', async () => {
    expect((await call('catalog', { path: lake })).map(({ name }) => name)).toEqual(['equality', 'large', 'v1', 'v2']);
    for (const verb of ['optimize', 'vacuum', 'convert'])
      expect(await lakescope(verb, path.join(lake, 'v2'), '--apply')).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/iceberg table/),
      });
  });
});
