import assert from 'node:assert/strict';
import { data, prepareData, sqlText } from './data.mjs';
import { CLOSE_CALL_ROUNDS, compare, measure, report } from './harness.mjs';

const scanOf = (lake, noCache = true) => ({ method: 'scan', params: { path: lake, noCache } });
const metadataOf = (lake) => ({
  sql: `SELECT sum(row_group_num_rows) FROM parquet_metadata(${sqlText(`${lake}/*/*.parquet`)}) WHERE column_id = 0`,
});
const large = sqlText(data.large);

export const INSPECTING = {
  async scan() {
    await prepareData();
    const [ours, cached, peer, listing] = measure(
      CLOSE_CALL_ROUNDS,
      scanOf(data.tenThousand),
      scanOf(data.tenThousand, false),
      metadataOf(data.tenThousand),
      { stat: data.tenThousand },
    );
    assert.equal(String(ours.result.tables[0].rows), peer.result[0][0]);
    compare("Scan of 10,000 files without the cache, against DuckDB's parquet_metadata", ours, peer, 0.6);
    assert.equal(listing.result, cached.result.tables[0].files);
    compare('The same again, against listing them and a stat of each', cached, listing, 3);
  },

  async advise() {
    await prepareData();
    const advice = (params) => ({ method: 'advise', params: { path: data.tenThousand, noCache: true, ...params } });
    const [scan, footers, all] = measure(5, scanOf(data.tenThousand), advice({ footersOnly: true }), advice({}));
    assert.deepEqual(
      footers.result.findings.map(({ rule }) => rule),
      ['small-files'],
    );
    report(
      'Scan of 10,000 files with the rules that need only footers, against the scan alone',
      footers.ms,
      scan.ms,
      'ms',
      1.5,
    );
    report('The same with all rules and a trial rewrite', all.ms, scan.ms, 'ms');
  },

  async footer() {
    await prepareData();
    const [big, small] = measure(
      9,
      ...[data.large, data.small].map((file) => ({ method: 'overview', params: { path: file } })),
    );
    const sizes = `${(big.result.bytes / 2 ** 30).toFixed(1)} GB (${big.result.rowGroupCount} row groups) against ${(small.result.bytes / 2 ** 20).toFixed(1)} MB`;
    report(`Footer of ${sizes}, from the start of the process`, big.ms, small.ms, 'ms', 1.5);
    report('The same, the call alone', big.callMs, small.callMs, 'ms');
  },

  async 'first-rows'() {
    await prepareData();
    const [cold, ours, group, peer] = measure(
      5,
      { method: 'rows', params: { path: data.large } },
      { method: 'rows', params: { path: data.large }, warmUp: { path: data.small } },
      { method: 'rowGroup', params: { path: data.large, rowGroup: 0 }, warmUp: { path: data.small } },
      { sql: `FROM ${large} LIMIT 100` },
    );
    report(
      'Bytes read for the first 100 rows of the 2 GB file beyond its footer, against its first row group',
      (ours.bytes - group.bytes) / 1024,
      group.result.compressedBytes / 1024,
      'KB',
      1,
    );
    report("Their time, against DuckDB's LIMIT 100", cold.callMs, peer.callMs, 'ms');
  },

  async memory() {
    await prepareData();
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

  async arrange() {
    await prepareData();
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
