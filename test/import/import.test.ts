import fs from 'node:fs';
import path from 'node:path';
import zlib from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Task } from '../../src/common/task';
import { DuckDbEngine } from '../../src/engines/duckdb-engine';
import { inputsAt } from '../../src/pipelines/import';
import { cleanTable } from '../../src/pipelines/typing/clean-csv';
import { allFiles, dataFiles } from '../optimize/tables';
import { cacheFolder, call, lakescope, lakescopeJson, rowsOf } from '../support/api';
import { duckdb, range } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';
import { imported } from './imports';

describe('rows that cannot be read', () => {
  test('are dead letters, with their line, their text and all their reasons', async () => {
    const lines = [
      'id,day,amount',
      ',date,EUR',
      '1,2026-01-01,1.50',
      '2,2026-01-02',
      '3,2026-01-03,3,50',
      '4,"2026-01-04"x,4.50',
      'id,day,amount',
      '5,"2026-01-05,5.50',
      '6,2026-01-06,6.50',
      '7,2026-01-07,7.50',
      'Total,,15.50',
    ];
    const { rows, letters, types } = await imported(lines.join('\r\n'));
    expect([rows.map(([id]) => id), types.id]).toEqual([['1', '6', '7'], 'BIGINT']);
    expect(letters).toEqual(
      Object.entries({
        2: 'day: "date" is not a date; amount: "EUR" is not a number that fits DECIMAL(18,2)',
        4: '2 fields, where the header has 3',
        5: 'more fields than the header',
        6: 'a quote that never closes, or text after a closing quote',
        7: 'the header again',
        8: 'a quote that never closes',
        11: 'a row of totals (--keep-totals takes it as data)',
      }).map(([line, reason]) => [Number(line), lines[Number(line) - 1], reason]),
    );
  });

  test('"Total" is a name where rows follow it', async () => {
    expect((await imported('company,sales\nTotal,5\nShell,6\n')).rows).toHaveLength(2);
  });

  test('past a share that is given, fail the import, which leaves nothing', async () => {
    const folder = folderWith({ 'a.csv': 'a,b\n1,2\n3\n4,5\n' });
    const { status, stderr } = await lakescope(
      'import',
      path.join(folder, 'a.csv'),
      path.join(folder, 'out'),
      '--max-reject-share',
      '10%',
    );
    expect([status, stderr, fs.readdirSync(folder)]).toEqual([
      1,
      expect.stringMatching(/1 of 3 rows.*more than 10%.*a.csv, line 3/),
      ['a.csv'],
    ]);
  });
});

test.each([
  ['a.csv', `a,b\n1,${'x'.repeat(2 ** 24)}\n`, /Line 2 is past the limit of 16 MB/],
  [
    'a.csv',
    `a,b\n1,"${'xxxxxxx\n'.repeat(2 ** 21 + 9000)}"\n`,
    /Line 2 has a quote that never closes, or a field that is past the limit of 16 MB/,
  ],
  ['a.jsonl', `{"a":1}\n{"a":"${'é'.repeat(2 ** 23)}"}`, /Line 2 is past the limit of 16 MB/],
  ['a.json', '[{"a":1},{"a":2}', /array never closes/],
  ['a.csv.gz', zlib.gzipSync('a,b\n1,2\n').subarray(0, 20), /Damaged gzip/],
  ['a.csv.zst', Buffer.from('28b52ffd04584100006120', 'hex'), /Damaged zstd/],
  ['a.csv', '', /no header line/],
  ['a.csv', `${range(2001).map((index) => `c${index}`)}\n`, /more than 2,000 columns/],
  ['a.xls', Buffer.from('d0cf11e0a1b11ae1', 'hex'), /old xls format/],
  ['a.xls', '<html><table>', /XML or HTML/],
  ['a.xlsx', 'PK\x03\x04cut short', /Damaged workbook/],
  ['a.avro', 'Obj\x01\x02', /Avro/],
  ['a.feather', 'ARROW1\0\0 cut short', /Feather/],
] as [string, string | Buffer, RegExp][])('%s, case %#, is refused with its cause', async (name, content, cause) => {
  await expect(imported(content, {}, name)).rejects.toThrow(cause);
});

test('a line of 15 MB is read', async () => {
  const { result } = await imported(`a,b\n1,${'é'.repeat(7.5 * 2 ** 20)}\n`);
  expect(await duckdb(`SELECT strlen(b) FROM '${result.table}/*.parquet'`)).toEqual([[String(15 * 2 ** 20)]]);
});

describe('the table', () => {
  test('of a folder has the columns of all its files, whatever their formats', async () => {
    const { types, rows, notes } = await imported({
      '2025/a.csv': 'ID;Amount\n1;1,5\n',
      'b.jsonl': '{"id": "007", "amount": 2.25, "new": true}',
      'photo.png': 'x',
    });
    expect([types, rows]).toEqual([
      { id: 'VARCHAR', amount: 'DECIMAL(18,2)', new: 'BOOLEAN' },
      [
        ['1', '1.50', null],
        ['007', '2.25', true],
      ],
    ]);
    expect(notes).toContain('1 file is not imported, such as photo.png');
  });

  test('is cut into files of the size asked for, in order, and partitioned by a column or a part of a date', async () => {
    const csv = `n,at,code\n${range(40_000)
      .map((n) => `${n},2026-0${1 + (n % 2)}-15,c${(n * 2654435761) % 4294967296}\n`)
      .join('')}`;
    const { result, rows } = await imported(csv, { fileSize: 100_000, partitionBy: ['month(At)'], codec: 'zstd' });
    const files = dataFiles(result.table).map((name) => fs.statSync(path.join(result.table, name)));
    expect(new Set(dataFiles(result.table).map(path.dirname))).toEqual(
      new Set(['at_month=2026-01', 'at_month=2026-02']),
    );
    expect([
      files.length > 2,
      files.filter(({ size }) => size > 100_000),
      new Set(files.map(({ mode }) => mode & 0o044)),
    ]).toEqual([true, [], new Set([0o044 & ~process.umask()])]);
    expect(rows.map(([n]) => Number(n))).toEqual([
      ...range(20_000).map((n) => 2 * n),
      ...range(20_000).map((n) => 2 * n + 1),
    ]);
    await expect(imported(csv, { partitionBy: ['n'] })).rejects.toThrow(/40,000 partitions, past the limit/);
  });

  test('is added to or replaced only when asked, and new columns reach its old files', async () => {
    const folder = folderWith({
      'a.csv': 'id,day\n1,13/01/2026\n',
      'b.csv': 'id,day,fee\n2.5,02/03/2026,1\n',
      'c.csv': 'id,day\n3,2026-01-01 10:00\n',
      'theirs/x.txt': 'x',
    });
    const run = (name: string, ...flags: string[]) =>
      lakescope('import', path.join(folder, name), path.join(folder, 't'), ...flags);
    await run('a.csv');
    expect((await run('b.csv')).stderr).toMatch(/earlier import.*--append.*--overwrite/);
    expect((await run('b.csv', '--append')).stdout).toMatch(/id is widened[^]*fee \(BIGINT\) is added/);
    expect(await duckdb(`SELECT CAST(COLUMNS(*) AS VARCHAR) FROM '${folder}/t/*.parquet' ORDER BY id`)).toEqual([
      ['1.0', '2026-01-13', null],
      ['2.5', '2026-03-02', '1'],
    ]);
    expect((await run('c.csv', '--append')).stderr).toMatch(/day was DATE, and is now TIMESTAMP/);
    await run('c.csv', '--overwrite');
    expect([
      (await rowsOf(path.join(folder, 't'))).length,
      allFiles(folder).filter((name) => name.endsWith('.retired')).length,
    ]).toEqual([1, 2]);
    expect((await lakescope('import', path.join(folder, 'a.csv'), path.join(folder, 'theirs'))).stderr).toMatch(
      /did not write/,
    );
  });

  test('can be repartitioned, and is then not added to in its old shape', async () => {
    const { result } = await imported('k,v\n1,2\n');
    await call('optimize', { path: result.table, partitionBy: ['k'] });
    await expect(imported('k,v\n3,4\n', { destination: result.table, append: true })).rejects.toThrow(
      /other columns or partitions/,
    );
  });

  test('is only described by a preview, which shows the question instead of failing', async () => {
    const folder = folderWith({ 'a.csv': 'Title\n\nDay;Sum\n01/02/2026;1,50\n' });
    const preview = await lakescopeJson('import', path.join(folder, 'a.csv'), '--preview');
    expect(preview).toMatchObject({
      dialect: { delimiter: ';', headerLine: 3, decimalMark: ',' },
      questions: [{ option: 'dateOrder' }],
      isWhole: true,
    });
    expect(fs.readdirSync(folder)).toEqual(['a.csv']);
  });
});

describe('the quick way for large, clean CSV', () => {
  const CLEAN = [
    '7',
    'ab',
    '1.50',
    '2026-01-31',
    '2026-01-31 10:00:00',
    'true',
    '0.30000000000000004',
    '2026-01-31T10:00:00Z',
  ];
  const ODD = [
    '',
    ' 7',
    '007',
    '+7',
    '7.0',
    '1e2',
    '0x10',
    '1_0',
    '1.505',
    '1.5',
    '-0.0',
    '.5',
    '"a,b"',
    '"a\r\nb"',
    'a\rb',
    '="01"',
    '"7"',
    '""',
    ' "a"',
    '"a"b',
    'a"b',
    '"open',
    '\ufeff7',
    '\0',
    'n/a',
    '9223372036854775808',
    '1e400',
    '0.10000000000000000001',
    '2026-1-5',
    '2026/01/05',
    '10-01-02  ',
    '2026-02-30',
    'infinity',
    '2026-01-31 24:00:00',
    '2026-01-31 10:00+02',
    '2026-01-31T10:00:00.1234567',
    '2026-01-31 10:00:00',
    't',
    'TRUE',
    '1,2',
  ];

  test('gives what the thorough way gives, or gives up', async () => {
    const [engine, task, counts] = [
      new DuckDbEngine(cacheFolder, 2 ** 30, { preserve_insertion_order: 'true' }),
      new Task(),
      { quick: 0, all: 0 },
    ];
    const oddLine = fc.oneof(
      {
        weight: 9,
        arbitrary: fc.tuple(fc.nat(CLEAN.length - 1), fc.constantFrom(...ODD)).map(
          ([place, odd]) =>
            (order) =>
              order.map((index) => (index === place ? odd : CLEAN[index])).join(),
        ),
      },
      fc.constantFrom(',,,,,,,', '', ' ', 'a,b,c,d,e,f,g,h', 'Total,,,,,,,').map((line) => () => line),
    );
    await fc.assert(
      fc.asyncProperty(
        oddLine,
        fc.constantFrom('\n', '\r\n'),
        fc.boolean(),
        fc.boolean(),
        async (odd, lineEnd, isLast, isTextFirst) => {
          const order = isTextFirst ? [1, 0, 2, 3, 4, 5, 6, 7] : range(8);
          const clean = (count: number) =>
            range(count).map((n) => order.map((index) => (index === 6 && n === 0 ? '0.5' : CLEAN[index])).join());
          const csv = ['a,b,c,d,e,f,g,h', ...clean(9), odd(order), ...clean(isLast ? 0 : 3), ''].join(lineEnd);
          const table = await cleanTable(await inputsAt(folderWith({ 'a.csv': csv })), {}, task, 0, 300);
          const out = tempFolder();
          const writing =
            table &&
            engine.withSession(task, (session) => session.writeParquet(table.query, out, { extension: 'parquet' }));
          counts.all++;
          if (!(await table?.confirm(writing).catch(() => false))) return;
          const { result, rows, letters } = await imported(csv);
          expect([table.columns, await rowsOf(out), []]).toEqual([result.columns, rows, letters]);
          counts.quick++;
        },
      ),
      { numRuns: Number(process.env.RUNS ?? 250) },
    );
    await engine.close();
    expect(counts.quick / counts.all).toBeGreaterThan(0.1);
  });

  test.each([
    ['', 0],
    ['x,y,z\n', 1],
  ])('imports 5 MB that ends in %j', async (last, rejected) => {
    const source = path.join(tempFolder(), 'big.csv');
    await duckdb(
      `COPY (SELECT range AS id, md5(CAST(range AS VARCHAR)) AS code, CAST(range / 4 AS DECIMAL(9, 2)) AS amount FROM range(110000)) TO '${source}'`,
    );
    fs.appendFileSync(source, `${last}1,a,1.00\n2,b,2.00\n`);
    const result = await lakescopeJson('import', source, path.join(tempFolder(), 't'), '--file-size', '1MB');
    expect([result.rows, result.rejected, result.columns[0].type]).toEqual([110_002, rejected, 'BIGINT']);
    expect(
      await duckdb(
        `SELECT CAST(sum(amount) AS VARCHAR), max(size) <= 1048576 FROM '${result.table}/*.parquet', (SELECT max(size) AS size FROM read_blob('${result.table}/*.parquet'))`,
      ),
    ).toEqual([['1512486253.00', true]]);
  });
});
