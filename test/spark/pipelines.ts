import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadProject } from '../../src/payments/project';
import { SALES_PIPELINES, writeSalesExport } from '../../src/payments/sales-example';
import { copyOf, dataFiles } from '../optimize/tables';
import { declare, read, run } from '../pipelines/lakes';
import { call } from '../support/api';
import { folderWith } from '../support/temp';
import type { Cluster } from './cluster';

const LETTERS = 'file, line, reason, raw_content, stage';
const EVENTS =
  'id,who,at,amount\n1,a,2024-03-01T10:00:00Z,1.50\n2,a,2024-03-01T10:20:00+00:00,2.25\n3,,2024-03-01T13:00:00+02:00,\n4,a,1969-12-25T12:00:00Z,4.00\n';

export const pipelineTests = (cluster: Cluster) =>
  describe('declared pipelines', () => {
    /** Runs both lakes, one on each engine, and compares these tables. */
    async function runBoth([local, remote]: string[], tables: string[], options = {}) {
      const [expected, found] = [await run(local, options), await cluster.doing(() => run(remote, options))];
      const figures = ({ pipelines }) => Object.values(pipelines).map((each: object) => ({ ...each, outputs: null }));
      expect(figures(found)).toEqual(figures(expected));
      for (const table of tables) {
        const columns = table.endsWith('letters') ? LETTERS : '*';
        expect(await read(remote, table, columns), table).toEqual(await read(local, table, columns));
      }
      return found;
    }
    const both = (lake: string) => [lake, copyOf(lake)];

    test('the sales example gives the same rows, with late ones too', async () => {
      const lakes = both(folderWith({ 'lakescope.yaml': SALES_PIPELINES }));
      for (const part of [1, 2] as const) {
        for (const lake of lakes) await writeSalesExport(await loadProject(lake), '2024-04-03', part);
        const { pipelines } = await runBoth(lakes, ['sales/detail', 'sales/daily', 'sales/detail_dead_letters']);
        expect(pipelines.sales_detail.rejected).toBe(part === 1 ? 3 : 1);
      }
    });

    test('checks, a replay, a file that grew and odd partitions', async () => {
      const checks = [
        { cast: 'n', to: 'INTEGER' },
        { pattern: 'k', matches: '[^!]*', allowNull: true },
        { reference: 'n', in: 'known' },
        { sql: 'n <> 9 -- nine', name: 'nine' },
      ];
      const rows = 'k,n\nü ,1\n"",1.0\n,2\nnull,1.5\na/b!,9\nz,3\n';
      const p = {
        sources: { rows: { path: 'in', incremental: 'files', types: { n: 'text' } }, known: 'known.csv' },
        checks,
        outputs: [{ path: 'out', partitionBy: ['k'] }],
      };
      const lakes = both(declare({ p }, { 'in/a.csv': rows, 'known.csv': 'n\n1\n2\n' }));
      await runBoth(lakes, ['out', 'out_dead_letters']);
      for (const lake of lakes) folderWith({ 'in/a.csv': `${rows}y,2\n`, 'known.csv': 'n\n1\n2\n3\n' }, lake);
      // Each engine goes on from the other's checkpoint.
      expect((await runBoth(lakes.toReversed(), ['out', 'out_dead_letters'], { replay: true })).rowsOut).toBe(2);
      const [expected, found] = lakes.map((lake) =>
        dataFiles(path.join(lake, 'out')).map((file) => path.dirname(file)),
      );
      expect(found).toEqual(expected);
    });

    test('change data capture, into Delta', async () => {
      const p = {
        sources: { rows: 'in' },
        cdc: { key: ['id'], order: ['seq'], operation: 'op' },
        outputs: [{ path: 'out', format: 'delta' }],
      };
      const lakes = both(declare({ p }, { 'in/1.csv': 'id,seq,op,v\n1,1,I,a\n2,2,I,b\n2,3,U,\n3,9,D,\n' }));
      await runBoth(lakes, []);
      for (const lake of lakes)
        folderWith({ 'in/2.csv': 'id,seq,op,v\n1,4,D,\n2,1,U,late\n3,5,I,late\n4,6,I,d\n' }, lake);
      expect(await runBoth(lakes, [])).toMatchObject({ inserted: 1, updated: 0, deleted: 1 });
      const { rows } = await cluster.sql(`SELECT * FROM delta.\`${lakes[1]}/out\` ORDER BY id`);
      expect(rows).toEqual([
        ['2', '3', null],
        ['4', '6', 'd'],
      ]);
      expect((await call('sql', { path: lakes[0], query: 'FROM out ORDER BY id' })).rows).toEqual(rows);
    });

    test('windows', async () => {
      const windows = { sliding: { size: '1h', slide: '30m' }, session: { gap: '20m' }, rolling: { size: '30m' } };
      const aggregates = { n: 'count(*)', total: 'sum(amount)' };
      const pipelines = Object.entries(windows).map(([type, own]) => [
        type,
        { sources: { rows: 'in.csv' }, window: { type, time: 'at', by: ['who'], aggregates, ...own }, outputs: type },
      ]);
      await runBoth(both(declare(Object.fromEntries(pipelines), { 'in.csv': EVENTS })), Object.keys(windows));
    });

    test("on the cluster's storage it leaves others' data alone, and refuses what needs a checkpoint", async () => {
      const root = `${cluster.server.clusterOnly}/declared`;
      await cluster.sql(`INSERT OVERWRITE DIRECTORY '${root}/in' USING parquet SELECT id FROM range(5)`);
      const lakeTo = (table: string, more = {}) =>
        declare({
          p: {
            sources: { rows: `${root}/in` },
            checks: [{ range: 'id', max: 2 }],
            outputs: `${root}/${table}`,
            ...more,
          },
        });
      expect(await cluster.doing(() => run(lakeTo('out')))).toMatchObject({ rowsOut: 3, rejected: 2 });
      expect((await cluster.sql(`SELECT sum(id) FROM delta.\`${root}/out\``)).rows).toEqual([['3']]);
      await expect(cluster.doing(() => run(lakeTo('in', { sources: { rows: `${root}/out` } })))).rejects.toMatchObject({
        code: 'foreign-data',
      });
      const incremental = { sources: { rows: { path: `${root}/in`, incremental: 'files' } } };
      await expect(cluster.doing(() => run(lakeTo('out', incremental)))).rejects.toThrow('need a checkpoint');
    });
  });
