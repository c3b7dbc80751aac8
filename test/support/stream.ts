// Lakes that stream, and what has arrived in them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { parquetReadObjects } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { expect, onTestFinished } from 'vitest';
import { root } from '../../scripts/lib/project.mjs';
import { Task } from '../../src/common/task';
import { cacheFolder, call } from './api';
import { range } from './parquet';
import { folderWith } from './temp';

export const idRange = (count: number, start = 0) => range(count, start).map((id) => `T${id}`);

export const message = (id: string, fields = {}) =>
  JSON.stringify({
    transaction_id: id,
    amount: '12.50',
    currency: 'EUR',
    status: 'APPROVED',
    event_time: '2024-03-01T10:00:00Z',
    ...fields,
  });

/** Writes the `stream` settings of a lake, a new one by default. */
export const streamLake = (settings = {}, lake?: string) =>
  folderWith(
    { 'lakescope.yaml': JSON.stringify({ payments: { stream: { intervalSeconds: 0.05, ...settings } } }) },
    lake,
  );

export const catchUp = (lake: string, options = {}) =>
  call('run', { path: lake, pipeline: 'stream', untilCaughtUp: true, ...options }).then(({ stream, run }) => ({
    ...stream,
    notes: run.steps[0].notes,
  }));

/** A stream that runs in this process until it is stopped. `reports` collects its progress. */
export function startStream(lake: string, options = {}) {
  const stopping = new AbortController();
  const reports: string[] = [];
  const task = new Task(stopping.signal, (progress) => reports.push(progress.message));
  const ended = call('run', { path: lake, pipeline: 'stream', ...options }, task).then(({ stream }) => stream);
  const settled = ended.catch(() => undefined);
  onTestFinished(() => (stopping.abort(), settled));
  return { reports, ended, stop: () => (stopping.abort(), ended) };
}

export const tableOf = (lake: string, name = 'stream_index') => path.join(lake, 'indexes', name);

/** The rows of every Parquet file of a table, hidden folders included, as another program would read them. */
async function rowsIn(table: string, columns: string[]) {
  const names = fs.existsSync(table) ? (fs.readdirSync(table, { recursive: true }) as string[]) : [];
  const parts = [];
  for (const name of names.filter((each) => each.endsWith('.parquet'))) {
    const file = new Uint8Array(fs.readFileSync(path.join(table, name))).buffer;
    parts.push(await parquetReadObjects({ file, columns, compressors }));
  }
  return parts.flat();
}

export const indexRows = (lake: string, ...columns: string[]) => rowsIn(tableOf(lake), columns);

export const streamedIds = async (lake: string) =>
  (await indexRows(lake, 'transaction_id')).map((row) => row.transaction_id).sort();

export async function expectOnce(lake: string, ids: string[]) {
  expect(await streamedIds(lake)).toEqual(ids.toSorted());
}

export const waitForIds = (lake: string, ids: string[]) => expect.poll(() => streamedIds(lake)).toEqual(ids.toSorted());

/** As [source, offset, reason, content], in the order of the first two. */
export async function deadLetters(lake: string) {
  const rows = await rowsIn(tableOf(lake, 'stream_dead_letters'), ['source', 'source_offset', 'reason', 'raw_content']);
  return rows
    .map((row) => [row.source, Number(row.source_offset), row.reason, row.raw_content])
    .sort((a, b) => a[0].localeCompare(b[0]) || a[1] - b[1]);
}

/** How many commits the stream index has had. */
export function commitsOf(lake: string) {
  const head = path.join(tableOf(lake), '_lakescope', 'head.json');
  return fs.existsSync(head) ? JSON.parse(fs.readFileSync(head, 'utf8')).version : 0;
}

/** The built CLI, as a process. `status` is its exit status, or the signal that ended it. */
export function startCli(args: string[], env = {}) {
  const child = spawn(process.execPath, [path.join(root, 'bin', 'lakescope.js'), ...args], {
    env: { ...process.env, LAKESCOPE_CACHE_DIR: cacheFolder, ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (text) => (output[name] += text));
  const ended = once(child, 'close').then(([status, signal]) => ({ status: signal ?? status, ...output }));
  return { child, ended };
}

/**
 * Starts the CLI's stream and kills it, again and again, while `feed` adds messages without pause.
 * A moment is counted from the run's own progress, so that a slow machine does not spend every kill on start-up.
 */
export async function killRepeatedly(lake: string, kills: number, feed: () => unknown) {
  const moment = fc.record({
    after: fc.constantFrom('commit', 'pending', 'pending', 'start'),
    ms: fc.noBias(fc.nat(150)),
  });
  const pending = path.join(tableOf(lake), '_lakescope', 'pending.json');
  for (const { after, ms } of fc.sample(moment, kills)) {
    const before = commitsOf(lake);
    const { child, ended } = startCli(['stream', lake]);
    let running = true;
    void ended.then(() => (running = false));
    const feeding = (async () => {
      for (; running; await sleep(20)) await feed();
    })();
    const waitForCommits = async (count: number, orPending = false) => {
      while (running && commitsOf(lake) < before + count && !(orPending && fs.existsSync(pending))) await sleep(1);
    };
    // The first may only finish what the last run left.
    if (after !== 'start') await waitForCommits(2);
    if (after === 'pending') await waitForCommits(10, true);
    else await sleep(after === 'start' ? 5 * ms : ms);
    child.kill('SIGKILL');
    expect(await ended).toMatchObject({ status: 'SIGKILL' });
    await feeding;
  }
}
