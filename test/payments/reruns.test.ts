import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { Task } from '../../src/common/task';
import { reconcile as reconcileJob } from '../../src/payments/batch/reconcile';
import { withWorkspace } from '../../src/payments/pipeline';
import { loadProject } from '../../src/payments/project';
import { Run } from '../../src/pipelines/history';
import { cacheFolder, call, lakescope } from '../support/api';
import { parquet, range } from '../support/parquet';
import { changedFolders, contentOf, csv, event, indexFiles, lakeOf, line } from '../support/payments';
import { readIndex, reconcile, run } from '../support/payments';
import { folderWith, tempFolder } from '../support/temp';

const on = (day: number) => ({ event_time: `2024-03-0${day}T10:00:00Z` });
const day = (number: number) => `batch_index/trans_date=2024-03-0${number}`;
const ORPHANS = 'orphan_statements/posting_date=2024-03-02';

const sampleLake = () =>
  lakeOf(
    [event('A', on(1)), event('B', on(2)), event('C', on(3)), event('D', on(3))],
    [line('S1', 'A'), line('S2', 'X')],
    { 'lines/b.csv': csv([line('S3', 'C')]) },
  );

/** What a first run makes of the lake's inputs. */
async function fromScratch(lake: string, settings = {}) {
  const copy = tempFolder();
  fs.cpSync(lake, copy, { recursive: true });
  fs.rmSync(path.join(copy, 'indexes'), { recursive: true, force: true });
  const { outcomes, balance, events, supersededEvents } = await reconcile(copy, settings);
  return { figures: { outcomes, balance, events, supersededEvents }, content: await contentOf(copy) };
}

describe('a second run gives the rows of a full run, and rewrites only what it touches', () => {
  const add = (name: string, row) => (lake: string) => folderWith({ [name]: csv([row]) }, lake);
  test.each([
    ['a new day', add('events/n.csv', event('E', on(4))), 'incremental', [day(4)]],
    ['a late line', add('lines/n.csv', line('S4', 'B')), 'incremental', [day(2)]],
    ['a later event', add('events/n.csv', event('A', on(2))), 'incremental', [day(1), day(2)]],
    ['an earlier event', add('events/n.csv', event('B', on(1))), 'incremental', []],
    [
      "an orphan's transaction",
      add('events/n.csv', event('X', on(1))),
      'incremental',
      [day(1), 'orphan_statements', ORPHANS],
    ],
    [
      'a line delivered again',
      add('lines/0.csv', line('S1', 'A')),
      'incremental',
      ['dead_letters', 'dead_letters/source=aggregator_statements'],
    ],
    ['a changed file', add('lines/b.csv', line('S3', 'C', { amount_posted: '9' })), 'full', [day(3)]],
    ['a removed file', (lake) => fs.rmSync(path.join(lake, 'lines/b.csv')), 'full', [day(3)]],
    [
      'an amount with more places',
      add('events/n.csv', event('E', { amount: '0.123456' })),
      'full',
      [day(1), day(2), day(3), 'dead_letters', ORPHANS],
    ],
  ])('%s', async (_, change, mode, touched) => {
    const lake = sampleLake();
    await reconcile(lake);
    const before = indexFiles(lake);
    change(lake);
    const result = await reconcile(lake);
    const full = await fromScratch(lake);
    expect(result).toMatchObject({ mode, ...full.figures });
    expect(await contentOf(lake)).toEqual(full.content);
    expect(changedFolders(before, indexFiles(lake))).toEqual(touched);
  });
});

test('with nothing new no stage writes, even after the lake is moved or with --full', async () => {
  const first = sampleLake();
  await run(first, 'payments');
  const files = indexFiles(first);
  const lake = path.join(tempFolder(), 'moved');
  fs.renameSync(first, lake);
  expect(await run(lake, 'payments')).toMatchObject({
    reconcile: { mode: 'unchanged', transactions: 4 },
    finalIndex: { unchanged: true },
    enrich: { unchanged: true },
    kpis: { unchanged: true },
  });
  expect((await run(lake, 'payments', {}, { full: true })).reconcile.mode).toBe('full');
  expect(indexFiles(lake)).toEqual(files);
});

test('later indexes rewrite only the partitions whose rows differ', async () => {
  const lake = sampleLake();
  await run(lake, 'payments');
  const before = indexFiles(lake);
  await run(folderWith({ 'lines/n.csv': csv([line('S4', 'B')]) }, lake), 'payments');
  expect(changedFolders(before, indexFiles(lake))).toEqual(
    ['batch_index', 'final_index', 'merchant_kpis'].map((table) => `${table}/trans_date=2024-03-02`),
  );
});

test('a new as-of date ages every transaction', async () => {
  const lake = sampleLake();
  expect((await reconcile(lake, { asOf: '2024-03-05' })).outcomes).toMatchObject({ AWAITING: 2, MISSING: 0 });
  const before = indexFiles(lake);
  expect((await reconcile(lake, { asOf: '2024-03-06' })).outcomes).toMatchObject({ AWAITING: 1, MISSING: 1 });
  expect(changedFolders(before, indexFiles(lake))).toEqual([day(1), day(2), day(3)]);
});

test.each([
  ['removed', (file: string) => fs.rmSync(file)],
  ['damaged', (file: string) => fs.truncateSync(file, 20)],
])('an output file that was %s is made again', async (_, harm) => {
  const lake = sampleLake();
  await reconcile(lake);
  const content = await contentOf(lake);
  harm(path.join(lake, 'indexes', indexFiles(lake)[0]));
  expect((await reconcile(lake)).mode).toBe('full');
  expect(await contentOf(lake)).toEqual(content);
});

async function reconcileWithKey(
  lake: string,
  quickKey: (id: string) => string,
  onActivity?: (activity: string) => unknown,
) {
  const task = new Task();
  return withWorkspace(cacheFolder, 2 ** 30, async ({ engine, scratch }) => {
    // The real engine, but the test hears which part of the run each query belongs to.
    const heard = {
      close: () => engine.close(),
      withSession: (sessionTask, use) =>
        engine.withSession(sessionTask, (session) => {
          const query = session.query.bind(session);
          session.query = (sql) => query(sql).finally(() => onActivity?.(session.activity));
          return use(session);
        }),
    } as typeof engine;
    const job = { engine: heard, scratch, task, run: new Run(lake, 'reconcile', task), overwrite: false };
    return reconcileJob(job, await loadProject(lake), { quickKey });
  });
}

describe('ids whose hashes collide', () => {
  test.each([
    ['all of them', () => '0'],
    ['some of them', (id: string) => `hash(${id}) % 5`],
    ['an orphan with a transaction that has no line', (id: string) => `replace(${id}, 'X', 'B')`],
  ])('%s', async (_, key) => {
    const lake = sampleLake();
    const full = await fromScratch(lake);
    expect(await reconcileWithKey(lake, key)).toMatchObject(full.figures);
    expect(await contentOf(lake)).toEqual(full.content);
  });
});

test('sums past 18 digits stay exact', async () => {
  const amount_posted = '999999999999.9999';
  const lake = lakeOf(
    [event('A')],
    range(200).map((number) => line(`S${number}`, 'A', { amount_posted })),
  );
  await reconcile(lake);
  expect(await readIndex(lake, 'batch_index', 'amount_posted')).toEqual([{ amount_posted: '199999999999999.9800' }]);
});

test('a run that does not balance commits nothing', async () => {
  const lake = sampleLake();
  await reconcile(lake);
  const [files, content] = [indexFiles(lake), await contentOf(lake)];
  let amount = 100;
  // Each time the inputs have been counted, an amount changes.
  const change = () => {
    const fields = Object.entries(line('S9', 'D', { amount_posted: String(amount++), fee_charged: '0' }));
    const columns = Object.fromEntries(fields.map(([name, value]) => [name, [value]]));
    folderWith({ 'lines/part-0.parquet': parquet(columns) }, lake);
  };
  change();
  const running = reconcileWithKey(
    lake,
    (id) => id,
    (activity) => activity === 'Counting the inputs' && change(),
  );
  await expect(running).rejects.toThrow(/does not balance, so nothing was committed: \d+ lines for [\d.]+ USD came in/);
  expect([indexFiles(lake), await contentOf(lake)]).toEqual([files, content]);
  expect((await call('results', { path: lake })).statementLines).toBe(3);
});

describe("others' data", () => {
  test('in an output folder is refused, and with --overwrite moved aside', async () => {
    const theirs = parquet({ id: [1] });
    const lake = folderWith({ 'indexes/dead_letters/theirs.parquet': theirs }, sampleLake());
    const refused = await lakescope('reconcile', lake);
    expect(refused).toMatchObject({ status: 1, stderr: expect.stringMatching(/theirs\.parquet.*--overwrite/) });
    expect(indexFiles(lake)).toEqual(['dead_letters/theirs.parquet']);

    expect((await lakescope('reconcile', lake, '--overwrite')).status).toBe(0);
    expect(await contentOf(lake)).toEqual((await fromScratch(lake)).content);
    const retired = path.join(lake, 'indexes/dead_letters/_lakescope/retired');
    const kept = fs.readdirSync(retired, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
    expect(kept.map((entry) => fs.readFileSync(path.join(entry.parentPath, entry.name)))).toContainEqual(theirs);
  });

  test('an output inside an input is refused', async () => {
    await expect(reconcile(sampleLake(), { out: 'lines/out' })).rejects.toThrow(/lie in one another/);
  });
});
