import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { copyOf, dataFiles } from '../optimize/tables';
import { call, rowsOf, unordered } from '../support/api';
import { tempFolder } from '../support/temp';
import type { Cluster } from './cluster';

export const maintenanceTests = (cluster: Cluster) =>
  describe("the formats' own procedures", () => {
    test('OPTIMIZE compacts a Delta table that is read-only here', async () => {
      const table = path.join(tempFolder(), 't');
      await cluster.sql(
        `CREATE TABLE delta.\`${table}\` USING delta TBLPROPERTIES ('delta.enableRowTracking' = true) AS SELECT id FROM range(0, 9, 1, 3)`,
      );
      await expect(call('optimize', { path: table })).rejects.toThrow('rowTracking');
      const result = await cluster.call('maintain', { path: table, action: 'optimize', apply: true });
      expect(result).toMatchObject({
        statement: expect.stringMatching(/^OPTIMIZE delta/),
        before: { files: 3, rows: 9 },
        after: { files: 1, rows: 9 },
      });
      expect(await rowsOf(table)).toHaveLength(9);
    });

    test('an Iceberg table is rewritten and its snapshots expire, but never those of the table that it is a copy of', async () => {
      const warehouse = tempFolder();
      const table = path.join(warehouse, 't');
      await cluster.sql(
        ...Object.entries({
          '': 'org.apache.iceberg.spark.SparkCatalog',
          '.type': 'hadoop',
          '.warehouse': warehouse,
        }).map(([key, value]) => `SET spark.sql.catalog.ice${key}=${value}`),
        'CREATE TABLE ice.t USING iceberg AS SELECT id FROM range(0, 9, 1, 3)',
      );
      const [rows, params] = [unordered(await rowsOf(table)), { path: table, action: 'optimize', sortBy: ['id desc'] }];
      await expect(
        cluster.call('maintain', { ...params, path: path.join(copyOf(warehouse), 't'), apply: true }),
      ).rejects.toThrow('Spark would change the files there');
      expect([(await cluster.call('maintain', params)).applied, dataFiles(table).length]).toEqual([false, 3]);
      expect((await cluster.call('maintain', { ...params, apply: true })).after).toMatchObject({ files: 1, rows: 9 });
      await cluster.call('maintain', { path: table, action: 'vacuum', retentionHours: 0, apply: true });
      expect([dataFiles(table).length, unordered(await rowsOf(table))]).toEqual([1, rows]);
    });
  });
