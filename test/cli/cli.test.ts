import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { readJson, root } from '../../scripts/lib/project.mjs';
import { lakescope, lakescopeJson } from '../support/api';
import { parquet, range } from '../support/parquet';
import { fileWith, folderWith, tempFolder } from '../support/temp';

const bin = path.join(root, readJson(path.join(root, 'package.json')).bin.lakescope);
const lake = folderWith({ 'numbers.parquet': parquet({ id: range(150) }) });
const numbers = path.join(lake, 'numbers.parquet');

function run(args: string[], { env = {}, ...options } = {}, script = bin) {
  return spawnSync(process.execPath, [script, ...args], {
    cwd: lake,
    encoding: 'utf8',
    env: { ...process.env, LAKESCOPE_CACHE_DIR: tempFolder(), ...env },
    ...options,
  });
}

describe('the installed command', () => {
  test('takes relative paths, and prints one JSON document', () => {
    const { status, stdout, stderr } = run(['rows', 'numbers.parquet', '--offset', '148', '--json']);
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    expect(JSON.parse(stdout)).toMatchObject({
      columns: [{ name: 'id', type: 'INT32' }],
      rows: [['148'], ['149']],
      totalRows: 150,
    });
  });

  test('fails with status 1 and the cause', () => {
    expect(run(['scan', 'nowhere'])).toMatchObject({
      status: 1,
      stdout: '',
      stderr: `lakescope: ${path.join(lake, 'nowhere')}: No such file or folder.\n`,
    });
  });

  test('writes a cache outside the lake, unless told not to', () => {
    const many = folderWith(
      Object.fromEntries(range(100).map((part) => [`part-${part}.parquet`, parquet({ id: [1] })])),
    );
    const env = { LAKESCOPE_CACHE_DIR: tempFolder() };
    run(['scan', many, '--no-cache'], { env });
    expect(fs.readdirSync(env.LAKESCOPE_CACHE_DIR)).toHaveLength(0);
    run(['scan', many], { env });
    expect([fs.readdirSync(env.LAKESCOPE_CACHE_DIR).length, fs.readdirSync(many).length]).toEqual([1, 100]);
  });

  test.skipIf(process.platform === 'win32')('reports files and folders that it may not read', () => {
    const locked = folderWith({
      'a.parquet': parquet({ id: [1] }),
      'b.parquet': parquet({ id: [1] }),
      'private/c.parquet': '',
    });
    fs.cpSync(path.join(root, 'dist'), path.join(locked, '.dist'), { recursive: true });
    fs.chmodSync(locked, 0o755);
    for (const name of ['b.parquet', 'private']) fs.chmodSync(path.join(locked, name), 0);
    // Permissions do not bind root, so there the command runs as nobody.
    const user = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
    const { stdout } = run(['scan', '.', '--json'], { cwd: locked, ...user }, path.join(locked, '.dist', 'cli.js'));
    fs.chmodSync(path.join(locked, 'private'), 0o755);
    const denied = expect.stringMatching(/permission denied/);
    expect(JSON.parse(stdout)).toMatchObject({
      tables: [{ path: 'a.parquet' }],
      problems: [
        { path: 'b.parquet', message: denied },
        { path: 'private', message: denied },
      ],
    });
  });
});

describe('usage', () => {
  test.each([
    [[]],
    [['nonsense']],
    [['rows']],
    [['rows', numbers, '--limit', '-1']],
    [['rows', numbers, '--offset', '1.5']],
    [['scan', lake, '--small-size', 'big']],
    [['inspect', numbers, '--what']],
  ])('%j exits with 2', async (args) => expect(await lakescope(...args)).toMatchObject({ status: 2, stdout: '' }));

  test('help and version exit with 0', async () => {
    expect(await lakescope('--help')).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/inspect[^]*rows[^]*scan/),
    });
    expect(await lakescope('--version')).toMatchObject({ status: 0, stdout: expect.stringMatching(/^\d+\.\d+\.\d+/) });
  });
});

describe('output', () => {
  test('rows stops at 100 by default', async () => {
    expect((await lakescopeJson('rows', numbers)).rows).toHaveLength(100);
    expect((await lakescopeJson('rows', numbers, '--limit', '0')).rows).toEqual([]);
  });

  test('inspect has the fields of the contract', async () => {
    const size = expect.any(Number);
    expect(await lakescopeJson('inspect', fileWith(parquet({ name: ['b', null, 'a'] })))).toMatchObject({
      rows: 3,
      createdBy: 'hyparquet',
      columns: [{ path: ['name'], physicalType: 'BYTE_ARRAY', logicalType: 'STRING' }],
      rowGroups: [
        {
          rows: 3,
          columns: [
            {
              path: ['name'],
              codec: 'SNAPPY',
              encodings: ['PLAIN'],
              compressedBytes: size,
              uncompressedBytes: size,
              min: 'a',
              max: 'b',
              nullCount: 1,
            },
          ],
        },
      ],
    });
  });

  test('a table is aligned, tells null from text, and lets no value steer the terminal', async () => {
    const file = fileWith(parquet({ text: ['日本', null, 'null', '', '\x1b[2Ja\nb'], n: [1, 22, 3, 4, 5] }));
    expect((await lakescope('rows', file)).stdout).toBe(
      [
        'text      n',
        '-------  --',
        '日本      1',
        'null     22',
        '"null"    3',
        '""        4',
        '␛[2Ja␊b   5',
        '',
        '5 rows',
        '',
      ].join('\n'),
    );
  });

  test('inspect and scan print readable tables', async () => {
    expect((await lakescope('inspect', numbers)).stdout).toMatch(
      /150 rows, 1 column, 1 row group[^]*id +SNAPPY.* 0 +149/,
    );
    expect((await lakescope('scan', lake)).stdout).toMatch(/numbers.parquet +parquet +1 +1 .* 150/);
  });
});
