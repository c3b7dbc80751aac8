// Thresholds in gigabytes are lowered through lakescope.yaml. All others are the defaults.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { RULES } from '../../src/advisor/rules';
import { allowDeletionVectors, commitAsOther, deleteAsOther, idTable, only } from '../delta/tables';
import { allFiles, idFile, smallFiles } from '../optimize/tables';
import { call } from '../support/api';
import { dataPage, int32s, oneColumnFile } from '../support/handmade';
import { parquet, range } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';
import { age, checkRule, events, findingsOf, lakeOf, ONE_ROW_GROUP, oneFile, PYARROW_RULES, type Case } from './lakes';

/** The table `t`, with one small file in each of so many partitions. */
const partitioned = (count: number, fileOf = (day: number) => idFile([day]), keyOf = (day: number) => `day=${day}`) =>
  folderWith(Object.fromEntries(range(count).map((day) => [`t/${keyOf(day)}/a.parquet`, fileOf(day)])));
const tiny = () => partitioned(20);
const plus = async (lake: string | Promise<string>, files) => folderWith(files, await lake);
const manyFiles = (files: number) => path.dirname(smallFiles(['day=1', 'day=2'], files, path.join(tempFolder(), 't')));
const inGroups = (query: string) => oneFile(query, 'ROW_GROUP_SIZE 20480');
const inCodec = (codec: string) => oneFile(events(), `${ONE_ROW_GROUP}, COMPRESSION ${codec}`);
const withBounds = (min: number, max: number) => (day: number) =>
  oneColumnFile({
    rows: 2,
    pages: [dataPage(2, int32s(1, 2 + day))],
    chunk: { 12: { 3: 0n, 5: int32s(max), 6: int32s(min) } },
  });
const csv = (megabytes: number) => `id,name\n${'1,abcdefghijklm\n'.repeat(megabytes * 65_536)}`;

async function aged(days: number, lake: string | Promise<string>, pattern = /./) {
  const root = await lake;
  age(days, ...allFiles(root).flatMap((name) => (pattern.test(name) ? [path.join(root, name)] : [])));
  return root;
}

async function compacted(daysAgo: number) {
  const lake = manyFiles(10);
  await call('optimize', { path: path.join(lake, 't') });
  for (const name of allFiles(lake).filter((each) => each.endsWith('commit.json'))) {
    const record = JSON.parse(fs.readFileSync(path.join(lake, name), 'utf8'));
    folderWith(
      { [name]: JSON.stringify({ ...record, committedAt: new Date(Date.now() - daysAgo * 86_400_000) }) },
      lake,
    );
  }
  return lake;
}

async function rewritten(contentOf: (run: number) => Buffer) {
  const lake = tiny();
  for (const run of [1, 2, 3]) {
    await findingsOf(lake);
    fs.rmSync(path.join(lake, 't/day=3'), { recursive: true });
    folderWith({ [`t/day=3/run-${run}.parquet`]: contentOf(run) }, lake);
  }
  return lake;
}

async function deltaLake(files: number, change: (table: string) => void) {
  const table = await idTable(files);
  change(table);
  return path.dirname(table);
}
const withStrays = (days: number) =>
  aged(
    days,
    plus(
      deltaLake(1, () => undefined),
      Object.fromEntries(range(20).map((n) => [`t/old-${n}.parquet`, idFile([n])])),
    ),
    /old-/,
  );
const withCommits = (count: number) =>
  deltaLake(1, (table) => range(count).forEach(() => commitAsOther(table, { commitInfo: {} })));
const withDeleted = (rows: number[]) =>
  deltaLake(20, (table) => {
    allowDeletionVectors(table);
    for (const add of only('add', table, 0)) deleteAsOther(table, add, rows);
  });

const CASES: Record<string, Case> = {
  'small-files': { bad: () => manyFiles(10), good: tiny, says: /20 of 20 files are under 64 MB/, fix: 'Compact' },
  'too-many-files': {
    settings: { rules: { 'too-many-files': { files: 24 } } },
    ...{
      bad: () => manyFiles(13),
      good: () => manyFiles(12),
      says: /26 files, more than 24/,
      fix: 'Compact to 128 MB',
    },
  },
  'huge-files': {
    settings: { rules: { 'huge-files': { size: '12MB' } } },
    good: () => lakeOf({ 'part-0.parquet': events('', 150_000), 'part-1.parquet': events('', 150_000, 150_000) }),
    ...{ bad: () => oneFile(events('', 300_000)), says: /1 file is over 12 MB/, fix: 'Split' },
  },
  'tiny-row-groups': {
    ...{ bad: () => inGroups(events()), good: oneFile, says: /12 row groups are under 64 MB/ },
    fix: 'Use row groups of 1,000,000 rows',
  },
  'huge-row-groups': {
    settings: { rules: { 'huge-row-groups': { size: '8MB' } } },
    ...{
      bad: oneFile,
      good: () => inGroups(events()),
      says: /1 row group is over 8 MB/,
      fix: 'Use smaller row groups',
    },
  },
  unpartitioned: {
    settings: { rules: { unpartitioned: { size: '10MB' } } },
    good: () => lakeOf({ 'half=1/a.parquet': events('', 150_000), 'half=2/a.parquet': events('', 150_000, 150_000) }),
    ...{ bad: oneFile, says: /day\(event_time\): about 87 partitions/, isSampled: true },
    fix: 'Partition by day(event_time)',
  },
  'over-partitioned': {
    bad: () => partitioned(1001, undefined, (user) => `region=${user % 2}/user=${user}`),
    good: () => partitioned(1001, undefined, (day) => `day=${new Date(day * 86_400_000).toISOString().slice(0, 10)}`),
    ...{ says: /user has too many values/, fix: 'Partition by region only' },
  },
  skew: {
    settings: { rules: { skew: { size: '1MB' } } },
    bad: () =>
      lakeOf({ 'k=a/a.parquet': events(), 'k=b/a.parquet': events('', 40_000), 'k=c/a.parquet': events('', 30_000) }),
    good: () =>
      lakeOf({ 'k=a/a.parquet': events(), 'k=b/a.parquet': events('', 70_000), 'k=c/a.parquet': events('', 30_000) }),
    says: /k=a holds .*, 6\.\d times the median/,
  },
  uncompressed: {
    bad: () => inCodec('uncompressed'),
    good: oneFile,
    says: /100% of the data/,
    fix: 'Compress with zstd',
  },
  'codec-for-workload': {
    settings: { workload: 'archive' },
    bad: oneFile,
    good: () => oneFile(events('', 500_000), `${ONE_ROW_GROUP}, COMPRESSION zstd`),
    ...{ says: /declared archive, for which zstd 9 or gzip/, fix: 'Use zstd' },
  },
  'mixed-codecs': {
    bad: () => lakeOf({ 'k=a/a.parquet': events(), 'k=b/a.parquet': [events('', 9000), 'COMPRESSION gzip'] }),
    good: () => lakeOf({ 'k=a/a.parquet': events(), 'k=b/a.parquet': events('', 9000) }),
    ...{ says: /2 codecs: SNAPPY, GZIP/, fix: 'Use snappy throughout' },
  },
  'invalid-statistics': {
    ...{ bad: () => partitioned(20, withBounds(50, 1)), good: () => partitioned(20, withBounds(1, 50)) },
    ...{ says: /above the maximum/, fix: 'Re-encode' },
  },
  'overlapping-ranges': {
    settings: { tables: { t: { filterBy: ['score'] } } },
    ...{ bad: () => inGroups(events()), good: () => inGroups(`${events()} ORDER BY score`) },
    ...{ says: /score: a search for one value reads about 100%/, fix: 'Sort by score' },
  },
  'no-bloom-filter': {
    ...{ bad: () => inGroups(events('hash(i, 7) AS order_id')), good: () => inGroups(events('i + 7 AS order_id')) },
    ...{ says: /no bloom filter for the ids in order_id/, fix: 'Add bloom filters', isSampled: true },
  },
  'dominant-column': {
    bad: () => oneFile(events("(SELECT string_agg(md5(i || '-' || n)) FROM range(10) AS parts(n)) AS payload", 40_000)),
    ...{ good: oneFile, says: /payload takes 8\d(\.\d)?% of the bytes/ },
  },
  'constant-columns': {
    bad: () => oneFile(events('CAST(NULL AS INTEGER) AS unused')),
    good: () => oneFile(events('CASE WHEN i = 7 THEN 1 END AS unused')),
    ...{ says: /unused: always null/, fix: 'Drop unused' },
  },
  'typed-strings': {
    bad: () =>
      oneFile(
        events(
          'CAST(i * 0.25 AS VARCHAR) AS price, CAST(CAST(event_time AS DATE) AS VARCHAR) AS day, CAST(to_json({a: i}) AS VARCHAR) AS extra',
        ),
      ),
    good: () => oneFile(events("lpad(CAST(i AS VARCHAR), 8, '0') AS postcode")),
    ...{ says: /numbers in price, dates in day, JSON in extra/, isSampled: true },
  },
  'schema-drift': {
    bad: () => plus(tiny(), { 't/day=7/a.parquet': parquet({ id: ['7'], name: ['x'], more: [true] }) }),
    ...{ good: tiny, says: /Not compatible: day=7\/a.parquet has id as STRING, not INT32; has more \(BOOLEAN\)/ },
  },
  'text-files': {
    ...{ bad: () => folderWith({ 'raw/a.csv': csv(11) }), good: () => folderWith({ 'raw/a.csv': csv(9) }) },
    says: /11 MB of CSV, in 1 file.*Parquet with zstd 3/,
  },
  'orc-files': {
    bad: () => folderWith({ 'old/a.orc': Buffer.alloc(11 * 2 ** 20, 'ORC') }),
    good: () => folderWith({ 'old/a.orc': Buffer.alloc(9 * 2 ** 20, 'ORC') }),
    says: /11 MB of ORC, in 1 file/,
  },
  'mixed-formats': {
    bad: () => plus(tiny(), { 't/day=1/b.csv': 'id\n1\n' }),
    good: () => plus(tiny(), { 'elsewhere/b.csv': 'id\n1\n', 't/_SUCCESS': '', 't/day=1/.a.parquet.crc': 'x' }),
    says: /also holds 1 file of csv\.\nday=1\/b.csv/,
  },
  'stale-data': {
    bad: () => aged(91, oneFile()),
    good: () => aged(89, oneFile()),
    says: /not been written to for 90 days/,
  },
  'duplicate-files': {
    bad: () => plus(tiny(), { 't/day=1/copy.parquet': idFile([1]) }),
    good: () => plus(tiny(), { 't/day=1/copy.parquet': idFile([2]) }),
    says: /day=1\/a.parquet = day=1\/copy.parquet/,
  },
  leftovers: {
    bad: () =>
      aged(
        2,
        plus(tiny(), {
          't/_temporary/0/part-1.parquet': idFile([1]),
          't/day=1/cut.parquet': idFile([1]).subarray(0, 50),
        }),
      ),
    good: () => plus(tiny(), { 't/_temporary/0/part-1.parquet': idFile([1]) }),
    says: /left 2 files.*Readers fail on a half-written one/,
  },
  'retired-files': { bad: () => compacted(8), good: () => compacted(6), says: /20 retired files/, fix: 'Vacuum' },
  'unreferenced-files': {
    ...{ bad: () => withStrays(8), good: () => withStrays(6) },
    ...{ says: /20 files.*retention of 168 hours.*\nThe log has no record of 20 files/, fix: 'Vacuum' },
  },
  'long-log': {
    bad: () => withCommits(200),
    good: () => withCommits(199),
    says: /replays 201 commits/,
    fix: 'Write a checkpoint',
  },
  'deletion-vectors': {
    ...{ bad: () => withDeleted([1, 2]), good: () => withDeleted([1]) },
    ...{ says: /40 of 200 stored rows, 20%/, fix: 'Rewrite without them' },
  },
  'needless-rewrites': {
    ...{ bad: () => rewritten(() => idFile([3])), good: () => rewritten((run) => idFile(range(run + 1))) },
    says: /day=3: 3 times in a row/,
  },
};

test.each(Object.entries(CASES))('%s finds its fault, spares a healthy lake, and is cleared by its fix', checkRule);

test('every rule has such a case', () => {
  expect([...Object.keys(CASES), ...PYARROW_RULES].sort()).toEqual(RULES.map(({ id }) => id).sort());
});
