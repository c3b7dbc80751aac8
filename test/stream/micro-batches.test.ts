import { expect, test } from 'vitest';
import { MB } from '../../src/common/format';
import { LandingSource } from '../../src/pipelines/stream/landing';
import { runMicroBatches, type Batching } from '../../src/pipelines/stream/micro-batches';
import { range } from '../support/parquet';
import { folderWith } from '../support/temp';

const FILES = 12;
const LINE = `${'x'.repeat(MB)}\n`;

/** Batches a folder of one large line a file, with an interval that never comes. */
async function batch(commit: Batching['commit'], options: Partial<Batching> = {}) {
  const folder = folderWith(Object.fromEntries(range(FILES).map((index) => [`${index}.jsonl`, LINE])));
  const source = new LandingSource({
    folder,
    start: 'earliest',
    untilCaughtUp: true,
    acceptLostOffsets: false,
    note() {},
  });
  await source.open(undefined);
  const stop = new AbortController().signal;
  return runMicroBatches(source, {
    intervalMs: 3_600_000,
    maxBatchBytes: 4 * MB,
    stop,
    onTick() {},
    commit,
    ...options,
  });
}

test('a source waits for a full batch to be taken, and each position covers just what was committed', async () => {
  const sizes: number[] = [];
  let total = 0;
  await batch(async (spool, position) => {
    sizes.push(spool.bytes);
    expect(position).toHaveLength((total += spool.messages));
  });
  expect(total).toBe(FILES);
  expect(Math.max(...sizes)).toBeLessThanOrEqual(4 * MB);
});

test('a failed commit ends the stream, and nothing after it is committed', async () => {
  let commits = 0;
  const commit = async () => {
    if (++commits === 2) throw new Error('disk');
  };
  await expect(batch(commit)).rejects.toThrow('disk');
  expect(commits).toBe(2);
});

test('stopping commits what was read since the last batch', async () => {
  const stopping = new AbortController();
  const committed: number[] = [];
  const source = {
    key: 'two',
    position: () => null,
    lagText: () => '',
    async pump({ spool }) {
      for (const offset of [0n, 1n]) spool.add('here', offset, Buffer.from('{}'));
      stopping.abort();
    },
  };
  const commit = async (spool) => void committed.push(spool.messages);
  await runMicroBatches(source, { intervalMs: 3_600_000, stop: stopping.signal, onTick() {}, commit });
  expect(committed).toEqual([0, 2]);
});
