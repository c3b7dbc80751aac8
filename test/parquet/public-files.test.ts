import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { call, lakescope, lakescopeJson, rowsOf } from '../support/api';
import { hasShared, shared, sharedJson } from '../support/shared';

const corpus = (name: string) => shared('corpus', 'parquet', name);

describe.skipIf(!hasShared)('public files', () => {
  test.each(Object.entries(sharedJson('cases', 'expected.json')))(
    '%s has exactly the expected rows',
    async (name, expected) => {
      const { columns, rows } = await lakescopeJson('rows', shared('cases', name));
      expect({ columns: columns.map((column) => column.name), rows }).toEqual(expected);
    },
  );

  test.each(Object.entries(sharedJson('corpus', 'parquet', 'expected.json')))(
    '%s opens in every view',
    async (name, facts) => {
      const path = corpus(name);
      const file = await lakescopeJson('inspect', path);
      if (!facts.pyarrowError) {
        const columns = file.columns.map((column) => [column.path.join('.'), column.physicalType]);
        expect({ rows: file.rows, rowGroups: file.rowGroups.length, columns }).toEqual({
          rows: facts.rows,
          rowGroups: facts.rowGroups,
          columns: facts.columns,
        });
      }
      expect(await rowsOf(path)).toHaveLength(facts.rowsInRowGroups ?? facts.rows ?? 1);
      expect(await call('checksums', { path })).toMatchObject({ mismatched: 0, unreadableChunks: 0 });
      expect((await call('byteMap', { path })).bands).toHaveLength(file.rowGroups.length);
      for (const column of file.columns.keys()) {
        expect((await call('ranges', { path, column })).bands).toHaveLength(file.rowGroups.length);
        expect((await call('pages', { path, rowGroup: 0, column, offset: 0, limit: 5 })).problems).toEqual([]);
      }
    },
  );

  test.each(['delta_binary_packed', 'delta_byte_array', 'delta_encoding_optional_column'])(
    "%s has upstream's values",
    async (name) => {
      const lines = fs
        .readFileSync(corpus(`${name}_expect.csv`), 'utf8')
        .trimEnd()
        .split(/\r?\n/)
        .slice(1);
      const fields = (line) =>
        [...`${line},`.matchAll(/(?:"([^"]*)"|([^,]*)),/g)].map(([, quoted, bare]) => quoted ?? (bare || null));
      expect(await rowsOf(corpus(`${name}.parquet`))).toEqual(lines.map(fields));
    },
  );

  test('a map with optional keys, which pyarrow refuses, is read', async () => {
    expect(await rowsOf(corpus('incorrect_map_schema.parquet'))).toEqual([
      [
        [
          { key: 'parent', value: 'another' },
          { key: 'name', value: 'report' },
        ],
      ],
    ]);
  });

  test('with a plain footer, the plain columns are shown and the encrypted ones named', async () => {
    const path = corpus('encrypt_columns_plaintext_footer.parquet.encrypted');
    expect(await lakescopeJson('inspect', path)).toMatchObject({
      encryption: 'AES_GCM_V1',
      notes: [expect.stringMatching(/^Encrypted: float_field, double_field\./)],
    });
    const { status, stdout, stderr } = await lakescope('rows', path, '--json');
    const { columns, rows, problems } = JSON.parse(stdout);
    expect(status).toBe(0);
    expect(columns.map((column) => column.name)).toEqual([
      'boolean_field',
      'int32_field',
      'int64_field',
      'int96_field',
      'ba_field',
      'flba_field',
    ]);
    expect(rows.slice(0, 2).map((row) => [row[0], row[2]])).toEqual([
      [true, ['0', '1000000000000']],
      [false, ['2000000000000', '3000000000000']],
    ]);
    expect(problems.map((problem) => problem.code)).toEqual(['encrypted', 'encrypted']);
    expect(stderr).toMatch(/"float_field": The column is encrypted/);
  });

  test('with an encrypted footer, the algorithm and key id are shown, and why the rest is not', async () => {
    const { status, stderr } = await lakescope('inspect', corpus('uniform_encryption.parquet.encrypted'));
    expect(status).toBe(1);
    expect(stderr).toMatch(/footer is encrypted[^]*Algorithm: AES_GCM_V1\n.*key metadata: kf/);
  });

  test('the unrelated files of a folder are separate tables', async () => {
    const { tables, problems } = await lakescopeJson('scan', shared('cases'));
    expect(tables.map((table) => table.path).sort()).toEqual(Object.keys(sharedJson('cases', 'expected.json')).sort());
    expect(problems).toEqual([]);
  });

  test("parquet-mr's bloom filter and page index are read", async () => {
    const path = corpus('data_index_bloom_encoding_stats.parquet');
    for (const [value] of await rowsOf(path))
      expect((await call('probe', { path, column: 0, value })).verdicts).toEqual(['bloom-match']);
    expect((await call('probe', { path, column: 0, value: 'absent' })).verdicts).toEqual(['bloom-miss']);
    const pages = await call('pages', { path, rowGroup: 0, column: 0, offset: 0, limit: 9 });
    expect(pages).toMatchObject({
      boundaryOrder: 'ASCENDING',
      bloomFilterBytes: 1024,
      pages: [{ min: 'Hello', max: 'today', values: 14 }],
    });
  });

  test('a minimum that old parquet-mr got wrong is flagged, and hides no row', async () => {
    const path = corpus('fixed_length_decimal.parquet');
    expect((await lakescopeJson('inspect', path)).rowGroups[0].columns[0]).toMatchObject({
      min: '2.00',
      boundsWarning: expect.stringMatching(/signed order/),
    });
    expect(await rowsOf(path, { filters: [{ column: 0, operator: '<', value: '2' }] })).toEqual([['1.00']]);
  });

  test('a declared sort order is shown', async () => {
    expect((await call('rowGroup', { path: corpus('sort_columns.parquet'), rowGroup: 0 })).sortedBy).toEqual([
      { path: ['a'], descending: true, nullsFirst: true },
      { path: ['b'], descending: false, nullsFirst: false },
    ]);
  });
});
