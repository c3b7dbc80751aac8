import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { dueFiles } from '../../src/optimize/auto-compact';
import { settingsOf } from '../../src/optimize/options';
import { withTables } from '../commit/tables';
import { allFiles, dataFiles } from '../optimize/tables';
import { call } from '../support/api';
import { range } from '../support/parquet';
import {
  catchUp,
  commitsOf,
  deadLetters,
  expectOnce,
  idRange,
  killRepeatedly,
  startStream,
  tableOf,
} from '../support/stream';
import { landingLake, lines } from './landing-folder';

async function feed({ lake, append }, commits: number, start = 0) {
  const notes = [];
  for (const id of idRange(commits, start)) {
    append('a.jsonl', `${lines([id])}bad ${id}\n`);
    notes.push(...(await catchUp(lake)).notes);
  }
  return notes;
}

test('a running stream merges its files, and goes on where it was', async () => {
  const landing = landingLake({}, { compact: { files: 4 } });
  const { lake, append } = landing;
  const stream = startStream(lake);
  for (const id of idRange(14)) {
    const before = commitsOf(lake);
    append('a.jsonl', `${lines([id])}bad ${id}\n`);
    await expect.poll(() => commitsOf(lake), { interval: 10 }).toBeGreaterThan(Math.max(before, 1));
  }
  await stream.stop();
  await feed(landing, 1, 14);
  await expectOnce(lake, idRange(15));
  expect(await deadLetters(lake)).toHaveLength(15);
  for (const name of ['stream_index', 'stream_dead_letters'])
    expect(dataFiles(tableOf(lake, name)).length).toBeLessThan(5);

  await call('undo', { path: tableOf(lake) });
  await feed(landing, 1, 15);
  await expectOnce(lake, idRange(16));
});

test('it frees what it retired, but not what a user did', async () => {
  const landing = landingLake({}, { compact: { files: 3, keepHours: 0 } });
  const table = tableOf(landing.lake);
  expect(await feed(landing, 3)).toContain('Compacted 6 small files.');
  await call('optimize', { path: table, codec: 'zstd' });
  await feed(landing, 1, 3);
  expect((await call('planVacuum', { path: table })).kept).toMatchObject([{ operation: 'optimize' }]);
});

test('it waits while a stage reads the stream, and can be turned off', async () => {
  const landing = landingLake({}, { compact: { files: 2 } });
  await withTables([tableOf(landing.lake, 'batch_index')], () => feed(landing, 3));
  expect(dataFiles(tableOf(landing.lake))).toHaveLength(3);
  await feed(landing, 1, 3);
  expect(dataFiles(tableOf(landing.lake))).toHaveLength(1);

  const off = landingLake({}, { compact: { enabled: false, files: 2 } });
  await feed(off, 3);
  expect(dataFiles(tableOf(off.lake))).toHaveLength(3);
});

test('a damaged file ends the compaction, not the stream', async () => {
  const landing = landingLake({}, { compact: { files: 2 } });
  await feed(landing, 1);
  const file = path.join(tableOf(landing.lake), dataFiles(tableOf(landing.lake))[0]);
  fs.writeFileSync(file, fs.readFileSync(file).fill(0xff, 4, 60));
  expect((await feed(landing, 1, 1)).join()).toMatch(/Compaction was given up.*Damaged/);
  expect(allFiles(tableOf(landing.lake)).filter((name) => !name.endsWith('.parquet'))).toEqual([
    '_lakescope/head.json',
  ]);
});

test('a day of commits rewrites each row only a few times', () => {
  const settings = settingsOf({});
  let files = [];
  let [rewritten, most] = [0, 0];
  for (const commit of range(17_280)) {
    files.push({ path: String(commit), bytes: 20_000 });
    const due = new Set(
      dueFiles(
        files.filter((file) => file.bytes < 2 ** 26),
        false,
        32,
        settings,
      ),
    );
    const bytes = [...due].reduce((sum, file) => sum + file.bytes, 0);
    if (bytes > 0) files = [...files.filter((file) => !due.has(file)), { path: `merged ${commit}`, bytes }];
    [rewritten, most] = [rewritten + bytes, Math.max(most, files.length)];
  }
  expect([rewritten / (17_280 * 20_000) < 4, most < 100]).toEqual([true, true]);
});

test('a partition that gets no more files is merged whole', () => {
  const files = [1e3, 1e5, 1e7].map((bytes) => ({ path: String(bytes), bytes }));
  expect([false, true].map((isClosed) => dueFiles(files, isClosed, 32, settingsOf({})))).toEqual([[], files]);
});

test('kill -9 while it compacts after every commit: every message once', async () => {
  const { lake, append } = landingLake({}, { compact: { files: 2, keepHours: 0 } });
  const ids: string[] = [];
  await killRepeatedly(lake, 8, () => {
    append('a.jsonl', lines(idRange(5, ids.length)));
    ids.push(...idRange(5, ids.length));
  });
  await catchUp(lake);
  await expectOnce(lake, ids);
  expect(dataFiles(tableOf(lake)).length).toBeLessThan(commitsOf(lake) / 2);
});
