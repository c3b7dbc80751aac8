import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { OUTCOMES } from '../../src/payments/outcomes';
import { copyOf } from '../optimize/tables';
import { call, unordered } from '../support/api';
import { parquet } from '../support/parquet';
import {
  BATCH_TABLES,
  contentOf,
  csv,
  event,
  indexFiles,
  jsonLines,
  lakeWith,
  line,
  run,
  select,
  tableAt,
  type Row,
} from '../support/payments';
import * as any from '../support/payments-arbitraries';
import { folderWith } from '../support/temp';
import type { Cluster } from './cluster';

const TABLES = [...BATCH_TABLES, 'final_index', 'enriched_index', 'merchant_kpis'];

/** Every column is text, so Spark has to read the amounts and times itself. */
const asText = (rows: Row[]) =>
  parquet(
    Object.fromEntries(Object.keys(rows[0]).map((name) => [name, rows.map((row) => row[name])])),
    {},
    { type: 'STRING' },
  );

/** The property cases side by side in one lake, as a run on Spark costs seconds whatever its size. */
function propertyLake() {
  const cases = [any.BOUNDARIES, ...fc.sample(fc.tuple(any.events, any.lines, any.signals), 100)];
  const [events, lines, signals] = [0, 1, 2].map((side) =>
    cases.flatMap((each, index) =>
      (each[side] as Row[]).map((row) => ({
        ...row,
        transaction_id: row.transaction_id && `${index}-${row.transaction_id}`,
      })),
    ),
  );
  return lakeWith(
    {
      'events/a.parquet': asText(events),
      'lines/a.parquet': asText(lines),
      'signals.jsonl': jsonLines(signals),
      'policies.csv': csv(any.POLICIES),
    },
    { ...any.BOUNDARIES[3], signals: { path: 'signals.jsonl' }, policies: { path: 'policies.csv' } },
  );
}

const typesOf = (lake: string) =>
  Promise.all(TABLES.map((table) => select(`DESCRIBE FROM ${tableAt(path.join(lake, 'indexes', table))}`)));

export const paymentTests = (cluster: Cluster) =>
  describe('payments', () => {
    const local = propertyLake();
    const remote = copyOf(local);

    test('every index has the same rows and types as on DuckDB', async () => {
      const [expected, found] = [await run(local, 'payments'), await cluster.doing(() => run(remote, 'payments'))];
      expect({ ...found.reconcile, out: '' }).toEqual({ ...expected.reconcile, out: '' });
      expect(OUTCOMES.filter((outcome) => found.reconcile.outcomes[outcome] === 0)).toEqual([]);
      const [onSpark, onDuckDb] = [await contentOf(remote, TABLES), await contentOf(local, TABLES)];
      for (const table of TABLES) {
        // The first that differs, as a diff of thousands shows nothing.
        const place = onDuckDb[table].findIndex((row, index) => row !== onSpark[table][index]);
        expect([onSpark[table].length, onSpark[table][place]], table).toEqual([
          onDuckDb[table].length,
          onDuckDb[table][place],
        ]);
      }
      expect(await typesOf(remote)).toEqual(await typesOf(local));
      const file = path.join(remote, 'indexes', indexFiles(remote)[0]);
      expect((await call('inspect', { path: file })).createdBy).toMatch(/^parquet-mr/);
      expect(fs.readdirSync(path.join(remote, '_lakescope'))).toEqual(['runs']);
    });

    test('Spark works new files into what DuckDB built, and DuckDB into what Spark built', async () => {
      const more = {
        'events/b.csv': csv([event('0-T1', { event_time: '2024-03-30T00:00:00Z' })]),
        'lines/b.csv': csv([line('S-new', '0-T2'), line('S-new', '0-T2')]),
      };
      const found = await cluster.doing(() => run(folderWith(more, local), 'reconcile'));
      const expected = await run(folderWith(more, remote), 'reconcile');
      expect([found.reconcile.mode, expected.reconcile.mode]).toEqual(['incremental', 'incremental']);
      expect(await contentOf(local)).toEqual(await contentOf(remote));
    });

    test('on storage that only the cluster reaches, it reads there and writes Delta', async () => {
      const [root, lake] = [
        `${cluster.server.clusterOnly}/payments`,
        lakeWith({ 'events/a.csv': csv([event('T1'), event('T2')]), 'lines/a.csv': csv([line('S1', 'T1')]) }),
      ];
      await cluster.sql(`INSERT OVERWRITE DIRECTORY '${root}/lines' USING parquet
        SELECT 'S1' AS statement_id, 'T1' AS transaction_id, DATE '2024-03-02' AS posting_date, 10.00 AS amount_posted, 'USD' AS currency`);
      const settings = { out: root, 'statements.path': `${root}/lines` };
      await expect(run(lake, 'reconcile', settings)).rejects.toThrow('Only a Spark cluster can reach');
      const { reconcile, run: record } = await cluster.doing(() => run(lake, 'reconcile', settings));
      expect([reconcile.outcomes.SETTLED, reconcile.outcomes.MISSING]).toEqual([1, 1]);
      expect(record.steps[0].notes).toContain(`Spark wrote ${root}/batch_index, as delta.`);
      await cluster.doing(() => run(lake, 'kpis', settings));
      await run(lake, 'payments');
      const query = 'SELECT merchant_id, transaction_count, total_value, kpi FROM merchant_kpis';
      expect(unordered((await cluster.call('sql', { path: root, query })).rows)).toEqual(
        unordered((await call('sql', { path: lake, query })).rows),
      );
    });
  });
