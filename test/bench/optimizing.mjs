import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { cache, installOnce } from '../../scripts/lib/project.mjs';
import { data, prepareData, sqlText } from './data.mjs';
import { cacheFolder, CLOSE_CALL_ROUNDS, compare, copyOf, measure, once, remove, report } from './harness.mjs';

const [PARTITIONS, FILES, ROWS] = [100, 10_000, 500];
const SORT_LIMIT_MB = 256;

export const events = (rows) => `
  SELECT i AS id, 'USR-' || hash(i, 1) % 500000 AS user_id, ['PENDING', 'APPROVED', 'DECLINED', 'REFUNDED'][1 + CAST(hash(i, 2) % 4 AS INTEGER)] AS status,
         CAST(hash(i, 3) % 150000 / 100 AS DECIMAL(18, 2)) AS amount, hash(i, 4) % 1000000 / 1e6 AS score,
         TIMESTAMPTZ '2025-01-01 00:00:00+00' + to_seconds(i) AS event_time, md5(CAST(i AS VARCHAR)) AS reference
  FROM range(${rows}) AS numbers(i)`;

export const OPTIMIZING = {
  async compact() {
    await prepareData();
    const { table, reset } = copyOf(data.tenThousand);
    const out = path.join(cacheFolder, 'out');
    const [copy, ours] = measure(
      CLOSE_CALL_ROUNDS,
      {
        before: () => (reset(), remove(out)),
        sql: `COPY (FROM read_parquet(${sqlText(path.join(table, '*', '*.parquet'))}, hive_partitioning = true)) TO ${sqlText(out)} (FORMAT parquet, PARTITION_BY batch)`,
      },
      { method: 'optimize', params: { path: table } },
    );
    const { before, after, groups } = ours.result;
    assert.deepEqual([before.files, after.files, after.rows], [FILES, PARTITIONS, FILES * ROWS]);
    assert(groups.every((group) => group.strategy === 're-encode'));
    report(
      'Re-encoding 10,000 files with verification and commit, against one unverified partitioned COPY',
      ours.ms,
      copy.ms,
      'ms',
      1.5,
    );
    report('The same, against the aim', ours.ms, copy.ms, 'ms', 1.25);
    report('Its peak memory', ours.peakMb, copy.peakMb, 'MB');
  },

  async merge() {
    const query = events(1_000_000);
    const home = path.join(cache, 'bench-merge');
    await installOnce(home, query, () => {
      fs.mkdirSync(path.join(home, 'table'));
      const file = (number) => path.join(home, 'table', `part-${number}.parquet`);
      once({ sql: `COPY (${query}) TO ${sqlText(file(0))} (ROW_GROUP_SIZE 500000)` });
      for (let number = 1; number < 16; number++) fs.copyFileSync(file(0), file(number));
    });
    const { table, reset } = copyOf(path.join(home, 'table'));
    const out = path.join(cacheFolder, 'out');
    const cat = (then) => ({
      before: () => (reset(), remove(out)),
      command: ['sh', '-c', `cat "$0"/*.parquet > "$1" ${then}`, table, out],
    });
    const [plain, ours, synced] = measure(
      CLOSE_CALL_ROUNDS,
      cat(''),
      { method: 'optimize', params: { path: table, targetFileBytes: 2 ** 29 } },
      cat('&& sync "$1"'),
    );
    assert.deepEqual(
      [ours.result.groups.map((group) => group.strategy), ours.result.after.rows],
      [['merge'], 16_000_000],
    );
    compare(
      `Merging ${(ours.result.before.bytes / 2 ** 20).toFixed(0)} MB of large row groups, verified and synced, against cat`,
      ours,
      plain,
      3,
    );
    report('The same, against cat and a sync of its file', ours.ms, synced.ms, 'ms');
  },

  async savings() {
    await prepareData();
    const file = path.join(cacheFolder, 'one', 'part-0.parquet');
    fs.mkdirSync(path.dirname(file), { recursive: true });
    once({ sql: `COPY (${events(3_000_000)}) TO ${sqlText(file)} (COMPRESSION uncompressed)` });
    for (const [original, rule] of [
      [data.tenThousand, 'small-files'],
      [path.dirname(file), 'uncompressed'],
    ]) {
      const { table, reset } = copyOf(original);
      reset();
      const { gain, fix } = once({ method: 'advise', params: { path: table } }).result.findings.find(
        (finding) => finding.rule === rule,
      );
      const { before, after } = once({ method: 'optimize', params: { path: table, ...fix.options } }).result;
      const saved = before.bytes - after.bytes;
      assert.equal(gain.files, before.files - after.files);
      report(
        `The error of the saving foretold for ${rule}, against the real saving`,
        Math.abs(gain.bytes - saved) / 1024,
        saved / 1024,
        'KB',
        0.2,
      );
    }
  },

  async sort() {
    const query = events(19_000_000);
    const home = path.join(cache, 'bench-unsorted');
    await installOnce(home, query, () =>
      once({
        sql: `COPY (${query}) TO ${sqlText(path.join(home, 'table'))} (FORMAT parquet, FILE_SIZE_BYTES '128MB')`,
      }),
    );
    const { table, reset } = copyOf(path.join(home, 'table'));
    const [out, spill] = ['out.parquet', 'spill'].map((name) => sqlText(path.join(cacheFolder, name)));
    const files = sqlText(path.join(table, '*.parquet'));
    const [copy, ours] = measure(
      1,
      {
        before: reset,
        sql: `SET memory_limit = '${SORT_LIMIT_MB}MiB'; SET temp_directory = ${spill}; COPY (FROM ${files} ORDER BY reference) TO ${out}`,
      },
      { method: 'optimize', params: { path: table, sortBy: ['reference'], memoryLimit: SORT_LIMIT_MB * 2 ** 20 } },
    );
    const { before, after } = ours.result;
    const [[misplaced]] = once({
      sql: `SELECT count(*) FROM (SELECT reference < lag(reference) OVER () AS is_back FROM ${files}) WHERE is_back`,
    }).result;
    assert.deepEqual([after.rows, misplaced], [before.rows, '0']);
    report('The sorted table on disk, against the memory limit', before.bytes / 2 ** 20, SORT_LIMIT_MB, 'MB', 4, true);
    report(
      "Sorting it with verification and commit, against DuckDB's unverified ORDER BY and COPY",
      ours.ms,
      copy.ms,
      'ms',
    );
    report('Its peak memory', ours.peakMb, copy.peakMb, 'MB');
  },
};
