import { expect, test } from 'vitest';
import { call } from '../support/api';
import { message, startCli, streamLake, waitForIds } from '../support/stream';
import { folderWith } from '../support/temp';

test('a run is listed as running while its process lives, and as interrupted once that is killed', async () => {
  const lake = streamLake({}, folderWith({ 'landing/transactions/a.jsonl': `${message('T1')}\n` }));
  const { child, ended } = startCli(['stream', lake]);
  const statuses = async () =>
    (await call('history', { path: lake, limit: 5 })).runs.flatMap((run) =>
      [run, ...run.steps].map(({ status }) => status),
    );
  await waitForIds(lake, ['T1']);
  expect(await statuses()).toEqual(['running', 'running']);
  child.kill('SIGKILL');
  await ended;
  expect(await statuses()).toEqual(['interrupted', 'interrupted']);
});
