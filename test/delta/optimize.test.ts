import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Task } from '../../src/common/task';
import { applyOptimize } from '../../src/optimize/optimize';
import { age } from '../advisor/lakes';
import { cacheFolder, call, lakescope, rowsOf } from '../support/api';
import { duckdb, parquet, range } from '../support/parquet';
import { folderWith, tempFolder } from '../support/temp';
import {
  actionsOf,
  allowDeletionVectors,
  appendAsOther,
  commitAsOther,
  configure,
  converted,
  deleteAsOther,
  idsIn,
  idTable,
  latestOf,
  logOf,
  only,
  storedFiles,
} from './tables';

const SOON = { retentionHours: 0, allowShortRetention: true };

/** Optimizes, and does something else just before the given step. */
const optimizeWith = (table: string, step: string, meanwhile: () => void) => {
  let isDone = false;
  const onStep = (name) => name === step && !isDone && ((isDone = true), meanwhile());
  return applyOptimize({ path: table }, {}, { task: new Task(), cacheFolder }, { onStep });
};

describe('optimize', () => {
  test('is one commit that changes no data, has statistics, and leaves the old version readable', async () => {
    const table = await idTable();
    expect(await call('optimize', { path: table })).toMatchObject({ commit: '1', after: { files: 2, rows: 40 } });
    expect(actionsOf(table)[0].commitInfo).toMatchObject({ operation: 'OPTIMIZE', readVersion: 0 });
    expect(only('remove', table)).toMatchObject(Array(4).fill({ dataChange: false, extendedFileMetadata: true }));
    expect(only('add', table).map((add) => [add.dataChange, add.partitionValues, JSON.parse(add.stats)])).toEqual([
      [false, { day: '1' }, { numRecords: 20, minValues: { id: 0 }, maxValues: { id: 29 }, nullCount: { id: 0 } }],
      [false, { day: '2' }, { numRecords: 20, minValues: { id: 10 }, maxValues: { id: 39 }, nullCount: { id: 0 } }],
    ]);
    expect([await idsIn(table), await idsIn(`${table}@v0`)]).toEqual([range(40), range(40)]);
    expect((await call('optimize', { path: table })).commit).toBeNull();
  });

  test('goes after an append that came first, and loses neither', async () => {
    const table = await idTable();
    expect((await optimizeWith(table, 'log', () => appendAsOther(table, [40]))).commit).toBe('2');
    expect(await idsIn(table)).toEqual(range(41));
  });

  test.each<[string, (table: string) => void, RegExp, number[]]>([
    [
      'removes an input',
      (table) => commitAsOther(table, { remove: only('add', table, 0)[0] }),
      /replaced day=1\/part-0/,
      range(30, 10),
    ],
    [
      'deletes a row of one',
      (table) => deleteAsOther(table, only('add', table, 0)[0], [0]),
      /deleted rows of it/,
      range(39, 1),
    ],
    ['changes the settings', (table) => configure(table, { a: 'b' }), /columns or settings/, range(40)],
  ])('is refused if another writer %s, and leaves no file', async (_, interfere, cause, ids) => {
    const table = await idTable();
    allowDeletionVectors(table);
    const before = storedFiles(table);
    await expect(optimizeWith(table, 'decide', () => interfere(table))).rejects.toThrow(cause);
    expect([await idsIn(table), storedFiles(table), latestOf(table)]).toEqual([ids, before, 2]);
  });

  test('is refused if the log was cleared past the version that it read', async () => {
    const table = await idTable();
    const clear = () => {
      for (const id of [40, 41]) appendAsOther(table, [id]);
      for (const name of fs.readdirSync(logOf(table)).slice(0, 2)) fs.rmSync(path.join(logOf(table), name));
    };
    await expect(optimizeWith(table, 'log', clear)).rejects.toThrow(/log was cleared/);
    expect(fs.readdirSync(logOf(table))).toHaveLength(1);
  });

  test.each(['decide', 'add', 'log'])(
    'that dies before "%s" changes nothing, and vacuum clears up a day later',
    async (step) => {
      const table = await idTable();
      const before = storedFiles(table);
      await expect(optimizeWith(table, step, () => expect.unreachable('died'))).rejects.toThrow('died');
      expect((await call('vacuum', { path: table, ...SOON })).files).toBe(0);
      age(2, ...storedFiles(table).map((name) => path.join(table, name)));
      await call('vacuum', { path: table, ...SOON });
      expect([await idsIn(table), storedFiles(table)]).toEqual([range(40), before]);
    },
  );

  test('leaves out exactly the deleted rows, whatever the row groups, and undo brings their vectors back', async () => {
    const file = fc.record({
      rows: fc.integer({ min: 1, max: 30 }),
      rowGroupSize: fc.integer({ min: 1, max: 12 }),
      deleted: fc.uniqueArray(fc.nat(29), { maxLength: 30 }),
    });
    await fc.assert(
      fc.asyncProperty(fc.array(file, { minLength: 1, maxLength: 4 }), fc.boolean(), async (files, isSorted) => {
        const ids = files.map(({ rows }, n) => range(rows, 100 * n));
        const table = await converted(
          Object.fromEntries(
            files.map(({ rowGroupSize }, n) => [`part-${n}.parquet`, parquet({ id: ids[n] }, { rowGroupSize })]),
          ),
        );
        allowDeletionVectors(table);
        for (const [n, { rows, deleted }] of files.entries()) {
          const gone = deleted.filter((row) => row < rows).sort((a, b) => a - b);
          if (gone.length > 0) deleteAsOther(table, only('add', table, 0)[n], gone);
        }
        const live = ids
          .flatMap((own, n) => own.filter((_, row) => !files[n].deleted.includes(row)))
          .map((id) => [String(id)]);
        expect((await call('sql', { path: table, query: 'FROM t ORDER BY id' })).rows).toEqual(live);
        const { commit } = await call('optimize', { path: table, purge: true, sortBy: isSorted ? ['id'] : undefined });
        expect(await rowsOf(table)).toEqual(live);
        if (commit === null) return;
        expect(only('add', table).filter((add) => add.deletionVector)).toEqual([]);
        await call('undo', { path: table });
        expect(await rowsOf(table)).toEqual(live);
      }),
      { numRuns: 20 },
    );
  });

  test('takes mapped columns by the names that the table has for them', async () => {
    const field = (name, type, id) => ({
      name,
      type,
      nullable: true,
      metadata: { 'delta.columnMapping.id': id, 'delta.columnMapping.physicalName': `col-${id}` },
    });
    const table = await converted({
      'part-0.parquet': parquet({ 'col-1': [3, 1], 'col-2': ['c', 'a'] }),
      'part-1.parquet': parquet({ 'col-1': [2], 'col-2': ['b'] }),
    });
    const schemaString = JSON.stringify({
      type: 'struct',
      fields: [field('my id', 'integer', 1), field('name', 'string', 2)],
    });
    commitAsOther(
      table,
      { protocol: { minReaderVersion: 2, minWriterVersion: 5 } },
      {
        metaData: {
          ...only('metaData', table, 0)[0],
          schemaString,
          configuration: { 'delta.columnMapping.mode': 'name' },
        },
      },
    );
    await expect(call('optimize', { path: table, sortBy: ['col-1'] })).rejects.toThrow('It has my id, name.');
    await call('optimize', { path: table, sortBy: ['my id desc'] });
    expect(await rowsOf(table)).toEqual([
      ['3', 'c'],
      ['2', 'b'],
      ['1', 'a'],
    ]);
    expect(JSON.parse(only('add', table)[0].stats).maxValues).toEqual({ 'col-1': 3, 'col-2': 'c' });
  });

  test('gives only bounds that hold: none past a NaN, and rounded outwards', async () => {
    const table = path.join(tempFolder(), 't');
    fs.mkdirSync(table);
    for (const n of [0, 1])
      await duckdb(`COPY (SELECT 9007199254740993 AS big, 0.1::DECIMAL(38, 20) + ${n} AS exact, ['NaN', '1'][${n + 1}]::DOUBLE AS odd, ${n}.5::FLOAT AS real,
        repeat('é', 40) AS long, TIMESTAMPTZ '1969-12-31 23:59:59.9995+00' AS at, DATE '10000-01-01' AS far, {a: ${n}, b: [1]} AS nested, NULL::INT AS none) TO '${table}/part-${n}.parquet'`);
    await call('convert', { path: table });
    await call('optimize', { path: table });
    expect(only('add', table)[0].stats).toBe(
      `{"numRecords":2,"minValues":{"big":9007199254740993,"exact":0.10000000000000000000,"real":0.5,"long":"${'é'.repeat(32)}","at":"1969-12-31T23:59:59.999Z","nested":{"a":0}},` +
        `"maxValues":{"big":9007199254740993,"exact":1.10000000000000000000,"real":1.5,"long":"${'é'.repeat(32)}\u{10ffff}","at":"1970-01-01T00:00:00.000Z","nested":{"a":1}},` +
        '"nullCount":{"big":0,"exact":0,"odd":0,"real":0,"long":0,"at":0,"far":0,"nested":{"a":0},"none":2}}',
    );
  });

  test.each(['rowTracking', 'clustering', 'catalogManaged', 'icebergCompatV2', 'fromTheFuture'])(
    'a table with %s is read, and not written',
    async (feature) => {
      const table = await idTable();
      commitAsOther(table, {
        protocol: { minReaderVersion: 1, minWriterVersion: 7, writerFeatures: ['appendOnly', feature] },
      });
      const csv = path.join(folderWith({ 'a.csv': 'id\n1\n' }), 'a.csv');
      for (const args of [
        ['optimize', table],
        ['optimize', table, '--apply'],
        ['vacuum', table, '--apply'],
        ['undo', table],
        ['checkpoint', table],
        ['import', csv, table, '--overwrite'],
      ])
        expect(await lakescope(...args)).toMatchObject({
          status: 1,
          stderr: expect.stringContaining(`writer feature ${feature},`),
        });
      expect([await idsIn(table), latestOf(table), fs.readdirSync(table)]).toEqual([
        range(40),
        1,
        ['_delta_log', 'day=1', 'day=2'],
      ]);
    },
  );

  test.each([
    ['an earlier version', '@v0', {}, /earlier state/],
    ['one of its files', '/day=1/part-0.parquet', { codec: 'zstd' }, /whose log lists its files/],
    ['other partitions', '', { partitionBy: [] }, /columns or partitioning/],
    ['fewer columns', '', { dropColumns: ['id'] }, /columns or partitioning/],
  ])('refuses %s', async (_, suffix, options, cause) => {
    await expect(call('optimize', { path: (await idTable()) + suffix, ...options })).rejects.toThrow(cause);
  });

  test('keeps in-commit timestamps rising', async () => {
    const [table, future] = [await idTable(), Date.now() + 60_000];
    commitAsOther(
      table,
      { commitInfo: { inCommitTimestamp: future } },
      { protocol: { minReaderVersion: 1, minWriterVersion: 7, writerFeatures: ['inCommitTimestamp'] } },
      { metaData: { ...only('metaData', table, 0)[0], configuration: { 'delta.enableInCommitTimestamps': 'true' } } },
    );
    await call('optimize', { path: path.join(table, 'day=2') });
    expect([actionsOf(table)[0].commitInfo.inCommitTimestamp, only('remove', table).length]).toEqual([future + 1, 2]);
  });
});

describe('undo', () => {
  test('is a new commit that keeps later rows, and goes back one rewrite at a time', async () => {
    const table = await idTable();
    await call('optimize', { path: table });
    await call('optimize', { path: table, codec: 'zstd' });
    appendAsOther(table, [40]);
    await expect(call('undo', { path: table, commit: '1' })).rejects.toThrow(/a later commit has replaced/);
    expect((await call('undo', { path: table })).undone.id).toBe('2');
    expect(await call('undo', { path: table })).toMatchObject({ undone: { id: '1' }, restored: { files: 4 } });
    expect(only('add', table).map(({ path, stats }) => [path, stats])).toEqual(
      only('add', table, 0).map(({ path, stats }) => [path, stats]),
    );
    expect([await idsIn(table), latestOf(table)]).toEqual([range(41), 5]);
    await expect(call('undo', { path: table })).rejects.toThrow(/nothing to undo/);
  });

  test('does not bring back rows that were deleted since, or files that were vacuumed', async () => {
    const [thinned, vacuumed] = [await idTable(), await idTable()];
    allowDeletionVectors(thinned);
    for (const path of [thinned, vacuumed]) await call('optimize', { path });
    deleteAsOther(thinned, only('add', thinned)[0], [0]);
    await expect(call('undo', { path: thinned })).rejects.toThrow(/deleted rows of it/);
    await call('vacuum', { path: vacuumed, ...SOON });
    await expect(call('undo', { path: vacuumed })).rejects.toThrow(/has been vacuumed/);
  });

  test('brings back retired partitions, unless the table is append-only and they never went', async () => {
    const files = {
      'day=2020-01-01/a.parquet': parquet({ id: [1] }),
      'day=2030-01-01/a.parquet': parquet({ id: [2] }),
    };
    const [table, locked, archive] = [await converted(files), await converted(files), path.join(tempFolder(), 'cold')];
    await call('retain', { path: table, before: '2025-01-01', archive });
    expect([await idsIn(table), await idsIn(archive), only('remove', table)[0].dataChange]).toEqual([[2], [1], true]);
    await call('undo', { path: table });
    expect([await idsIn(table), storedFiles(archive)]).toEqual([[1, 2], []]);
    configure(locked, { 'delta.appendOnly': 'true' });
    await expect(call('retain', { path: locked, before: '2025-01-01' })).rejects.toThrow(/append-only/);
  });
});
