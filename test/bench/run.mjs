// `npm run bench [NAME…]`: every figure is a ratio to a peer measured in the same run. docs/benchmarks.md explains each.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { installDependencies, main, root, run } from '../../scripts/lib/project.mjs';

installDependencies();
const { default: esbuild } = await import('esbuild');
const { NODE_OPTIONS } = await import('../../scripts/lib/bundle.mjs');
const { data, prepareData, sqlText } = await import('./data.mjs');

// Inside the project, so that it finds DuckDB's native library.
const measurer = path.join(root, 'node_modules', '.cache', 'lakescope-measure.js');
const cacheFolder = fs.mkdtempSync(path.join(os.tmpdir(), 'lakescope-bench-'));

/** Runs the pieces of work in turn, once to warm the page cache and then `rounds` times, and returns the medians. */
function measure(rounds, ...works) {
  const once = (work) =>
    JSON.parse(run(process.execPath, [measurer, JSON.stringify({ cacheFolder, ...work })], { quiet: true }));
  const runs = Array.from({ length: rounds + 1 }, () => works.map(once)).slice(1);
  return works.map((_, index) => {
    const median = (key) => runs.map((round) => round[index][key]).sort((a, b) => a - b)[Math.floor(rounds / 2)];
    return {
      ...runs[0][index],
      ...Object.fromEntries(['ms', 'sinceStartMs', 'bytes', 'peakMb'].map((key) => [key, median(key)])),
    };
  });
}

function report(title, ours, peer, unit, target) {
  const ratio = Number((ours / peer).toFixed(2));
  const verdict = target === undefined ? '' : ` (target ${target}: ${ratio <= target ? 'met' : 'MISSED'})`;
  console.log(`${title}\n  ${ours.toFixed(0)} against ${peer.toFixed(0)} ${unit}: ${ratio.toFixed(2)}${verdict}`);
}

const scanOf = (lake, noCache = true) => ({ method: 'scan', params: { path: lake, noCache } });
const metadataOf = (lake) => ({
  sql: `SELECT sum(row_group_num_rows) FROM parquet_metadata(${sqlText(`${lake}/*/*.parquet`)}) WHERE column_id = 0`,
});
const large = sqlText(data.large);

const BENCHMARKS = {
  scan() {
    const [ours, cached, peer] = measure(
      5,
      scanOf(data.tenThousand),
      scanOf(data.tenThousand, false),
      metadataOf(data.tenThousand),
    );
    assert.equal(String(ours.result.tables[0].rows), peer.result[0][0]);
    report("Scan of 10,000 files without the cache, against DuckDB's parquet_metadata", ours.ms, peer.ms, 'ms', 0.8);
    report('The same with the cache', cached.ms, peer.ms, 'ms');
  },

  footer() {
    const [big, small] = measure(
      9,
      ...[data.large, data.small].map((file) => ({ method: 'overview', params: { path: file } })),
    );
    const sizes = `${(big.result.bytes / 2 ** 30).toFixed(1)} GB (${big.result.rowGroupCount} row groups) against ${(small.result.bytes / 2 ** 20).toFixed(1)} MB`;
    report(`Footer of ${sizes}, from the start of the process`, big.sinceStartMs, small.sinceStartMs, 'ms', 1.5);
    report('The same, the call alone', big.ms, small.ms, 'ms');
  },

  'first-rows'() {
    const [ours, group, peer] = measure(
      5,
      { method: 'rows', params: { path: data.large } },
      { method: 'rowGroup', params: { path: data.large, rowGroup: 0 } },
      { sql: `FROM ${large} LIMIT 100` },
    );
    report(
      'Bytes read for the first 100 rows of the 2 GB file beyond its footer, against its first row group',
      (ours.bytes - group.bytes) / 1024,
      group.result.compressedBytes / 1024,
      'KB',
      1,
    );
    report("Their time, against DuckDB's LIMIT 100", ours.ms, peer.ms, 'ms');
  },

  memory() {
    const [ours, cached, peer] = measure(
      1,
      scanOf(data.hundredThousand),
      scanOf(data.hundredThousand, false),
      metadataOf(data.hundredThousand),
    );
    assert.equal(ours.result.tables[0].files, 100_000);
    report(
      'Peak memory of a scan of 100,000 files, against the budget',
      Math.max(ours.peakMb, cached.peakMb),
      500,
      'MB',
      1,
    );
    report("The same without the cache, against DuckDB's parquet_metadata", ours.peakMb, peer.peakMb, 'MB');
  },

  arrange() {
    const [filtered, counted] = measure(
      1,
      { method: 'rows', params: { path: data.large, limit: 0, filters: [{ column: 3, operator: '<', value: '100' }] } },
      { sql: `SELECT count(*) FROM ${large} WHERE amount < 100` },
    );
    assert.equal(String(filtered.result.totalRows), counted.result[0][0]);
    report("Filter of 38 million decimals, against DuckDB's count", filtered.ms, counted.ms, 'ms');
    const [sorted, ordered] = measure(
      1,
      { method: 'rows', params: { path: data.large, limit: 0, sort: [{ column: 3 }] } },
      { sql: `CREATE TABLE sorted AS SELECT id FROM ${large} ORDER BY amount, id` },
    );
    report("Sort of 38 million decimals, against DuckDB's ORDER BY", sorted.ms, ordered.ms, 'ms');
  },
};

await main(async () => {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS);
  const unknown = names.find((name) => !Object.hasOwn(BENCHMARKS, name));
  if (unknown) throw new Error(`There is no benchmark ${unknown}. Choose from ${Object.keys(BENCHMARKS).join(', ')}.`);
  await prepareData();
  await esbuild.build({ ...NODE_OPTIONS, entryPoints: ['test/bench/measure.ts'], outfile: measurer });
  console.log(`${os.availableParallelism()} cores of ${os.cpus()[0].model}, Node ${process.version}\n`);
  for (const name of names) BENCHMARKS[name]();
});
fs.rmSync(cacheFolder, { recursive: true, force: true });
