import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { root, run } from '../../scripts/lib/project.mjs';

/** For a ratio that, over a few rounds, varies by more than its distance from the target. */
export const CLOSE_CALL_ROUNDS = 21;

// Inside the project, so that it finds DuckDB's native library.
export const measurer = path.join(root, 'node_modules', '.cache', 'lakescope', 'measure.js');
export const cacheFolder = fs.mkdtempSync(path.join(os.tmpdir(), 'lakescope-bench-'));

/** Does the work in a new process, after its `before`, which is not measured. `ms` is from its start to its exit. */
export function once(work) {
  work.before?.();
  const [program, ...args] = work.command ?? [process.execPath, measurer, JSON.stringify({ cacheFolder, ...work })];
  const startedAt = performance.now();
  const output = run(program, args, { quiet: true });
  return { ms: performance.now() - startedAt, ...(output && JSON.parse(output)) };
}

export const remove = (folder) => fs.rmSync(folder, { recursive: true, force: true });

/** A place for a copy of the table, and a function that puts a fresh one there. */
export function copyOf(original) {
  const table = path.join(cacheFolder, 'table');
  return { table, reset: () => (remove(table), fs.cpSync(original, table, { recursive: true }), run('sync', [])) };
}

/** Runs the pieces of work in turn, once to warm the page cache and then `rounds` times, and returns the medians. */
export function measure(rounds, ...works) {
  const runs = Array.from({ length: rounds + 1 }, () => works.map(once)).slice(1);
  return works.map((_, index) => {
    const median = (key) => runs.map((round) => round[index][key]).sort((a, b) => a - b)[Math.floor(rounds / 2)];
    return {
      ...runs[0][index],
      ...Object.fromEntries(['ms', 'callMs', 'bytes', 'peakMb'].map((key) => [key, median(key)])),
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

/** Their times, and their peak memory where the peer tells it. */
export function compare(title, ours, peer, target) {
  report(title, ours.ms, peer.ms, 'ms', target);
  console.log(
    `  peak memory ${ours.peakMb.toFixed(0)} MB${peer.peakMb ? ` against ${peer.peakMb.toFixed(0)} MB` : ''}`,
  );
}
