import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { storageError } from '../../src/storage/files';
import { call, lakescope, lakescopeJson } from '../support/api';
import { dataPage, int32s, oneColumnFile, thrift, varint, withFooter } from '../support/handmade';
import { parquet, range } from '../support/parquet';
import { fileWith, folderWith, tempFolder } from '../support/temp';

const good = parquet({ id: range(500) });

function nestedSchema(levels: number) {
  const groups = range(levels - 1).map(() => ({ 3: 1, 4: 'g', 5: 1 }));
  return withFooter(thrift({ 1: 1, 2: [{ 4: 'schema', 5: 1 }, ...groups, { 1: 1, 3: 1, 4: 'x' }], 3: 0, 4: [] }));
}

const BAD_FILES = {
  empty: [Buffer.alloc(0), 'empty', /is empty/],
  truncated: [good.subarray(0, -20), 'truncated', /Truncated or half-written.*without a footer/],
  'only-started': ['PAR1', 'truncated', /half-written/],
  csv: ['id,name\n1,a long enough line\n', 'not-parquet', /Not a Parquet file.*CSV/],
  html: ['<html><body>403</body></html>', 'not-parquet', /HTML/],
  gzip: [gzipSync(good), 'not-parquet', /gzip archive/],
  zeros: [Buffer.alloc(4096), 'not-parquet', /zero bytes only/],
  lfs: [
    `version https://git-lfs.github.com/spec/v1\noid sha256:${'0'.repeat(64)}\nsize 2097152\n`,
    'lfs-pointer',
    /Git LFS pointer to 2 MB.*git lfs pull/,
  ],
  encrypted: [withFooter(thrift({ 1: { 2: {} } }), undefined, 'PARE'), 'encrypted', /footer is encrypted/],
  'head-cut-off': [good.subarray(-30), 'damaged', /footer claims \d+ bytes, but the whole file has 30/],
  'no-schema': [withFooter(thrift({ 1: 1 })), 'damaged', /schema is missing/],
  'huge-footer': [
    Buffer.concat([good.subarray(0, -8), int32s(100 * 2 ** 20 + 1), Buffer.from('PAR1')]),
    'limit',
    /past the limit of 100 MB/,
  ],
  'deep-schema': [nestedSchema(101), 'limit', /nested past the limit of 100 levels/],
  'deep-thrift': [withFooter(Buffer.alloc(100_000, 0x1c)), 'limit', /nested past the limit of 100 levels/],
  'endless-list': [
    withFooter(Buffer.concat([Buffer.of(0x49, 0xfc), varint(2 ** 31)])),
    'damaged',
    /claims 2147483648 items/,
  ],
  'endless-number': [
    withFooter(Buffer.concat([Buffer.of(0x16), Buffer.alloc(100_000, 0xff)])),
    'damaged',
    /longer than 64 bits/,
  ],
  'heap-filler': [
    withFooter(Buffer.concat([Buffer.of(0x59, 0xfc), varint(5e6), Buffer.alloc(5e6 + 1)])),
    'limit',
    /more than 4000000 items/,
  ],
};

describe('a bad file', () => {
  test.each(Object.entries(BAD_FILES))(
    '%s: inspect and rows name the file and the cause',
    async (_, [content, , cause]) => {
      const file = fileWith(content);
      for (const command of ['inspect', 'rows']) {
        const { status, stdout, stderr } = await lakescope(command, file, '--json');
        expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
        expect(stderr).toMatch(cause);
        expect(stderr).toContain(file);
        expect(stderr).not.toMatch(/^\s+at /m);
      }
    },
  );

  test('is a problem of the scan, which goes on', async () => {
    const bad = Object.entries(BAD_FILES);
    const lake = folderWith({
      't/part-0.parquet': good,
      ...Object.fromEntries(bad.map(([name, [content]]) => [`t/${name}.parquet`, content])),
    });
    const { tables, problems } = await lakescopeJson('scan', lake);
    expect(tables).toMatchObject([{ path: 't', files: 1, rows: 500 }]);
    expect(Object.fromEntries(problems.map((problem) => [problem.path, problem.code]))).toEqual(
      Object.fromEntries(bad.map(([name, [, code]]) => [`t/${name}.parquet`, code])),
    );
  });

  test('nesting of exactly 100 levels is read', async () => {
    expect((await lakescopeJson('inspect', fileWith(nestedSchema(100)))).columns[0].path).toHaveLength(100);
  });

  test.skipIf(process.platform === 'win32')('a named pipe or a dead link is reported, not waited for', async () => {
    const lake = tempFolder();
    execFileSync('mkfifo', [path.join(lake, 'pipe.parquet')]);
    fs.symlinkSync('nowhere', path.join(lake, 'dead.parquet'));
    expect((await lakescopeJson('scan', lake)).problems).toMatchObject([
      { path: 'dead.parquet', message: expect.stringMatching(/symbolic link/) },
      { path: 'pipe.parquet', message: expect.stringMatching(/pipe/) },
    ]);
  });

  test('system errors are named', () => {
    expect(storageError({ code: 'EACCES' })).toMatchObject({
      code: 'unreadable',
      message: expect.stringMatching(/permission denied/),
    });
    expect(storageError({ code: 'EBUSY' }).message).toMatch(/locked/);
  });
});

describe('bad pages under a good footer', () => {
  const runOf = (length: number) => Buffer.concat([varint(2 * length), Buffer.of(1)]);
  test.each([
    ['too few bytes', { rows: 3, pages: [dataPage(3, int32s(1, 2))] }, /3 values of 4 bytes do not fit/],
    [
      'too few values',
      { rows: 3, values: 2, pages: [dataPage(2, int32s(1, 2))] },
      /holds 2 rows, but its row group has 3/,
    ],
    ['no pages', { rows: 3 }, /pages end before all values/],
    [
      'no dictionary',
      { rows: 1, pages: [dataPage(1, Buffer.of(1, 2, 0), { encoding: 8 })] },
      /dictionary page is missing/,
    ],
    [
      'an unknown encoding',
      { rows: 1, pages: [dataPage(1, int32s(1), { encoding: 77 })] },
      /UNKNOWN\(77\) encoding is not supported/,
    ],
    ['LZO', { rows: 1, pages: [dataPage(1, int32s(1))], chunk: { 4: 3 } }, /LZO codec is not supported/],
    [
      'a billion nulls',
      { rows: 1e9, element: { 3: 1 }, pages: [dataPage(1e9, Buffer.concat([int32s(6), runOf(1e9)]))] },
      /past the limit/,
    ],
  ])('%s: the footer is shown, and the rows say why not', async (_, description, cause) => {
    const file = fileWith(oneColumnFile(description));
    expect((await call('overview', { path: file })).rows).toBe(description.rows);
    expect(await lakescope('rows', file)).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(cause),
    });
  });

  test('the other columns and row groups are still read', async () => {
    const bytes = parquet({ a: range(4), b: range(4, 10) }, { rowGroupSize: 2 });
    const { offset } = (await call('rowGroup', { path: fileWith(bytes), rowGroup: 1 })).columns[1];
    const { rows, unreadable } = await call('rows', { path: fileWith(bytes.fill(0xff, offset, offset + 8)) });
    expect(rows).toEqual([
      ['0', '10'],
      ['1', '11'],
      ['2', null],
      ['3', null],
    ]);
    expect(unreadable).toMatchObject([{ column: 1, rows: [2, 3], code: 'damaged' }]);
  });
});
