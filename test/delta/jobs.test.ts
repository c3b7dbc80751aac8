import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { declare, lakeWith, run, runUntil } from '../pipelines/lakes';
import { landingLake, lines } from '../stream/landing-folder';
import { call, lakescope, lakescopeJson, rowsOf } from '../support/api';
import { parquet, range } from '../support/parquet';
import { catchUp, idRange, killRepeatedly, tableOf } from '../support/stream';
import { folderWith, tempFolder } from '../support/temp';
import {
  allowDeletionVectors,
  appendAsOther,
  commitAsOther,
  configure,
  deleteAsOther,
  idsIn,
  idTable,
  latestOf,
  logOf,
  only,
  storedFiles,
} from './tables';

const csv = (ids: number[], more = '') => ['id,day', ...ids.map((id) => `${id},${1 + (id % 2)}`), more].join('\n');
const csvFile = (text: string) => path.join(folderWith({ 'a.csv': text }), 'a.csv');
const OUT = { path: 'out', format: 'delta', partitionBy: 'day' };

describe('import', () => {
  test('creates, appends with a new column, and overwrites, and every version stays readable', async () => {
    const table = path.join(tempFolder(), 't');
    await lakescopeJson('import', csvFile(csv([1, 2])), table, '--format', 'delta', '--partition-by', 'day');
    await lakescopeJson('import', csvFile('id,day,at\n3,1,2024-01-31 10:00:00\n'), table, '--append');
    expect(only('protocol', table)).toMatchObject([
      {
        minReaderVersion: 3,
        readerFeatures: ['timestampNtz'],
        writerFeatures: ['appendOnly', 'invariants', 'timestampNtz'],
      },
    ]);
    expect(await rowsOf(table, { sort: [{ column: 0 }] })).toEqual([
      ['1', '2', null],
      ['2', '1', null],
      ['3', '1', '2024-01-31T10:00:00.000000'],
    ]);
    expect(await lakescope('import', csvFile(csv([4])), table)).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/--append/),
    });
    await lakescopeJson('import', csvFile('id\n9\n'), table, '--overwrite');
    expect([await rowsOf(table), await idsIn(`${table}@v0`), await idsIn(`${table}@v1`)]).toEqual([
      [['9']],
      [1, 2],
      [1, 2, 3],
    ]);
  });

  test("leaves another's table alone, and a plain one until it is converted", async () => {
    const [theirs, plain, file] = [await idTable(), path.join(tempFolder(), 't'), csvFile(csv([1]))];
    await expect(call('importFiles', { path: file, destination: theirs, append: true })).rejects.toThrow(
      /did not write as import/,
    );
    await expect(call('importFiles', { path: file, destination: path.join(theirs, 'day=3') })).rejects.toThrow(
      /belongs to a delta table/,
    );
    await call('importFiles', { path: file, destination: plain, partitionBy: ['day'] });
    const append = () =>
      call('importFiles', { path: csvFile(csv([2])), destination: plain, append: true, tableFormat: 'delta' });
    await expect(append()).rejects.toThrow(/lakescope convert/);
    await call('convert', { path: plain });
    await append();
    expect([await idsIn(plain), only('metaData', plain), latestOf(theirs)]).toEqual([[1, 2], [], 0]);
  });
});

describe('a pipeline', () => {
  test('that dies at any step of a commit to two Delta tables and its dead letters has every row once, and none early', async () => {
    for (let step = 0, hasDied = true; hasDied; step++) {
      const definition = { checks: [{ range: 'id', min: 0 }], outputs: [OUT, { path: 'copy', format: 'delta' }] };
      const lake = lakeWith(definition, { 'in/0.csv': csv([0, 1]) }, { incremental: 'files' });
      const [out, copy] = ['out', 'copy'].map((name) => path.join(lake, name));
      // Half of them die in the commit that creates the tables.
      if (step % 2 === 0) await run(lake);
      folderWith({ 'in/1.csv': csv([2, 3, -1]) }, lake);
      await runUntil(lake, step);
      hasDied =
        fs.existsSync(path.join(out, '_lakescope/pending.json')) ||
        !fs.existsSync(logOf(out)) ||
        (await idsIn(out)).length < 4;
      expect([[], [0, 1], range(4)], `step ${step}`).toContainEqual(await idsIn(out).catch(() => []));
      if (step % 3 === 0) await call('recover', { path: lake });
      await run(lake);
      expect(
        [await idsIn(out), await idsIn(copy), (await rowsOf(`${out}_dead_letters`)).length],
        `step ${step}`,
      ).toEqual([range(4), range(4), 1]);
      expect(storedFiles(out)).toHaveLength((await call('tableSchema', { path: out })).files);
      if (!hasDied) expect(step).toBeGreaterThan(10);
    }
  });

  test('has its checkpoint in the commit, so a copy of the log is enough, also after a compaction', async () => {
    const lake = lakeWith({ outputs: OUT }, { 'in/0.csv': csv([0, 1]) }, { incremental: 'files' });
    const out = path.join(lake, 'out');
    await run(lake);
    await run(folderWith({ 'in/1.csv': csv([2, 3]) }, lake));
    await call('optimize', { path: out });
    fs.rmSync(path.join(out, '_lakescope'), { recursive: true });
    expect((await run(lake)).unchanged).toBe(true);
    await run(folderWith({ 'in/2.csv': csv([4]) }, lake));
    expect([await idsIn(out), only('txn', out)]).toEqual([range(5), [{ appId: 'lakescope', version: 3 }]]);
  });

  test('applies changes by key, and an empty result is a table with columns and no file', async () => {
    const changes = (...rows: string[]) => ['id,v,op,at', ...rows].join('\n');
    const lake = lakeWith(
      { cdc: { key: 'id', order: 'at', operation: 'op' }, outputs: { path: 'out', format: 'delta' } },
      { 'in/0.csv': changes('1,a,INSERT,1', '2,b,INSERT,1') },
    );
    const out = path.join(lake, 'out');
    await run(lake);
    await run(folderWith({ 'in/1.csv': changes('1,c,UPDATE,2', '2,,DELETE,2') }, lake));
    expect((await rowsOf(out)).map((row) => row.slice(0, 2))).toEqual([['1', 'c']]);
    await run(folderWith({ 'in/2.csv': changes('1,,DELETE,3') }, lake));
    expect(await call('sql', { path: lake, query: 'SELECT id, v FROM out' })).toMatchObject({
      rows: [],
      columns: [{ type: 'BIGINT' }, { type: 'VARCHAR' }],
    });
    await run(folderWith({ 'in/3.csv': changes('3,d,INSERT,4') }, lake));
    expect(await idsIn(out)).toEqual([3]);
  });

  test.each<[string, (out: string) => void, RegExp]>([
    ['a constraint', (out) => configure(out, { 'delta.constraints.big': 'id > 5' }), /uses checkConstraints/],
    [
      'deleted rows',
      (out) => (allowDeletionVectors(out), deleteAsOther(out, only('add', out, 0)[0], [0])),
      /deletion vectors/,
    ],
    [
      'other columns',
      (out) => commitAsOther(out, { metaData: { ...only('metaData', out, 0)[0], partitionColumns: [] } }),
      /other columns or partitions/,
    ],
  ])('adds nothing once another writer has given its table %s', async (_, interfere, cause) => {
    const lake = lakeWith({ outputs: OUT }, { 'in/0.csv': csv([0, 1]) }, { incremental: 'files' });
    await run(lake);
    interfere(path.join(lake, 'out'));
    await expect(run(folderWith({ 'in/1.csv': csv([2]) }, lake))).rejects.toThrow(cause);
  });

  test.each([
    ["SELECT id, TIME '10:00' AS day FROM rows", [], /"day" is TIME.*Delta does not have/],
    ["SELECT id, '' AS day FROM rows", ['day'], /empty text/],
  ])('that makes what Delta cannot hold is refused: %s', async (sql, partitionBy, cause) => {
    const lake = lakeWith({ sql, outputs: { ...OUT, partitionBy } }, { 'in/0.csv': csv([0]) });
    await expect(run(lake)).rejects.toThrow(cause);
    expect(fs.existsSync(path.join(lake, 'out'))).toBe(false);
  });

  test('reads a Delta source by its log: without deleted rows, not twice after a compaction, and at a version', async () => {
    const source = (path) => ({ rows: { path, incremental: 'files' } });
    const lake = declare({
      p: { sources: source('in'), outputs: 'out' },
      then: { sources: { rows: 'in@v0' }, outputs: 'then' },
    });
    const table = await idTable(4, path.join(lake, 'in'));
    allowDeletionVectors(table);
    deleteAsOther(table, only('add', table, 0)[0], [0, 1]);
    folderWith({ 'day=1/uncommitted.parquet': parquet({ id: [99] }), 'notes.csv': 'id\n98\n' }, table);
    await run(lake);
    await call('optimize', { path: table });
    appendAsOther(table, [40]);
    await run(lake);
    expect([await idsIn(path.join(lake, 'out')), await idsIn(path.join(lake, 'then'))]).toEqual([
      range(39, 2),
      range(40),
    ]);
  });
});

test('a stream has its offsets in its commits: killed again and again, and compacting, it has every message once', async () => {
  const { lake, append } = landingLake({}, { format: 'delta', compact: { files: 3 } });
  let count = 0;
  await killRepeatedly(lake, 4, () => append('a.jsonl', `${lines([`T${count++}`])}bad\n`));
  await catchUp(lake);
  fs.rmSync(path.join(tableOf(lake), '_lakescope'), { recursive: true });
  append('a.jsonl', lines([`T${count++}`]));
  await catchUp(lake);
  expect((await rowsOf(tableOf(lake))).map(([id]) => id).sort()).toEqual(idRange(count).sort());
  expect(await rowsOf(tableOf(lake, 'stream_dead_letters'))).toHaveLength(count - 1);
  expect((await call('versions', { path: tableOf(lake) })).versions.map(({ operation }) => operation)).toContain(
    'OPTIMIZE',
  );
});

test('payments are reconciled from a stream index that was converted and compacted', async () => {
  const lake = tempFolder();
  const stage = (pipeline: string, settings = []) =>
    call('run', { path: lake, pipeline, untilCaughtUp: true, settings });
  await stage('generate');
  await stage('all');
  const outcomes = async () =>
    (await call('sql', { path: lake, query: 'SELECT * EXCLUDE (batch_run_timestamp) FROM final_index ORDER BY ALL' }))
      .rows;
  const before = await outcomes();
  await expect(call('convert', { path: tableOf(lake, 'batch_index') })).rejects.toThrow(/writes only plain Parquet/);
  await call('convert', { path: tableOf(lake) });
  await call('optimize', { path: tableOf(lake), codec: 'zstd' });
  await stage('all');
  expect([await outcomes(), before.length]).toEqual([before, 50]);
});
