import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { idsIn, logOf } from '../delta/tables';
import { lakeWith, run } from '../pipelines/lakes';
import { landingLake, lines } from '../stream/landing-folder';
import { call, lakescopeJson, rowsOf, unordered } from '../support/api';
import { range } from '../support/parquet';
import { hasPython, pythonPeer } from '../support/python';
import { hasShared, unpackShared } from '../support/shared';
import { catchUp, idRange, tableOf } from '../support/stream';
import { folderWith, tempFolder } from '../support/temp';

const peer = pythonPeer('delta_peer.py');
const SOON = { retentionHours: 0, allowShortRetention: true };

async function expectSame(table: string, version?: number) {
  const theirs = await peer('read', table, version);
  const { columns, rows } = await lakescopeJson(
    'rows',
    version === undefined ? table : `${table}@v${version}`,
    '--limit',
    '100000',
  );
  expect(theirs.columns).toEqual(columns.map(({ name }) => name));
  expect(unordered(theirs.rows)).toEqual(unordered(rows));
  return rows;
}

const EVERY_TYPE = `
  SELECT id, id % 2 = 0 AS even, CAST(id AS TINYINT) AS tiny, CAST(id * 1.01 AS DECIMAL(38, 10)) + 12345678901234567890 AS exact,
         CASE WHEN id = 5 THEN 'NaN'::DOUBLE ELSE id / 3 END AS real, repeat('ü', 40) || id AS long, encode('x' || id) AS bytes,
         TIMESTAMPTZ '2024-01-01 00:00:00.000999+00' + to_hours(id) AS at, TIMESTAMP '1900-01-01' + to_microseconds(id) AS local,
         {a: id, b: [id, NULL]} AS nested, MAP {'k': id} AS pairs, DATE '2024-01-01' + CAST(id % 2 AS INTEGER) AS day,
         ['a/b=c', '100% süd', NULL, 'null', 'x y+z:#?'][id % 5 + 1] AS "the region"
  FROM rows`;

describe.skipIf(!hasPython)('deltalake', () => {
  test('reads the same rows after each thing that Lakescope does to a table, and skips files rightly by its statistics', async () => {
    const outputs = { path: 'out', format: 'delta', partitionBy: ['day', 'the region'] };
    const lake = lakeWith({ sql: EVERY_TYPE, outputs }, {}, { incremental: 'files' });
    const table = path.join(lake, 'out');
    for (const n of range(3)) await run(folderWith({ [`in/${n}.csv`]: ['id', ...range(20, 20 * n)].join('\n') }, lake));
    const rows = unordered(await expectSame(table));
    expect(rows).toHaveLength(60);
    const filters = {
      'id >= 59': 1,
      'real > 1000': 1,
      "exact <= CAST('12345678901234567890' AS DECIMAL(38, 10))": 1,
      "exact >= CAST('12345678901234567949.59' AS DECIMAL(38, 10))": 1,
      [`long = '${'ü'.repeat(40)}59'`]: 1,
      "at >= '2024-01-03T11:00:00.000999Z'": 1,
      "local > '1900-01-01T00:00:00.000058'": 1,
      'nested.a < 1': 1,
      '"the region" IS NULL': 12,
    };
    for (const [method, params] of [
      ['optimize', {}],
      ['optimize', { zOrder: ['id', 'at'] }],
      ['undo', {}],
      ['checkpoint', {}],
      ['vacuum', SOON],
    ] as const) {
      await call(method, { path: table, ...params });
      expect(unordered(await expectSame(table)), method).toEqual(rows);
      for (const [where, count] of Object.entries(filters))
        expect(await peer('query', table, `SELECT id FROM t WHERE ${where}`), `${where} after ${method}`).toHaveLength(
          count,
        );
      if (method === 'undo') expect(await expectSame(table, 1)).toHaveLength(40);
    }
    const { unused, ...described } = await peer('describe', table);
    // It also lists those that are gone already.
    expect([unused.length, unused.filter((name) => fs.existsSync(path.join(table, name)))]).toEqual([40, []]);
    expect(described).toEqual({
      version: 5,
      job: 3,
      operations: ['RESTORE', 'OPTIMIZE', 'OPTIMIZE', 'WRITE', 'WRITE', 'WRITE'],
    });
    // With only the checkpoint left to go by.
    for (const name of fs.readdirSync(logOf(table)).slice(0, 5)) fs.rmSync(path.join(logOf(table), name));
    expect(unordered(await expectSame(table))).toEqual(rows);
  });

  test('reads a converted folder, an import and a stream, and a job goes on after it has appended, compacted and checkpointed', async () => {
    const [file, table] = [
      path.join(folderWith({ 'a.csv': 'id,day\n0,1\n1,2\n' }), 'a.csv'),
      path.join(tempFolder(), 't'),
    ];
    await call('importFiles', { path: file, destination: table, partitionBy: ['day'] });
    await call('convert', { path: table });
    await expectSame(table);
    await peer('append', table, [2, 3]);
    for (const what of ['compact', 'id = 0', 'checkpoint']) await peer('change', table, what);
    await call('importFiles', { path: file, destination: table, append: true });
    expect((await expectSame(table)).map(([id]) => id).sort()).toEqual(['0', '1', '1', '2', '3']);

    const { lake } = landingLake({ 'a.jsonl': lines(idRange(5)) }, { format: 'delta' });
    await catchUp(lake);
    expect(await expectSame(tableOf(lake))).toHaveLength(5);
  });

  test('appends while Lakescope optimizes, checkpoints and vacuums, and no row is lost or doubled', async () => {
    const table = path.join(tempFolder(), 't');
    await peer('append', table, range(10), { 'delta.checkpointInterval': '7' });
    await peer('start_appending', table, 10);
    const isOvertaken = async () => {
      const { commit } = await call('optimize', { path: table, reencode: true });
      await call('checkpoint', { path: table });
      await call('vacuum', { path: table, ...SOON });
      const text = commit && fs.readFileSync(path.join(logOf(table), `${commit.padStart(20, '0')}.json`), 'utf8');
      return text ? JSON.parse(text.split('\n')[0]).commitInfo.readVersion < Number(commit) - 1 : false;
    };
    for (let overtaken = 0; overtaken < 5;) overtaken += Number(await isOvertaken());
    const count = await peer('stop_appending');
    await expectSame(table);
    expect(await idsIn(table)).toEqual(range(count));
  });

  test
    .skipIf(!hasShared)
    .each([
      'dv-partitioned-with-checkpoint',
      'data-skipping-basic-stats-all-types-columnmapping-name',
      'table-with-columnmapping-mode-name',
      'v2-checkpoint-json',
      'kernel-timestamp-int96',
      'data-reader-timestamp_ntz',
      'basic-decimal-table',
    ])("reads Spark's table %s the same after Lakescope has rewritten and checkpointed it", async (name) => {
    const table = path.join(unpackShared('delta-tables.tar.gz'), name, 'delta');
    const before = unordered(await peer('query', table, 'SELECT * FROM t'));
    expect((await call('optimize', { path: table, reencode: true, purge: true })).commit).not.toBeNull();
    await call('checkpoint', { path: table });
    await call('vacuum', { path: table, ...SOON });
    expect(unordered(await peer('query', table, 'SELECT * FROM t'))).toEqual(before);
    expect(await rowsOf(table)).toHaveLength(before.length);
  });
});
