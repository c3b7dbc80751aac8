import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { root, run } from '../../scripts/lib/project.mjs';

// Inside the project, so that it finds DuckDB's native library.
export const measurer = path.join(root, 'node_modules', '.cache', 'lakescope-measure.js');
export const cacheFolder = fs.mkdtempSync(path.join(os.tmpdir(), 'lakescope-bench-'));

/** Does the work in a new process, after its `before`, which is not measured. */
export function once(work) {
  work.before?.();
  return JSON.parse(run(process.execPath, [measurer, JSON.stringify({ cacheFolder, ...work })], { quiet: true }));
}

/** Runs the pieces of work in turn, once to warm the page cache and then `rounds` times, and returns the medians. */
export function measure(rounds, ...works) {
  const runs = Array.from({ length: rounds + 1 }, () => works.map(once)).slice(1);
  return works.map((_, index) => {
    const median = (key) => runs.map((round) => round[index][key]).sort((a, b) => a - b)[Math.floor(rounds / 2)];
    return {
      ...runs[0][index],
      ...Object.fromEntries(['ms', 'sinceStartMs', 'bytes', 'peakMb'].map((key) => [key, median(key)])),
    };
  });
}

/** `target` is the most that the ratio may be, or with `atLeast` the least. */
export function report(title, ours, peer, unit, target, atLeast = false) {
  const ratio = Number((ours / peer).toFixed(2));
  const verdict =
    target === undefined
      ? ''
      : ` (target ${target}: ${(atLeast ? ratio >= target : ratio <= target) ? 'met' : 'MISSED'})`;
  console.log(`${title}\n  ${ours.toFixed(0)} against ${peer.toFixed(0)} ${unit}: ${ratio.toFixed(2)}${verdict}`);
}
