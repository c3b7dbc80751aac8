import path from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { floatText, halfFromBits } from '../../src/parquet/values/floats';
import { call, lakescopeJson, rowsOf } from '../support/api';
import { hasPython, python } from '../support/python';
import { hasShared, shared, sharedJson } from '../support/shared';
import { tempFolder } from '../support/temp';

const RANDOM_FILES = 120;

/** pyarrow calls both LZ4 framings LZ4, and knows the Hadoop one by no name. */
const codecName = (codec: string) => (/^(LZ4|UNKNOWN$)/.test(codec) ? 'LZ4' : codec);

async function expectSameFooter(file: string, theirs) {
  const ours = await lakescopeJson('inspect', file);
  expect([ours.rows, ours.createdBy]).toEqual([theirs.declaredRows, theirs.createdBy]);
  expect(ours.columns.map((column) => [column.path.join('.'), column.physicalType])).toEqual(theirs.leaves);
  const comparable = (groups) =>
    groups.map(({ rows, columns }) => ({
      rows,
      columns: columns.map((chunk) => ({
        ...chunk,
        codec: codecName(chunk.codec),
        encodings: chunk.encodings.toSorted(),
      })),
    }));
  expect(comparable(ours.rowGroups)).toMatchObject(comparable(theirs.rowGroups));
}

/** Where the two differ on purpose: from pyarrow's row to ours. */
const DIFFERENCES = {
  // Read in microseconds, and shown with nine digits. On the last row pyarrow overflows even so;
  // upstream's notes on the file give it as 9089380393200000000 microseconds.
  'int96_from_spark.parquet': ([at], row) => [row === 5 ? '+290000-12-30T23:00:00.000000000' : at && `${at}000`],
  // pyarrow turns a map without values into a list of its keys.
  'map_no_value.parquet': ([map, keys, list]) => [map, keys.map((key) => ({ key, value: null })), list],
};

describe.skipIf(!hasPython || !hasShared)('the public corpus agrees with pyarrow', () => {
  let readings;
  beforeAll(() => {
    readings = python('read_files.py', shared('corpus', 'parquet'));
  });

  const names = Object.entries(sharedJson('corpus', 'parquet', 'expected.json')).filter(
    ([, facts]) => !facts.pyarrowError,
  );
  test.each(names.map(([name]) => name))('%s', async (name) => {
    const file = shared('corpus', 'parquet', name);
    const theirs = readings[name];
    expect(theirs.error).toBeUndefined();
    await expectSameFooter(file, theirs);
    const { columns, rows } = await lakescopeJson('rows', file, '--limit', '100000');
    expect(columns.map((column) => column.name)).toEqual(theirs.columns);
    expect(rows).toEqual(theirs.rows.map(DIFFERENCES[name] ?? ((row) => row)));
  });
});

describe.skipIf(!hasPython)('random files that pyarrow wrote', () => {
  const folder = tempFolder();
  let files;
  beforeAll(() => {
    const rows = python(
      'write_random_files.py',
      folder,
      String(Math.abs(fc.readConfigureGlobal().seed ?? Date.now())),
      String(RANDOM_FILES),
    );
    // The rows that went in are the reference: pyarrow cannot read back a file whose only row is a null map.
    files = Object.entries(python('read_files.py', folder, '--footers')).map(([name, footer]) => [
      path.join(folder, name),
      { ...footer, rows: rows[name] },
    ]);
    expect(files).toHaveLength(RANDOM_FILES);
  });

  test('any window of rows is what was written, before any page is cached', async () => {
    for (const [file, theirs] of files) {
      const windows = fc.sample(fc.record({ offset: fc.nat(theirs.rows.length), limit: fc.nat(40) }), 4);
      for (const { offset, limit } of windows)
        expect(await rowsOf(file, { offset, limit }), file).toEqual(theirs.rows.slice(offset, offset + limit));
    }
  });

  test('footers, statistics and all rows agree', async () => {
    for (const [file, theirs] of files) {
      await expectSameFooter(file, theirs);
      expect(await rowsOf(file), file).toEqual(theirs.rows);
    }
  });

  test('every page passes its checksum, and every Arrow schema decodes', async () => {
    for (const [file] of files) {
      const report = await call('checksums', { path: file });
      expect(report).toMatchObject({ mismatched: 0, withoutChecksum: 0, unreadableChunks: 0 });
      expect(report.matched).toBeGreaterThan(0);
      expect((await call('overview', { path: file })).footerKeys).toMatchObject([
        { format: 'arrow', value: expect.stringMatching(/^c0: /) },
      ]);
    }
  });

  test('a value, typed as it is shown, finds exactly its rows and passes their bloom filter', async () => {
    for (const [file, theirs] of files) {
      for (const [column, { nested }] of (await call('tableSchema', { path: file })).columns.entries()) {
        const cell = theirs.rows.findLast((row) => row[column] !== null)?.[column];
        if (nested || cell === undefined) continue;
        const leaf = theirs.leaves.findIndex(([name]) => name === `c${column}`);
        const { verdicts } = await call('probe', { path: file, column: leaf, value: String(cell) });
        expect(verdicts, `${file}, column ${column} = ${cell}`).toContain(
          typeof cell === 'boolean' || cell === 'NaN' ? 'possible' : 'bloom-match',
        );
        const unsigned = (value) => (value === '-0.0' ? '0.0' : value);
        const found = await rowsOf(file, { filters: [{ column, operator: '=', value: String(cell) }] });
        expect(found, `${file}, column ${column} = ${cell}`).toEqual(
          theirs.rows.filter((row) => unsigned(row[column]) === unsigned(cell)),
        );
      }
    }
  });
});

test.skipIf(!hasPython)("floats print as numpy's shortest text", () => {
  const { halves, singles } = python('float_texts.py');
  expect(halves.map((_, bits) => floatText(halfFromBits(bits), 16))).toEqual(halves);
  expect(singles.map(([bits]) => [bits, floatText(new Float32Array(Uint32Array.of(bits).buffer)[0], 32)])).toEqual(
    singles,
  );
});
