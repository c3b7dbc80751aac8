// Tables of copies are rewritten in every way, and pyarrow must read what it read before.
import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { call, rowsOf, unordered } from '../support/api';
import { hasPython, python } from '../support/python';
import { hasShared, shared } from '../support/shared';
import { tempFolder } from '../support/temp';
import { dataFiles } from '../optimize/tables';

const COPIES = 3;
const RANDOM_FILES = 40;

const firstScalar = async (file: string) =>
  (await call('inspect', { path: file })).columns.find(
    (column) =>
      column.path.length === 1 && column.repetition !== 'REPEATED' && !/GEO|UNKNOWN|INTERVAL/.test(column.logicalType),
  )?.path[0];

const OPERATIONS = {
  compact: () => ({}),
  zstd: () => ({ codec: 'zstd', level: 9 }),
  // One file stays one, so its pages are recompressed and not re-encoded.
  'recompress-lz4': () => ({ codec: 'lz4', files: 1 }),
  'recompress-brotli': () => ({ codec: 'brotli', files: 1 }),
  'row-groups': () => ({ rowGroupRows: 5000, codec: 'gzip', level: 2 }),
  sort: (column) => (column === undefined ? { rowGroupRows: 4096 } : { sortBy: [column] }),
};

/** A lake with one table for each file, and how each fared. */
async function rewrite(files: string[], operation: keyof typeof OPERATIONS) {
  const lake = tempFolder();
  for (const file of files) {
    const table = path.join(lake, path.basename(file));
    fs.mkdirSync(table);
    for (let copy = 0; copy < (operation.startsWith('recompress') ? 1 : COPIES); copy++)
      fs.copyFileSync(file, path.join(table, `part-${copy}.parquet`));
  }
  const before = python('read_tables.py', lake);
  const outcomes = {};
  for (const file of files) {
    const table = path.join(lake, path.basename(file));
    const ours = await rowsOf(table);
    const params = { path: table, ...OPERATIONS[operation](await firstScalar(file)) };
    const result = await call('optimize', params).catch((error) => ({ error }));
    outcomes[path.basename(file)] = { table, ours, params, result };
  }
  return { before, after: python('read_tables.py', lake), outcomes };
}

function suite(title: string, names: string[], filesOf: () => string[]) {
  describe.each(Object.keys(OPERATIONS) as (keyof typeof OPERATIONS)[])(`${title}: %s`, (operation) => {
    let run;
    beforeAll(async () => {
      run = await rewrite(filesOf(), operation);
    });

    // It refuses one public file's schema, and fails on a few of the nested files that it wrote itself.
    test('pyarrow read nearly all originals', () => {
      expect(names.filter((name) => run.before[name].error).length).toBeLessThanOrEqual(names.length / 10);
    });

    test.each(names)('%s', async (name) => {
      const { table, ours, params, result } = run.outcomes[name];
      const [before, after] = [run.before[name], run.after[name]];
      const hasInt96 = /^(int96|alltypes)/.test(name);
      if (hasInt96 && (operation === 'sort' || operation === 'row-groups')) {
        expect(result.error.message).toMatch(/INT96/);
        expect(dataFiles(table)).toHaveLength(COPIES);
      } else {
        expect(result.error).toBeUndefined();
        expect(dataFiles(table)).toHaveLength(1);
        expect(result.schemaChanges).toEqual([]);
        expect((await call('optimize', params)).commit).toBeNull();
      }
      const inAnyOrder = operation === 'sort' ? unordered : (rows) => rows;
      expect(inAnyOrder(await rowsOf(table))).toEqual(inAnyOrder(ours));
      if (before.error) return;
      expect(after.error).toBeUndefined();
      expect([after.types, after.storedTypes]).toEqual([before.types, before.storedTypes]);
      expect(inAnyOrder(after.rows)).toEqual(inAnyOrder(before.rows));
      expect(Object.keys(after.keys)).toEqual(expect.arrayContaining(Object.keys(before.keys)));
    });
  });
}

const publicFiles = hasShared
  ? [shared('cases'), shared('corpus', 'parquet')].flatMap((folder) =>
      fs.readdirSync(folder).flatMap((name) => (name.endsWith('.parquet') ? [path.join(folder, name)] : [])),
    )
  : [];

describe.skipIf(!hasPython || !hasShared)('public files', () => {
  for (const folder of ['cases', 'parquet']) {
    const files = publicFiles.filter((file) => path.basename(path.dirname(file)) === folder);
    suite(
      folder,
      files.map((file) => path.basename(file)),
      () => files,
    );
  }
});

describe.skipIf(!hasPython)('files of random schemas and layouts', () => {
  const folder = tempFolder();
  const names = Array.from({ length: RANDOM_FILES }, (_, index) => `random-${index}.parquet`);
  beforeAll(
    () => void python('write_random_files.py', folder, String(fc.sample(fc.nat(), 1)[0]), String(RANDOM_FILES)),
  );
  suite('random', names, () => names.map((name) => path.join(folder, name)));
});
