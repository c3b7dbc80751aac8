import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { age } from '../advisor/lakes';
import { call, lakescope, rowsOf, unordered } from '../support/api';
import { duckdb, parquet, range } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';
import { appendAsOther, commitAsOther, configure, converted, idsIn, idTable, logOf, only, storedFiles } from './tables';

const SOON = { retentionHours: 0, allowShortRetention: true };

describe('vacuum', () => {
  test("goes by the table's retention, and by a shorter one only when told twice", async () => {
    const table = await idTable();
    configure(table, { 'delta.deletedFileRetentionDuration': 'interval 2 weeks' });
    age(30, ...storedFiles(table).map((name) => path.join(table, name)));
    await call('optimize', { path: table });
    expect(await call('vacuum', { path: table })).toMatchObject({
      retentionHours: 336,
      files: 0,
      kept: [{ id: '2' }],
      delta: { keptFiles: 4 },
    });
    await expect(call('vacuum', { path: table, retentionHours: 0 })).rejects.toThrow(
      /336 hours.*--allow-short-retention/,
    );
    expect(await call('planVacuum', { path: table, ...SOON })).toMatchObject({ files: 4, expired: [{ id: '2' }] });
    expect(storedFiles(table)).toHaveLength(6);
    await call('vacuum', { path: table, ...SOON });
    expect([storedFiles(table).length, await idsIn(table)]).toEqual([2, range(40)]);
    await expect(call('sql', { path: table, query: 'FROM "t@v0"' })).rejects.toThrow(/cannot be read whole/);
  });

  test('spares other files, tables within, links, and live files that the log names by another way', async () => {
    const table = await idTable();
    const [link, outside] = [path.join(tempFolder(), 'link'), folderWith({ 'x.parquet': parquet({ id: [0] }) })];
    fs.symlinkSync(table, link);
    fs.symlinkSync(outside, path.join(table, 'linked'));
    await idTable(2, path.join(tempFolder(), 'inner')).then((inner) => fs.renameSync(inner, path.join(table, 'inner')));
    folderWith(
      {
        'notes.txt': 'mine',
        'day=1/stray.parquet': parquet({ id: [99] }),
        'day=1/absolute.parquet': parquet({ id: [40] }),
      },
      table,
    );
    commitAsOther(table, { add: { path: `file://${link}/day=1/absolute.parquet`, partitionValues: { day: '1' } } });
    age(30, ...[...storedFiles(table), 'notes.txt'].map((name) => path.join(table, name)));
    expect((await call('vacuum', { path: table })).delta).toMatchObject({
      unknownFiles: 1,
      paths: ['day=1/stray.parquet'],
    });
    expect([await idsIn(table), await idsIn(path.join(table, 'inner')), await idsIn(outside)]).toEqual([
      range(41),
      range(20),
      [0],
    ]);
    expect(fs.readFileSync(path.join(table, 'notes.txt'), 'utf8')).toBe('mine');
  });

  test('deletes nothing while a live file is missing', async () => {
    const table = await idTable();
    fs.renameSync(path.join(table, 'day=1/part-0.parquet'), path.join(table, 'day=1/renamed.parquet'));
    age(30, path.join(table, 'day=1/renamed.parquet'));
    await expect(call('vacuum', { path: table })).rejects.toThrow(/part-0.parquet, which is missing/);
  });

  test('clears the log up to a checkpoint that is past its retention', async () => {
    const table = await idTable();
    for (const id of [40, 41]) appendAsOther(table, [id]);
    await call('checkpoint', { path: table });
    age(31, ...fs.readdirSync(logOf(table)).map((name) => path.join(logOf(table), name)));
    appendAsOther(table, [42]);
    expect((await call('vacuum', { path: table })).delta.logFiles).toBe(2);
    expect([await idsIn(table), await idsIn(`${table}@v2`)]).toEqual([range(43), range(42)]);
    await expect(idsIn(`${table}@v1`)).rejects.toThrow(/can no longer be read/);
  });
});

test("a checkpoint keeps others' transactions, domains, tags and tombstones, and comes by itself at the interval", async () => {
  const table = await idTable();
  configure(table, { 'delta.checkpointInterval': '3' });
  const [first] = only('add', table, 0);
  commitAsOther(
    table,
    { domainMetadata: { domain: 'd', configuration: '{}', removed: false } },
    { add: { ...first, tags: { a: 'b', c: null } } },
  );
  fs.appendFileSync(
    path.join(logOf(table), fs.readdirSync(logOf(table))[2]),
    '\n{"txn":{"appId":"x","version":9007199254740993}}',
  );
  await call('optimize', { path: path.join(table, 'day=2') });
  const file = path.join(logOf(table), '00000000000000000003.checkpoint.parquet');
  expect(
    await duckdb(
      `SELECT max(txn.version), max(domainMetadata.domain), max(add.tags['a']), count(add), count(remove) FROM '${file}'`,
    ),
  ).toEqual([['9007199254740993', 'd', 'b', '3', '2']]);
  expect(JSON.parse(fs.readFileSync(path.join(logOf(table), '_last_checkpoint'), 'utf8'))).toEqual({
    version: 3,
    size: 9,
  });
  expect((await call('checkpoint', { path: table })).commits).toBe(0);
});

describe('convert', () => {
  test('shows first, touches no file, and keeps every row', async () => {
    const files = {
      'a=x%2Fy/b=1/p.parquet': parquet({ id: [1] }),
      'a=__HIVE_DEFAULT_PARTITION__/b=2/p 100%.parquet': parquet({ id: [2], more: ['new'] }),
    };
    const table = folderWith(files);
    const before = await rowsOf(table);
    expect(await lakescope('convert', table)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/b +INT64, partition[^]*--apply/),
    });
    expect(fs.existsSync(logOf(table))).toBe(false);
    await call('convert', { path: table });
    expect([unordered(await rowsOf(table)), storedFiles(table)]).toEqual([
      unordered(before),
      Object.keys(files).sort(),
    ]);
    await expect(call('convert', { path: table })).rejects.toThrow(/Delta table already/);
  });

  test.each<[string, string[], RegExp]>([
    ['an unsigned number', ['1::UINTEGER AS a'], /"a" is UINT32/],
    ['nanoseconds', ["{t: '2024-01-01'::TIMESTAMP_NS} AS a"], /"a.t" is TIMESTAMP\(NANOS\)/],
    ['two types', ['1 AS a, 1 AS b', "'x' AS a, 1 AS b"], /"a" is integer in some files and string in others/],
    ['a stored partition column that says otherwise', ['1 AS a, 7 AS day'], /stores the partition column "day"/],
  ])('refuses %s', async (_, selects, cause) => {
    const table = folderWith({ 'day=1/_SUCCESS': '' });
    for (const [n, select] of selects.entries())
      await duckdb(`COPY (SELECT ${select}) TO '${table}/day=1/part-${n}.parquet'`);
    await expect(call('convert', { path: table })).rejects.toThrow(cause);
    expect(fs.readdirSync(table)).toEqual(['day=1']);
  });

  test.each([
    ['an unreadable file', { 'day=1/cut.parquet': 'PAR1' }, /must take in every file/],
    ['an empty partition value', { 'day=/a.parquet': parquet({ id: [1] }) }, /empty text/],
  ])('refuses %s', async (_, files, cause) => {
    await expect(converted({ 'day=1/a.parquet': parquet({ id: [1] }), ...files })).rejects.toThrow(cause);
  });
});
