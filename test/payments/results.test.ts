import fs from 'node:fs';
import path from 'node:path';
import { parse } from 'csv-parse/sync';
import { beforeAll, describe, expect, test } from 'vitest';
import { call } from '../support/api';
import { csv, event, jsonLines, lakeOf, line, reconcile, run, signal } from '../support/payments';
import { folderWith, tempFolder } from '../support/temp';

const FORMULA = '=1+1';
const sampleLake = () =>
  lakeOf(
    [
      event('A', { status: 'PENDING', event_time: '2024-03-01T09:00:00Z' }),
      event('A'),
      event('A', { amount: 'ten' }),
      event('B', { merchant_id: null, amount: '7.125', event_time: '2024-03-20T10:00:00Z' }),
      event('C', { event_time: '2024-03-30T10:00:00Z', currency: 'EUR' }),
      event('D', { merchant_id: 'MCH-A001' }),
      event(FORMULA, { merchant_id: '@shop', amount: '-3.00', currency: null }),
      event('007', { merchant_id: 'Zoë, "Z"' }),
    ],
    [
      line('S1', 'A', { amount_posted: '4.00' }),
      line('S1', 'A', { amount_posted: '4.00' }),
      line('S2', 'A', { amount_posted: '6.00', posting_date: '2024-03-03', currency: null }),
      line('S3', 'D', { currency: 'EUR' }),
      line('S4', 'X'),
      line('S5', null, { currency: null }),
    ],
    {
      'signals.jsonl': jsonLines([
        signal('F1', 'A'),
        signal('F2', 'A', { fraud_score: 0.9, inference_time: '2024-03-02T00:00:00Z' }),
      ]),
    },
    { signals: { path: 'signals.jsonl' } },
  );

const lake = sampleLake();
beforeAll(() => run(lake, 'payments'));

async function listed(filter: object, params = {}) {
  const { columns, rows, total } = await call('resultRows', { path: lake, filter, offset: 0, limit: 99, ...params });
  return { total, rows: rows.map((row) => Object.fromEntries(columns.map(({ name }, index) => [name, row[index]]))) };
}
const idsOf = async (filter: object, params = {}) =>
  (await listed(filter, params)).rows.map((row) => row.transaction_id);

test('every figure of the summary is the total of the rows behind it', async () => {
  const summary = await call('results', { path: lake });
  expect(summary).toMatchObject({ transactions: 6, matched: 2, exceptions: 4, orphans: 2, rejected: 2 });
  const figures: [filter: object, count: number, amount?: string][] = [
    [{}, summary.transactions],
    [{ matched: true }, summary.matched],
    [{ exceptions: true }, summary.exceptions],
    [{ table: 'orphans' }, summary.orphans],
    [{ table: 'dead-letters' }, summary.rejected],
  ];
  const addMoney = (filter: object, money) =>
    figures.push(...money.map(({ currency, transactions, amount }) => [{ ...filter, currency }, transactions, amount]));
  for (const { outcome, transactions, money } of summary.outcomes) {
    figures.push([{ outcome }, transactions]);
    addMoney({ outcome }, money);
  }
  for (const { merchant, transactions, exceptions, money } of summary.merchants) {
    figures.push([{ merchant }, transactions], [{ merchant, exceptions: true }, exceptions]);
    addMoney({ merchant, exceptions: true }, money);
  }
  for (const { from: minAge, to: maxAge, exceptions, awaiting } of summary.ageing)
    figures.push(
      [{ minAge, maxAge, exceptions: true }, exceptions],
      [{ minAge, maxAge, outcome: 'AWAITING' }, awaiting],
    );
  for (const { day, transactions, matched } of summary.days)
    figures.push([{ day }, transactions], [{ day, matched: true }, matched]);
  for (const { label, transactions } of summary.riskLabels) figures.push([{ riskLabel: label }, transactions]);
  for (const { currency: lineCurrency, orphans, deadLetters } of summary.balance) {
    figures.push([{ table: 'orphans', lineCurrency }, orphans.lines, orphans.amount]);
    figures.push([{ table: 'dead-letters', lineCurrency }, deadLetters.lines, deadLetters.amount]);
  }
  for (const [filter, count, amount] of figures) {
    const { total, rows } = await listed(filter);
    const sum = rows.reduce((all, row) => all + Number(row.amount ?? row.amount_posted), 0);
    expect([total, rows.length, amount && sum], JSON.stringify(filter)).toEqual([
      count,
      count,
      amount && Number(amount),
    ]);
  }
  for (const { currency: lineCurrency, input } of summary.balance) {
    const { rows } = await listed({ table: 'lines', lineCurrency });
    const sum = (column: string) => rows.reduce((all, row) => all + Number(row[column]), 0);
    expect([sum('line_count'), sum('amount_posted')]).toEqual([input.lines, Number(input.amount)]);
  }
  expect([summary.merchants.length, summary.days.length, summary.riskLabels.length]).toEqual([4, 3, 2]);
});

test('the matched lines of a currency lead to their transactions', async () => {
  const ids = [
    await idsOf({ lineCurrency: 'USD' }),
    await idsOf({ lineCurrency: null }),
    await idsOf({ lineCurrency: 'EUR' }),
  ];
  expect(ids).toEqual([['A'], ['A'], ['D']]);
});

test('rows come in pages, are found by id, and have user ids masked', async () => {
  expect(await idsOf({}, { offset: 4, limit: 1 })).toEqual(['B']);
  expect(await idsOf({ search: ' s3 ' })).toEqual(['D']);
  expect(await idsOf({ search: "%'" })).toEqual([]);
  for (const table of ['transactions', 'dead-letters']) {
    expect(JSON.stringify(await listed({ table }))).not.toContain('USR-1001');
    expect(JSON.stringify(await listed({ table }, { unmasked: true }))).toContain('USR-1001');
  }
});

describe('a story', () => {
  test('has the events, lines and signals, latest first, and the rule', async () => {
    const story = await call('story', { path: lake, id: 'A' });
    expect(story).toMatchObject({
      transaction: { outcome: 'SETTLED', amount_posted: '10.00', user_id: 'US******', risk_label: 'HIGH_RISK' },
      because: expect.stringMatching(/add up to its amount/),
      events: [{ status: 'APPROVED', unused: null }, { unused: 'unreadable amount' }, { status: 'PENDING' }],
      signals: [{ fraud_signal_id: 'F2' }, { fraud_signal_id: 'F1' }],
      notes: [],
    });
    expect(story.lines.map((each) => [each.statement_id, each.unused])).toEqual([
      ['S2', null],
      ['S1', null],
      ['S1', 'duplicate line'],
    ]);
    expect(JSON.stringify(story)).not.toContain('USR-1001');
  });

  test('of an orphan has only lines', async () => {
    expect(await call('story', { path: lake, id: 'X' })).toMatchObject({
      transaction: null,
      events: [],
      lines: [{ statement_id: 'S4' }],
    });
  });

  test('marks what came after the run, and outlives its inputs', async () => {
    const own = sampleLake();
    await reconcile(own);
    folderWith({ 'lines/late.csv': csv([line('S9', 'B')]) }, own);
    fs.rmSync(path.join(own, 'events'), { recursive: true });
    expect(await call('story', { path: own, id: 'B' })).toMatchObject({
      transaction: { outcome: 'MISSING' },
      lines: [{ unused: 'arrived after the run' }],
      notes: [expect.stringMatching(/records of transactions cannot be shown/)],
    });
  });
});

test('an export masks user ids, and gives a spreadsheet nothing to run or to round', async () => {
  const file = path.join(tempFolder(), 'exceptions.csv');
  expect(await call('exportResults', { path: lake, filter: { exceptions: true }, file })).toEqual({ file, rows: 4 });
  const text = fs.readFileSync(file, 'utf8');
  expect(text[0]).toBe('\ufeff');
  expect(parse(text, { bom: true, columns: true })).toMatchObject([
    { transaction_id: "'007", merchant_id: 'Zoë, "Z"', user_id: 'US******' },
    { transaction_id: `'${FORMULA}`, merchant_id: "'@shop", amount: '-3.00' },
    { transaction_id: 'D', outcome: 'CURRENCY_MISMATCH' },
    { transaction_id: 'B', amount: '7.125' },
  ]);
});

test('risk labels of an earlier run are not shown', async () => {
  const own = sampleLake();
  await run(own, 'payments');
  await reconcile(own, { asOf: '2024-04-30' });
  expect(await call('results', { path: own })).toMatchObject({ finalIndex: 'stale', riskLabels: [] });
  await expect(listed({ riskLabel: 'OK' }, { path: own })).rejects.toThrow(/Build it again/);
});

test('empty inputs give empty results, and no run gives a reason', async () => {
  const empty = lakeOf([], []);
  await expect(call('results', { path: empty })).rejects.toThrow(/no reconciliation results yet/);
  await run(empty, 'payments');
  expect(await call('results', { path: empty })).toMatchObject({ transactions: 0, days: [], balance: [] });
  expect(await listed({}, { path: empty })).toEqual({ total: 0, rows: [] });
});
