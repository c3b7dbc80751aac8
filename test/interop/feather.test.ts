import path from 'node:path';
import { expect, test } from 'vitest';
import { lakescopeJson } from '../support/api';
import { hasPython, python } from '../support/python';
import { tempFolder } from '../support/temp';

const TYPES = {
  'i % 2 = 0': 'bool',
  'CAST(i % 100 AS TINYINT)': 'int8',
  '9223372036854775807 - i': 'int64',
  'CAST(18446744073709551615 - i AS UBIGINT)': 'uint64',
  'CAST(i AS HUGEINT) * -10000000000000000000000': 'decimal128(38, 0)',
  'CAST(-i / 4 AS DECIMAL(9, 2))': 'decimal128(9, 2)',
  'CAST(i / 7 AS FLOAT)': 'float',
  "'é😀' || i": 'string',
  "encode('x' || i)": 'binary',
  "DATE '1960-01-01' + CAST(i AS INTEGER)": 'date32[day]',
  "TIME '00:00:00.000001' + to_seconds(i)": 'time64[us]',
  'make_timestamp_ns(1700000000000000001 + i)': 'timestamp[ns]',
  "TIMESTAMPTZ '1901-01-01 00:00:00+00' + to_microseconds(i)": 'timestamp[us, tz=UTC]',
  '[range(i % 3), NULL]': 'list<item: list<item: int64>>',
  '{a: i, b: [CAST(i AS VARCHAR)]}': 'struct<a: int64, b: list<item: string>>',
  "MAP {'k': i, 'n': NULL}": 'map<string, int64>',
};

test.skipIf(!hasPython).each([0, 5000])(
  'pyarrow reads a Feather export of %i rows as it reads the Parquet one',
  async (rows) => {
    const folder = tempFolder();
    const columns = Object.keys(TYPES).map(
      (sql, index) => `CASE WHEN i % 11 <> ${index % 11} THEN ${sql} END AS c${index}`,
    );
    const files = ['out.feather', 'out.parquet'].map((name) => path.join(folder, name));
    for (const file of files)
      await lakescopeJson(
        'sql',
        folder,
        `SELECT ${columns.join(', ')} FROM range(${rows}) AS numbers(i)`,
        '--export',
        file,
      );
    expect(python('read_feather.py', ...files)).toEqual({ rows, types: Object.values(TYPES), differing: [] });
  },
);
