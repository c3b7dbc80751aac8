import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { AS_OF, contentOf, parquetFiles, readIndex, reconcile, run, select, tableAt } from '../support/payments';
import { tempFolder } from '../support/temp';

async function generated(settings = {}, lake = tempFolder()) {
  const { generate } = await run(lake, 'generate', { asOf: AS_OF, 'generate.to': 'table', ...settings });
  return { lake, ...generate };
}

const source = (lake: string, name: string) => tableAt(path.join(lake, 'sources', name));

describe('planted outcomes are the ones found', () => {
  test.each([
    {},
    { 'generate.seed': 2, tolerance: 0, settlementDays: 0 },
    { 'generate.seed': 3, 'generate.preset': 'demo', 'generate.transactions': 3000, 'generate.days': 6 },
    { 'generate.preset': 'large', 'generate.transactions': 2000, 'generate.users': 50, 'generate.days': 5 },
    { 'generate.transactions': 2000, tolerance: 4.99, settlementDays: 10, 'generate.days': 2 },
    { 'generate.matchingLineShare': 0, 'generate.repeatedEventShare': 1, 'generate.days': 1 },
    { 'generate.matchingLineShare': 1, 'generate.redeliveredLineShare': 1, 'generate.days': 3 },
    { 'generate.transactions': 1, 'generate.statementLines': 0, 'generate.signals': 0 },
  ])('%j', async (settings) => {
    const { lake, planted, transactions, events, statementLines } = await generated(settings);
    expect(await reconcile(lake)).toMatchObject({ ...planted, transactions, events, statementLines });
  });

  test('through the landing folder, the stream and the signals API', async () => {
    const { lake, planted } = await generated({ 'generate.to': 'stream' });
    expect(Object.values(planted.outcomes)).not.toContain(0);
    expect(await run(lake, 'payments')).toMatchObject({
      signals: { fetched: 15, added: 15, rejected: 0 },
      reconcile: planted,
      finalIndex: { rows: 50 },
      enrich: { rows: 50, misses: { users: 0, merchants: 0, policy_data: 0, risk_rules: 0 } },
    });
    const streamed = 'count(processed_at) AS processed, count_if(stream_status = status) AS agreeing';
    expect(await readIndex(lake, 'final_index', streamed)).toEqual([{ processed: '50', agreeing: '50' }]);
  });
});

test('the same seed gives the same rows, and another seed others', async () => {
  const contents: unknown[] = [];
  for (const seed of [7, 7, 8]) {
    const { lake } = await generated({ 'generate.seed': seed, 'generate.days': 2 });
    await run(lake, 'payments');
    contents.push(await contentOf(lake, ['final_index', 'enriched_index', 'orphan_statements', 'ml_fraud_signals']));
  }
  expect(contents[1]).toEqual(contents[0]);
  expect(contents[2]).not.toEqual(contents[0]);
});

test('a batch is added once, and a second one adds to it', async () => {
  const { lake, planted } = await generated();
  await reconcile(lake);
  const files = parquetFiles(lake);
  expect(await generated({}, lake)).toMatchObject({ existed: true });
  expect(parquetFiles(lake)).toEqual(files);
  await generated({ 'generate.seed': 2 }, lake);
  const doubled = Object.entries<number>(planted.outcomes).map(([outcome, count]) => [outcome, 2 * count]);
  expect(await reconcile(lake)).toMatchObject({ mode: 'incremental', outcomes: Object.fromEntries(doubled) });
  expect(await select(`SELECT count(*) AS rows FROM ${source(lake, 'merchants')}`)).toEqual([{ rows: '10' }]);
});

test('values keep to their ranges and forms', async () => {
  const { lake } = await generated({ 'generate.transactions': 2000, 'generate.merchants': 500 });
  await run(lake, 'signals');
  const [events, lines] = [source(lake, 'transactions'), source(lake, 'aggregator_statements')];
  const signals = tableAt(path.join(lake, 'indexes', 'ml_fraud_signals'));
  const known = `count_if(transaction_id IN (SELECT transaction_id FROM ${events})) / count(*)`;
  const [found] = await select(`
    SELECT (SELECT bool_and(amount BETWEEN 5 AND 1500 AND (currency <> 'JPY' OR amount = round(amount))) FROM ${events}) AS amounts,
           (SELECT bool_and(fee_charged BETWEEN 0.005 * amount AND 0.03 * amount) FROM ${lines} JOIN ${events} USING (transaction_id) WHERE amount = amount_posted) AS fees,
           (SELECT count(DISTINCT merchant_id) FROM ${source(lake, 'merchants')} WHERE merchant_id SIMILAR TO 'MCH-\\w{4}') AS merchants,
           (SELECT count(DISTINCT model_version) FROM ${signals}) AS models,
           (SELECT ${known} FROM ${lines}) AS lines, (SELECT ${known} FROM ${signals}) AS signals`);
  expect(found).toEqual({ amounts: 'true', fees: 'true', merchants: '500', models: '3', lines: '0.8', signals: '0.9' });
});

test.each([
  [{ 'generate.statementLines': 500 }, /400 matching statement lines need more than 50 transactions/],
  [{ tolerance: 5 }, /cannot plant outcomes with a tolerance of 5 or more/],
])('settings that cannot be planted are refused: %j', async (settings, message) => {
  await expect(generated(settings)).rejects.toThrow(message);
});
