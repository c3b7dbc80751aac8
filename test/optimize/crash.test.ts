import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import esbuild from 'esbuild';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { NODE_OPTIONS } from '../../scripts/lib/bundle.mjs';
import { root } from '../../scripts/lib/project.mjs';
import { Task } from '../../src/common/task';
import { applyOptimize } from '../../src/optimize/optimize';
import { cacheFolder, call, lakescopeJson } from '../support/api';
import { range } from '../support/parquet';
import { startCli } from '../support/stream';
import { folderWith, tempFolder } from '../support/temp';
import { allFiles, copyOf, dataFiles, idFile, idsIn, optimize, smallFiles, snapshot } from './tables';

// Inside the project, so that it finds DuckDB's native library.
const script = path.join(root, 'node_modules', '.cache', 'lakescope-crashing.cjs');
esbuild.buildSync({ ...NODE_OPTIONS, entryPoints: ['test/optimize/crashing-process.ts'], outfile: script });

const FOUR_FILES = () => smallFiles(['day=1', 'day=2'], 2);
const COMPACTING = ['decide', 'add', 'retire', 'retire', 'add', 'retire', 'retire', 'sync', 'finish'];

/** Kills the job at each of its steps in turn, and yields the table as that left it. */
async function* crashes(
  make: () => string | Promise<string>,
  job: string,
  paramsOf = (table: string): object => ({ path: table, options: {} }),
  first = 0,
) {
  for (let step = first; ; step++) {
    const table = await make();
    const { signal, stdout } = spawnSync(
      process.execPath,
      [script, JSON.stringify({ job, step, cacheFolder, ...paramsOf(table) })],
      { encoding: 'utf8' },
    );
    if (signal !== 'SIGKILL') return;
    yield { table, name: stdout };
  }
}

const crashAt = async (step: number) => (await crashes(FOUR_FILES, 'optimize', undefined, step).next()).value.table;

async function expectRecovered(table: string, ids: number[], step: string) {
  await call('recover', { path: table });
  expect(await idsIn(table), step).toEqual(ids);
  expect(
    allFiles(table).filter((name) => /pending|staging|lock/.test(name)),
    step,
  ).toEqual([]);
}

describe('killed at any step of the commit, then recovered, every row is there once:', () => {
  test.each([
    ['a compaction', {}, COMPACTING],
    [
      'a repartition',
      { partitionBy: ['bucket(id, 2)'] },
      ['decide', 'add', 'add', ...Array(4).fill('retire'), 'sync', 'finish'],
    ],
  ])('%s', async (_, options, steps) => {
    const [met, original] = [[], snapshot(FOUR_FILES())];
    for await (const { table, name } of crashes(FOUR_FILES, 'optimize', (path) => ({ path, options }))) {
      met.push(name);
      // Even before recovery, no row is missing.
      expect(
        [
          ...new Set(
            (await Promise.all(dataFiles(table).map((file) => call('rows', { path: path.join(table, file) })))).flatMap(
              ({ rows }) => rows.map(([id]) => id),
            ),
          ),
        ],
        name,
      ).toHaveLength(40);
      await expectRecovered(table, range(40), name);
      if (name !== 'decide') await call('undo', { path: table });
      expect(snapshot(table), name).toEqual(original);
    }
    expect(met).toEqual(steps);
  });

  test('a file that keeps its name', async () => {
    const met = [];
    const paramsOf = (folder: string) => ({ path: path.join(folder, 'orders.parquet'), options: { codec: 'zstd' } });
    for await (const { table, name } of crashes(
      () => folderWith({ 'orders.parquet': idFile([1, 2]) }),
      'optimize',
      paramsOf,
    )) {
      met.push(name);
      await call('recover', paramsOf(table));
      expect([dataFiles(table), await idsIn(table)], name).toEqual([['orders.parquet'], [1, 2]]);
    }
    expect(met).toEqual(['decide', 'retire', 'add', 'sync', 'finish']);
  });

  test('an undo', async () => {
    const [optimised, original] = [FOUR_FILES(), snapshot(FOUR_FILES())];
    await optimize(optimised);
    let steps = 0;
    for await (const { table, name } of crashes(() => copyOf(optimised), 'undo')) {
      steps++;
      await expectRecovered(table, range(40), name);
      if (name === 'decide') await call('undo', { path: table });
      expect(snapshot(table), name).toEqual(original);
      await expect(call('undo', { path: table })).rejects.toThrow('nothing to undo');
    }
    expect(steps).toBe(9);
  });

  test('a commit that is being taken back, as an input changed', async () => {
    const met = new Set();
    const paramsOf = (table: string) => ({
      path: table,
      options: {},
      changes: path.join(table, 'day=2', 'part-1.parquet'),
    });
    for await (const { table, name } of crashes(FOUR_FILES, 'optimize', paramsOf, 3)) {
      met.add(name);
      await expectRecovered(table, range(40), name);
    }
    expect([...met]).toEqual(['retire', 'add', 'revert', 'abandon']);
  });

  test('an archiving, which a second run finishes', async () => {
    const lakeOf = () =>
      path.dirname(smallFiles(['day=2020-01-01', 'day=2999-01-01'], 2, path.join(tempFolder(), 'table')));
    const paramsOf = (lake: string) => ({
      path: path.join(lake, 'table'),
      options: { olderThanDays: 1, archive: path.join(lake, 'archive') },
    });
    let steps = 0;
    for await (const { table: lake, name } of crashes(lakeOf, 'retain', paramsOf)) {
      steps++;
      await call('retain', { path: paramsOf(lake).path, ...paramsOf(lake).options });
      expect([await idsIn(path.join(lake, 'archive')), await idsIn(path.join(lake, 'table'))], name).toEqual([
        range(20),
        range(20, 20),
      ]);
    }
    expect(steps).toBe(10);
  });
});

test('failing at any step leaves the table as it was, or for recovery to finish', async () => {
  for (const [failing, name] of COMPACTING.entries()) {
    const table = FOUR_FILES();
    const before = snapshot(table);
    let step = 0;
    const onStep = () => {
      if (step++ === failing) throw Object.assign(new Error('no space'), { code: 'ENOSPC' });
    };
    await expect(applyOptimize({ path: table }, {}, { task: new Task(), cacheFolder }, { onStep })).rejects.toThrow(
      'the disk is full',
    );
    expect(await idsIn(table), name).toEqual(range(40));
    if (failing < COMPACTING.indexOf('sync'))
      expect([snapshot(table), fs.readdirSync(table)], name).toEqual([before, ['day=1', 'day=2']]);
    await expectRecovered(table, range(40), name);
  }
});

describe('between a crash and recovery,', () => {
  test('a plan asks for recovery, and the next write does it', async () => {
    const table = await crashAt(2);
    await expect(call('planOptimize', { path: table })).rejects.toThrow('middle of a commit');
    expect((await call('optimize', { path: table })).commit).toBeNull();
    expect([dataFiles(table).length, await idsIn(table)]).toEqual([2, range(40)]);
  });

  test('an input that is written again is not retired', async () => {
    const table = folderWith({ 'day=2/part-1.parquet': idFile([77]) }, await crashAt(5));
    expect(await lakescopeJson('recover', table)).toEqual({ tables: [{ table: '.', action: 'rolled-back' }] });
    expect(await idsIn(table)).toEqual([...range(30), 77]);
  });

  test('a partition that is overwritten does not get its old rows back', async () => {
    for (const step of [1, 4]) {
      const table = await crashAt(step);
      fs.rmSync(path.join(table, 'day=1'), { recursive: true });
      await expectRecovered(
        folderWith({ 'day=1/part-0.parquet': idFile([77]) }, table),
        [...range(20, 20), 77],
        String(step),
      );
    }
  });

  test('deleting the staged files loses nothing', async () => {
    const table = await crashAt(3);
    fs.rmSync(path.join(table, '_lakescope', 'staging'), { recursive: true });
    await expectRecovered(table, range(40), 'staging');
  });
});

test('kill -9 of the command at random moments', async () => {
  const table = smallFiles(
    range(30).map((day) => `day=${day}`),
    10,
  );
  const journal = (name: string) => path.join(table, '_lakescope', name);
  const moment = fc.record({
    after: fc.constantFrom('staging', 'pending.json', 'pending.json'),
    ms: fc.noBias(fc.nat(12)),
  });
  const actions = new Set();
  for (const { after, ms } of fc.sample(moment, 10)) {
    const { child, ended } = startCli(['optimize', table, '--apply']);
    while (child.exitCode === null && !fs.existsSync(journal(after))) await sleep(0);
    await sleep(after === 'staging' ? 30 * ms : ms);
    child.kill('SIGKILL');
    await ended;
    actions.add((await call('recover', { path: table })).tables[0]?.action);
    expect(await idsIn(table)).toEqual(range(3000));
    if (dataFiles(table).length === 30) await call('undo', { path: table });
    expect(dataFiles(table)).toHaveLength(300);
  }
  expect([...actions]).toEqual(expect.arrayContaining(['finished', 'rolled-back']));
});
