import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { call, lakescope } from '../support/api';
import { readIndex, reconcile } from '../support/payments';
import { folderWith, tempFolder } from '../support/temp';

const configOf = (text: string | Buffer) => call('readConfig', { path: folderWith({ 'lakescope.yaml': text }) });

describe('lakescope.yaml', () => {
  test.each([
    ['payments:\n  out: x\n  tolerence: 1\n', 3, /payments.tolerence: there is no such setting/],
    ['payments:\n\n  asOf: 2024-02-30\n', 3, /payments.asOf: expected a date/],
    ['payments:\n  tolerance: -1\n', 2, /expected a number of 0 or more/],
    ['payments:\n  tolerance: 0,05\n', 2, /such as 0.05/],
    ['payments:\n  statements:\n    columns:\n      amount: x\n', 4, /columns.amount: there is no such/],
    ['payments:\n  statements:\n    encoding: klingon\n', 3, /expected an encoding/],
    ['payments:\n  enrich:\n    partitionBy:\n      - status\n      - user_id\n', 5, /"status"\|"trans_date"/],
    ['payments:\n  enrich:\n    files: 2\n    fileSize: 1MB\n', 2, /not both/],
    ['payments:\n  signalsApi:\n    token: abc\n', 3, /secrets do not belong/],
    ['payments:\n  out: a\n  out: b\n', 3, /unique/],
    ['payments:\n\tout: a\n', 2, /Tabs/],
    ['# ours\nversion: 2\n', 2, /reads version 1/],
    ['engine:\n  memoryLimit: lots\n', 2, /a size such as/],
  ])('%j is wrong on line %i', async (text, line, message) => {
    expect((await call('checkConfig', { text }))[0]).toMatchObject({ line, message: expect.stringMatching(message) });
  });

  test('a run names the file and the line', async () => {
    const lake = folderWith({ 'lakescope.yaml': 'payments:\n  settlementDays: soon\n' });
    const { status, stderr } = await lakescope('run', lake);
    expect(status).toBe(1);
    expect(stderr).toContain(`${path.join(lake, 'lakescope.yaml')}, line 2: payments.settlementDays`);
  });

  test('every setting has a default, also where its key stands alone', async () => {
    const defaults = await call('readConfig', { path: tempFolder() });
    expect(defaults.payments).toMatchObject({ tolerance: '0', settlementDays: 3, enrich: { codec: 'snappy' } });
    expect(await configOf('payments:\n  rules:\n  tolerance:\n')).toEqual(defaults);
  });

  test.each(['utf8', 'utf16le'] as const)('is read as Windows saves it, in %s', async (encoding) => {
    const config = await configOf(Buffer.from('\ufeffpayments:\r\n  out: süd\r\n', encoding));
    expect(config.payments.out).toBe('süd');
  });

  test('a very small tolerance is a number like any other', async () => {
    expect((await configOf('payments:\n  tolerance: 0.00000001\n')).payments.tolerance).toBe('0.00000001');
  });
});

describe('mapping columns', () => {
  const files = {
    'lakescope.yaml': '# Ours.\npayments:\n  asOf: 2024-03-31 # month end\n',
    'orders.csv': 'ID,Txn ID,Gross,CCY,State,createdAt,Payer\n1,T1,5.00,eur,authorized,2024-03-01,U1\n',
    'bank.csv': 'Line;Referenz;Buchungstag;Betrag\nL1;T1;02.03.2024;5,00\n',
  };
  const propose = (lake: string, side: string, file: string) =>
    call('proposeColumns', { path: lake, side, source: path.join(lake, file) });
  const chosen = ({ fields }) => Object.fromEntries(fields.map(({ name, column }) => [name, column ?? false]));

  test('a proposal is saved beside the comments, runs, and is the next proposal', async () => {
    const lake = folderWith(files);
    const columns = chosen(await propose(lake, 'transactions', 'orders.csv'));
    expect(columns).toMatchObject({
      transaction_id: 'Txn ID',
      amount: 'Gross',
      event_time: 'createdAt',
      user_id: false,
    });
    const edited = { ...columns, user_id: 'Payer' };
    const { file } = await call('saveSources', {
      path: lake,
      transactions: { source: path.join(lake, 'orders.csv'), columns: edited },
      statements: {
        source: path.join(lake, 'bank.csv'),
        columns: chosen(await propose(lake, 'statements', 'bank.csv')),
      },
    });
    expect(fs.readFileSync(file, 'utf8')).toMatch(/^# Ours\.\n[^]*# month end[^]*path: orders\.csv/);
    await reconcile(lake);
    expect(await readIndex(lake, 'batch_index', 'user_id, currency, status, outcome')).toEqual([
      { user_id: 'U1', currency: 'EUR', status: 'APPROVED', outcome: 'SETTLED' },
    ]);
    expect(chosen(await propose(lake, 'transactions', 'orders.csv'))).toEqual(edited);
  });

  test('likely names are suggested, never assumed', async () => {
    const running = reconcile(folderWith(files), { 'transactions.path': 'orders.csv', 'statements.path': 'bank.csv' });
    await expect(running).rejects.toThrow(/orders\.csv: there is no column for transaction_id \(perhaps "Txn ID"\)/);
  });

  test('a mapping to a column that is not there lists those that are', async () => {
    const settings = { transactions: { path: 'orders.csv', columns: { amount: 'Net' } } };
    await expect(reconcile(folderWith(files), settings)).rejects.toThrow(/mapped to "Net".* columns are ID, Txn ID/);
  });

  test('a file with a mistake is not saved over', async () => {
    const lake = folderWith({ ...files, 'lakescope.yaml': 'payments: [\n' });
    const side = { source: path.join(lake, 'bank.csv'), columns: {} };
    await expect(call('saveSources', { path: lake, transactions: side, statements: side })).rejects.toThrow(/line \d/);
    expect(fs.readFileSync(path.join(lake, 'lakescope.yaml'), 'utf8')).toBe('payments: [\n');
  });
});
