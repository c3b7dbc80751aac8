import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { Task } from '../../src/common/task';
import { applyOptimize } from '../../src/optimize/optimize';
import { idsIn, idTable } from '../delta/tables';
import { copyOf, dataFiles, inspectAll, optimize, smallFiles, snapshot, tableOf } from '../optimize/tables';
import { cacheFolder, call, rowsOf, unordered } from '../support/api';
import { parquet } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';
import type { Cluster } from './cluster';

const wide = (
  from: number,
) => `SELECT range AS id, 'n' || range % 3 AS "na me", CAST(range AS DECIMAL(9,2)) AS small, CAST(range AS DECIMAL(30,2)) AS large,
  CASE WHEN range % 4 = 0 THEN 'NaN' ELSE '-0.0' END::DOUBLE AS f, CAST(TIMESTAMP '1500-01-01' + to_days(range::INT) AS TIMESTAMP_MS) AS at, CAST(range AS UTINYINT) AS u,
  CAST(TIMESTAMP_NS '2024-01-01 00:00:00.000000001' AS TIMESTAMP_NS) AS ns, CASE WHEN range % 2 = 0 THEN {a: [NULL, range], b: MAP {'k': NULL::DATE}} END AS s FROM range(${from}, ${from + 6})`;
const schemaOf = async (table: string) =>
  (await inspectAll(table))[0].columns.map(({ path, logicalType, repetition, fieldId }) => [
    path,
    logicalType,
    repetition,
    fieldId,
  ]);

export const optimizeTests = (cluster: Cluster) =>
  describe('optimizing', () => {
    const asSparkReads = async (table: string, format = 'parquet') => {
      const { columns, rows } = await cluster.sql(`SELECT * FROM ${format}.\`${table}\``);
      return { columns, rows: unordered(rows) };
    };

    test('Spark sorts a table, whose names, types, field ids and values stay, and undo restores it', async () => {
      const table = await tableOf({ 'part-0.parquet': wide(6), 'part-1.parquet': wide(0) }, ', FIELD_IDS auto');
      const [files, schema, rows] = [snapshot(table), await schemaOf(table), await rowsOf(table)];
      await cluster.doing(() => optimize(table, { sortBy: ['id desc'], codec: 'zstd', bloom: ['na me'] }));
      const [file] = await inspectAll(table);
      expect([dataFiles(table).length, file.createdBy, file.rowGroups[0].columns[0].codec]).toEqual([
        1,
        expect.stringMatching(/^parquet-mr/),
        'ZSTD',
      ]);
      expect(await schemaOf(table)).toEqual(schema);
      expect(await rowsOf(table)).toEqual(rows.sort(([a], [b]) => b - a));
      await call('undo', { path: table });
      expect(snapshot(table)).toEqual(files);
    });

    test('it repartitions into the folders that DuckDB makes', async () => {
      const local = await tableOf({
        'old=2024-01-01/part-0.parquet': wide(0),
        'old=2024-01-02/part-0.parquet': wide(28),
      });
      const [remote, options] = [copyOf(local), { partitionBy: ['month(at)', 'bucket("na me", 2)'] }];
      await optimize(local, options);
      await cluster.doing(() => optimize(remote, options));
      expect(dataFiles(remote).map((file) => path.dirname(file))).toEqual(
        dataFiles(local).map((file) => path.dirname(file)),
      );
      expect(await rowsOf(remote)).toEqual(await rowsOf(local));
    });

    test('it compacts a Delta table through our log, and Spark reads that', async () => {
      const table = await idTable();
      const before = await asSparkReads(table, 'delta');
      expect((await cluster.call('optimize', { path: table })).after.files).toBe(2);
      await call('checkpoint', { path: table });
      expect([await asSparkReads(table, 'delta'), (await idsIn(table)).length]).toEqual([before, 40]);
    });

    test('Spark reads its own INT96 table the same after each of our rewrites', async () => {
      const table = path.join(tempFolder(), 'own');
      await cluster.sql(
        'SET spark.sql.parquet.outputTimestampType = INT96',
        `CREATE TABLE own USING parquet PARTITIONED BY (k) LOCATION '${table}' AS SELECT id, timestamp_micros(id * 86400000001) AS at, array(id) AS ids,
           named_struct('a', id, 'm', map('k', id)) AS s, id * 1.5 AS d, IF(id % 2 = 0, 'ü x', NULL) AS k FROM range(0, 12, 1, 3)`,
      );
      const [before, schema] = [await asSparkReads(table), await schemaOf(table)];
      const sorted = { sortBy: ['at desc'], allowTypeChanges: true };
      const ways = [
        (copy) => optimize(copy),
        (copy) => optimize(copy, { codec: 'lz4', bloom: ['id'] }),
        (copy) => optimize(copy, sorted),
        (copy) => cluster.doing(() => optimize(copy, sorted)),
      ];
      for (const rewrite of ways) {
        const copy = copyOf(table);
        expect((await rewrite(copy)).after.files).toBe(2);
        expect(await asSparkReads(copy)).toEqual(before);
        expect((await schemaOf(copy)).toSpliced(1, 1)).toEqual(schema.toSpliced(1, 1));
      }
      await expect(cluster.call('optimize', { path: table, sortBy: ['at'] })).rejects.toThrow('--allow-type-changes');
    });

    test('Spark reads what we import and repartition as we do', async () => {
      const lake = folderWith({ 'in.csv': 'id,at,amount,place\n1,2024-03-01T10:00:00Z,1.50,Köln a/b\n2,,2.25,\n' });
      for (const format of ['parquet', 'delta']) {
        const destination = path.join(lake, format);
        await call('importFiles', {
          path: path.join(lake, 'in.csv'),
          destination,
          partitionBy: ['place'],
          tableFormat: format,
        });
        expect((await asSparkReads(destination, format)).rows).toEqual(unordered(await rowsOf(destination)));
      }
      await optimize(path.join(lake, 'parquet'), { partitionBy: ['day(at)'] });
      expect((await asSparkReads(path.join(lake, 'parquet'))).rows).toEqual(
        unordered(await rowsOf(path.join(lake, 'parquet'))),
      );
    });

    test('what Spark would change is merged as it is, or refused', async () => {
      const table = await tableOf({ 'part-0.parquet': 'SELECT uuid() AS id', 'part-1.parquet': 'SELECT uuid() AS id' });
      await expect(cluster.call('optimize', { path: table, sortBy: ['id'] })).rejects.toThrow(
        'Spark cannot write "id" back as UUID',
      );
      expect((await cluster.call('optimize', { path: table })).groups).toMatchObject([{ strategy: 'merge' }]);
    });

    test('a file with other values fails verification, and nothing changes', async () => {
      const table = smallFiles(['day=1'], 2);
      const before = snapshot(table);
      const ids = Array.from({ length: 20 }, (_, id) => id);
      const onWritten = ([file]) =>
        fs.writeFileSync(file, parquet({ id: ids, name: ids.map((id) => `row ${id % 19}`) }));
      const environment = { task: new Task(), cacheFolder, spark: cluster.choice };
      await expect(applyOptimize({ path: table }, {}, environment, { onWritten })).rejects.toThrow(
        "its rows' checksum",
      );
      expect(snapshot(table)).toEqual(before);
    });
  });
