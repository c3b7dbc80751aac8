import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { commit } from '../../src/tables/commit/commit';
import { readRecord } from '../../src/tables/commit/journal';
import { readSettled, recoverTables } from '../../src/tables/commit/recover';
import { lakescope, lakescopeJson } from '../support/api';
import { duckdb } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';
import { bytesBelow, filesBelow, globbed, journalOf, startWriter } from './observe';
import { idFile, replacement, withTables, write, type Content } from './tables';

const OLD = { 'day=1': [1, 2], 'day=2': [3] };
const NEW = { 'day=2': [4], 'day=3': [5, 6] };
const NEXT = { 'day=4': [7] };
const FOREIGN = { 'day=1/theirs.parquet': idFile(OLD['day=1']), 'day=2/theirs.parquet': idFile(OLD['day=2']) };

const idsOf = (content: Content) => Object.values(content).flat();
const inLake = (lake: string, names: string[]) => names.map((name) => path.join(lake, name));

function copyOf(lake: string) {
  const copy = tempFolder();
  fs.cpSync(lake, copy, { recursive: true });
  return copy;
}

/** Kills a commit of NEW at each of its steps in turn, and yields the lake as that left it. */
async function* crashes(before: string, names: string[], overwrite = false) {
  let decided = false;
  for (let step = 0; ; step++) {
    const lake = copyOf(before);
    const { said, ended } = startWriter('crash', { tables: inLake(lake, names), content: NEW, overwrite, step });
    const name = await said;
    if ((await ended) === 0) return;
    yield { lake, name, decided };
    decided ||= name === 'decide';
  }
}

async function crashAt(before: string, names: string[], stepName: string) {
  for await (const { lake, name } of crashes(before, names)) if (name === stepName) return lake;
  throw new Error(`No step is called ${stepName}.`);
}

async function oldLake(names: string[]) {
  const lake = tempFolder();
  await write(inLake(lake, names), OLD);
  return lake;
}

async function expectWhole(table: string, content: Content, step: string) {
  expect(await globbed(table), step).toEqual(content);
  expect((await readRecord(table, 'head.json'))?.state, step).toEqual(content);
  expect(journalOf(table), step).toEqual(['head.json']);
}

const APPLYING = ['add', 'add', 'delete', 'delete', 'sync', 'finish'];

describe.each([
  { names: ['a'], steps: ['decide', ...APPLYING] },
  // The first leads. One follower sorts before it and one after, so recovery meets them in both orders.
  { names: ['b', 'a', 'c/d'], steps: ['prepare', 'prepare', 'decide', ...APPLYING, ...APPLYING, ...APPLYING] },
])('a commit to $names', ({ names, steps }) => {
  test('killed at any step, is wholly undone or wholly done by recover, and by the next write', async () => {
    const met: string[] = [];
    for await (const { lake, name, decided } of crashes(await oldLake(names), names)) {
      met.push(name);
      const expected = decided ? NEW : OLD;
      for (const table of inLake(lake, names)) {
        const seen = await globbed(table);
        if (!decided) expect(seen, name).toEqual(OLD);
        expect(Object.keys(seen).filter((folder) => !folder.startsWith('day='))).toEqual([]);
        const holdsAll = (content: Content) => idsOf(content).every((id) => idsOf(seen).includes(id));
        expect(holdsAll(OLD) || holdsAll(NEW), name).toBe(true);
      }

      const recovered = copyOf(lake);
      await recoverTables(recovered);
      for (const table of inLake(recovered, names)) await expectWhole(table, expected, name);
      expect((await recoverTables(recovered)).map(({ action }) => action)).toEqual(names.map(() => 'none'));

      // The next writer may want only one of the tables, be it the leader or a follower.
      for (const next of names.slice(0, 2)) {
        const copy = copyOf(lake);
        await withTables(inLake(copy, [next]), async ([writer]) => {
          expect([await globbed(writer.folder), writer.head?.state], name).toEqual([expected, expected]);
          await commit([await replacement(writer, NEXT)]);
        });
        await recoverTables(copy);
        for (const each of names) await expectWhole(path.join(copy, each), each === next ? NEXT : expected, name);
      }
    }
    expect(met).toEqual(steps);
  });

  test('failing at any step, gives its locks back and is mended by the next write', async () => {
    const before = await oldLake(names);
    for (const [failing, name] of steps.entries()) {
      const tables = inLake(copyOf(before), names);
      let step = 0;
      const onStep = () => {
        if (step++ === failing) throw Object.assign(new Error('no space'), { code: 'ENOSPC' });
      };
      await expect(write(tables, NEW, { onStep })).rejects.toThrow(/Cannot write to .*: the disk is full/);
      await withTables(tables, async () => undefined);
      for (const table of tables) await expectWhole(table, failing > steps.indexOf('decide') ? NEW : OLD, name);
    }
  });
});

test("a table's first commit, killed at any step, leaves all of it or nothing", async () => {
  const outcomes = new Set();
  for await (const { lake, name, decided } of crashes(tempFolder(), ['a'])) {
    const table = path.join(lake, 'a');
    await withTables([table], async () => undefined);
    if (decided) await expectWhole(table, NEW, name);
    else expect(filesBelow(lake)).toEqual([]);
    outcomes.add(decided);
  }
  expect(outcomes.size).toBe(2);
});

test("an overwrite, killed at any step, loses none of the others' files", async () => {
  const before = tempFolder();
  const theirs = bytesBelow(folderWith(FOREIGN, path.join(before, 'a')));
  const met = new Set();
  for await (const { lake, name, decided } of crashes(before, ['a'], true)) {
    met.add(name);
    await recoverTables(lake);
    expect(await globbed(path.join(lake, 'a')), name).toEqual(decided ? NEW : OLD);
    expect(Object.values(bytesBelow(lake)), name).toEqual(expect.arrayContaining(Object.values(theirs)));
  }
  expect(met).toContain('retire');
});

test("DuckDB's glob does not see staged files", async () => {
  const lake = await crashAt(await oldLake(['a']), ['a'], 'decide');
  expect(filesBelow(lake).filter((file) => file.endsWith('.staged'))).toHaveLength(2);
  expect((await duckdb(`SELECT id FROM '${lake}/a/**/*.parquet' ORDER BY id`)).flat()).toEqual(idsOf(OLD));
});

test('the recover command says what it did to each table', async () => {
  const names = ['a', 'b'];
  const before = await oldLake(names);
  const all = (action: string) => ({ tables: names.map((table) => ({ table, action })) });
  expect(await lakescopeJson('recover', await crashAt(before, names, 'decide'))).toEqual(all('rolled-back'));
  expect(await lakescopeJson('recover', await crashAt(before, names, 'add'))).toEqual(all('finished'));
  expect((await lakescope('recover', before)).stdout).toBe('Nothing needed recovery.\n');
  expect((await lakescope('recover', path.join(before, 'nowhere'))).stderr).toContain('No such folder');
});

test('recover mends the other tables although one is being written', async () => {
  const lake = await crashAt(await oldLake(['b']), ['b'], 'add');
  await write(inLake(lake, ['a']), OLD);
  await withTables(inLake(lake, ['a']), () => expect(recoverTables(lake)).rejects.toThrow('is being written by'));
  await expectWhole(path.join(lake, 'b'), NEW, 'add');
});

test('a half-applied follower is finished although its leader was deleted', async () => {
  const lake = await crashAt(await oldLake(['a', 'b']), ['a', 'b'], 'delete');
  fs.rmSync(path.join(lake, 'a'), { recursive: true });
  await recoverTables(lake);
  await expectWhole(path.join(lake, 'b'), NEW, 'delete');
});

test('a decided commit whose staged files are gone removes nothing', async () => {
  const table = path.join(await crashAt(await oldLake(['a']), ['a'], 'add'), 'a');
  fs.rmSync(path.join(table, '_lakescope', 'staging'), { recursive: true });
  await expect(recoverTables(table)).rejects.toThrow(/an unfinished commit needs .*staged, which is gone/);
  expect(await globbed(table)).toEqual(OLD);
});

test('a pipeline does not read old and new files together', async () => {
  const table = path.join(await crashAt(await oldLake(['a']), ['a'], 'delete'), 'a');
  await expect(readSettled(table, () => globbed(table))).rejects.toThrow(/middle of a commit.*lakescope recover/);
  await recoverTables(table);

  let reads = 0;
  const overtaken = await readSettled(table, async () => {
    const content = await globbed(table);
    if (reads++ === 0) await write([table], NEXT);
    return content;
  });
  expect(overtaken).toEqual(NEXT);
});
