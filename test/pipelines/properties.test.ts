import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { call } from '../support/api';
import { parquet, range } from '../support/parquet';
import { startCli } from '../support/stream';
import { folderWith } from '../support/temp';
import { declare, lakeWith, read, run, runUntil } from './lakes';

const RUNS = Number(process.env.RUNS ?? 12);
const TIMEOUT = { timeout: 40_000 * RUNS };
const small = (max: number) => fc.integer({ min: 0, max });

/** Few different values, so that rows repeat, come late and equal the watermark. */
const sale = fc.record({ id: small(12), day: small(2), amount: fc.integer({ min: -1, max: 3 }) });
const afterwards = fc.constantFrom('nothing', 'run', 'run', 'compact', 'run and compact');
const batches = (row) =>
  fc.array(
    fc.record({ rows: fc.array(row, { minLength: 1, maxLength: 6 }), diesAt: fc.option(small(14)), afterwards }),
    { minLength: 2, maxLength: 4 },
  );

function fileOf(rows: object[], asCsv: boolean) {
  const names = Object.keys(rows[0]);
  if (asCsv) return [names, ...rows.map(Object.values)].join('\n');
  return parquet(Object.fromEntries(names.map((name) => [name, rows.map((row) => row[name])])));
}

async function feed(lake: string, all, asCsv: boolean) {
  for (const [index, { rows, diesAt, afterwards: then }] of all.entries()) {
    folderWith({ [`in/part-${index}.${asCsv ? 'csv' : 'parquet'}`]: fileOf(rows, asCsv) }, lake);
    if (diesAt !== null) await runUntil(lake, diesAt);
    if (then.startsWith('run')) await run(lake);
    if (asCsv || !then.endsWith('compact')) continue;
    await call('optimize', { path: path.join(lake, 'in') });
    await call('vacuum', { path: path.join(lake, 'in'), retentionHours: 0, apply: true });
  }
  await run(lake);
}

test('any split into incremental runs, with deaths and compactions between, equals one full run', TIMEOUT, async () => {
  await fc.assert(
    fc.asyncProperty(
      batches(sale),
      fc.constantFrom<unknown>('files', { watermark: 'day' }),
      fc.boolean(),
      fc.boolean(),
      async (all, incremental, asCsv, isUnique) => {
        const pipelines = (follows) => ({
          p: {
            sources: { rows: { path: 'in', incremental: follows } },
            // Which of two rows came first is lost in a compaction, so there the key is the whole row.
            checks: [
              { range: 'amount', min: 0 },
              ...(isUnique ? [{ unique: asCsv ? 'id' : ['id', 'day', 'amount'] }] : []),
            ],
            outputs: { path: 'out', partitionBy: 'day' },
          },
          totals: {
            sources: { sales: { path: 'out', incremental: follows && 'files' } },
            ...{
              mode: follows ? 'overwrite-partitions' : 'full',
              sql: 'SELECT count(*) AS n, sum(amount) AS total, day FROM sales GROUP BY ALL',
            },
            outputs: { path: 'totals', partitionBy: 'day' },
          },
        });
        const whole = declare(pipelines(undefined), {
          [`in/all.${asCsv ? 'csv' : 'parquet'}`]: fileOf(
            all.flatMap(({ rows }) => rows),
            asCsv,
          ),
        });
        const split = declare(pipelines(incremental));
        const { rejected } = await run(whole);
        await feed(split, all, asCsv);
        for (const [table, columns] of [
          ['out', 'id, day, amount'],
          ['totals', 'day, n, total'],
          ...(rejected > 0 ? [['out_dead_letters', 'raw_content, reason']] : []),
        ])
          expect(await read(split, table, columns)).toEqual(await read(whole, table, columns));
      },
    ),
    { numRuns: RUNS },
  );
});

test(
  'CDC equals replaying the changes into a map, however they are shuffled, split and repeated',
  TIMEOUT,
  async () => {
    const change = fc.record({
      id: small(4),
      operation: fc.constantFrom('INSERT', 'update', 'DELETE'),
      region: small(1),
      value: small(99),
    });
    const deliveries = fc.array(change, { minLength: 1, maxLength: 14 }).chain((changes) => {
      const log = changes.map((each, seq) => ({ ...each, seq }));
      return fc.tuple(
        fc.constant(log),
        batches(fc.constantFrom(...log)),
        fc.shuffledSubarray(log, { minLength: log.length }),
      );
    });
    await fc.assert(
      fc.asyncProperty(deliveries, fc.boolean(), fc.boolean(), async ([log, some, shuffled], asCsv, isPartitioned) => {
        const lake = lakeWith({
          cdc: { key: 'id', order: 'seq' },
          outputs: { path: 'out', partitionBy: isPartitioned ? ['region'] : [] },
        });
        const delivered = new Set(some.flatMap(({ rows }) => rows));
        await feed(
          lake,
          [
            ...some,
            {
              rows: [...shuffled.filter((each) => !delivered.has(each)), shuffled[0]],
              diesAt: null,
              afterwards: 'nothing',
            },
          ],
          asCsv,
        );
        const map = new Map();
        for (const { id, operation, region, value, seq } of log)
          if (operation === 'DELETE') map.delete(id);
          else map.set(id, `${id} ${region} ${value} ${seq}`);
        expect(await read(lake, 'out', 'id, region, value, seq')).toEqual([...map.values()].sort());
      }),
      { numRuns: RUNS },
    );
  },
);

test('a process that is killed at any moment loses and doubles nothing', async () => {
  const lake = lakeWith(
    { checks: [{ sql: 'id % 10 > 0' }], outputs: { path: 'out', partitionBy: 'day' } },
    {},
    { incremental: 'files' },
  );
  const staging = path.join(lake, 'out/_lakescope/staging');
  const signals = [];
  for (const round of range(8)) {
    folderWith(
      {
        [`in/${round}.csv`]: `id,day\n${range(100, 100 * round)
          .map((id) => `${id},${id % 30}\n`)
          .join('')}`,
      },
      lake,
    );
    await call('recover', { path: lake });
    const { child, ended } = startCli(['run', lake]);
    while (!fs.existsSync(staging) && child.exitCode === null) await sleep(2);
    await sleep(25 * round);
    child.kill('SIGKILL');
    signals.push((await ended).status);
  }
  await run(lake);
  expect(signals).toContain('SIGKILL');
  expect(await read(lake, 'out', 'count(*), count(DISTINCT id)')).toEqual(['720 720']);
  expect(await read(lake, 'out_dead_letters', 'count(*)')).toEqual(['80']);
});
