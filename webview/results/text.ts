import type { RowFilter } from '../../src/api/types';
import { showControls } from '../../src/common/format';

/** Groups the digits of a decimal, and drops the zeros past its second place. It never passes through a float. */
export function moneyText(amount: string): string {
  const [, whole, fraction = ''] = /^(-?\d+)(?:\.(\d+))?$/.exec(amount) ?? [];
  if (whole === undefined) return amount;
  return `${whole.replace(/\B(?=(\d{3})+$)/g, ',')}.${fraction.replace(/0+$/, '').padEnd(2, '0')}`;
}

/** `NET_OF_FEES` and `amount_posted` as words. */
export function wordsOf(code: string): string {
  const words = code
    .toLowerCase()
    .replaceAll('_', ' ')
    .replace(/\b(kyc|ok)\b/g, (word) => word.toUpperCase());
  return words.charAt(0).toUpperCase() + words.slice(1);
}

export const nameOr = (name: string | null, missing: string): string => (name === null ? missing : showControls(name));

export function ageText(from: number | null | undefined, to: number | null | undefined): string {
  if (typeof from !== 'number') return `Up to ${to ?? 0} days`;
  return typeof to === 'number' ? `${from}–${to} days` : `Over ${from - 1} days`;
}

/** Each condition of a filter in words, with the keys that make it. */
export function conditionsOf(filter: RowFilter): { text: string; keys: (keyof RowFilter)[] }[] {
  const { outcome, exceptions, matched, currency, lineCurrency, merchant, day, minAge, maxAge, riskLabel } = filter;
  const conditions: [text: string | false, ...keys: (keyof RowFilter)[]][] = [
    [outcome !== undefined && wordsOf(outcome), 'outcome'],
    [exceptions !== undefined && (exceptions ? 'Exceptions' : 'No exception'), 'exceptions'],
    [matched !== undefined && (matched ? 'With a line' : 'Without a line'), 'matched'],
    [currency !== undefined && nameOr(currency, 'No currency'), 'currency'],
    [lineCurrency !== undefined && `Lines in ${nameOr(lineCurrency, 'no currency')}`, 'lineCurrency'],
    [merchant !== undefined && nameOr(merchant, 'No merchant'), 'merchant'],
    [day ?? false, 'day'],
    [(minAge !== undefined || maxAge !== undefined) && ageText(minAge, maxAge), 'minAge', 'maxAge'],
    [riskLabel !== undefined && wordsOf(riskLabel), 'riskLabel'],
  ];
  return conditions.flatMap(([text, ...keys]) => (text === false ? [] : [{ text, keys }]));
}
