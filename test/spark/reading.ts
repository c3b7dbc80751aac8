import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { literal } from '../../src/engines/sql';
import { amountSql } from '../../src/pipelines/sources/amounts';
import { instantSql } from '../../src/pipelines/sources/times';
import { READING_FUNCTIONS, textSql } from '../../src/pipelines/sources/typed';
import { allowDeletionVectors, deleteAsOther, idTable, only } from '../delta/tables';
import { tableOf } from '../optimize/tables';
import { call, lakescope, rowsOf, unordered } from '../support/api';
import { folderWith, tempFolder } from '../support/temp';
import type { Cluster } from './cluster';

const AMOUNTS = [
  '10',
  '-1,234.50',
  '1.234,50',
  '(19.99)',
  '19.99-',
  '€ 5',
  'USD 1 234.5',
  "1'000.25",
  '0.30000000000000004',
  '1e3',
  '1E-30',
  '1O',
  '',
  ' 7 ',
  '5\n',
  '１２．５',
  '1.23456',
  '−3',
];
const TIMES = [
  '2024-03-01T10:00:00Z',
  '2024-03-01 23:30:00.123456-02:00',
  '2024-3-1',
  '2024/03/01 7:05 PM',
  '20240301',
  '25.03.2026 08:00:01,5',
  '3/4/26',
  '01-Mar-99',
  '1 March 2024',
  'mar 1, 2024',
  '1709287200',
  '2024-02-30',
  '2024',
  '0000-00-00',
  'soon',
  '1500-01-01',
];
const TYPED = `SELECT 9223372036854775807 AS big, CAST('-12345678901234567890.123456789' AS DECIMAL(38,9)) AS wide, CAST(0.1 AS FLOAT) AS single,
  -0.0::DOUBLE AS zero, DATE '1500-01-01' AS day, TIMESTAMPTZ '2024-03-01 23:30:00.000001-02' AS instant, TIMESTAMP '1969-12-31 23:59:59.999999' AS clock,
  '\\x00\\xFF'::BLOB AS bytes, [1, NULL] AS list, {'a b': NULL::INT, c: ['\${x}']} AS struct, MAP {'k': 1.5} AS map, NULL::VARCHAR AS "no.thing"`;

export const readingTests = (cluster: Cluster) =>
  describe('reading', () => {
    test("amounts, times and any value's text are read as DuckDB reads them", async () => {
      const money = { precision: 18 as const, scale: 4 };
      const floats = [
        ...fc.sample(fc.tuple(fc.integer(), fc.integer({ min: -20, max: 5 })), 60).map(([a, b]) => `${a}e${b}`),
        '1e22',
        'NaN',
        '-Infinity',
      ];
      const cases: [string[], string, string[]][] = [
        [
          AMOUNTS,
          'VARCHAR',
          [amountSql('c', 'VARCHAR', '.', money), amountSql('c', 'VARCHAR', ',', money), textSql('c', 'VARCHAR')],
        ],
        [TIMES, 'VARCHAR', [instantSql('c', 'VARCHAR', 'day-first'), instantSql('c', 'VARCHAR', undefined)]],
        [floats, 'DOUBLE', ['CAST(c AS VARCHAR)', amountSql('c', 'DOUBLE', '.', money)]],
        [['2024-03-01 10:00:00.5+02'], 'TIMESTAMPTZ', ['CAST(c AS VARCHAR)']],
      ];
      const [found, expected] = [[], []];
      await cluster.session(async (session) => {
        await session.defineFunctions(READING_FUNCTIONS);
        for (const [texts, type, columns] of cases) {
          const sql = `SELECT t, ${columns.join(', ')} FROM (SELECT t, CAST(t AS ${type}) AS c FROM (SELECT unnest([${texts.map(literal).join(', ')}]) AS t))`;
          found.push(...(await session.query(sql)).rows.map(String));
          expected.push(...(await session.local.query(sql)).rows.map(String));
        }
      });
      expect(found).toEqual(expected);
    });

    test('a query gives the same cells and types, whatever its folders are called, and exports them', async () => {
      const lake = tempFolder();
      const table = await tableOf({
        'k=a%20b/n=1/0.parquet': TYPED,
        'k=%C3%BC/n=2/0.parquet': TYPED,
        'k=/n=__HIVE_DEFAULT_PARTITION__/0.parquet': TYPED,
      });
      fs.renameSync(table, path.join(lake, "o'd [1]*+ü"));
      const onSpark = { path: lake, query: "SELECT * FROM `o'd [1]*+ü` ORDER BY k; -- all" };
      const expected = await call('sql', { path: lake, query: `SELECT * FROM "o'd [1]*+ü" ORDER BY k` });
      const found = await cluster.call('sql', onSpark);
      expect([found.rows, found.columns.slice(0, 9)]).toEqual([expected.rows, expected.columns.slice(0, 9)]);
      const file = path.join(tempFolder(), 'result.parquet');
      await cluster.call('exportQuery', { ...onSpark, file });
      expect(await rowsOf(file)).toEqual(expected.rows);
      expect(fs.readdirSync(lake)).toHaveLength(1);
    });

    test("deleted rows stay deleted, CSV files join in, and the SQL is Spark's", async () => {
      const lake = folderWith({ 'names.csv': 'id;name\n1;one\n3;three\n' });
      const table = await idTable(2, path.join(lake, 't'));
      allowDeletionVectors(table);
      deleteAsOther(table, only('add', table, 0)[0], [1, 2]);
      const query =
        'SELECT count(1) AS n, collect_list(name) AS names, discrepancy(1.25, sum(1.001)) AS d FROM t LEFT JOIN names USING (id)';
      expect((await cluster.call('sql', { path: lake, query })).rows).toEqual([['18', ['three'], '16.768']]);
      await expect(cluster.call('sql', { path: lake, query: 'SELECT id,\n  nothing FROM t' })).rejects.toMatchObject({
        message: expect.stringMatching(/^Spark: \[UNRESOLVED_COLUMN[^\n]*`nothing`/),
        facts: [{ value: 'line 2, column 3' }],
      });
      for (const query of [
        'DROP TABLE t',
        `WITH a AS (SELECT 1) INSERT OVERWRITE DIRECTORY '${lake}/x' USING parquet SELECT * FROM a`,
      ])
        await expect(cluster.call('sql', { path: lake, query })).rejects.toMatchObject({ code: 'invalid-argument' });
    });

    test("an explanation has Spark's own filters", async () => {
      const table = await tableOf({ 'day=1/0.parquet': 'SELECT 1 AS id', 'day=2/0.parquet': 'SELECT 2 AS id' });
      const { spark, files } = await cluster.call('explain', { path: table, where: 'day = 2 AND id > 1' });
      expect(files.read).toBe(1);
      expect(spark).toEqual({
        partitionFilters: ['isnotnull(day), (day = 2)'],
        pushedFilters: ['IsNotNull(id), GreaterThan(id,1)'],
      });
    });

    test('ORC is found, read, converted and measured, and without Spark says that it needs it', async () => {
      const lake = tempFolder();
      const [orc, converted] = [path.join(lake, 'old'), path.join(lake, 'new')];
      await cluster.sql(
        `CREATE TABLE old USING orc PARTITIONED BY (day) LOCATION '${orc}' AS SELECT id, id * 1.25 AS amount, CAST(id % 20 AS INT) AS day FROM range(0, 200, 1, 1)`,
      );
      expect((await call('scan', { path: lake })).tables).toMatchObject([
        { path: 'old', format: 'orc', files: 20, partitionColumns: ['day'] },
      ]);
      expect((await call('advise', { path: lake })).findings).toMatchObject([{ rule: 'orc-files', table: 'old' }]);
      for (const args of [
        ['rows', orc],
        ['sql', lake, 'FROM old'],
        ['import', orc, converted],
        ['lab', orc],
      ])
        expect((await lakescope(...args)).stderr).toContain('ORC is read through Spark');
      const { rows } = await cluster.call('sql', { path: lake, query: 'SELECT * FROM old' });
      expect(rows).toContainEqual(['21', '26.25', '1']);
      await cluster.call('importFiles', { path: orc, destination: converted });
      expect(unordered(await rowsOf(converted))).toEqual(unordered(rows));
      const { measurements, currentCodec } = await cluster.call('lab', { path: orc });
      expect([currentCodec, measurements.filter(({ format, bytes }) => format === 'orc' && bytes > 0).length]).toEqual([
        'ORC',
        3,
      ]);
    });
  });
