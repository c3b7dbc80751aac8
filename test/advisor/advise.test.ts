import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { pricesSchema } from '../../src/advisor/prices';
import { costOf } from '../../src/common/costs';
import { allFiles, idFile, smallFiles, snapshot } from '../optimize/tables';
import { call, lakescope, lakescopeJson } from '../support/api';
import { parquet, range } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';
import { age, applyFix, configure, events, findingOf, findingsOf, lakeOf, ONE_ROW_GROUP, oneFile } from './lakes';

function lakeWithSmallFiles(counts: Record<string, number>) {
  const lake = tempFolder();
  for (const [table, files] of Object.entries(counts)) smallFiles(['day=1'], files, path.join(lake, table));
  return lake;
}
const summary = async (lake: string, params = {}) =>
  (await findingsOf(lake, params)).map(({ table, rule, severity }) => `${table} ${rule} ${severity}`);

describe('findings', () => {
  test('there are none for a healthy table, a trivial one or an empty folder', async () => {
    const lake = await oneFile();
    smallFiles(['day=1'], 19, path.join(lake, 'trivial'));
    expect(await findingsOf(lake)).toEqual([]);
    expect(await findingsOf(tempFolder())).toEqual([]);
  });

  test('are grouped by table and ranked by gain, and looking writes nothing to the lake', async () => {
    const lake = folderWith({ 'few/day=1/notes.csv': 'a\n' }, lakeWithSmallFiles({ few: 20, many: 60, some: 30 }));
    const [names, content] = [allFiles(lake), snapshot(lake)];
    expect(await summary(lake)).toEqual([
      ...['many small-files warning', 'some small-files warning'],
      ...['few small-files warning', 'few mixed-formats warning'],
    ]);
    expect([allFiles(lake), snapshot(lake)]).toEqual([names, content]);
  });

  test('no fix is offered where the optimiser would refuse, and the finding says why', async () => {
    const lake = folderWith({ 't/_metadata': idFile([]) }, lakeWithSmallFiles({ t: 20 }));
    const { fix, evidence } = await findingOf(lake, 'small-files');
    expect(fix).toBeNull();
    expect(evidence.at(-1)).toMatch(/Lakescope cannot fix this.*_metadata/);
  });

  test('with footers only, the rules that read data are named and left out', async () => {
    const lake = await oneFile(events('CAST(i + 1 AS VARCHAR) AS number'));
    expect(await summary(lake)).toEqual(['t typed-strings info']);
    const { findings, skippedRules } = await lakescopeJson('advise', lake, '--footers-only');
    expect(findings).toEqual([]);
    expect(skippedRules).toContain('typed-strings');
  });

  test('a stray file among the parts is drift, and an empty one by another name belongs to them', async () => {
    const withFile = (name: string, content: Buffer) => folderWith({ [name]: content }, smallFiles([''], 24));
    expect(await summary(withFile('part-0.parquet', parquet({ other: [1] })))).toEqual([
      '. small-files warning',
      '. schema-drift warning',
    ]);
    const drifting = folderWith(
      { 'empty.parquet': idFile([5]) },
      withFile('part-0.parquet', parquet({ id: [1n], name: ['a'] })),
    );
    expect((await findingOf(drifting, 'small-files')).fix.label).toBe('Compact');
  });

  test('a column with one value is reported, but never offered to be dropped', async () => {
    const { evidence, fix } = await findingOf(await oneFile(events("'eu' AS zone")), 'constant-columns');
    expect([evidence, fix]).toEqual([['zone: always eu'], null]);
  });

  test('the printed fix is a command that clears the finding', async () => {
    const lake = await oneFile(events('hash(i, 7) AS "order, id"'), 'ROW_GROUP_SIZE 20480');
    const { stdout } = await lakescope('advise', lake);
    const commands = [...stdout.matchAll(/Fix: lakescope (.*)/g)].map(([, line]) =>
      line.match(/'[^']*'|\S+/g).map((word) => word.replaceAll("'", '')),
    );
    expect(commands).toHaveLength(2);
    for (const words of commands) expect((await lakescope(...words, '--apply')).status).toBe(0);
    expect(await findingsOf(lake)).toEqual([]);
  });
});

describe('estimated savings land within 20% of the real ones', () => {
  async function expectNear(lake: string, rule: string) {
    const finding = await findingOf(lake, rule);
    const { before, after } = await applyFix(lake, finding);
    expect(finding.gain.measured).toBe(true);
    expect(Math.abs(finding.gain.bytes / (before.bytes - after.bytes) - 1)).toBeLessThan(0.2);
    expect(finding.gain.files).toBe(before.files - after.files);
  }

  test('on the demo lake, whose only finding is its small files', async () => {
    const lake = path.join(tempFolder(), 'demo');
    await lakescopeJson('demo', lake);
    expect(await summary(lake)).toEqual(['raw/payment_events small-files warning']);
    await expectNear(lake, 'small-files');
  });

  test('for compression', async () => {
    await expectNear(await oneFile(events(), `${ONE_ROW_GROUP}, COMPRESSION uncompressed`), 'uncompressed');
    await expectNear(configure(await oneFile(), { workload: 'archive' }), 'codec-for-workload');
  });
});

describe('lakescope.yaml', () => {
  test('mutes and tunes rules, for the lake, a folder or a table', async () => {
    const lake = lakeWithSmallFiles({ 'raw/a': 22, 'raw/b': 21, c: 20 });
    const rules = (tuning) => ({ rules: { 'small-files': tuning } });
    configure(lake, {
      ...rules({ severity: 'info' }),
      tables: { raw: rules('off'), 'raw/b': rules({ severity: 'error' }) },
    });
    expect(await summary(lake)).toEqual(['raw/b small-files error', 'c small-files info']);
    expect(await summary(path.join(lake, 'raw')), 'asked about a folder of it').toEqual(['b small-files error']);
    expect(await summary(path.join(lake, 'raw/a')), 'or a table').toEqual([]);
    expect(await summary(configure(lake, rules({ size: 100 })))).toEqual([]);
  });

  test('is edited by muting a rule and by saving prices, and keeps its comments', async () => {
    const lake = folderWith({ 'lakescope.yaml': '# ours\nversion: 1\n' }, lakeWithSmallFiles({ a: 21, b: 20 }));
    await call('muteRule', { path: path.join(lake, 'a'), table: path.join(lake, 'a'), rule: 'small-files' });
    await call('savePrices', { path: lake, prices: { readsPerDay: 3 } });
    await expect(call('savePrices', { path: lake, prices: { readsPerDay: -3 } })).rejects.toThrow(/readsPerDay/);
    expect(await summary(lake)).toEqual(['b small-files warning']);
    expect(fs.readFileSync(path.join(lake, 'lakescope.yaml'), 'utf8')).toMatch(
      /^# ours[^]*small-files: off[^]*readsPerDay: 3/,
    );
  });

  test.each([
    ['small-file: off', /line 3: advisor.rules.small-file: there is no such setting/],
    ['small-files: { size: big }', /line 3: advisor.rules.small-files.size: expected a size/],
    ['small-files: { days: 3 }', /line 3: advisor.rules.small-files.days: there is no such setting/],
    ['small-files: never', /expected off, or its settings/],
  ])('a mistake such as "%s" is named with its line', async (line, message) => {
    const { status, stderr } = await lakescope(
      'advise',
      folderWith({ 'lakescope.yaml': `advisor:\n  rules:\n    ${line}\n` }),
    );
    expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
  });
});

test('--fail-on gives status 3 from that severity up, with the findings printed all the same', async () => {
  const lake = lakeWithSmallFiles({ t: 20 });
  const statusAt = async (...flags: string[]) => (await lakescope('advise', lake, ...flags)).status;
  expect([await statusAt(), await statusAt('--fail-on', 'error'), await statusAt('--fail-on', 'never')]).toEqual([
    0, 0, 2,
  ]);
  expect(await statusAt('--fail-on', 'info')).toBe(3);
  const { status, stdout } = await lakescope('advise', lake, '--fail-on', 'warning', '--json');
  expect([status, JSON.parse(stdout).findings[0]]).toMatchObject([3, { rule: 'small-files', table: 't' }]);
});

describe('costs', () => {
  test('are what their arithmetic says', () => {
    const usage = {
      files: 10_000,
      folders: 100,
      rowGroups: 10_000,
      bytes: 100 * 2 ** 30,
      readShare: 1,
      deadBytes: 0,
      coldBytes: 0,
    };
    const { dollars, lines } = costOf(usage, pricesSchema.parse({ readsPerDay: 10 }));
    expect(lines.map((line) => line.arithmetic)).toEqual([
      '100 GB × $0.023',
      '300 reads × (100 LIST × $0.005 + 20,000 GET × $0.0004) / 1,000',
      '300 reads × (10,000 files × 0.02 s + 102,400 MB / 100 MB/s) / 3,600 × $0.34',
    ]);
    expect(lines.map((line) => line.dollars.toFixed(2))).toEqual(['2.30', '2.55', '34.68']);
    expect(dollars).toBeCloseTo(39.53);
  });

  test('after a fix, they are what was foretold', async () => {
    const lake = lakeWithSmallFiles({ t: 40 });
    const { findings, tables } = await lakescopeJson('costs', lake);
    await applyFix(lake, findings[0]);
    const [after] = (await lakescopeJson('costs', lake)).tables;
    expect(findings[0].costAfter.dollars / after.cost.dollars).toBeCloseTo(1, 2);
    expect(findings[0].gain.dollarsPerMonth / (tables[0].cost.dollars - after.cost.dollars)).toBeCloseTo(1, 2);
  });

  test('take prices from lakescope.yaml, and flags over those', async () => {
    const lake = configure(lakeWithSmallFiles({ t: 20 }), {}, { costs: { storagePerGbMonth: 1, readsPerDay: 5 } });
    const { prices, tables } = await lakescopeJson('costs', lake, '--reads-per-day', '0', '--list-per-1000', '2');
    expect(prices).toMatchObject({ storagePerGbMonth: 1, readsPerDay: 0, listPer1000: 2, computePerHour: 0.34 });
    expect(tables[0].cost.dollars).toBe(tables[0].bytes / 2 ** 30);
    await expect(call('advise', { path: lake, prices: { computePerHour: -1 } })).rejects.toThrow(/computePerHour/);
  });

  test('the lifecycle policy has the fewest prefixes that hold the cold partitions and no others', async () => {
    const names = [2024, 2025].flatMap((year) => range(2, 1).map((month) => `year=${year}/month=${month}/a.parquet`));
    const lake = await lakeOf(
      Object.fromEntries([...names, 'year=2025/month=12/a.parquet'].map((name) => [name, 'SELECT 1 AS x'])),
    );
    const file = path.join(tempFolder(), 'policy.json');
    expect(await lakescopeJson('costs', lake, '--lifecycle', file)).toEqual({ file: null, rules: 0 });
    age(100, ...names.slice(0, 3).map((name) => path.join(lake, 't', name)));
    await lakescopeJson('costs', lake, '--lifecycle', file, '--prefix', '/data/lake/');
    const { Rules } = JSON.parse(fs.readFileSync(file, 'utf8'));
    expect(Rules.map((rule) => rule.Filter.And.Prefix)).toEqual([
      'data/lake/t/year=2024/',
      'data/lake/t/year=2025/month=1/',
    ]);
    expect(Rules[0]).toMatchObject({ Status: 'Enabled', Transitions: [{ Days: 90, StorageClass: 'GLACIER_IR' }] });
  });
});
