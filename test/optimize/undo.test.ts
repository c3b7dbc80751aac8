import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { write } from '../commit/tables';
import { call, lakescope, lakescopeJson } from '../support/api';
import { range } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';
import { allFiles, copyOf, dataFiles, idFile, idsIn, optimize, smallFiles, snapshot } from './tables';

const recordOf = (table: string, commit: string) => path.join(table, '_lakescope', 'retired', commit, 'commit.json');

function makeOlder(table: string, commit: string, days: number) {
  const record = JSON.parse(fs.readFileSync(recordOf(table, commit), 'utf8'));
  fs.writeFileSync(
    recordOf(table, commit),
    JSON.stringify({ ...record, committedAt: new Date(Date.now() - days * 86_400_000) }),
  );
}

describe('undo', () => {
  test('goes back one rewrite at a time, byte for byte, also in a copy of the table', async () => {
    const table = smallFiles();
    const states = [snapshot(table)];
    for (const options of [{}, { partitionBy: ['bucket(id, 3)'] }, { dropColumns: ['name'] }]) {
      await optimize(table, options);
      states.push(snapshot(table));
    }
    const copy = copyOf(table);
    for (const state of states.slice(0, -1).reverse()) {
      expect((await lakescopeJson('undo', copy)).restored.files).toBe(Object.keys(state).length);
      expect(snapshot(copy)).toEqual(state);
    }
    expect(await lakescope('undo', copy)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('nothing to undo'),
    });
    expect(fs.readdirSync(copy)).toEqual(['_lakescope', 'day=1', 'day=2']);
  });

  test('of an earlier rewrite names the later one that is in its way', async () => {
    const table = smallFiles();
    const { commit } = await optimize(table);
    await optimize(table, { codec: 'zstd' });
    await expect(call('undo', { path: table, commit })).rejects.toThrow('Undo that one first: 2 files into 2: codec');
  });

  test('takes a partition, or a commit', async () => {
    const table = smallFiles(['day=1', 'day=2', 'day=3']);
    const commits = [];
    for (const day of [1, 2, 3]) commits.push((await optimize(table, { partitions: [`day=${day}`] })).commit);
    await call('undo', { path: path.join(table, 'day=1') });
    await lakescopeJson('undo', table, '--commit', commits[1]);
    expect(
      dataFiles(table)
        .map((name) => name[4])
        .join(''),
    ).toBe('1112223');
  });

  test.each([
    ['a new file is gone', (table) => fs.rmSync(path.join(table, dataFiles(table)[0])), 'has been removed since'],
    [
      'a new file was changed',
      (table) => fs.appendFileSync(path.join(table, dataFiles(table)[0]), 'x'),
      'has been changed since',
    ],
    [
      "an original's name is taken",
      (table) => folderWith({ 'day=2/part-0.parquet': idFile([99]) }, table),
      'another file now has the name day=2/part-0',
    ],
    [
      'an original is gone',
      (table) =>
        fs.rmSync(
          path.join(
            table,
            allFiles(table).find((name) => name.endsWith('.retired')),
          ),
        ),
      'is missing or damaged',
    ],
  ])('is refused if %s', async (_, meddle, message) => {
    const table = smallFiles();
    await optimize(table);
    meddle(table);
    const files = allFiles(table);
    await expect(call('undo', { path: table })).rejects.toThrow(message);
    expect(allFiles(table)).toEqual(files);
  });

  test('does not follow a record out of the table, nor guess at a later format', async () => {
    const table = smallFiles();
    const { commit } = await optimize(table);
    const record = fs.readFileSync(recordOf(table, commit), 'utf8');
    fs.writeFileSync(recordOf(table, commit), record.replace('"day=1/part-0.parquet"', '"../part-0.parquet"'));
    await expect(call('undo', { path: table })).rejects.toThrow('commit.json');
    fs.writeFileSync(recordOf(table, commit), record.replace('"formatVersion":1', '"formatVersion":2'));
    await expect(call('undo', { path: table })).rejects.toThrow('Upgrade Lakescope');
    expect(await call('vacuum', { path: table, retentionHours: 0 })).toMatchObject({
      files: 0,
      problems: [{ code: 'unsupported' }],
    });
  });
});

describe('vacuum', () => {
  test('is a dry run by default, and frees only what is older than seven days', async () => {
    const table = smallFiles();
    const [old, recent] = [await optimize(table), await optimize(table, { codec: 'zstd' })];
    makeOlder(table, old.commit, 7.1);
    makeOlder(table, recent.commit, 6.9);
    const files = allFiles(table);
    const expected = {
      files: 6,
      bytes: old.before.bytes,
      expired: [{ id: old.commit }],
      kept: [{ id: recent.commit }],
    };
    expect(await lakescopeJson('vacuum', table)).toMatchObject({ ...expected, applied: false });
    expect(allFiles(table)).toEqual(files);

    expect(await lakescopeJson('vacuum', table, '--apply')).toMatchObject({ ...expected, applied: true });
    expect(allFiles(table).filter((name) => name.endsWith('.retired'))).toHaveLength(2);
    await call('undo', { path: table });
    await expect(call('undo', { path: table })).rejects.toThrow('nothing to undo');
    expect((await lakescope('vacuum', table, '--apply', '--retention', '0')).stdout).toContain(
      'Deleted 2 retired files',
    );
    expect([fs.readdirSync(table), await idsIn(table)]).toEqual([['day=1', 'day=2'], range(60)]);
  });

  test('takes a table, or a folder with only one, and not a lake', async () => {
    const lake = tempFolder();
    smallFiles(['day=1'], 2, path.join(lake, 'a'));
    await optimize(lake);
    expect((await call('planVacuum', { path: lake })).kept).toHaveLength(1);
    smallFiles(['day=1'], 2, path.join(lake, 'b'));
    await expect(call('planVacuum', { path: lake })).rejects.toThrow('holds 2 tables');
  });

  test('never deletes what --overwrite moved aside', async () => {
    const table = smallFiles();
    await write([table], { 'day=9': [1] }, { overwrite: true });
    const files = allFiles(table);
    expect((await call('vacuum', { path: table, retentionHours: 0 })).files).toBe(0);
    expect(allFiles(table)).toEqual(files);
  });
});

describe('retention', () => {
  const expiredIn = async (partitions: string[], params = {}) =>
    (await call('planRetention', { path: smallFiles(partitions, 1), before: '2024-03-01', ...params })).partitions.map(
      ({ partition }) => partition,
    );

  test.each([
    [['day=2024-02-29', 'day=2024-03-01', 'day=__HIVE_DEFAULT_PARTITION__', 'day=soon']],
    [['dt=20240229', 'dt=20240301']],
    [['at_month=2024-02', 'at_month=2024-03']],
    [['at_hour=2024-02-29-23', 'at_hour=2024-03-01-00']],
    [['year=2023', 'year=2024']],
    [['year=2024/month=2', 'year=2024/month=3']],
    [['region=eu/year=2024/month=02/day=29/hour=23', 'region=eu/year=2024/month=03/day=01/hour=00']],
    [['2024/02/29', '2024/03/01']],
    [['2024-02-29', '2024-03-01']],
    [['store=2001/day=2024-01-01', 'store=2001/day=2024-04-01']],
  ])('takes only the first of %j, which has wholly ended', async (partitions) => {
    expect(await expiredIn(partitions)).toEqual(partitions.slice(0, 1));
  });

  test('does not guess', async () => {
    await expect(expiredIn(['store=2001', 'store=2002'])).rejects.toThrow('not named by date');
    const twice = ['sold=2024-01-01/paid=2024-05-01', 'sold=2024-05-01/paid=2024-05-01'];
    await expect(expiredIn(twice)).rejects.toThrow('Several partition columns hold dates: sold, paid');
    expect([await expiredIn(twice, { column: 'sold' }), await expiredIn(twice, { column: 'paid' })]).toEqual([
      twice.slice(0, 1),
      [],
    ]);
    expect((await lakescope('retain', smallFiles())).status).toBe(2);
  });

  const daysAgo = (days: number) => `day=${new Date(Date.now() - days * 86_400_000).toISOString().slice(0, 10)}`;

  test('previews, retires, and is undone', async () => {
    const table = smallFiles([daysAgo(100), daysAgo(10)]);
    const before = snapshot(table);
    const preview = await lakescopeJson('retain', table, '--older-than', '30d');
    expect([preview, allFiles(table)]).toMatchObject([
      { applied: false, before: { rows: 60 }, after: { rows: 30 } },
      Object.keys(before),
    ]);
    await lakescopeJson('retain', table, '--older-than', '30d', '--apply');
    expect([await idsIn(table), fs.readdirSync(table)]).toEqual([range(30, 30), ['_lakescope', daysAgo(10)]]);
    await call('undo', { path: table });
    expect(snapshot(table)).toEqual(before);
  });

  test('is not undone over a partition that was filled again', async () => {
    const table = smallFiles([daysAgo(100), daysAgo(10)]);
    await call('retain', { path: table, olderThanDays: 30 });
    folderWith({ [`${daysAgo(100)}/backfill.parquet`]: idFile(range(30)) }, table);
    await expect(call('undo', { path: table })).rejects.toThrow('backfill.parquet has been written since');
    expect(await idsIn(table)).toEqual(range(60));
  });

  test('archives, and an undo takes the copies away again', async () => {
    const [table, archive] = [smallFiles([daysAgo(100), daysAgo(10)]), path.join(tempFolder(), 'cold', 'orders')];
    const before = snapshot(table);
    await call('retain', { path: table, olderThanDays: 30, archive });
    expect([await idsIn(archive), { ...snapshot(archive), ...snapshot(table) }]).toEqual([range(30), before]);
    expect((await call('undo', { path: table })).notes).toEqual([]);
    expect([snapshot(table), snapshot(archive)]).toEqual([before, {}]);
  });

  test("never overwrites an archive's file, nor archives into the table", async () => {
    const table = smallFiles([daysAgo(100)]);
    const archive = folderWith({ [`${daysAgo(100)}/part-1.parquet`]: idFile([99]) });
    await expect(call('retain', { path: table, olderThanDays: 30, archive })).rejects.toThrow('already has another');
    await expect(call('retain', { path: table, olderThanDays: 30, archive: path.join(table, 'old') })).rejects.toThrow(
      'lie in one another',
    );
    expect([await idsIn(table), allFiles(archive)]).toEqual([range(30), [`${daysAgo(100)}/part-1.parquet`]]);
  });
});
