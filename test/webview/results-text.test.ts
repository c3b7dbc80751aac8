import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ageText, conditionsOf, moneyText } from '../../webview/results/text';

test.each([
  ['0', '0.00'],
  ['-1234.5000', '-1,234.50'],
  ['999.0001', '999.0001'],
  ['12345678901234567890.1230', '12,345,678,901,234,567,890.123'],
])('money %s shows as %s', (amount, shown) => expect(moneyText(amount)).toBe(shown));

test('showing money never changes its value', () => {
  const unscaled = (text: string) => {
    const [whole, fraction] = text.replaceAll(',', '').split('.');
    return BigInt(whole + fraction.padEnd(6, '0'));
  };
  fc.assert(
    fc.property(fc.bigInt({ min: -(10n ** 30n), max: 10n ** 30n }), fc.nat(999_999), (whole, fraction) => {
      const amount = `${whole}.${String(fraction).padStart(6, '0')}`;
      expect(unscaled(moneyText(amount))).toBe(unscaled(amount));
    }),
  );
});

test('a filter is told in words, and a missing value is a condition too', () => {
  const told = conditionsOf({ outcome: 'NET_OF_FEES', merchant: null, minAge: 4, maxAge: 7 });
  expect(told.map(({ text }) => text)).toEqual(['Net of fees', 'No merchant', '4–7 days']);
  expect([ageText(null, 3), ageText(61, null)]).toEqual(['Up to 3 days', 'Over 60 days']);
});
