import { expect, test } from 'vitest';
import { lakescope, lakescopeJson } from '../support/api';
import { parquet } from '../support/parquet';
import { folderWith } from '../support/temp';

const lake = folderWith({ 'payers.parquet': parquet({ user: ['USR-12', null] }) });

async function expectValues(cases: Record<string, string>, folder = lake) {
  const calls = Object.keys(cases);
  const { rows } = await lakescopeJson('sql', folder, `SELECT ${calls.join(', ')}`);
  expect(Object.fromEntries(calls.map((text, index) => [text, rows[0][index]]))).toEqual(cases);
}

test('discrepancy is posted minus amount, and 0 when either is missing', () =>
  expectValues({
    'discrepancy(100.00, 97.50)': '-2.50',
    'discrepancy(0.10, 0.30)': '0.20',
    'discrepancy(NULL, 5)': '0',
    'discrepancy(5, NULL)': '0',
  }));

test('risk label', () =>
  expectValues({
    'risk_label(0.81, NULL)': 'HIGH_RISK',
    'risk_label(0.8, NULL)': 'OK',
    'risk_label(0.8::FLOAT, NULL)': 'OK',
    "risk_label(NULL, 'kyc,Blacklist')": 'HIGH_RISK',
    "risk_label(0.1, ['AML', 'kyc'])": 'REQUIRES_KYC',
    "risk_label(0.9, 'KYC')": 'HIGH_RISK',
    "risk_label(NULL, 'AML')": 'OK',
    'risk_label(NULL, NULL)': 'OK',
  }));

test('mask keeps two characters', () =>
  expectValues({
    "mask('USR-123')": 'US*****',
    "mask('Zoë😀')": 'Zo**',
    "mask('ab')": 'ab',
    "mask('a')": 'a',
    'mask(12345)': '12***',
    'mask(NULL)': '',
  }));

test('final status', () =>
  expectValues({
    "final_status('APPROVED', 'unmatched')": 'DISCREPANCY',
    "final_status(NULL, 'UNMATCHED')": 'DISCREPANCY',
    "final_status('PENDING', 'MATCHED')": 'PENDING',
    "final_status('PENDING', NULL)": 'PENDING',
    "final_status(NULL, 'matched')": 'MATCHED',
    "final_status('', 'held')": 'held',
    'final_status(NULL, NULL)': 'UNKNOWN',
  }));

test('merchant KPI', () =>
  expectValues({
    "merchant_kpi('MCH-A001', 100)": '110.00',
    "merchant_kpi('MCH-A001', 0.05)": '0.06',
    "merchant_kpi('MCH-A001', 19.99::DOUBLE)": '21.99',
    "merchant_kpi('MCH-B001', 1.005)": '1.01',
    'merchant_kpi(NULL, 7)': '7.00',
    "merchant_kpi('MCH-A001', NULL)": '0.00',
  }));

test('thresholds, flags, prefix and factor are settings', () => {
  const rules = `{ highRiskScore: 0.5, blacklistFlag: "o'ban", kycFlag: ID, maskKeeps: 0, kpiPrefix: X, kpiFactor: 2.5 }`;
  return expectValues(
    {
      'risk_label(0.6, NULL)': 'HIGH_RISK',
      "risk_label(0, 'O''BAN')": 'HIGH_RISK',
      "risk_label(0, 'BLACKLIST id')": 'REQUIRES_KYC',
      "mask('abc')": '***',
      "merchant_kpi('X1', 10)": '25.00',
      "merchant_kpi('MCH-A001', 10)": '10.00',
    },
    folderWith({ 'lakescope.yaml': `payments:\n  rules: ${rules}\n` }),
  );
});

test("rules apply to a lake's tables", async () => {
  const { rows } = await lakescopeJson('sql', lake, 'SELECT mask(payers.user) FROM payers ORDER BY 1');
  expect(rows).toEqual([[''], ['US****']]);
});

test.each([
  ['CREATE TABLE copy AS FROM payers', /Give one query/],
  ['SELECT 1; SELECT 2', /Give one query/],
  ['SELEC 1', /syntax error/],
  ['FROM nowhere', /nowhere does not exist/],
])('%s is refused', async (query, message) => {
  expect(await lakescope('sql', lake, query)).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
});
