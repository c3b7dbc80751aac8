import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { decodeDeletionVector } from '../../src/tables/roaring';
import { lakescope, lakescopeJson, rowsOf } from '../support/api';
import { int32s } from '../support/handmade';
import { parquet, range } from '../support/parquet';
import { folderWith } from '../support/temp';

const ids = (...values: number[]) => parquet({ id: values });
const lines = (...actions: unknown[]) => actions.map((action) => JSON.stringify(action)).join('\n');

describe('Delta', () => {
  const commit = (version: number) => `_delta_log/${String(version).padStart(20, '0')}.json`;
  const schemaString = JSON.stringify({ type: 'struct', fields: [{ name: 'id', type: 'integer' }] });
  const start = [{ protocol: { minReaderVersion: 1 } }, { metaData: { schemaString, partitionColumns: [] } }];
  const add = (file: string, more = {}) => ({ add: { path: file, partitionValues: {}, ...more } });

  test.each([
    [
      'an unknown reader feature',
      { [commit(1)]: lines({ protocol: { minReaderVersion: 3, readerFeatures: ['catalogManaged'] } }) },
      /reader feature catalogManaged/,
    ],
    ['a missing version', { [commit(2)]: '' }, /version 1 is missing/],
    ['a half-written commit', { [commit(1)]: '{"add":{"pa' }, /1\.json: Damaged Delta log entry/],
    ['an action without its path', { [commit(1)]: lines({ add: {} }) }, /"add.path" is missing/],
    ['a file in a bucket', { [commit(1)]: lines(add('s3://bucket/x.parquet')) }, /not on this machine/],
    ['a file on another host', { [commit(1)]: lines(add('file://host/share/x.parquet')) }, /not on this machine/],
  ])('%s is named, and the folder is not counted in its place', async (_, files, cause) => {
    const table = folderWith({ 'a.parquet': ids(1), [commit(0)]: lines(...start, add('a.parquet')), ...files });
    expect(await lakescopeJson('scan', table)).toMatchObject({
      tables: [{ format: 'delta', files: 0, readable: false }],
      problems: [{ message: expect.stringMatching(cause) }],
    });
    expect(await lakescope('rows', table)).toMatchObject({ status: 1, stderr: expect.stringMatching(cause) });
  });

  test('a live file that is gone is a problem', async () => {
    const table = folderWith({
      'a b.parquet': ids(1),
      [commit(0)]: lines(...start, add('a%20b.parquet'), add('gone.parquet')),
    });
    expect(await lakescopeJson('scan', table)).toMatchObject({
      tables: [{ files: 1 }],
      problems: [{ path: 'gone.parquet', code: 'not-found' }],
    });
  });
});

describe('deletion vectors', () => {
  const uint16s = (...values: number[]) => Buffer.from(Uint16Array.from(values).buffer);
  const vector = (...parts: Buffer[]) => Buffer.concat([int32s(1681511377, 1, 0, 0), ...parts]);

  test('array, bitmap and run containers are read', () => {
    const arrayAndBitmap = vector(
      int32s(12346, 2),
      uint16s(0, 1, 1, 4999),
      int32s(0, 0),
      uint16s(3, 9),
      Buffer.alloc(8192).fill(0xff, 0, 625),
    );
    expect([...decodeDeletionVector(arrayAndBitmap, 5002)]).toEqual([3, 9, ...range(5000, 65536)]);
    const runs = vector(uint16s(12347, 0), Buffer.of(1), uint16s(2, 3), uint16s(2, 10, 2, 20, 0));
    expect([...decodeDeletionVector(runs, 4)]).toEqual([131082, 131083, 131084, 131092]);
    expect(() => decodeDeletionVector(runs, 5)).toThrow(/lists 4 rows, but the log states 5/);
  });
});

describe('Spark streaming', () => {
  const batch = (...files: string[]) =>
    `v1\n${lines(...files.map((file) => ({ path: `file:///elsewhere/sink/${file}`, action: 'add' })))}`;
  const data = { 'k=a b/part-0.parquet': ids(1), 'k=c/part-1.parquet': ids(2), 'k=c/part-uncommitted.parquet': ids(3) };

  test('only committed files count, also from a partition folder', async () => {
    const log = {
      '_spark_metadata/8': batch('old.parquet'),
      '_spark_metadata/9.compact': batch('k=a%20b/part-0.parquet'),
      '_spark_metadata/10': batch('k=c/part-1.parquet'),
    };
    const table = folderWith({ ...data, ...log });
    expect(await lakescopeJson('scan', table)).toMatchObject({
      tables: [{ format: 'spark-streaming', files: 2, partitionColumns: ['k'] }],
      problems: [],
    });
    expect(await rowsOf(table)).toEqual([
      ['1', 'a b'],
      ['2', 'c'],
    ]);
    expect(await rowsOf(path.join(table, 'k=c'))).toEqual([['2', 'c']]);
  });

  test('a sink that was named like a partition is found under a new name', async () => {
    const log = batch('env=prod/run=1/k=c/gone.parquet', 'env=prod/run=1/k=c/part-1.parquet');
    expect(await lakescopeJson('scan', folderWith({ ...data, '_spark_metadata/0': log }))).toMatchObject({
      tables: [{ files: 1, rows: 1 }],
      problems: [{ code: 'not-found' }],
    });
    const table = folderWith({ ...data, '_spark_metadata/0': batch('env=prod/run=1/k=c/part-1.parquet') });
    expect(await rowsOf(table)).toEqual([['2', 'c']]);
  });

  test('a gap in the log is named', async () => {
    const table = folderWith({ ...data, '_spark_metadata/1': batch('k=c/part-1.parquet') });
    expect((await lakescopeJson('scan', table)).problems[0].message).toMatch(/batch 0 is missing/);
  });
});

describe('Iceberg', () => {
  const long = (value: number) => {
    const bytes: number[] = [];
    for (let rest = 2 * value; bytes.length === 0 || rest > 0; rest >>= 7)
      bytes.push((rest & 127) | (rest > 127 ? 128 : 0));
    return Buffer.from(bytes);
  };
  const text = (value: string) => Buffer.concat([long(value.length), Buffer.from(value)]);
  const record = (fields: Record<string, unknown>) => ({
    type: 'record',
    fields: Object.entries(fields).map(([name, type]) => ({ name, type })),
  });
  const avro = (schema: unknown, ...values: Buffer[]) => {
    const [block, sync] = [Buffer.concat(values), Buffer.alloc(16)];
    const header = [Buffer.from('Obj\x01'), long(1), text('avro.schema'), text(JSON.stringify(schema)), long(0), sync];
    return Buffer.concat([...header, long(1), long(block.length), block, sync]);
  };

  test('a partition by a field of a struct is shown in that type', async () => {
    const file = record({
      file_path: 'string',
      file_format: 'string',
      partition: record({ d: 'int' }),
      record_count: 'long',
    });
    const table = folderWith({
      'metadata/m.avro': avro(
        record({ status: 'int', data_file: file }),
        long(1),
        text('/t/a.parquet'),
        text('PARQUET'),
        long(19782),
        long(1),
      ),
      'metadata/v1.metadata.json': JSON.stringify({
        'format-version': 1,
        location: '/t',
        schema: {
          fields: [{ id: 1, name: 's', type: { type: 'struct', fields: [{ id: 2, name: 'd', type: 'date' }] } }],
        },
        'partition-spec': [{ name: 's.d', transform: 'identity', 'source-id': 2 }],
        'current-snapshot-id': 1,
        snapshots: [{ 'snapshot-id': 1, manifests: ['/t/metadata/m.avro'] }],
      }),
      'a.parquet': ids(1),
    });
    expect((await lakescopeJson('small-files', table)).partitions).toMatchObject([{ label: 's.d=2024-02-29' }]);
  });
});

describe('Hudi', () => {
  const files = {
    'p/a-0_1-1-1_100.parquet': ids(1),
    'p/a-0_1-1-1_300.parquet': ids(2),
    'p/a-0_1-1-1_500.parquet': ids(3),
    'p/b-0_1-1-1_100.parquet': ids(4),
    'p/c-0_1-1-1_300.parquet': ids(5),
    'p/d-0_1-1-1_400.parquet': ids(6),
    '.hoodie/300.commit': '',
    '.hoodie/400.replacecommit': JSON.stringify({ partitionToReplaceFileIds: { p: ['c-0'] } }),
    '.hoodie/500.inflight': '',
    '.hoodie/metadata/files/x.parquet': ids(7),
  };

  test('superseded, uncommitted and replaced files do not count; archived commits do', async () => {
    const table = folderWith(files);
    expect((await lakescopeJson('scan', table)).tables).toMatchObject([{ format: 'hudi', files: 3, rowsExact: true }]);
    expect(await rowsOf(table)).toEqual([['2'], ['4'], ['6']]);
  });

  test('with log files the count is marked as an estimate, and rows are refused', async () => {
    const table = folderWith({ ...files, 'p/.a-0_300.log.1_0-1-1': 'changes' });
    expect((await lakescopeJson('scan', table)).tables).toMatchObject([{ format: 'hudi', rowsExact: false }]);
    await expect(rowsOf(table)).rejects.toThrow(/log files/);
  });

  test('a log counts if its write completed after the compaction began', async () => {
    const table = (completion: number) =>
      folderWith({
        '.a-0_200.log.1_0-1-1': 'changes',
        'a-0_1-1-1_300.parquet': ids(1),
        [`.hoodie/timeline/200_${completion}.deltacommit`]: '',
        '.hoodie/timeline/300_400.commit': '',
      });
    expect(await rowsOf(table(250))).toEqual([['1']]);
    await expect(rowsOf(table(350))).rejects.toThrow(/log files/);
  });

  const partitioned = (fields: string, dropped: boolean, ...folders: string[]) =>
    folderWith({
      '.hoodie/100.commit': '',
      '.hoodie/hoodie.properties': `hoodie.table.partition.fields=${fields}\nhoodie.datasource.write.drop.partition.columns=${dropped}\n`,
      '_backup/a-0_1-1-1_100.parquet': ids(-1),
      ...Object.fromEntries(
        folders.flatMap((folder) => [
          [`${folder}/.hoodie_partition_metadata`, ''],
          [`${folder}/a-0_1-1-1_100.parquet`, ids(1)],
        ]),
      ),
    });

  test.each([
    ['k', '__HIVE_DEFAULT_PARTITION__', [null]],
    ['k', '.a', ['.a']],
    ['k', 'p=q', ['p=q']],
    ['k', 'x/y', ['x/y']],
    ['k', 'k=x/y', ['x/y']],
    ['k\\:SIMPLE,n\\:SIMPLE', '_a/_b', ['_a', '_b']],
  ])('with the fields %s, the folder %s gives the values that its files leave out', async (fields, folder, values) => {
    expect(await rowsOf(partitioned(fields, true, folder))).toEqual([['1', ...values]]);
  });

  test('a folder that only looks like a column adds none', async () => {
    expect(await rowsOf(partitioned('k', false, 'a/p=q'))).toEqual([['1']]);
    expect(await rowsOf(partitioned('s.k', false, 's.k=a'))).toEqual([['1']]);
  });

  test('base files of another format are problems', async () => {
    const table = folderWith({ '.hoodie/100.commit': '', 'a-0_1-1-1_100.orc': 'ORC and some stripes' });
    expect((await lakescopeJson('scan', table)).problems).toMatchObject([{ code: 'not-parquet' }]);
  });

  test('the skeleton files of a bootstrap do not pass for its rows', async () => {
    const table = folderWith({ '.hoodie/00000000000001.commit': '', 'a_1-1-1_00000000000001.parquet': ids(1) });
    await expect(rowsOf(table)).rejects.toThrow(/bootstrapped/);
  });

  test('a schema history, which is not applied, is noted', async () => {
    const table = folderWith({ ...files, '.hoodie/.schema/300.schemacommit': '' });
    expect((await lakescopeJson('scan', table)).tables[0].notes).toContainEqual(expect.stringMatching(/renamed/));
  });
});
