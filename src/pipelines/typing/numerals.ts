// Numbers as people, banks and spreadsheets write them.
import type { DecimalMark } from '../sources/dataset';

/** Exactly the number, as `-1234.50`. */
export interface Digits {
  text: string;
  whole: number;
  fraction: number;
}

export interface Numeral extends Record<DecimalMark, Digits | undefined> {
  currency?: string;
  /** Digits that would not come back from a number: with zeros in front, or a telephone's plus. */
  isCode?: boolean;
}

const PLAIN = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
const MAX_LENGTH = 100;
const MAX_EXPONENT = 400;
/** Real codes only: other letters, such as DR for a debit, may change what the number means. */
const CURRENCY = String.raw`(?:US|[ACR]|NZ|HK)?\p{Sc}|kr\.?|zł|Kč|Fr\.|${Intl.supportedValuesOf('currency').join('|')}`;
const DRESSED = new RegExp(
  String.raw`^(?<open>\()?\s*(?<sign>[-−–+])?\s*(?<before>${CURRENCY})?(?<gap>\s*)(?<inner>[-−–+(])?\s*(?<body>[\d.,][\d.,'’\s]*?)(?:[eE](?<exponent>[-+]?\d{1,3}))?\s*(?<innerClose>\))?\s*(?<after>${CURRENCY})?\s*(?<close>[-)])?$`,
  'u',
);
/** As Excel's accounting format shows nothing. */
const ACCOUNTING_ZERO = /^(\p{Sc}\s*-|-\s*\p{Sc})$/u;
const bodyPattern = (mark: string, group: string): RegExp =>
  new RegExp(
    String.raw`^(\d*|[1-9]\d{0,2}([${group}'’\s])(?:\d{3}\2)*\d{3}|[1-9]\d?(?:,\d\d)+,\d{3})(?:[${mark}](\d*))?$`,
  );
const BODIES = { '.': bodyPattern('.', ','), ',': bodyPattern(',', '.') };

function digitsOf(isNegative: boolean, whole: string, fraction: string, exponent = 0): Digits {
  const all = '0'.repeat(Math.max(0, -exponent)) + whole + fraction.padEnd(exponent, '0');
  const point = whole.length + Math.max(0, exponent);
  const [before, after] = [all.slice(0, point).replace(/^0+/, ''), all.slice(point)];
  return {
    text: `${isNegative ? '-' : ''}${before || '0'}${after && `.${after}`}`,
    whole: before.length,
    fraction: after.length,
  };
}

/** Of a number that a program wrote, such as `1e-7`. */
export function parseLiteral(text: string): Numeral | undefined {
  const [, sign, whole, fraction = '', exponent = '0'] = /^(-?)(\d+)(?:\.(\d+))?(?:[eE]([-+]?\d+))?$/.exec(text) ?? [];
  if (whole === undefined || Math.abs(Number(exponent)) > MAX_EXPONENT) return undefined;
  const digits = digitsOf(sign === '-', whole, fraction, Number(exponent));
  return { '.': digits, ',': digits };
}

/** What trimmed text is with each decimal mark. Undefined if it is a number with neither. */
export function parseNumeral(text: string): Numeral | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  if (PLAIN.test(text)) {
    const [point, start] = [text.indexOf('.'), Number(text.startsWith('-'))];
    const whole = text[start] === '0' ? 0 : (point < 0 ? text.length : point) - start;
    const digits = { text, whole, fraction: point < 0 ? 0 : text.length - point - 1 };
    const isGrouped = digits.fraction === 3 && whole >= 1 && whole <= 3;
    return {
      '.': digits,
      ',': point < 0 ? digits : isGrouped ? { text: text.replace('.', ''), whole: whole + 3, fraction: 0 } : undefined,
    };
  }
  const parts = DRESSED.exec(/[０-９]/.test(text) ? text.normalize('NFKC') : text)?.groups;
  if (!parts)
    return text.includes('-') && ACCOUNTING_ZERO.test(text) ? parseNumeral(text.replace(/-+/, '0')) : undefined;
  const { open, sign, before, gap, inner, body = '', exponent, innerClose, after, close } = parts;
  const signs = [open, sign, inner, innerClose, close].join('').replace(/[−–]/, '-');
  // `12E5` is likelier an id than a number, and `ALL-17` or `TOP10` than money.
  const isId =
    (exponent !== undefined && !/[.,]/.test(body) && !/^[-+]/.test(exponent)) ||
    (/^[A-Z]{3}$/.test(before ?? '') && gap === '' && !/[.,]/.test(body));
  if (
    !['', '-', '+', '()'].includes(signs) ||
    (before && after) ||
    isId ||
    Math.abs(Number(exponent ?? 0)) > MAX_EXPONENT
  )
    return undefined;
  const [point, comma] = (['.', ','] as const).map((mark) => {
    const [, whole, , fraction = ''] = BODIES[mark].exec(body) ?? [];
    const isValid = whole !== undefined && whole + fraction !== '' && !whole.includes(mark);
    return isValid
      ? digitsOf(signs === '-' || signs === '()', whole.replace(/\D/g, ''), fraction, Number(exponent ?? 0))
      : undefined;
  });
  const isCode = /^0\d+$/.test(body) || (signs === '+' && /^[\d\s]{7,}$/.test(body));
  return (point ?? comma) && { '.': point, ',': comma, currency: before ?? after, isCode };
}

/** Whether a double gives these digits back. */
export function fitsDouble({ text }: Digits): boolean {
  if (text.length <= 15) return true;
  const significant = text.replace(/^[-0.]+|[.]/g, '').replace(/0+$/, '');
  return (
    significant === '' ||
    (significant.length <= 17 &&
      Number(text)
        .toExponential(significant.length - 1)
        .replace(/^-|\.|e.*/g, '') === significant)
  );
}

export const fitsInteger = (text: string): boolean => BigInt.asIntN(64, BigInt(text)) === BigInt(text);
