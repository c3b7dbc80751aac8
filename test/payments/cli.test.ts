import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { Task } from '../../src/common/task';
import { call, lakescope, lakescopeJson } from '../support/api';
import { AS_OF, csv, event, indexFiles, lakeOf, line, parquetFiles, reconcile } from '../support/payments';
import { folderWith, tempFolder } from '../support/temp';

describe('reconcile without a lake', () => {
  const inputs = folderWith({
    'events.csv': csv([event('A'), event('B', { event_time: '2024-03-25' }), event(null)]),
    'lines.csv': csv([line('S1', 'A', { amount_posted: '9.98' }), line('S2', 'X')]).replace('amount_posted', 'Net €'),
  });
  const args = (out: string) => [
    ...['reconcile', '--transactions', path.join(inputs, 'events.csv'), '--statements', path.join(inputs, 'lines.csv')],
    ...['--out', out, '--as-of', AS_OF, '--map', 'statements.amount_posted=Net €'],
  ];

  test('writes three tables that the other commands read', async () => {
    const out = path.join(tempFolder(), 'new', "o'clock [1]");
    expect(await lakescopeJson(...args(out))).toMatchObject({
      transactions: 2,
      outcomes: { AMOUNT_MISMATCH: 1, MISSING: 1, SETTLED: 0 },
      orphans: 1,
      rejected: 1,
    });
    const { tables } = await lakescopeJson('scan', out);
    expect(tables.map((table) => table.path)).toEqual(['batch_index', 'dead_letters', 'orphan_statements']);
    expect((await lakescopeJson('sql', out, 'SELECT reason FROM dead_letters')).rows).toEqual([
      ['missing transaction_id'],
    ]);
    expect((await lakescope('results', out)).stdout).toMatch(/MISSING +1\n[^]*USD +19\.9800 \(2\)/);
    expect(await lakescopeJson('results', out, '--export', path.join(tempFolder(), 'x.csv'))).toMatchObject({
      rows: 2,
    });
    expect((await lakescope('recover', out)).stdout).toBe('Nothing needed recovery.\n');
  });

  test('takes a tolerance and settlement days', async () => {
    const { outcomes } = await lakescopeJson(...args(tempFolder()), '--tolerance', '0.02', '--settlement-days', '6');
    expect(outcomes).toMatchObject({ WITHIN_TOLERANCE: 1, AWAITING: 1 });
  });

  test.each([
    [['--as-of', '2024-02-30'], 2, /Give a date/],
    [['--tolerance', '-1'], 2, /0 or more/],
    [['--map', 'statements.sum=x'], 2, /The fields of statements are/],
    [['--statements', path.join(inputs, 'none.csv')], 1, /none\.csv: No such file/],
    [['--statements', tempFolder()], 1, /Parquet/],
    [['--config', path.join(inputs, 'none.yaml')], 1, /none\.yaml: No such file/],
  ])('%j fails with status %i', async (more, status, message) => {
    const out = tempFolder();
    const result = await lakescope(...args(out), ...more, '--json');
    expect(result).toEqual({ status, stdout: '', stderr: expect.stringMatching(message) });
    expect(result.stderr).not.toMatch(/\n +at /);
    expect(parquetFiles(out)).toEqual([]);
  });

  test('needs both inputs and an output', async () => {
    expect((await lakescope('reconcile', '--out', tempFolder())).status).toBe(2);
  });
});

test('a table of one file is named after its folder, whatever its id', async () => {
  const lake = lakeOf([], []);
  await reconcile(lake);
  const file = path.join(lake, 'indexes', indexFiles(lake)[0]);
  fs.renameSync(file, file.replace(/part-\w/, 'part-f'));
  expect((await lakescopeJson('sql', lake, 'SELECT count(*) FROM batch_index')).rows).toEqual([['0']]);
});

test('each stage is a verb', async () => {
  const lake = path.join(tempFolder(), 'lake');
  const { planted } = await lakescopeJson('generate', lake, '--seed', '5', '--transactions', '100', '--as-of', AS_OF);
  await lakescopeJson('stream', lake, '--until-caught-up');
  expect(await lakescopeJson('signals', lake)).toMatchObject({ added: 30 });
  expect(await lakescopeJson('reconcile', lake)).toMatchObject(planted);
  for (const verb of ['final-index', 'enrich']) expect(await lakescopeJson(verb, lake)).toMatchObject({ rows: 100 });
  expect(await lakescopeJson('kpis', lake)).toMatchObject({ unchanged: false });
  expect(await lakescopeJson('run', lake, 'kpis')).toMatchObject({ kpis: { unchanged: true } });
  expect((await lakescope('run', lake, 'everything')).status).toBe(2);
});

test('demo runs the whole chain, leaves small files, and takes over no other folder', async () => {
  const lake = tempFolder();
  const { generate, reconcile: found } = await lakescopeJson('demo', lake);
  expect(found).toMatchObject({ ...generate.planted, transactions: 20_000 });
  expect(parquetFiles(path.join(lake, 'raw')).length).toBeGreaterThan(500);
  expect(await lakescope('demo', folderWith({ 'notes.txt': 'mine' }))).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/already holds notes\.txt/),
  });
});

describe('run history', () => {
  test("has each step's rows, files and bytes, and the error of a failed run", async () => {
    const lake = lakeOf([event('A'), event(null)], [line('S1', 'A'), line('S2', 'X')]);
    const size = (files: string[]) => files.reduce((sum, file) => sum + fs.statSync(path.join(lake, file)).size, 0);
    await reconcile(lake);
    const step = {
      name: 'Batch index',
      ...{ rowsIn: 4, rowsOut: 2, rowsRejected: 1, filesRead: 2, filesWritten: 3 },
      bytesRead: size(['events/a.csv', 'lines/a.csv']),
      bytesWritten: size(parquetFiles(lake)),
    };
    await lakescope('enrich', lake);
    expect(await lakescopeJson('history', lake)).toMatchObject({
      total: 2,
      runs: [
        { pipeline: 'enrich', status: 'failed', error: { code: 'not-found' } },
        { pipeline: 'reconcile', status: 'succeeded', steps: [step] },
      ],
    });
    const { stdout } = await lakescope('history', lake, '--limit', '1');
    expect(stdout).toMatch(/enrich +failed[^]*Run "final-index" first[^]*1 of 2 runs/);
  });

  test('shows a cancelled run, and passes over a damaged record', async () => {
    const lake = lakeOf([event('A')], [], { '_lakescope/runs/0.json': '{' });
    const controller = new AbortController();
    const task = new Task(controller.signal, () => controller.abort());
    await expect(call('run', { path: lake, pipeline: 'payments' }, task)).rejects.toMatchObject({ code: 'cancelled' });
    expect(indexFiles(lake)).toEqual([]);
    expect(await lakescopeJson('history', lake)).toMatchObject({
      runs: [{ status: 'cancelled' }],
      problems: [{ path: expect.stringContaining('0.json') }],
    });
  });
});
