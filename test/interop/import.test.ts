// Files that pyarrow, fastavro, XlsxWriter and openpyxl wrote.
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { imported } from '../import/imports';
import { lakescopeJson, rowsOf } from '../support/api';
import { hasPython, python } from '../support/python';
import { folderWith, tempFolder } from '../support/temp';

describe.skipIf(!hasPython)('importing', () => {
  const folder = tempFolder();
  const from = (name: string, options = {}) => imported(fs.readFileSync(path.join(folder, name)), options, name);
  beforeAll(() => void python('write_imports.py', folder));

  test.each(['uncompressed', 'lz4', 'zstd'])(
    "Feather, %s, gives the values of pyarrow's Parquet file",
    async (codec) => {
      expect((await from(`${codec}.feather`)).rows).toEqual(await rowsOf(path.join(folder, 'arrow.parquet')));
    },
  );

  test('an instant in nanoseconds keeps its zone, unless that would cost a digit', async () => {
    expect((await from('micros.feather')).rows).toEqual([['2023-11-14T22:13:20.000001Z']]);
    expect(await from('nanos.feather')).toMatchObject({
      rows: [['2023-11-14T22:13:20.000000001']],
      notes: expect.stringContaining('in UTC'),
    });
  });

  test.each(['null', 'deflate', 'snappy', 'zstandard'])('Avro, %s, keeps its types', async (codec) => {
    const { rows, types } = await from(`${codec}.avro`);
    expect([rows.length, types.money, types.tags]).toEqual([3000, 'DECIMAL(20,2)', 'MAP(VARCHAR, VARCHAR[])']);
    expect(rows.at(-1)).toEqual([
      ...['9007199254740993', null, '-123456789012345678.90', '1969-12-31', '2026-03-25T10:00:00.000001Z'],
      ...['00000000-0000-0000-0000-000000000001', 'B', [{ key: 'x', value: ['A'] }], '5', { more: '{"more":null}' }],
    ]);
  });

  test.each(['lz4.feather', 'deflate.avro', 'shared.xlsx'])('%s that was cut short is refused', async (name) => {
    const bytes = fs.readFileSync(path.join(folder, name));
    for (const share of [0.3, 0.6, 0.9])
      await expect(imported(bytes.subarray(0, share * bytes.length), {}, name)).rejects.toMatchObject({
        code: 'damaged',
      });
  });

  test.each(['shared', 'inline', '1904'])('a workbook, %s, gives what its cells show', async (name) => {
    const { types, rows, letters, notes } = await from(`${name}.xlsx`);
    expect(types).toEqual({
      order_id: 'BIGINT',
      zip: 'VARCHAR',
      paid_on: 'DATE',
      at: 'TIMESTAMP',
      amount: 'DECIMAL(18,2)',
      paid: 'BOOLEAN',
      note: 'VARCHAR',
    });
    expect(rows).toEqual([
      ['3', '01067', '2026-03-03', '2026-03-25T10:15:03.000000', '0.30', false, 'a <b> _x000D_'],
      ['4', '01067', '2026-03-04', '2026-03-25T10:15:04.000000', '1234.50', true, 'two\nlines'],
      ['5', '01067', '2026-03-05', '2026-03-25T10:15:05.000000', '-20.00', true, null],
    ]);
    expect(letters).toEqual([
      [7, '[null,6,"01067","25.03.2026",null,"#DIV/0!"]', expect.stringContaining('amount: "#DIV/0!"')],
    ]);
    expect(notes).toContain('The sheet "Orders & more" is read, and not "Cover"');
  });

  test('a sheet can be named, and a formula without a result is no empty cell', async () => {
    await expect(from('shared.xlsx', { sheet: 'nope' })).rejects.toThrow(/Its sheets are Cover, Orders & more/);
    expect(await from('uncalculated.xlsx')).toMatchObject({
      rows: [['2', '4']],
      letters: [[2, '[1]', 'a formula whose result was never saved']],
    });
  });

  test('a workbook reconciles in one step', async () => {
    const own = folderWith({
      't.csv':
        'transaction_id,amount,currency,status,event_time\n3,0.30,EUR,APPROVED,2026-03-01\n4,1.00,EUR,APPROVED,2026-03-01\n',
    });
    const mapping = [
      'statement_id=At',
      'transaction_id=Order ID',
      'posting_date=Paid on',
      'amount_posted=Amount',
    ].flatMap((pair) => ['--map', `statements.${pair}`]);
    const result = await lakescopeJson(
      'reconcile',
      '--transactions',
      path.join(own, 't.csv'),
      '--statements',
      path.join(folder, 'shared.xlsx'),
      '--out',
      path.join(own, 'out'),
      ...mapping,
    );
    expect(result).toMatchObject({ outcomes: { SETTLED: 1, AMOUNT_MISMATCH: 1 }, orphans: 1, rejected: 1 });
  });
});
