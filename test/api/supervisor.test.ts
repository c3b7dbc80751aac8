import fs from 'node:fs';
import path from 'node:path';
import esbuild from 'esbuild';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { dist, NODE_OPTIONS } from '../../scripts/lib/bundle.mjs';
import { Supervisor } from '../../src/api/supervisor';
import { duckdb } from '../support/parquet';
import { tempFolder } from '../support/temp';

const folder = tempFolder();
const large = path.join(folder, 'large.parquet');
const misbehaving = path.join(folder, 'misbehaving.js');
let supervisor;

function start(script: string, options = {}) {
  return (supervisor = new Supervisor({
    script,
    cacheFolder: tempFolder(),
    log: () => undefined,
    graceMs: 60_000,
    ...options,
  }));
}

function isRunning(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Cancels the call when it first reports this step. */
function cancelAt(step: string, method, params) {
  const controller = new AbortController();
  return supervisor.call(method, params, {
    signal: controller.signal,
    onProgress: ({ message }) => message === step && controller.abort(),
  });
}

beforeAll(async () => {
  await esbuild.build({ ...NODE_OPTIONS, entryPoints: ['test/api/misbehaving-worker.ts'], outfile: misbehaving });
  await duckdb(`COPY (SELECT hash(i)::DOUBLE AS x FROM range(8000000) t(i)) TO '${large}'`);
});
afterEach(() => supervisor.stop());

describe('the real worker', () => {
  const worker = path.join(dist, 'worker.js');

  test('answers, and passes errors on with their code', async () => {
    expect((await start(worker).call('overview', { path: large })).rows).toBe(8_000_000);
    await expect(supervisor.call('overview', { path: `${large}.gone` })).rejects.toMatchObject({ code: 'not-found' });
    await expect(supervisor.call('constructor', {})).rejects.toMatchObject({ code: 'invalid-argument' });
  });

  test.each(['Reading sort keys', 'Sorting'])('stops by itself when cancelled while %s', async (step) => {
    await start(worker).call('overview', { path: large });
    const { pid } = supervisor;
    await expect(cancelAt(step, 'rows', { path: large, sort: [{ column: 0 }] })).rejects.toMatchObject({
      code: 'cancelled',
    });
    expect(supervisor.pid).toBe(pid);
  });

  test('is replaced after being killed, and the new one pages on', async () => {
    const { version } = await start(worker).call('tableSchema', { path: large });
    const window = { path: large, version, offset: 7_999_999 };
    const before = await supervisor.call('rows', window);
    const kill = () => process.kill(supervisor.pid, 'SIGKILL');
    await expect(
      supervisor.call('rows', { path: large, sort: [{ column: 0 }] }, { onProgress: kill }),
    ).rejects.toMatchObject({ code: 'worker' });
    expect(await supervisor.call('rows', window)).toEqual(before);
  });

  test("removes its temporary files, and a killed worker's", async () => {
    const cacheFolder = tempFolder();
    const sortNothing = { path: large, filters: [{ column: 0, operator: '<', value: '-1' }], sort: [{ column: 0 }] };
    await start(worker, { cacheFolder }).call('rows', sortNothing);
    process.kill(supervisor.pid, 'SIGKILL');
    await expect.poll(() => supervisor.pid).toBeUndefined();
    await supervisor.call('rows', sortNothing);
    expect(fs.readdirSync(cacheFolder)).toEqual([expect.stringContaining(`-${supervisor.pid}-`)]);
    supervisor.stop();
    await expect.poll(() => fs.readdirSync(cacheFolder)).toEqual([]);
  });

  test('without its native library, does everything but sort, and says why', async () => {
    const alone = path.join(tempFolder(), 'worker.js');
    fs.cpSync(dist, path.dirname(alone), { recursive: true });
    const { NODE_PATH } = process.env;
    delete process.env.NODE_PATH;
    const filtered = start(alone).call('rows', { path: large, filters: [{ column: 0, operator: '<', value: '-1' }] });
    if (NODE_PATH) process.env.NODE_PATH = NODE_PATH;
    expect((await filtered).totalRows).toBe(0);
    expect((await supervisor.call('smallFiles', { path: folder })).totals.files).toBe(1);
    await expect(supervisor.call('rows', { path: large, sort: [{ column: 0 }] })).rejects.toThrow(
      /native library did not load/,
    );
  });
});

describe('a misbehaving worker', () => {
  test('that ignores a cancel is killed, and the calls behind it still get their answers', async () => {
    await start(misbehaving, { graceMs: 300 }).call('echo', {});
    const { pid } = supervisor;
    const stuck = cancelAt('started', 'spin', {});
    await new Promise((resolve) => setTimeout(resolve, 100));
    const innocent = supervisor.call('echo', { n: 1 });
    await expect(stuck).rejects.toMatchObject({ code: 'cancelled' });
    expect(await innocent).toEqual({ n: 1 });
    await expect.poll(() => isRunning(pid)).toBe(false);
  });

  test('costs one job when it crashes or throws', async () => {
    await expect(start(misbehaving).call('crash', {})).rejects.toMatchObject({ code: 'worker' });
    await expect(supervisor.call('throw', {})).rejects.toMatchObject({
      code: 'internal',
      message: 'Unexpected error: a bug',
    });
    expect(await supervisor.call('echo', { n: 2 })).toEqual({ n: 2 });
  });

  test('that cannot start fails its calls', async () => {
    await expect(start(path.join(folder, 'missing.js')).call('echo', {})).rejects.toMatchObject({ code: 'worker' });
  });
});
