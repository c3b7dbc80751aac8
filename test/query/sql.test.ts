import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { Task } from '../../src/common/task';
import { allFiles, idFile, smallFiles } from '../optimize/tables';
import { call, lakescope, lakescopeJson, rowsOf } from '../support/api';
import { folderWith, tempFolder } from '../support/temp';

const outside = folderWith({
  'secret.csv': 'word\nswordfish\n',
  'linked/part-0.parquet': idFile([7]),
  'lake [1]-sibling/a.csv': 'a\n1\n',
});
const lake = folderWith(
  { 'notes.csv': 'note\nhello\n', 'raw/users/part-0.parquet': idFile([1]) },
  path.join(outside, 'lake [1]'),
);
smallFiles(undefined, 2, path.join(lake, 'events'));
fs.symlinkSync(path.join(outside, 'secret.csv'), path.join(lake, 'link.csv'));
fs.symlinkSync(path.join(outside, 'linked'), path.join(lake, 'linked'));

const rows = async (query: string) => (await lakescopeJson('sql', lake, query)).rows;
const pattern = (file: string) => file.replace('[', '[[]');

describe('a query', () => {
  test("reads the lake's tables, linked ones too, and its other files", async () => {
    expect(await rows('SELECT day, count(*) FROM events JOIN users USING (id) GROUP BY ALL')).toEqual([['1', '1']]);
    expect(await rows('SELECT id FROM linked')).toEqual([['7']]);
    expect(await rows(`FROM '${pattern(lake)}/notes.csv'`)).toEqual([['hello']]);
  });

  test.each([
    `FROM '${outside}/secret.csv'`,
    `FROM read_text('${pattern(lake)}/../secret.csv')`,
    `FROM read_csv('${pattern(lake)}/link.csv')`,
    `FROM read_csv('${pattern(lake)}-sibling/a.csv')`,
    `FROM glob('${outside}/*')`,
    'FROM link',
    `FROM query_table('${outside}/secret.csv')`,
  ])('reads nothing outside it: %s', async (query) => {
    const { status, stdout, stderr } = await lakescope('sql', lake, query);
    expect([status, stdout, stderr]).toEqual([1, '', expect.stringMatching(/can read only the lake/)]);
  });

  test.each([
    `COPY (SELECT 1) TO '${lake}/out.csv'`,
    `SELECT 1; COPY (SELECT 1) TO '${lake}/out.csv'`,
    `FROM query('COPY (SELECT 1) TO ''${lake}/out.csv''')`,
    `EXPLAIN ANALYZE COPY (SELECT 1) TO '${lake}/out.csv'`,
    `ATTACH '${lake}/out.db'`,
    `EXPORT DATABASE '${lake}/out'`,
    `FROM enable_logging(storage = 'file', storage_path = '${lake}/logs', level = 'trace')`,
    `FROM enable_profiling(format = 'json', save_location = '${lake}/out.json')`,
    'SET enable_external_access = true',
  ])('writes nothing: %s', async (query) => {
    const before = fs.readdirSync(lake);
    const { status } = await lakescope('sql', lake, query);
    expect([status, fs.readdirSync(lake)]).toEqual([1, before]);
  });

  test.each([
    ["SELECT 'é😀', idd FROM events", /"idd" not found[^]*line 1, column 15/],
    ['SELECT id\nFROM events\n  WHERE WHERE', /syntax error[^]*line 3, column 9/],
    ['SELECT 1\nFROM evnts', /evnts[^]*line 2, column 6/],
    ['SELECT CAST(name AS INTEGER) FROM users', /Could not convert string 'row 1'[^]*line 1, column 8/],
  ])('that is wrong says where: %s', async (query, message) => {
    expect((await lakescope('sql', lake, query)).stderr).toMatch(message);
  });

  test('can be cancelled, and the next one runs', async () => {
    const controller = new AbortController();
    const task = new Task(
      controller.signal,
      ({ message }) => message.includes('Running the query') && controller.abort(),
    );
    await expect(
      call('sql', { path: lake, query: 'SELECT max(hash(range)) FROM range(1000000000000)' }, task),
    ).rejects.toMatchObject({ code: 'cancelled' });
    expect(await rows('SELECT count(*) FROM events')).toEqual([['40']]);
  });

  test('takes files as import does, by their name or their path in the lake', async () => {
    const own = folderWith({
      'bank/a.csv': 'Kontoauszug\n\nTag;Betrag\n25.03.2026;1.234,50\n26.03.2026;0,25\nkaputt\n',
      'bank/b.jsonl': '{"tag": "2026-04-01", "betrag": 1}',
    });
    const { rows: found, warnings } = await lakescopeJson('sql', own, 'SELECT max(tag), sum(betrag) FROM a');
    expect(found).toEqual([['2026-03-26', '1234.75']]);
    expect(warnings).toContain(
      'a: 1 row could not be read and is left out. a.csv, line 6: 1 field, where the header has 2.',
    );
    expect(
      (await lakescopeJson('sql', own, "SELECT (SELECT count(*) FROM bank), count(*) FROM 'bank/b.jsonl'")).rows,
    ).toEqual([['3', '1']]);
  });

  test('can list the tables, and names a lone file by its folder too', async () => {
    expect(await rows('SHOW TABLES')).toEqual([['events'], ['linked'], ['users']]);
    expect(
      (await lakescopeJson('sql', folderWith({ 'orders/all.parquet': idFile([4]) }), 'SELECT id FROM orders')).rows,
    ).toEqual([['4']]);
  });

  test('the catalog names each table as a query can', async () => {
    const catalog = await call('catalog', { path: lake });
    expect(catalog.map(({ name }) => name)).toEqual(['events', 'linked', 'users', 'link', 'notes']);
    expect(catalog[0].columns.map(({ name }) => name)).toEqual(['id', 'name', 'day']);
  });
});

describe('an export', () => {
  const query = `SELECT sum(9223372036854775807) AS total, 19.90 AS price, '=1+1' AS "@text", 'nan'::DOUBLE AS odd, NULL::INTEGER AS nothing FROM range(3); -- done`;
  async function exported(ending: string, sql = query) {
    const file = path.join(tempFolder(), `out.${ending}`);
    await lakescopeJson('sql', lake, sql, '--export', file);
    return file;
  }

  test('keeps every digit, and text stays text in a spreadsheet', async () => {
    expect(fs.readFileSync(await exported('csv'), 'utf8')).toBe(
      "\ufefftotal,price,'@text,odd,nothing\n27670116110564327421,19.90,'=1+1,nan,\n",
    );
    expect(fs.readFileSync(await exported('jsonl'), 'utf8')).toBe(
      '{"total":27670116110564327421,"price":19.90,"@text":"=1+1","odd":"nan","nothing":null}\n',
    );
    expect(await rowsOf(await exported('parquet'))).toEqual([['27670116110564327421', '19.90', '=1+1', 'NaN', null]]);
  });

  test("keeps the query's order, and columns of the same name", async () => {
    const found = await rowsOf(
      await exported('parquet', 'SELECT range AS x, -range AS x FROM range(300000) ORDER BY range DESC'),
      { offset: 299_998 },
    );
    expect(found).toEqual([
      ['1', '-1'],
      ['0', '0'],
    ]);
  });

  test('that fails leaves the file that was there', async () => {
    const folder = folderWith({ 'out.csv': 'old' });
    const failing = "SELECT CASE WHEN range = 500000 THEN error('late') END FROM range(600000)";
    expect(
      (await lakescope('sql', lake, failing, '--export', path.join(folder, 'out.csv'), '--overwrite')).stderr,
    ).toMatch(/late/);
    expect((await lakescope('sql', lake, query, '--export', path.join(folder, 'out.csv'))).stderr).toMatch(
      /exists.*--overwrite/,
    );
    expect((await lakescope('sql', lake, query, '--export', path.join(folder, 'out.xls'))).stderr).toMatch(
      /ends in .csv, .jsonl, .parquet or .feather/,
    );
    expect([allFiles(folder), fs.readFileSync(path.join(folder, 'out.csv'), 'utf8')]).toEqual([['out.csv'], 'old']);
  });
});
