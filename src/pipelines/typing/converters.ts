// From a value as it is written to the one spelling that casts to its column's type. Nothing is rounded or cut.
import { Literal, textOf, type Value } from '../files/records';
import { momentOf } from '../files/xlsx-cells';
import type { Habits } from './habits';
import { parseMoment } from './moments';
import { fitsDouble, fitsInteger, parseLiteral, parseNumeral, type Digits } from './numerals';
import { decimalOf, INSTANT } from './sql-types';
import { isInfinity, isPlaceholder, isTruth } from './survey';

/** Gives undefined for a value that is not of the type. */
export type Converter = (value: Exclude<Value, null>) => Value | undefined;

const NOUNS: Partial<Record<string, string>> = {
  BIGINT: 'a whole number',
  DOUBLE: 'a number',
  BOOLEAN: 'true or false',
  DATE: 'a date',
};

export const nounFor = (type: string): string =>
  NOUNS[type] ??
  (type.startsWith('TIMESTAMP')
    ? 'a date and time'
    : decimalOf(type)
      ? `a number that fits ${type}`
      : `of the type ${type}`);

/** Unix seconds or milliseconds, a spreadsheet's count of days, or `20260325`. */
function spelledOut(text: string): string {
  if (/^\d{10}(\d{3})?$/.test(text)) return new Date(Number(text.padEnd(13, '0'))).toISOString();
  return (
    (/^\d{5}(\.\d+)?$/.test(text) ? momentOf(Number(text), 'date', 1900) : undefined) ??
    text.replace(/^(\d{4})(\d\d)(\d\d)$/, '$1-$2-$3')
  );
}

/** `isForced`: the user asked for the type, so what is seldom meant as one is taken too. */
export function scalarConverter(
  type: string,
  { decimalMark = '.', dateOrder = 'day-first' }: Habits,
  isForced: boolean,
): Converter {
  if (type === 'VARCHAR') return textOf;
  const sized = type === 'BIGINT' ? { precision: 19, scale: 0 } : decimalOf(type);

  function number(text: string, isLiteral: boolean): Digits | undefined {
    const numeral = isLiteral ? parseLiteral(text) : parseNumeral(text);
    return numeral?.isCode && !isForced ? undefined : numeral?.[decimalMark];
  }

  function exact(digits: Digits | undefined, precision: number, scale: number): string | undefined {
    if (!digits || digits.whole > precision - scale) return undefined;
    const end = digits.text.length - Math.max(0, digits.fraction - scale);
    if (end < digits.text.length && !/^0+$/.test(digits.text.slice(end))) return undefined;
    const text = end < digits.text.length ? digits.text.slice(0, end - Number(scale === 0)) : digits.text;
    return type !== 'BIGINT' || digits.whole < 19 || fitsInteger(text) ? text : undefined;
  }

  function moment(text: string): string | undefined {
    const parsed = parseMoment(isForced ? spelledOut(text) : text);
    const { [dateOrder]: day, time = '00:00:00', offset = '' } = parsed ?? {};
    if (day === undefined) return undefined;
    if (type === 'DATE') return time === '00:00:00' && /^(\+00:00)?$/.test(offset) ? day : undefined;
    if (type === 'TIMESTAMP_NS') return day >= '1678' && day < '2262' ? `${day} ${time}${offset}` : undefined;
    const fits = time.length <= 'hh:mm:ss.ffffff'.length && (type === INSTANT || /^(\+00:00)?$/.test(offset));
    return fits ? `${day} ${time}${offset}` : undefined;
  }

  function convert(text: string, isLiteral: boolean): string | undefined {
    if (sized) return exact(number(text, isLiteral), sized.precision, sized.scale);
    if (type === 'BOOLEAN')
      return isTruth(text)
        ? text.toLowerCase()
        : isForced && /^(y(es)?|t|1|no?|f|0)$/i.test(text)
          ? String(/^[yt1]/i.test(text))
          : undefined;
    if (type !== 'DOUBLE') return moment(text);
    const digits = number(text, isLiteral);
    return isInfinity(text) || /^nan$/i.test(text)
      ? text
      : digits && (isForced || fitsDouble(digits))
        ? digits.text
        : undefined;
  }

  return (value) => {
    const text = textOf(value)?.trim() ?? '';
    return convert(text, value instanceof Literal) ?? (isPlaceholder(text) ? null : undefined);
  };
}
