import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { allFiles, copyOf, dataFiles, idFile } from '../optimize/tables';
import { call, lakescope, lakescopeJson } from '../support/api';
import { parquet, range } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';
import { declare, lakeWith, read, run } from './lakes';

const BY_DAY = { outputs: { path: 'out', partitionBy: 'day' } };
const FILES = { incremental: 'files' };
const outFiles = (lake: string) => dataFiles(path.join(lake, 'out'));

async function thenWith(lake: string, files: object, options = {}) {
  return run(folderWith(files as never, lake), options);
}

describe('modes', () => {
  const first = { 'in/a.csv': 'n,day\n1,1\n2,2\n3,3\n' };
  const second = { 'in/a.csv': 'n,day\n1,1\n5,2\n' };

  test.each([
    ['full', ['1 1', '5 2']],
    ['append', ['1 1', '1 1', '2 2', '3 3', '5 2']],
    ['overwrite-partitions', ['1 1', '3 3', '5 2']],
  ])('%s', async (mode, rows) => {
    const lake = lakeWith({ mode, ...BY_DAY }, first);
    await run(lake);
    const [same] = outFiles(lake);
    await thenWith(lake, second);
    expect([await read(lake), outFiles(lake)[0]]).toEqual([rows, same]);
  });

  test('outputs commit together, each with its own query, codec and exact sums', async () => {
    const outputs = [
      { path: 'out', codec: 'zstd' },
      { path: 'total', sql: 'SELECT sum(n) AS total FROM result' },
    ];
    const lake = lakeWith({ sql: 'SELECT n + 9223372036854775800 AS n FROM rows; -- all', outputs }, first);
    await run(lake);
    expect(await read(lake, 'total')).toEqual(['27670116110564327406']);
    expect(
      (await call('inspect', { path: path.join(lake, 'out', outFiles(lake)[0]) })).rowGroups[0].columns[0].codec,
    ).toBe('ZSTD');
  });
});

describe('an incremental source', () => {
  test('with nothing new reads and writes nothing, also after its lake has moved', async () => {
    const lake = lakeWith({}, { 'in/a.csv': 'n\n1\n' }, FILES);
    await run(lake);
    const moved = tempFolder();
    fs.renameSync(lake, moved);
    const head = fs.readFileSync(path.join(moved, 'out/_lakescope/head.json'), 'utf8');
    expect(await run(moved)).toMatchObject({ unchanged: true, notes: 'Nothing is new.' });
    expect(fs.readFileSync(path.join(moved, 'out/_lakescope/head.json'), 'utf8')).toBe(head);
    expect((await run(copyOf(moved))).rowsIn, 'or was copied').toBe(0);
  });

  test('gives only the new rows of a file that grew, and nothing of one that was renamed', async () => {
    const lake = lakeWith({}, { 'in/a.csv': 'n,v\n1,1.5\nbroken\n1,1.5\n' }, FILES);
    await run(lake);
    expect(await thenWith(lake, { 'in/a.csv': 'n,v\n1,1.5\nbroken\n1,1.5\n1,1.5\n2,0.25\n' })).toMatchObject({
      rowsOut: 2,
      rejected: 0,
    });
    fs.renameSync(path.join(lake, 'in/a.csv'), path.join(lake, 'in/b.csv'));
    await run(lake);
    expect(await read(lake)).toEqual(['1 1.50', '1 1.50', '1 1.50', '2 0.25']);
  });

  test('does not take a new row for an old one that it resembles, once that file has been moved away', async () => {
    const lake = lakeWith({}, { 'in/a.csv': 'n\n1\n2\n3\n' }, FILES);
    await run(lake);
    fs.rmSync(path.join(lake, 'in/a.csv'));
    await thenWith(lake, { 'in/b.csv': 'n\n1\n4\n' });
    expect(await read(lake)).toEqual(['1', '1', '2', '3', '4']);
  });

  test('knows its rows after they were sorted, repartitioned and restored, and says so when it cannot', async () => {
    const lake = lakeWith(
      { sql: 'SELECT id FROM rows' },
      {
        'in/part-0.parquet': parquet({
          id: range(6),
          name: range(6).map(String),
          kind: range(6).map((n) => `k${n % 2}`),
        }),
      },
      FILES,
    );
    const table = path.join(lake, 'in');
    await run(lake);
    for (const options of [{ sortBy: ['id desc'] }, { partitionBy: ['kind', 'bucket(id, 3)'] }]) {
      await call('optimize', { path: table, ...options });
      expect(await run(lake)).toMatchObject({
        rowsOut: 0,
        notes: expect.stringContaining('6 rows are not taken again'),
      });
    }
    await call('undo', { path: table });
    expect((await run(lake)).rowsOut).toBe(0);
    await call('optimize', { path: table, dropColumns: ['name'] });
    await expect(run(lake)).rejects.toThrow(/rewritten without name.*--full-refresh/);
  });

  test('with a watermark, takes from each snapshot the rows that are new, late ones and those at the mark too', async () => {
    const lake = lakeWith({}, { 'in/monday.csv': 'id,at\na,1\nb,2\nc,3\n' }, { incremental: { watermark: 'at' } });
    const snapshot = (name: string, rows: string) => {
      fs.rmSync(path.join(lake, 'in'), { recursive: true });
      return thenWith(lake, { [`in/${name}.csv`]: `id,at\n${rows}` });
    };
    await run(lake);
    expect(await snapshot('tuesday', 'c,3\nd,3\nlate,1\ne,4\n')).toMatchObject({
      rowsOut: 3,
      watermark: '4',
      notes: expect.stringContaining('2 new rows came at or below the watermark of 3'),
    });
    expect(await snapshot('wednesday', 'a,1\nb,2\nc,3\nf,\n')).toMatchObject({ rowsOut: 1, watermark: '4' });
    expect(await read(lake, 'out', 'id')).toEqual(['a', 'b', 'c', 'd', 'e', 'f', 'late']);
  });

  test('reads later files as it read the first', async () => {
    const lake = lakeWith({}, { 'in/1.csv': 'zip,day\n01067,13/01/2026\n' }, FILES);
    await run(lake);
    await thenWith(lake, { 'in/2.csv': 'day,zip\n02/03/2026,10115\n' });
    expect(await read(lake)).toEqual(['01067 2026-01-13', '10115 2026-03-02']);
  });

  test('has only its changed partitions read again, and may not write to others', async () => {
    const files = { 'in/day=1/a.parquet': idFile([1]), 'in/day=2/a.parquet': idFile([2]) };
    const totals = (sql: string) => lakeWith({ mode: 'overwrite-partitions', sql, ...BY_DAY }, files, FILES);
    const [lake, shifting] = [
      totals('SELECT sum(id) AS total, day FROM rows GROUP BY day HAVING total < 5'),
      totals('SELECT id, day + 1 AS day FROM rows'),
    ];
    for (const each of [lake, shifting]) await run(each);
    expect((await thenWith(lake, { 'in/day=1/b.parquet': idFile([3]) })).rowsIn).toBe(2);
    await thenWith(lake, { 'in/day=2/b.parquet': idFile([9]) });
    expect(await read(lake)).toEqual(['4 1']);
    await expect(thenWith(shifting, { 'in/day=1/b.parquet': idFile([3]) })).rejects.toThrow(
      /makes rows for day = "2".*mode full/,
    );
  });

  test.each([
    [
      'a lost table of seen rows',
      (lake) => fs.rmSync(path.join(lake, '_lakescope/checkpoints'), { recursive: true }),
      /checkpoint cannot be used.*has 0 rows, and should have 1/,
    ],
    [
      'a damaged one',
      (lake) =>
        fs.truncateSync(
          path.join(
            lake,
            dataFiles(lake).find((name) => name.includes('/seen/')),
          ),
          9,
        ),
      /checkpoint cannot be used/,
    ],
    [
      'a damaged state',
      (lake) =>
        folderWith(
          {
            'out/_lakescope/head.json': fs
              .readFileSync(path.join(lake, 'out/_lakescope/head.json'), 'utf8')
              .replace('"files"', '"piles"')
              .replace('"files":', '"piles":'),
          },
          lake,
        ),
      /checkpoint cannot be used/,
    ],
    [
      'an output that is new',
      (lake) => lakeWith({ outputs: ['out', 'more'] }, {}, FILES, lake),
      /more lacks what earlier runs wrote/,
    ],
    [
      'another way to follow it',
      (lake) => lakeWith({}, {}, { incremental: { watermark: 'n' } }, lake),
      /follows its source in another way/,
    ],
  ])('is not reloaded in silence after %s', async (_, damage, message) => {
    const lake = lakeWith({}, { 'in/a.csv': 'n\n1\n' }, FILES);
    await run(lake);
    damage(lake);
    await expect(thenWith(lake, { 'in/b.csv': 'n\n2\n' })).rejects.toThrow(message);
    expect(await read(lake)).toEqual(['1']);
    await run(lake, { fullRefresh: true });
    await thenWith(lake, { 'in/c.csv': 'n\n3\n' });
    expect(await read(lake)).toEqual(['1', '2', '3']);
  });
});

describe('columns', () => {
  test('are added and widened, in the old files too; a change that is not compatible is refused with the difference', async () => {
    const lake = lakeWith({}, { 'in/1.jsonl': '{"n": 1, "who": {"a": 1}}' }, FILES);
    await run(lake);
    expect((await thenWith(lake, { 'in/2.jsonl': '{"n": 2.5, "who": {"b": true}, "more": "x"}' })).notes).toMatch(
      /n is widened from BIGINT[^]*more \(VARCHAR\) is added/,
    );
    expect(await read(lake)).toEqual(["1.0 {'a': 1, 'b': NULL} null", "2.5 {'a': NULL, 'b': true} x"]);
    lakeWith({ sql: 'SELECT CAST(n AS VARCHAR) AS n, who FROM rows' }, {}, FILES, lake);
    await expect(thenWith(lake, { 'in/3.jsonl': '{"n": 3}' })).rejects.toThrow(
      /n was DECIMAL\(\d+,1\), and is now VARCHAR; more \(VARCHAR\) is gone.*--full-refresh/,
    );
  });

  test('of Parquet files are never cast to one another', async () => {
    const lake = lakeWith(
      {},
      { 'in/part-0.parquet': parquet({ id: [1] }), 'in/part-1.parquet': parquet({ id: ['x'] }) },
    );
    await expect(run(lake)).rejects.toThrow(/id is VARCHAR in in\/part-1.parquet, but INTEGER in in\/part-0.parquet/);
  });
});

describe('several pipelines', () => {
  const step = (from: string, to: string, more = {}) => ({ sources: { rows: from }, outputs: to, ...more });
  const chain = (more = {}) =>
    declare(
      { last: step('b', 'c'), first: step('a.csv', 'b', more), apart: step('a.csv', 'd') },
      { 'a.csv': 'n\n1\n' },
    );

  test('run in the order of their dependencies, as one run of the history', async () => {
    const lake = chain();
    expect(Object.keys((await lakescopeJson('run', lake, 'last')).pipelines)).toEqual(['first', 'last']);
    expect(Object.keys((await lakescopeJson('run', lake, 'last', '--only')).pipelines)).toEqual(['last']);
    await lakescope('run', lake);
    const [{ steps }] = (await lakescopeJson('history', lake)).runs;
    expect(steps.map(({ name, rowsOut }) => `${name} ${rowsOut}`)).toEqual(['first 1', 'last 1', 'apart 1']);
    expect((await lakescope('run', lake, 'lost')).status).toBe(2);
  });

  test('a failure stops those that depend on it, and no others', async () => {
    const lake = chain({ sql: 'SELECT m FROM rows' });
    const { status, stderr } = await lakescope('run', lake);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/first: Binder error.*"m" not found.*"n"/)]);
    expect(fs.readdirSync(lake).sort()).toEqual(['_lakescope', 'a.csv', 'd', 'lakescope.yaml']);
  });

  test('a dry run counts what would be written, and writes nothing', async () => {
    const lake = chain({ checks: [{ range: 'n', max: 0 }] });
    const before = allFiles(lake);
    const { pipelines, run: record } = await lakescopeJson('run', lake, '--dry-run');
    expect([pipelines.first.rejected, pipelines.apart.outputs[0].rowsWritten]).toEqual([1, 1]);
    expect(record.steps[1].notes).toEqual(['Not tried, as it needs what first has yet to write.']);
    expect([allFiles(lake), fs.readdirSync(lake).length]).toEqual([before, 2]);
  });

  test.each([
    [{ a: step('x', 'y'), b: step('y', 'x') }, /wait for each other: a → b → a/],
    [{ a: step('x', 'y'), b: step('x', 'y/z') }, /would both write/],
    [{ a: step('x', 'x/y') }, /would read .* which it writes/],
    [{ a: step('x', '../y') }, /no visible folder within the lake/],
    [{ a: step('x', 'link/y') }, /no visible folder within the lake/],
    [{ a: step('x', 'y', { dependsOn: 'z' }) }, /depends on z/],
    [{ stream: step('x', 'y') }, /line 2: pipelines.stream: that is the name of a built-in/],
    [{ a: step('x', 'y', { checks: [{ range: 'n' }] }) }, /line 7: pipelines.a.checks.0: range needs min or max/],
    [{ a: step('x', 'y', { mode: 'overwrite-partitions' }) }, /needs partitionBy/],
    [
      { a: { sources: { rows: 'x' }, outputs: [{ path: 'y', codex: 'zstd' }] } },
      /line 7: pipelines.a.outputs.0.codex: there is no such setting/,
    ],
    [{ a: step('x.csv', 'y', { sql: "COPY rows TO 'z.csv'" }) }, /Give one query/],
    [
      { a: step('x.csv', 'y', { checks: [{ sql: "true) END]) FROM rows; COPY rows TO 'z.csv'; --" }] }) },
      /syntax error|Give one query/,
    ],
    [{ a: step('nowhere', 'y') }, /nowhere: No such/],
  ])('%j is refused', async (pipelines, message) => {
    const lake = declare(pipelines, { 'x.csv': 'n\n1\n' });
    fs.symlinkSync(tempFolder(), path.join(lake, 'link'));
    await expect(run(lake)).rejects.toThrow(message);
  });
});

test("the demo lake's daily figures are those of its detail, late orders included", async () => {
  const lake = path.join(tempFolder(), 'demo');
  const { pipelines } = await lakescopeJson('demo', lake);
  expect(pipelines.sales_detail).toMatchObject({ rowsIn: 604, rowsOut: 603, rejected: 1 });
  const daily = await read(lake, 'sales/daily', 'date, category, orders, net, tax');
  const detail = `* FROM (SELECT CAST(sold_at AS DATE), category, count(*), sum(net), sum(tax) FROM '${lake}/sales/detail/**/*.parquet' GROUP BY ALL) EXCEPT ALL SELECT date, category, orders, net, tax`;
  expect([
    daily.length,
    await read(lake, 'sales/daily', detail),
    await read(lake, 'sales/daily', 'sum(orders)'),
  ]).toEqual([40, [], ['2003']]);
});
