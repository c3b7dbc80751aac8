import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { declare } from '../pipelines/lakes';
import { call } from '../support/api';
import { lakeWith } from '../support/payments';
import { tempFolder } from '../support/temp';

const beyond = (lake: string, pipeline = 'all') => call('beyondLake', { path: lake, pipeline });
const elsewhere = tempFolder();

test('a lake that keeps to itself needs no consent', async () => {
  expect(await beyond(lakeWith({}), 'generate')).toEqual([]);
});

test('a folder outside is named, by path, by link or by URL', async () => {
  expect(await beyond(lakeWith({}, { out: elsewhere }))).toEqual([`Write in ${elsewhere}.`]);
  expect(await beyond(lakeWith({}, { stream: { landing: `${elsewhere}/in` } }), 'generate')).toEqual([
    `Write in ${elsewhere}.`,
  ]);
  for (const name of ['indexes', '_lakescope']) {
    const lake = lakeWith({});
    fs.symlinkSync(elsewhere, path.join(lake, name));
    expect(await beyond(lake)).toEqual([`Write in ${elsewhere}.`]);
  }
  expect(await beyond(declare({ p: { sources: { rows: 'in' }, outputs: 'hdfs://node/data/out' } }), 'p')).toEqual([
    'Write in hdfs://node/data.',
  ]);
});

test("the environment's password is not sent unasked to the brokers that the file names", async () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  const lake = lakeWith(
    {},
    { stream: { kafka: { brokers: ['127.0.0.1:1'], sasl: { mechanism: 'plain', username: 'u' } } } },
  );
  expect(await beyond(lake, 'stream')).toEqual([]);
  vi.stubEnv('LAKESCOPE_KAFKA_PASSWORD', 'secret');
  expect(await beyond(lake, 'stream')).toEqual([
    'Sign in to 127.0.0.1:1 with the password in LAKESCOPE_KAFKA_PASSWORD.',
  ]);
});
