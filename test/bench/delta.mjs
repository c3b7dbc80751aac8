import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { cache, installOnce, root } from '../../scripts/lib/project.mjs';
import { installPython } from '../../scripts/lib/python.mjs';
import { data, prepareData } from './data.mjs';
import { CLOSE_CALL_ROUNDS, copyOf, measure, once, report } from './harness.mjs';

/** The 10,000 files, made a Delta table by deltalake, and a way to give deltalake work. */
async function prepare() {
  await prepareData();
  const python = await installPython();
  const peer = (...args) => ({ command: [python, '-B', path.join(root, 'test', 'bench', 'peer.py'), ...args] });
  const original = path.join(cache, 'bench-delta', 'table');
  await installOnce(path.dirname(original), 'converted', () => {
    fs.cpSync(data.tenThousand, original, { recursive: true });
    once(peer('convert', original));
  });
  return { peer, ...copyOf(original) };
}

export const DELTA = {
  async 'delta-load'() {
    const { peer, table, reset } = await prepare();
    reset();
    for (const source of ['its commit', 'a checkpoint']) {
      if (source === 'a checkpoint') once(peer('checkpoint', table));
      const [theirs, ours, scan] = measure(
        CLOSE_CALL_ROUNDS,
        peer('load', table),
        { deltaLog: table },
        { method: 'scan', params: { path: table, noCache: true } },
      );
      assert.deepEqual([theirs.result, ours.result, scan.result.tables[0].files], [10_000, 10_000, 10_000]);
      report(`Loading a Delta table of 10,000 files from ${source}, against deltalake`, ours.ms, theirs.ms, 'ms', 2);
      report('The calls alone', ours.callMs, theirs.callMs, 'ms');
      report('With every footer read as well, as the tree does', scan.ms, theirs.ms, 'ms');
    }
  },

  async 'delta-compact'() {
    const { peer, table, reset } = await prepare();
    const [theirs, ours] = measure(
      3,
      { before: reset, ...peer('compact', table) },
      { before: reset, method: 'optimize', params: { path: table } },
    );
    assert.deepEqual([theirs.result, ours.result.after.files, ours.result.after.rows], [100, 100, 5_000_000]);
    report(
      "Compacting it with verification, against deltalake's unverified compaction",
      ours.ms,
      theirs.ms,
      'ms',
      1.25,
    );
    report('Its peak memory', ours.peakMb, theirs.peakMb, 'MB');
  },
};
