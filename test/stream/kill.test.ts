import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import * as stream from '../support/stream';
import { landingLake, lines } from './landing-folder';

const { deadLetters, expectOnce, idRange, killRepeatedly, startCli, tableOf, waitForIds } = stream;

test('kill -9 at random moments, then a rerun: every message once', async () => {
  const { lake, append } = landingLake();
  const ids: string[] = [];
  const bad: string[] = [];
  await killRepeatedly(lake, 12, () => {
    const fresh = idRange(5, ids.length);
    ids.push(...fresh);
    bad.push(`bad ${bad.length}`);
    append(`${bad.length % 3}.jsonl`, `${lines(fresh)}${bad.at(-1)}\n`);
  });
  expect(await stream.streamedIds(lake)).not.toEqual([]);

  expect(await startCli(['stream', lake, '--until-caught-up']).ended).toMatchObject({ status: 0 });
  await expectOnce(lake, ids);
  expect((await deadLetters(lake)).map((letter) => letter[3]).sort()).toEqual(bad.sort());
  for (const name of ['stream_index', 'stream_dead_letters'])
    expect(fs.readdirSync(path.join(tableOf(lake, name), '_lakescope'))).toEqual(['head.json']);
});

test.skipIf(process.platform === 'win32')('Ctrl+C ends a stream well, with its figures', async () => {
  const { lake } = landingLake({ 'a.jsonl': lines(['A', 'B']) });
  const { child, ended } = startCli(['stream', lake, '--json']);
  await waitForIds(lake, ['A', 'B']);
  child.kill('SIGINT');
  const { status, stdout } = await ended;
  expect([status, JSON.parse(stdout)]).toMatchObject([0, { messages: 2, rows: 2 }]);
});
