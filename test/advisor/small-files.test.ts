import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { binsNeeded, sizeSettings } from '../../src/advisor/compaction-estimate';
import { reportToMarkdown } from '../../src/advisor/small-file-markdown';
import { smallFileReport } from '../../src/advisor/small-file-report';
import { MB } from '../../src/common/format';
import { call, lakescope, lakescopeJson } from '../support/api';
import { parquet, range } from '../support/parquet';
import { fileWith, folderWith } from '../support/temp';

const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);

function file(partition: string, megabytes: number, { schema = 'one', name = 'part-0.parquet' } = {}) {
  return {
    path: `/lake/t/${name}`,
    partition,
    summary: { bytes: megabytes * MB, rows: 1, rowGroups: 1, tinyRowGroups: 0, schema: { fingerprint: schema } },
  };
}

const report = (files) =>
  smallFileReport(
    { root: '/lake', problems: [], tables: [{ path: '/lake/t', format: 'parquet', files }] },
    sizeSettings({}),
  );

describe('the small-file report', () => {
  const mixed = report([
    file('d=fine', 64),
    file('d=fine', 900),
    file('d=lone', 1),
    ...range(30).map(() => file('d=many', 10)),
    file('d=few', 1),
    file('d=few', 2),
  ]);

  test('counts files now and after, worst partition first', () => {
    expect(mixed.totals).toMatchObject({
      files: 35,
      smallFiles: 33,
      mergeableFiles: 32,
      loneSmallFiles: 1,
      filesAfter: 7,
    });
    expect(mixed.partitions.map(({ partition, filesAfter }) => [partition, filesAfter])).toEqual([
      ['d=many', 3],
      ['d=few', 1],
      ['d=lone', 1],
      ['d=fine', 2],
    ]);
  });

  test("says that a partition's only file cannot be fixed, and names skew", () => {
    expect(mixed.findings).toContainEqual(
      expect.stringMatching(/^1 small file is the only file of its partition.*Compaction cannot fix that/),
    );
    expect(mixed.findings).toContainEqual('t is skewed: d=fine holds 964 MB, 321.3 times the median partition.');
    expect(report([file('d=1', 1), file('d=2', 1)]).findings.join()).not.toMatch(/Compacting|skewed/);
  });

  test('percentiles are sizes of real files', () => {
    expect(report(range(100, 1).map((size) => file('', size))).percentiles).toMatchObject({
      min: MB,
      p10: 10 * MB,
      median: 50 * MB,
      p99: 99 * MB,
      max: 100 * MB,
    });
  });

  test('other schemas and other Spark buckets are not merged', () => {
    const bucket = (id) => file('', 1, { name: `part-00000-abc_0000${id}.c000.snappy.parquet` });
    expect(report([file('', 1), file('', 1, { schema: 'two' })]).totals).toMatchObject({
      filesAfter: 2,
      mergeableFiles: 0,
    });
    expect(report([bucket(1), bucket(1), bucket(2)]).totals.filesAfter).toBe(2);
  });

  test('the histogram holds every file once, and splits at the threshold', () => {
    fc.assert(
      fc.property(fc.array(fc.oneof(fc.nat(2000), fc.constant(64)), { minLength: 1 }), (sizes) => {
        const { histogram, totals } = report(sizes.map((size) => file('', size)));
        expect(sum(histogram.map((bucket) => bucket.bytes))).toBe(sum(sizes) * MB);
        expect(sum(histogram.filter((bucket) => bucket.from < 64 * MB).map((bucket) => bucket.files))).toBe(
          totals.smallFiles,
        );
      }),
    );
  });

  test('packing needs no fewer bins than the bytes do, and leaves at most one half empty', () => {
    fc.assert(
      fc.property(fc.array(fc.integer({ min: 1, max: 100 }), { maxLength: 200 }), (sizes) => {
        expect(binsNeeded(sizes, 100)).toBeGreaterThanOrEqual(Math.ceil(sum(sizes) / 100));
        expect(binsNeeded(sizes, 100)).toBeLessThanOrEqual(Math.ceil(sum(sizes) / 50));
      }),
    );
  });

  test('a short last row group is not tiny; many short ones are', async () => {
    const tiny = async (rowGroupSize) =>
      (await call('smallFiles', { path: fileWith(parquet({ id: range(20_001) }, { rowGroupSize })) })).totals
        .tinyRowGroups;
    expect([await tiny(10_000), await tiny(5000)]).toEqual([0, 5]);
  });

  test('names stay text in Markdown', () => {
    const markdown = reportToMarkdown(report([file('d=<img src=x>|[a](b)%0A#', 1)]));
    expect(markdown).toContain('| t | d=\\<img src=x\\>\\|\\[a\\](b)␊\\# | 1 |');
  });

  test('the CLI takes the sizes, and refuses ones that contradict each other', async () => {
    const bytes = parquet({ id: [1] });
    const table = folderWith(Object.fromEntries(range(6).map((part) => [`part-${part}.parquet`, bytes])));
    expect(
      (await lakescopeJson('small-files', table, '--target-size', String(2 * bytes.length))).totals.filesAfter,
    ).toBe(3);
    expect((await lakescope('small-files', table, '--markdown')).stdout).toMatch(
      /^# Small-file report[^]*## Partitions, worst first/,
    );
    expect(await lakescope('small-files', table, '--small-size', '2GB', '--target-size', '1GB')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/must not be above/),
    });
  });
});
