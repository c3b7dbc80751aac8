// What becomes of a message: a row of the stream index, or a dead letter.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { MAX_MESSAGE_BYTES } from '../../src/pipelines/stream/spool';
import { duckdb } from '../support/parquet';
import * as stream from '../support/stream';
import { folderWith } from '../support/temp';
import { landingLake, lines } from './landing-folder';

const { catchUp, commitsOf, deadLetters, expectOnce, idRange, message, streamLake, tableOf } = stream;

const select = (lake: string, columns: string, table?: string) =>
  duckdb(`SELECT ${columns} FROM '${tableOf(lake, table)}/**/*.parquet' ORDER BY ALL`);

test('a row has exact values, its place in the source, and the time of its batch', async () => {
  const first = message('A', {
    merchant_id: 'M',
    status: 'authorized',
    event_time: '2024-03-01T10:00:00.123456+02:00',
  });
  const second = message('B').replace('"12.50"', '99999999999999.9999');
  const { lake } = landingLake({ 'day/a.jsonl': `${first}\n${second}\n` });
  const before = Date.now();
  expect(await catchUp(lake)).toMatchObject({ source: 'landing', messages: 2, rows: 2, rejected: 0, batches: 1 });
  const after = Date.now();

  const time = 'make_timestamp(epoch_us(event_time))::VARCHAR';
  expect(
    await select(lake, `transaction_id, merchant_id, amount, status, ${time}, source, source_offset::INT`),
  ).toEqual([
    ['A', 'M', '12.5000', 'APPROVED', '2024-03-01 08:00:00.123456', 'day/a.jsonl', 0],
    ['B', null, '99999999999999.9999', 'APPROVED', '2024-03-01 10:00:00', 'day/a.jsonl', first.length + 1],
  ]);
  const [[stamp, day], ...others] = await select(lake, 'DISTINCT epoch_ms(processed_at), processed_date');
  expect(others).toEqual([]);
  expect(Number(stamp)).toBeGreaterThanOrEqual(before);
  expect(Number(stamp)).toBeLessThanOrEqual(after);
  expect(day).toBe(new Date(Number(stamp)).toISOString().slice(0, 10));
});

test('an unreadable message is a dead letter with its offset, and the stream goes on', async () => {
  const huge = message('huge', { note: 'x'.repeat(MAX_MESSAGE_BYTES + 100) });
  const cases: [line: string | Buffer, reason: string | RegExp, kept?: string][] = [
    ['{"transaction_id": "cut', 'not JSON'],
    ['[1, 2]', 'not a JSON object'],
    ['null', 'not a JSON object'],
    ['\0\0\0', 'not JSON'],
    [Buffer.from([0x7b, 0xff, 0x7d]), 'not UTF-8', '0x7bff7d'],
    [message(''), 'missing transaction_id'],
    [message('x', { amount: null }), 'missing amount'],
    [message('x', { amount: 'lots' }), /amount/],
    [message('x', { amount: '1.00001' }), /amount/],
    [message('x', { amount: { value: 1 } }), /amount/],
    [message('x', { event_time: '2024-02-30T00:00:00Z' }), /event_time/],
    [huge, 'larger than 4 MB', huge.slice(0, 4096)],
  ];
  let content = Buffer.alloc(0);
  const expected = cases.map(([line, reason, kept = line], index) => {
    const offset = content.length;
    content = Buffer.concat([content, Buffer.from(line), Buffer.from(`\n${lines([`T${index}`])}`)]);
    return ["it's.jsonl", offset, typeof reason === 'string' ? reason : expect.stringMatching(reason), kept];
  });
  const { lake } = landingLake({ "it's.jsonl": content });
  expect(await catchUp(lake)).toMatchObject({ messages: 2 * cases.length, rows: cases.length, rejected: cases.length });
  await catchUp(lake);
  expect(await deadLetters(lake)).toEqual(expected);
  await expectOnce(lake, idRange(cases.length));
});

test('a byte order mark, CRLF and blank lines are no messages', async () => {
  const { lake } = landingLake({ 'a.NDJSON': `\ufeff${message('A')}\r\n\r\n \t\n  ${message('Bé')}\r\n` });
  expect(await catchUp(lake)).toMatchObject({ messages: 2, rejected: 0 });
  await expectOnce(lake, ['A', 'Bé']);
});

test('stream.columns names the keys of a message', async () => {
  const { lake } = landingLake(
    { 'a.jsonl': `${message('unused', { 'ref/no': 'A', user_id: 'U' })}\n` },
    { columns: { transaction_id: 'ref/no', user_id: false } },
  );
  await catchUp(lake);
  expect(await select(lake, 'transaction_id, user_id')).toEqual([['A', null]]);
});

test('with nothing to read, both tables are readable and empty, and later empty batches commit nothing', async () => {
  const { lake, append } = landingLake();
  expect(await catchUp(lake)).toMatchObject({ messages: 0, batches: 0 });
  expect(await select(lake, 'transaction_id, processed_at, processed_date')).toEqual([]);
  expect(await select(lake, 'reason, source_offset', 'stream_dead_letters')).toEqual([]);
  await catchUp(lake);
  expect(commitsOf(lake)).toBe(1);

  append('a.jsonl', lines(['A']));
  await catchUp(lake);
  await catchUp(lake);
  expect(commitsOf(lake)).toBe(2);
  expect(fs.readdirSync(tableOf(lake)).filter((name) => name.endsWith('.parquet'))).toEqual([]);
});

test('a batch of nothing but dead letters moves the position', async () => {
  const { lake } = landingLake({ 'a.jsonl': 'bad\n' });
  expect(await catchUp(lake)).toMatchObject({ rows: 0, rejected: 1 });
  expect(await catchUp(lake)).toMatchObject({ messages: 0 });
  expect(await deadLetters(lake)).toEqual([['a.jsonl', 0, 'not JSON', 'bad']]);
});

test('the fraction digits of a stream index cannot change', async () => {
  const { lake } = landingLake({ 'a.jsonl': `${message('A', { amount: '0.12345678' })}\n` }, { fractionDigits: 8 });
  await catchUp(lake);
  expect(await select(lake, 'amount')).toEqual([['0.12345678']]);
  await expect(catchUp(streamLake({}, lake))).rejects.toThrow('holds amounts with 8 fraction digits');
});

test.each(['stream_index', 'stream_dead_letters'])("others' files in %s need overwrite, once", async (name) => {
  const { lake } = landingLake({ 'a.jsonl': lines(['A']) });
  await catchUp(lake);
  folderWith({ 'theirs.csv': 'x' }, tableOf(lake, name));
  await expect(catchUp(lake)).rejects.toMatchObject({ code: 'foreign-data' });
  await catchUp(lake, { overwrite: true });
  expect(fs.existsSync(path.join(tableOf(lake, name), 'theirs.csv'))).toBe(false);
  await catchUp(lake);
  await expectOnce(lake, ['A']);
});
