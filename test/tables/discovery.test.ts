import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { call, lakescope, lakescopeJson, rowsOf } from '../support/api';
import { parquet, range } from '../support/parquet';
import { folderWith } from '../support/temp';

const orders = parquet({ id: [1, 2], total: [1.5, 2.5], status: ['a', 'b'] });
const grownOrders = parquet({ id: [3], total: [3.5], status: ['c'], note: ['n'] });
const users = parquet({ id: [1], name: ['x'] });
const products = parquet({ id: [1], name: ['x'], price: [1.5] });
const UUID = '3f2b8c1e-9a4d-4e6f-8b7a-0c1d2e3f4a5b';

async function tablesIn(lake: string) {
  const { tables, problems } = await lakescopeJson('scan', lake);
  expect(problems).toEqual([]);
  return Object.fromEntries(tables.map((table) => [table.path, table.files]));
}

describe('which files make a table', () => {
  test.each([
    [
      'Hive partitions',
      { 't/a=1/b=1/x.parquet': orders, 't/a=1/b=2/x.parquet': orders, 't/a=2/b=1/y.parquet': grownOrders },
      { t: 3 },
    ],
    ['the lake itself', { 'a=1/x.parquet': orders }, { '.': 1 }],
    ['a flat folder of one schema', { 't/east.parquet': orders, 't/west.parquet': orders }, { t: 2 }],
    ['a flat folder whose schema grew', { 't/old.parquet': orders, 't/new.parquet': grownOrders }, { t: 2 }],
    [
      "an engine's names, with a changed schema",
      { 't/part-0.parquet': orders, [`t/${UUID}.parquet`]: users },
      { t: 2 },
    ],
    [
      'a folder named like a file',
      { 't.parquet/one.parquet': orders, 't.parquet/deeper/two.parquet': orders },
      { 't.parquet': 2 },
    ],
    ["a job's output", { 't/_SUCCESS': '', 't/result.parquet': orders }, { t: 1 }],
    ['a table that Lakescope committed', { 't/_lakescope/head.json': '{}', 't/result.parquet': orders }, { t: 1 }],
    [
      'a lake with a run history',
      { '_lakescope/runs/r.json': '{}', 'a.parquet': orders, 'b.parquet': users },
      { 'a.parquet': 1, 'b.parquet': 1 },
    ],
    ['a single file', { 'dim/users.parquet': users }, { 'dim/users.parquet': 1 }],
    ['a single part', { 'users/part-00000.snappy.parquet': users }, { users: 1 }],
    [
      'unrelated neighbours',
      { 'd/users.parquet': users, 'd/products.parquet': products },
      { 'd/products.parquet': 1, 'd/users.parquet': 1 },
    ],
    [
      'numbered but unrelated',
      { 'd/q1.parquet': orders, 'd/q2.parquet': users },
      { 'd/q1.parquet': 1, 'd/q2.parquet': 1 },
    ],
    [
      'named after a year, and unrelated',
      { 'd/2024_orders.parquet': orders, 'd/2024_users.parquet': users },
      { 'd/2024_orders.parquet': 1, 'd/2024_users.parquet': 1 },
    ],
    [
      'words that only start like an engine’s',
      { 'd/part_suppliers.parquet': orders, 'd/part_names.parquet': users },
      { 'd/part_suppliers.parquet': 1, 'd/part_names.parquet': 1 },
    ],
    [
      'a series among others',
      { 'd/trips_2024-01.parquet': orders, 'd/trips_2024-02.parquet': grownOrders, 'd/zones.parquet': users },
      { 'd/trips_*.parquet': 2, 'd/zones.parquet': 1 },
    ],
    [
      'a stray beside partitions',
      { 't/a=1/x.parquet': orders, 't/late.parquet': orders, 't/lookup.parquet': users },
      { t: 2, 't/lookup.parquet': 1 },
    ],
    [
      'tables below a folder with = in its name',
      { 'env=prod/orders/part-0.parquet': orders, 'env=prod/users/part-0.parquet': users },
      { 'env=prod/orders': 1, 'env=prod/users': 1 },
    ],
    [
      'partitioned tables below such a folder',
      { 'env=prod/orders/dt=1/part-0.parquet': orders, 'env=prod/users/dt=1/part-0.parquet': users },
      { 'env=prod/orders': 1, 'env=prod/users': 1 },
    ],
    [
      'two exports in each partition',
      {
        'e/dt=1/orders.parquet': orders,
        'e/dt=1/users.parquet': users,
        'e/dt=2/orders.parquet': orders,
        'e/dt=2/users.parquet': users,
      },
      { 'e/**/orders.parquet': 2, 'e/**/users.parquet': 2 },
    ],
    [
      'a word before a UUID',
      { [`d/orders_${UUID}.parquet`]: orders, [`d/users_${UUID}.parquet`]: users },
      { [`d/orders_${UUID}.parquet`]: 1, [`d/users_${UUID}.parquet`]: 1 },
    ],
    ['folders by date, one of them drifted', { 'e/2024/01/x.parquet': orders, 'e/2024/02/x.parquet': users }, { e: 2 }],
    ['folders by date', { 'e/2024/01/x.parquet': orders, 'e/2024/02/x.parquet': orders }, { e: 2 }],
    [
      'files without an extension',
      { 't/a=1/000000_0': orders, 't/a=1/NOTES': 'some text to read', 'flat/000001_0': users },
      { t: 1, flat: 1 },
    ],
    [
      'other spellings',
      { 'a.PARQUET': orders, 'users.pq': users, 'df.parquet.gzip': products },
      { 'a.PARQUET': 1, 'users.pq': 1, 'df.parquet.gzip': 1 },
    ],
    ['a partition column that starts with _', { 't/_day=1/x.parquet': orders }, { t: 1 }],
  ])('%s', async (_, files, expected) => expect(await tablesIn(folderWith(files))).toEqual(expected));

  test('markers, checksums, staging and tool folders are not data', async () => {
    const noise = [
      't/_metadata',
      't/_common_metadata',
      't/.part-0.parquet.crc',
      't/_temporary/0/part-1.parquet',
      't/.staging/part-2.parquet',
      't/part-3.parquet.tmp',
      'node_modules/m/x.parquet',
      '.git/x.parquet',
    ];
    expect(
      await tablesIn(
        folderWith({ 't/part-0.parquet': orders, ...Object.fromEntries(noise.map((name) => [name, orders])) }),
      ),
    ).toEqual({ t: 1 });
  });

  test.skipIf(process.platform === 'win32')('links are followed once, and loops not at all', async () => {
    const outside = folderWith({ 'part-0.parquet': users });
    const lake = folderWith({ 't/a=1/x.parquet': orders });
    const links = {
      't/a=1/up': lake,
      't/a=2': 'a=1',
      't/a=3': '.',
      latest: 't',
      linked: outside,
      'linked-again': outside,
      self: 'self',
    };
    for (const [name, target] of Object.entries(links)) fs.symlinkSync(target, path.join(lake, name));
    fs.symlinkSync(outside, path.join(outside, 'loop'));
    expect(await tablesIn(lake)).toEqual({ t: 2, linked: 1 });
  });

  test('folders nested past the limit are a problem', async () => {
    const { problems } = await lakescopeJson('scan', folderWith({ [`${'d/'.repeat(102)}x.parquet`]: orders }));
    expect(problems).toMatchObject([{ code: 'limit' }]);
  });
});

describe('a table', () => {
  const lake = folderWith(
    Object.fromEntries(
      [10, 2, 1].flatMap((day) => [10, 9].map((part) => [`t/day=${day}/part-${part}.parquet`, orders])),
    ),
  );

  test('has the figures of the contract', async () => {
    expect((await lakescopeJson('scan', lake)).tables).toMatchObject([
      {
        path: 't',
        format: 'parquet',
        files: 6,
        bytes: 6 * orders.length,
        rows: 12,
        smallFiles: 6,
        partitionColumns: ['day'],
        partitions: 3,
      },
    ]);
    expect((await lakescopeJson('scan', lake, '--small-size', String(orders.length))).tables[0].smallFiles).toBe(0);
  });

  test('is listed a level and a page at a time, in natural order', async () => {
    const level = (partition, offset = 0) => call('browse', { path: lake, table: 't', partition, offset, limit: 2 });
    expect(await level('')).toMatchObject({
      total: 3,
      entries: [{ name: 'day=1', files: 2, rows: 4 }, { name: 'day=2' }],
    });
    expect((await level('', 2)).entries).toMatchObject([{ name: 'day=10' }]);
    expect((await level('day=1')).entries).toMatchObject([
      { name: 'part-9.parquet', rows: 2 },
      { name: 'part-10.parquet' },
    ]);
  });

  test('is not written to, and none of its files stays open', async () => {
    const snapshot = () =>
      fs.readdirSync(lake, { recursive: true }).map((name) => [name, fs.statSync(path.join(lake, name)).mtimeMs]);
    const before = snapshot();
    await call('smallFiles', { path: lake });
    await rowsOf(path.join(lake, 't'), { sort: [{ column: 1 }] });
    expect(snapshot()).toEqual(before);
    if (process.platform !== 'linux') return;
    const targetOf = (descriptor) =>
      fs.existsSync(`/proc/self/fd/${descriptor}`) ? fs.readlinkSync(`/proc/self/fd/${descriptor}`) : '';
    expect(
      fs
        .readdirSync('/proc/self/fd')
        .map(targetOf)
        .filter((target) => target.startsWith(lake)),
    ).toEqual([]);
  });
});

describe('the rows of a folder', () => {
  const one = parquet({ id: [1] });

  test('partition values are parsed once, and keep their spelling', async () => {
    const folders = [
      'n=1/month=01/s=a%2Fb',
      'n=2/month=10/s=null',
      'n=3/month=11/s=__HIVE_DEFAULT_PARTITION__',
      'n=4/month=12/s=100% gr%C3%B6%C3%9Fe',
    ];
    const { columns, rows } = await lakescopeJson(
      'rows',
      folderWith(Object.fromEntries(folders.map((folder) => [`${folder}/x.parquet`, one]))),
    );
    expect(columns.map(({ name, type }) => `${name} ${type}`)).toEqual([
      'id INT32',
      'n INT64',
      'month STRING',
      's STRING',
    ]);
    expect(rows.map((row) => row.slice(1))).toEqual([
      ['1', '01', 'a/b'],
      ['2', '10', 'null'],
      ['3', '11', null],
      ['4', '12', '100% größe'],
    ]);
  });

  test('a partition has its own rows and all its values, by folder or by name', async () => {
    const table = folderWith({ 'a=1/b=x/f.parquet': one, 'a=1/b=y/f.parquet': one, 'a=10/b=x/f.parquet': one });
    const expected = [
      ['1', '1', 'x'],
      ['1', '1', 'y'],
    ];
    expect(await rowsOf(path.join(table, 'a=1'))).toEqual(expected);
    expect(await rowsOf(table, { partition: 'a=1' })).toEqual(expected);
    await expect(rowsOf(table, { partition: 'a=2' })).rejects.toThrow(/no partition a=2/);
  });

  test('plain subfolders are places within their partition', async () => {
    const table = folderWith({
      'dt=1/batch1/part-0.parquet': one,
      'dt=1/batch2/part-0.parquet': one,
      'dt=2/batch1/part-0.parquet': one,
    });
    expect((await lakescopeJson('small-files', table)).totals).toMatchObject({ filesAfter: 2, loneSmallFiles: 1 });
    expect(await rowsOf(path.join(table, 'dt=1'))).toEqual([
      ['1', '1'],
      ['1', '1'],
    ]);
    expect(await rowsOf(path.join(table, 'dt=2'))).toEqual([['1', '2']]);
  });

  test('a series across partitions opens with their values', async () => {
    const lake = folderWith(
      Object.fromEntries(
        [1, 2].flatMap((day) => [
          [`dt=${day}/orders.parquet`, orders],
          [`dt=${day}/users.parquet`, users],
        ]),
      ),
    );
    expect(await rowsOf(path.join(lake, '**', 'users.parquet'))).toEqual([
      ['1', 'x', '1'],
      ['1', 'x', '2'],
    ]);
  });

  test('no column is dropped and no value is cast where files differ', async () => {
    const table = folderWith({
      'part-0.parquet': parquet({ id: [1], a: [1] }),
      'part-1.parquet': parquet({ b: ['x'], a: [2.5], id: [2n ** 60n] }),
    });
    const { columns, rows } = await lakescopeJson('rows', table);
    expect(columns.map(({ name, type }) => `${name} ${type}`)).toEqual([
      'id INT32 | INT64',
      'a INT32 | DOUBLE',
      'b STRING',
    ]);
    expect(rows).toEqual([
      ['1', '1', null],
      ['1152921504606846976', '2.5', 'x'],
    ]);
  });

  test('a series opens by the name that the scan gave it; a glob-like file name is just a name', async () => {
    const lake = folderWith({ 't_1.parquet': one, 't_2.parquet': one, 't_[12].parquet': users });
    expect(await rowsOf(path.join(lake, 't_*.parquet'))).toEqual([['1'], ['1']]);
    expect(await rowsOf(path.join(lake, 't_[12].parquet'))).toEqual([['1', 'x']]);
  });

  test('a bad file is left out, with a warning', async () => {
    const { status, stdout, stderr } = await lakescope(
      'rows',
      folderWith({ 'part-0.parquet': one, 'part-1.parquet': '' }),
      '--json',
    );
    expect([status, JSON.parse(stdout).rows]).toEqual([0, [['1']]]);
    expect(stderr).toMatch(/left out .*part-1.parquet: The file is empty/);
  });

  test('a folder of several tables asks for one', async () => {
    const result = await lakescope('rows', folderWith({ 'orders.parquet': orders, 'users.parquet': users }));
    expect(result).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/holds 2 tables.*orders.parquet or users.parquet/),
    });
  });

  test('any window crosses files and empty files', async () => {
    const sizes = [3, 0, 1, 0, 4];
    let next = 0;
    const files = sizes.map((size, part) => [
      `part-${part}.parquet`,
      parquet({ id: range(size, (next += size) - size) }, {}, { type: 'INT32' }),
    ]);
    const table = folderWith(Object.fromEntries(files));
    for (const offset of range(10))
      expect(await rowsOf(table, { offset, limit: 3 })).toEqual(
        range(8)
          .slice(offset, offset + 3)
          .map((id) => [String(id)]),
      );
  });
});
