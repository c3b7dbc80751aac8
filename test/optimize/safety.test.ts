import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { root } from '../../scripts/lib/project.mjs';
import { Task } from '../../src/common/task';
import { DuckDbEngine, DuckDbSession } from '../../src/engines/duckdb-engine';
import { records } from '../../src/engines/engine';
import { FactReader, withInput } from '../../src/optimize/facts';
import { applyOptimize } from '../../src/optimize/optimize';
import { reshapeOf } from '../../src/optimize/reshape';
import { verifyMerge } from '../../src/optimize/stage/verify-merge';
import { checksumSql, verifyRows } from '../../src/optimize/stage/verify-rows';
import { checksum } from '../../src/parquet/write/byte-sink';
import { withTables } from '../commit/tables';
import { cacheFolder, call } from '../support/api';
import { range } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';
import { allFiles, dataFiles, idFile, idsIn, smallFiles, snapshot, tableOf } from './tables';

const apply = (table: string, options = {}, hooks = {}, task = new Task()) =>
  applyOptimize({ path: table }, options, { task, cacheFolder }, hooks);

async function expectUnchangedBy(table: string, job: () => Promise<unknown>, message: string | RegExp) {
  const [before, files] = [snapshot(table), allFiles(table)];
  await expect(job()).rejects.toThrow(message);
  expect([snapshot(table), allFiles(table)]).toEqual([before, files]);
}

describe('verification', () => {
  test.each([
    ['re-encode', 3, { bloom: ['id'] }],
    ['re-encode that needs only a new footer', 3, {}],
    ['merge', 1, { bloom: ['id'] }],
    ['merge with another codec', 1, { codec: 'gzip' }],
  ])('catches any damaged byte, or a lost end, after a %s', async (_, files, options) => {
    const table = smallFiles([''], files);
    await fc.assert(
      fc.asyncProperty(fc.noBias(fc.nat()), fc.nat(8), (place, bit) => {
        const onWritten = ([file]: string[]) => {
          const bytes = fs.readFileSync(file);
          bytes[place % bytes.length] ^= 1 << bit;
          fs.writeFileSync(file, bit === 8 ? bytes.subarray(0, place % bytes.length) : bytes);
        };
        return expectUnchangedBy(table, () => apply(table, options, { onWritten }), 'a new file failed verification');
      }),
      { numRuns: 25 },
    );
  });

  // As if the writer had a fault: the file is sound, and on the disk as it was written.
  async function asWritten(query: string) {
    const file = path.join(await tableOf({ 'a.parquet': query }), 'a.parquet');
    const bytes = fs.readFileSync(file);
    const { rows, schema } = await withInput({ path: file }, async ({ footer }) => footer);
    return { path: file, rows, schema, bytes: bytes.length, checksum: checksum(bytes, 0) };
  }
  const rows = (...values: string[]) => `SELECT * FROM (VALUES ${values.join(', ')}) t(c0, c1)`;
  const WRONG = [
    ['a changed value', rows('(1, 2)', '(3, 4)'), rows('(1, 2)', '(3, 5)')],
    ['values that changed rows', rows('(1, 2)', '(3, 4)'), rows('(1, 4)', '(3, 2)')],
    ['values that changed columns', rows('(1, 2)'), rows('(2, 1)')],
    ['one row twice for another', rows('(1, 2)', '(3, 4)'), rows('(1, 2)', '(1, 2)')],
    ['a lost row', rows('(1, 2)', '(3, 4)'), rows('(1, 2)')],
    ['a null for a zero', rows('(1, 0)', '(1, 1)'), rows('(1, NULL)', '(1, 1)')],
    ['another type', rows('(1, 2)'), rows('(1, CAST(2 AS BIGINT))')],
  ];

  test.each(WRONG)('catches %s in a sound file', async (_, right, wrong) => {
    const [original, written] = [await asWritten(right), await asWritten(wrong)];
    const engine = new DuckDbEngine(cacheFolder, 2 ** 28);
    onTestFinished(() => engine.close());
    await engine.withSession(new Task(), async (session) => {
      const [expected] = await records(
        session,
        `SELECT ${checksumSql(original.schema, [0, 1])} FROM '${original.path}'`,
      );
      await verifyRows(session, [await asWritten(right)], original.schema, expected as never, []);
      await expect(verifyRows(session, [written], original.schema, expected as never, [])).rejects.toThrow(
        'failed verification',
      );
    });

    const files = await new FactReader().read([original], { root: '/', head: undefined }, [], new Task());
    const group = { files, reshape: reshapeOf(original.schema, {}), blooms: new Map() } as never;
    await verifyMerge(group, [await asWritten(right)], new Task());
    await expect(verifyMerge(group, [written], new Task())).rejects.toThrow('failed verification');
  });

  test.each([
    ['a negative zero', "CAST('-0.0' AS DOUBLE)", 'CAST(0 AS DOUBLE)'],
    ['an empty list', 'CAST([] AS INTEGER[])', 'CAST(NULL AS INTEGER[])'],
    ['a struct of nulls', "{'a': CAST(NULL AS INTEGER)}", 'CAST(NULL AS STRUCT(a INTEGER))'],
  ])('tells %s from its likeness', async (_, right, wrong) => {
    const engine = new DuckDbEngine(cacheFolder, 2 ** 28);
    onTestFinished(() => engine.close());
    const checksumOf = async (value: string) => {
      const written = await asWritten(`SELECT ${value} AS c0`);
      let found;
      const spy = (session) => ({ query: async (sql) => (found = await session.query(sql)) });
      await engine.withSession(new Task(), (session) =>
        verifyRows(spy(session) as never, [written], written.schema, { rows: '1', checksum: '' }, []).catch(
          () => undefined,
        ),
      );
      return found.rows[0][1];
    };
    expect(await checksumOf(right)).not.toBe(await checksumOf(wrong));
  });
});

describe('other programs:', () => {
  test('a file that is added meanwhile survives', async () => {
    const table = smallFiles();
    await apply(table, {}, { onWritten: () => folderWith({ 'day=1/late.parquet': idFile([60]) }, table) });
    expect([dataFiles(table).length, await idsIn(table)]).toEqual([3, range(61)]);
    await call('undo', { path: table });
    expect([dataFiles(table).length, await idsIn(table)]).toEqual([7, range(61)]);
  });

  const sameSize = range(10, 70);
  const meddlers = {
    changed: [(file: string) => fs.writeFileSync(file, idFile(sameSize)), sameSize],
    removed: [(file: string) => fs.rmSync(file), []],
  };
  describe.each(Object.entries(meddlers))('an input that is %s aborts the job,', (_, [meddle, left]) => {
    test.each(['onWritten', 'decide', 'add'])('even as late as %s', async (moment) => {
      const table = smallFiles();
      let isDone = false;
      const once = (step: string) => {
        if (step !== moment || isDone) return;
        isDone = true;
        (meddle as (file: string) => void)(path.join(table, 'day=2', 'part-2.parquet'));
      };
      await expect(apply(table, {}, { onWritten: () => once('onWritten'), onStep: once })).rejects.toThrow(
        /another program/i,
      );
      expect(await idsIn(table)).toEqual([...range(50), ...(left as number[])]);
      expect(allFiles(table).every((name) => /^day=\d\/part-\d\.parquet$/.test(name))).toBe(true);
    });
  });

  test.each(Object.entries(meddlers))(
    'an input that is %s between planning and reading is named',
    async (how, [meddle]) => {
      const table = smallFiles(range(9).map((day) => `day=${day}`));
      const last = path.join(table, 'day=8', 'part-2.parquet');
      const onWritten = vi.fn().mockImplementationOnce(() => (meddle as (file: string) => void)(last));
      await expect(apply(table, {}, { onWritten })).rejects.toThrow(`${last}: Another program ${how} it`);
      expect(allFiles(table).filter((name) => !/^day=\d\/part-\d\.parquet$/.test(name))).toEqual([]);
    },
  );

  test('a second writer is refused', async () => {
    const table = path.join(tempFolder(), 'table');
    await withTables([table], async () => {
      smallFiles(['day=1'], 2, table);
      for (const method of ['optimize', 'undo', 'vacuum'])
        await expect(call(method, { path: table })).rejects.toThrow('is being written by');
    });
  });
});

test('cancelling leaves nothing behind', async () => {
  const table = smallFiles(range(12).map((day) => `day=${day}`));
  const stopping = new AbortController();
  await expectUnchangedBy(
    table,
    () => apply(table, {}, { onWritten: () => stopping.abort() }, new Task(stopping.signal)),
    'Cancelled',
  );
});

describe.skipIf(process.platform !== 'linux')('the machine:', () => {
  const cli = path.join(root, 'bin', 'lakescope.js');
  const noise = (n: number) =>
    `SELECT i AS id, md5(CAST(i AS VARCHAR)) AS text FROM range(${5000 * n}, ${5000 * (n + 1)}) t(i)`;
  const canMount = spawnSync('unshare', ['-rm', 'true']).status === 0;

  test.skipIf(!canMount).each([800, 1200, 1600])('a disk of %i KB fills up, and nothing is lost', async (kilobytes) => {
    const [table, disk, after] = [
      await tableOf(Object.fromEntries(range(4).map((n) => [`part-${n}.parquet`, noise(n)]))),
      tempFolder(),
      tempFolder(),
    ];
    const script = `mount -t tmpfs -o size=${kilobytes}k tmpfs "$2" && cp "$1"/* "$2" && "$4" "$5" optimize "$2" --apply; status=$?; cp -r "$2"/. "$3"; exit $status`;
    const { status, stderr } = spawnSync(
      'unshare',
      ['-rm', 'sh', '-c', script, 'sh', table, disk, after, process.execPath, cli],
      {
        encoding: 'utf8',
        env: { ...process.env, LAKESCOPE_CACHE_DIR: cacheFolder },
      },
    );
    expect([status, stderr]).toEqual([1, expect.stringContaining('the disk is full')]);
    expect([snapshot(after), allFiles(after)]).toEqual([snapshot(table), allFiles(table)]);
  });

  test.each(['', 'day=2'])('a read-only folder "%s" loses nothing', (readOnly) => {
    const [table, cache] = [smallFiles(), tempFolder()];
    const before = snapshot(table);
    for (const folder of [cache, table, ...['day=1', 'day=2'].map((name) => path.join(table, name))])
      fs.chmodSync(folder, 0o777);
    fs.chmodSync(path.join(table, readOnly), 0o555);
    onTestFinished(() => fs.chmodSync(path.join(table, readOnly), 0o777));
    // Root may write anywhere, so it gives up that right.
    const asUser =
      process.getuid() === 0 ? ['setpriv', '--bounding-set=-dac_override', '--inh-caps=-dac_override'] : [];
    const [program, ...args] = [...asUser, process.execPath, cli, 'optimize', table, '--apply'];
    const { status, stderr } = spawnSync(program, args, {
      encoding: 'utf8',
      env: { ...process.env, LAKESCOPE_CACHE_DIR: cache },
    });
    expect([status, stderr]).toEqual([1, expect.stringContaining('permission denied')]);
    expect([snapshot(table), allFiles(table)]).toEqual([before, Object.keys(before)]);
  });
});

test.skipIf(process.platform === 'win32')('new files are private until the commit', async () => {
  const modes: number[] = [];
  const onWritten = (files: string[]) => modes.push(...files.map((file) => fs.statSync(file).mode & 0o777));
  for (const options of [{}, { bloom: ['id'] }]) await apply(smallFiles(['']), options, { onWritten });
  expect(modes).toEqual([0o600, 0o600]);
});

test.skipIf(process.platform === 'win32')('a file that DuckDB writes is private from its first byte', async () => {
  const { run } = DuckDbSession.prototype;
  const modes: number[] = [];
  const spy = vi.spyOn(DuckDbSession.prototype, 'run').mockImplementation(async function (sql) {
    const rows = await run.call(this, sql);
    const [, file] = /^COPY .* TO '(.*?)' \(FORMAT/s.exec(sql) ?? [];
    if (file) modes.push(fs.statSync(file).mode & 0o777);
    return rows;
  });
  onTestFinished(() => spy.mockRestore());
  await apply(smallFiles(['']));
  expect(modes).toEqual([0o600]);
});
