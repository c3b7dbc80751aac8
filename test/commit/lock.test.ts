import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { liveness, processTag, THIS_PROCESS } from '../../src/storage/processes';
import { commit } from '../../src/tables/commit/commit';
import { SILENCE_MS } from '../../src/tables/commit/lock';
import { recoverTables } from '../../src/tables/commit/recover';
import { range } from '../support/parquet';
import { tempFolder } from '../support/temp';
import { globbed, journalOf, startWriter } from './observe';
import { replacement, withTables, write } from './tables';

async function tableOf(id: number) {
  const table = path.join(tempFolder(), 'table');
  await write([table], { '': [id] });
  return table;
}

test('a live writer keeps others out, and a killed one is taken over', async () => {
  const table = await tableOf(1);
  const { child, said, ended } = startWriter('hold', { table });
  await said;
  const held = journalOf(table);
  const refusal = { code: 'locked', message: expect.stringContaining(`is being written by process ${child.pid}.`) };
  await expect(write([table], { '': [2] })).rejects.toMatchObject(refusal);
  await expect(recoverTables(table)).rejects.toMatchObject(refusal);
  expect(journalOf(table)).toEqual(held);

  child.kill('SIGKILL');
  await ended;
  await write([table], { '': [3] });
  expect(await globbed(table)).toEqual({ '': [3] });
  expect(journalOf(table)).toEqual(['head.json']);
});

test('two jobs of one process exclude each other, and the refused one keeps no lock', async () => {
  const [free, taken] = [await tableOf(1), await tableOf(1)];
  await withTables([taken], async () => {
    await expect(write([free, taken], { '': [2] })).rejects.toMatchObject({ code: 'locked' });
    expect(journalOf(free)).toEqual(['head.json']);
  });
});

test("writers that race for a dead writer's lock go one at a time", async () => {
  const table = await tableOf(0);
  const dead = startWriter('hold', { table });
  await dead.said;
  dead.child.kill('SIGKILL');
  await dead.ended;

  const racers = range(5).map(() => startWriter('count', { table, times: 4 }));
  await Promise.all(racers.map(({ said }) => said));
  for (const { child } of racers) child.stdin.end();
  expect(await Promise.all(racers.map(({ ended }) => ended))).toEqual([0, 0, 0, 0, 0]);
  expect(await globbed(table)).toEqual({ '': [20] });
  expect(journalOf(table)).toEqual(['head.json']);
});

test('a writer that clears away an unused folder does not trip one that is arriving', async () => {
  const table = path.join(tempFolder(), 'table');
  const failures = new Set();
  const visit = async () => {
    for (let round = 0; round < 150; round++)
      await withTables([table], async () => undefined).catch((error) => failures.add(error.code));
  };
  await Promise.all(range(4).map(visit));
  failures.delete('locked');
  expect([...failures]).toEqual([]);
});

test("another machine's lock holds until its heartbeat stops", async () => {
  const table = await tableOf(1);
  const lock = path.join(table, '_lakescope', `lock-${processTag({ host: 'far', pid: 7, start: '1' })}-00`);
  fs.writeFileSync(lock, '');
  await expect(write([table], { '': [2] })).rejects.toThrow('process 7 on far');
  const lastBeat = new Date(Date.now() - SILENCE_MS - 1000);
  fs.utimesSync(lock, lastBeat, lastBeat);
  await write([table], { '': [2] });
  expect(journalOf(table)).toEqual(['head.json']);
});

test.runIf(process.platform === 'linux')('a process id that was given out again is not its old owner', () => {
  expect(liveness(THIS_PROCESS)).toBe('alive');
  expect(liveness({ ...THIS_PROCESS, start: `${THIS_PROCESS.start}0` })).toBe('dead');
});

test("a writer that was taken over commits nothing, and leaves its successor's work alone", async () => {
  const table = await tableOf(1);
  let successor: Promise<void> | undefined;
  let proceed = () => {};
  const overtaken = withTables([table], async ([writer]) => {
    const change = await replacement(writer, { '': [2] });
    for (const name of journalOf(table).filter((each) => each.startsWith('lock-')))
      fs.rmSync(path.join(table, '_lakescope', name));
    await new Promise<void>((staged) => {
      successor = withTables([table], async ([next]) => {
        const own = await replacement(next, { '': [3] });
        await new Promise<void>((resolve) => ((proceed = resolve), staged()));
        await commit([own]);
      });
    });
    await commit([change]);
  });
  await expect(overtaken).rejects.toThrow('Another writer took over the table');
  proceed();
  await successor;
  expect(await globbed(table)).toEqual({ '': [3] });
});
