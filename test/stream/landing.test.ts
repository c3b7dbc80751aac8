// Following the files of a landing folder.
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { lakescope } from '../support/api';
import * as stream from '../support/stream';
import { landingLake, lines } from './landing-folder';

const { catchUp, deadLetters, expectOnce, idRange, message, startStream, streamLake, tableOf, waitForIds } = stream;

test('a rerun reads appended lines and new files, and no hidden or other files', async () => {
  const ignored = { '.b.jsonl': lines(['X']), '_tmp/c.jsonl': lines(['X']), 'd.jsonl.part': lines(['X']) };
  const { lake, append } = landingLake({ 'a.jsonl': lines(['A']), ...ignored });
  await catchUp(lake);
  append('a.jsonl', lines(['B']));
  append('0.json', lines(['C']));
  expect(await catchUp(lake)).toMatchObject({ messages: 2 });
  await expectOnce(lake, ['A', 'B', 'C']);
});

test('a file of several read windows arrives whole, with true offsets', async () => {
  const ids = idRange(45_000);
  const text = lines(ids);
  const { lake } = landingLake({ 'a.jsonl': text });
  await catchUp(lake);
  await expectOnce(lake, ids);
  const rows = await stream.indexRows(lake, 'transaction_id', 'source_offset');
  expect(rows.filter((row) => !text.startsWith(message(row.transaction_id), Number(row.source_offset)))).toEqual([]);
});

test('an unfinished last line waits, and a whole object needs no line feed', async () => {
  const [first, second] = [lines(['A']), message('B')];
  const { lake, append } = landingLake({ 'a.jsonl': first + second.slice(0, 30) });
  expect(await catchUp(lake)).toMatchObject({
    messages: 1,
    notes: [`a.jsonl ends in an unfinished line at byte ${first.length}, which waits for the next run.`],
  });
  append('a.jsonl', second.slice(30));
  expect(await catchUp(lake)).toMatchObject({ messages: 1, notes: [] });
  append('a.jsonl', `\n${lines(['C'])}`);
  await catchUp(lake);
  await expectOnce(lake, ['A', 'B', 'C']);
  expect(await deadLetters(lake)).toEqual([]);
});

describe('starting at latest', () => {
  test('skips what is there, but only the first time', async () => {
    const { lake, append } = landingLake({ 'a.jsonl': lines(['old']), 'b.jsonl': message('old') }, { start: 'latest' });
    expect(await catchUp(lake)).toMatchObject({ messages: 0 });
    append('a.jsonl', lines(['A']));
    append('c.jsonl', lines(['B']));
    await catchUp(lake);
    await catchUp(lake, { start: 'earliest' });
    await expectOnce(lake, ['A', 'B']);
  });

  test('does not cut a line that is being written', async () => {
    const { lake, append } = landingLake({ 'a.jsonl': lines(['old']) + message('A').slice(0, 30) });
    expect((await lakescope('stream', lake, '--until-caught-up', '--start', 'latest')).status).toBe(0);
    append('a.jsonl', `${message('A').slice(30)}\n`);
    expect(await catchUp(lake)).toMatchObject({ rejected: 0 });
    await expectOnce(lake, ['A']);
  });
});

describe('rotation', () => {
  test('a renamed file is not new', async () => {
    const { lake, append, rename } = landingLake({ 'a.jsonl': lines(['A']) });
    await catchUp(lake);
    append('a.jsonl', lines(['B']));
    rename('a.jsonl', 'b.jsonl');
    await catchUp(lake);
    await expectOnce(lake, ['A', 'B']);
  });

  test.each([
    { way: 'renaming', move: fs.renameSync, older: (age: number) => `log.${age}.jsonl` },
    { way: 'copying and cutting', move: fs.copyFileSync, older: (age: number) => `old-${age}.jsonl` },
  ])('by $way, where each name passes to a younger file, loses and repeats nothing', async ({ move, older }) => {
    const { lake, at, append } = landingLake({ 'log.jsonl': lines(['first']) });
    const ids = ['first'];
    for (let round = 1; round <= 3; round++) {
      await catchUp(lake);
      append('log.jsonl', lines([`tail${round}`]));
      for (let age = round; age > 0; age--) move(at(age > 1 ? older(age - 1) : 'log.jsonl'), at(older(age)));
      fs.writeFileSync(at('log.jsonl'), lines([`head${round}`]));
      ids.push(`tail${round}`, `head${round}`);
    }
    await catchUp(lake);
    await expectOnce(lake, ids);
  });

  test('under a running stream loses and repeats nothing', async () => {
    const { lake, append, rename } = landingLake();
    const running = startStream(lake);
    for (let round = 0; round < 4; round++) {
      append('log.jsonl', lines([`T${2 * round}`]));
      await waitForIds(lake, idRange(2 * round + 1));
      append('log.jsonl', lines([`T${2 * round + 1}`]));
      rename('log.jsonl', `log-${round}.jsonl`);
    }
    await running.stop();
    await catchUp(lake);
    await expectOnce(lake, idRange(8));
  });

  test('a file that was deleted is forgotten, so its name can come again', async () => {
    const { lake, at, append } = landingLake({ 'a.jsonl': lines(['A']), 'b.jsonl': lines(['B']) });
    await catchUp(lake);
    fs.rmSync(at('a.jsonl'));
    await catchUp(lake);
    append('a.jsonl', lines(['C']));
    await catchUp(lake);
    await expectOnce(lake, ['A', 'B', 'C']);
  });

  test('a folder that was empty for a while is not read again', async () => {
    const { lake, at, append } = landingLake({ 'a.jsonl': lines(['A']) });
    await catchUp(lake);
    fs.rmSync(at('a.jsonl'));
    await catchUp(lake);
    append('a.jsonl', lines(['A', 'B']));
    await catchUp(lake);
    await expectOnce(lake, ['A', 'B']);
  });

  test.each([[['C']], [['C', 'D', 'E']]])('a file replaced by %j is an error until that is accepted', async (ids) => {
    const { lake, at } = landingLake({ 'a.jsonl': lines(['A', 'B']) });
    await catchUp(lake);
    fs.writeFileSync(at('a.jsonl'), lines(ids));
    for (let run = 0; run < 2; run++)
      await expect(catchUp(lake)).rejects.toThrow(/a\.jsonl: It was replaced or cut.*--accept-lost-offsets/);
    expect((await catchUp(lake, { acceptLostOffsets: true })).notes).toEqual([expect.stringContaining('was replaced')]);
    await catchUp(lake);
    await expectOnce(lake, ['A', 'B', ...ids]);
  });
});

test('a running stream commits as lines come, shows its lag, and keeps a second one out', async () => {
  const { lake, append } = landingLake();
  const running = startStream(lake);
  for (let count = 1; count <= 4; count++) {
    append('a.jsonl', lines([`T${count - 1}`]));
    await waitForIds(lake, idRange(count));
  }
  await expect.poll(() => running.reports.at(-1)).toBe('4 messages, lag 0 B');
  await expect(catchUp(lake)).rejects.toMatchObject({ code: 'locked' });
  expect(fs.existsSync(path.join(tableOf(lake, 'stream_dead_letters'), '_lakescope', 'staging'))).toBe(false);
  expect(await running.stop()).toMatchObject({ messages: 4, batches: 4 });
});

test('a missing landing folder is named, and leaves no table', async () => {
  const lake = streamLake({ landing: 'inbox' });
  await expect(catchUp(lake)).rejects.toThrow(`The landing folder ${path.join(lake, 'inbox')} does not exist`);
  expect(fs.existsSync(tableOf(lake))).toBe(false);
});
