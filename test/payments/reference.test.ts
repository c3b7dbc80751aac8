import fc from 'fast-check';
import { expect, test } from 'vitest';
import { OUTCOMES } from '../../src/payments/outcomes';
import { unordered } from '../support/api';
import { csv, event, jsonLines, lakeOf, lakeWith, line, readIndex, reconcile, run } from '../support/payments';
import * as any from '../support/payments-arbitraries';
import { referenceBatch, referenceFinal, referenceKpis } from '../support/payments-reference';
import { folderWith } from '../support/temp';

async function expectRows(lake: string, table: string, expected: object[]) {
  const found = await readIndex(lake, table, Object.keys(expected[0] ?? { '*': 0 }).join(', '));
  const numbered = found.map((row) => ('match_rate' in row ? { ...row, match_rate: Number(row.match_rate) } : row));
  expect(unordered(numbered), table).toEqual(unordered(expected));
}

async function expectBatch(lake: string, result, expected: ReturnType<typeof referenceBatch>) {
  await expectRows(lake, 'batch_index', expected.index);
  await expectRows(lake, 'orphan_statements', expected.orphans);
  const dead = (await readIndex(lake, 'dead_letters')).map((row) => JSON.parse(row.raw_content!));
  expect(unordered(dead)).toEqual(unordered(expected.deadLetters));
  expect(unordered(result.balance)).toEqual(unordered(expected.balance));
  expect(result).toMatchObject({
    transactions: expected.index.length,
    orphans: expected.orphans.length,
    rejected: expected.deadLetters.length,
  });
}

test('every index has the rows that a row-by-row reference gives', async () => {
  const seen = new Set<string>();
  await fc.assert(
    fc.asyncProperty(any.events, any.lines, any.signals, any.terms, async (events, lines, signals, terms) => {
      const lake = lakeOf(
        events,
        lines,
        { 'signals.jsonl': jsonLines(signals), 'policies.csv': csv(any.POLICIES) },
        { ...terms, signals: { path: 'signals.jsonl' }, policies: { path: 'policies.csv' } },
      );
      const expected = referenceBatch(events, lines, terms);
      await expectBatch(lake, (await run(lake, 'payments')).reconcile, expected);
      await expectRows(lake, 'final_index', referenceFinal(expected.index, signals, any.POLICIES));
      await expectRows(lake, 'merchant_kpis', referenceKpis(expected.index));
      for (const row of expected.index) seen.add(row.outcome);
    }),
    { numRuns: 12, endOnFailure: true, examples: [any.BOUNDARIES] },
  );
  expect([...seen].sort()).toEqual([...OUTCOMES].sort());
});

test('so has a batch index whose inputs arrive in three deliveries', async () => {
  await fc.assert(
    fc.asyncProperty(any.events, any.lines, any.terms, async (events, lines, terms) => {
      const lake = lakeWith({}, terms);
      const upTo = <T>(rows: T[], round: number) => rows.slice(0, Math.ceil((rows.length * round) / 3));
      const part = <T>(rows: T[], round: number) => upTo(rows, round).slice(upTo(rows, round - 1).length);
      for (const round of [1, 2, 3]) {
        folderWith(
          {
            [`events/${round}.jsonl`]: jsonLines(part(events, round)),
            [`lines/${round}.csv`]: csv(part(lines, round), line('', '')),
          },
          lake,
        );
        const result = await reconcile(lake);
        expect(result.mode).toBe(round === 1 ? 'full' : 'incremental');
        await expectBatch(lake, result, referenceBatch(upTo(events, round), upTo(lines, round), terms));
      }
    }),
    { numRuns: 5, endOnFailure: true },
  );
});

test('of events at the same moment the one furthest along wins, whatever their order', async () => {
  const statuses = ['PENDING', 'REFUNDED', 'APPROVED'];
  const lake = lakeOf(
    [
      ...statuses.map((status) => event('A', { status })),
      ...statuses.toReversed().map((status) => event('B', { status })),
    ],
    [],
  );
  expect(await reconcile(lake)).toMatchObject({ transactions: 2, events: 6, supersededEvents: 4 });
  expect(await readIndex(lake, 'batch_index', 'status')).toEqual([{ status: 'REFUNDED' }, { status: 'REFUNDED' }]);
});

test('lines that differ only in a column of their own are two postings, not one delivered again', async () => {
  const lines = ['first', 'second', 'second'].map((memo) => line('S1', 'A', { memo }));
  const lake = lakeOf([event('A')], [], { 'lines/a.csv': csv(lines) });
  expect(await reconcile(lake)).toMatchObject({ outcomes: { DUPLICATE_POSTING: 1 }, rejected: 1 });
});
