// Reading money exactly, from decimals, floats and text as people and banks write it.
import { LakescopeError } from '../../common/errors';
import { counts, type SqlFunction, type SqlSession } from '../../engines/engine';
import { integer, literal } from '../../engines/sql';
import type { DecimalMark } from './dataset';

export const MIN_SCALE = 4;
/** With at most this many digits on either side of the point, no sum can overflow 38. */
export const MAX_DIGITS = 18;

export interface MoneyType {
  precision: 18 | 38;
  scale: number;
}

export function moneySql({ precision, scale }: MoneyType): string {
  return `DECIMAL(${integer(precision)}, ${integer(scale)})`;
}

const SPACES = String.raw`\s\x{a0}\x{202f}\x{2009}`;
/** Real codes only: other letters, such as DBT for a debit, may change what the number means. */
const CURRENCY = `[${SPACES}]*(?:[$€£¥₹]|${Intl.supportedValuesOf('currency').join('|')})[${SPACES}]*`;

/** Digits with `mark` before the fraction and, perhaps, the other mark, spaces or apostrophes between the thousands. */
function numberPattern(mark: DecimalMark): string {
  const group = `[${mark === '.' ? ',' : '.'}'’${SPACES}]`;
  return literal(String.raw`(\d+|[1-9]\d{0,2}(${group}\d{2,3})*${group}\d{3})([${mark}]\d*)?|[${mark}]\d+`);
}

function plainNumber(mark: DecimalMark): string {
  const digits = `replace(regexp_replace(amount_digits(value), '[^0-9${mark}]', '', 'g'), ',', '.')`;
  return String.raw`CASE WHEN regexp_full_match(value, '-?\d+(${mark === '.' ? '\\.' : ','}\d+)?') THEN without_float_noise(${mark === '.' ? 'value' : "replace(value, ',', '.')"})
    WHEN regexp_full_match(amount_digits(value), ${numberPattern(mark)}) THEN CASE WHEN regexp_matches(value, '[-−–(]') THEN '-' ELSE '' END || ${digits}
    WHEN regexp_full_match(trim(value), '[+-]?\d+([${mark}]\d+)?[eE][+-]?\d{1,2}') THEN from_exponent(replace(trim(value), ',', '.')) END`;
}

export const AMOUNT_FUNCTIONS: SqlFunction[] = [
  {
    name: 'amount_digits',
    parameters: ['value'],
    // Takes off one currency, the spaces around, and one sign: in front, behind, or as brackets.
    body: String.raw`regexp_replace(regexp_replace(regexp_replace(translate(value, '０１２３４５６７８９．', '0123456789.'),
      '^([${SPACES}]*[-−–+(]?)${CURRENCY}|${CURRENCY}([-)]?[${SPACES}]*)$', '\1\2'), '^[${SPACES}]+|[${SPACES}]+$', '', 'g'),
      '^(?:[-−–+][${SPACES}]*(.*)|\((.*)\)|(.*)-)$', '\1\2\3')`,
  },
  {
    name: 'from_exponent',
    parameters: ['value'],
    // A number so small that it would round to zero is unreadable, not zero.
    body: `CASE WHEN TRY_CAST(TRY_CAST(value AS DECIMAL(38, 18)) AS DOUBLE) BETWEEN least(value::DOUBLE * 0.999999999999999, value::DOUBLE * 1.000000000000001)
      AND greatest(value::DOUBLE * 0.999999999999999, value::DOUBLE * 1.000000000000001) THEN CAST(TRY_CAST(value AS DECIMAL(38, 18)) AS VARCHAR) END`,
  },
  {
    name: 'without_float_noise',
    parameters: ['number'],
    // A program prints 0.1 + 0.2 as 0.30000000000000004: a run of zeros or nines that ends at a double's last digit.
    body: String.raw`CASE WHEN length(number) > 16 AND regexp_matches(number, '\.\d{0,${MIN_SCALE}}(0{6,}|9{6,})\d?[1-9]$') AND length(ltrim(replace(number, '.', ''), '-0')) IN (16, 17)
      THEN CAST(TRY_CAST(number AS DECIMAL(38, ${MIN_SCALE})) AS VARCHAR) ELSE number END`,
  },
  { name: 'number_with_point', parameters: ['value'], body: plainNumber('.') },
  { name: 'number_with_comma', parameters: ['value'], body: plainNumber(',') },
  { name: 'fraction_digits', parameters: ['number'], body: "length(rtrim(split_part(number, '.', 2), '0'))" },
  { name: 'whole_digits', parameters: ['number'], body: "length(ltrim(split_part(number, '.', 1), '-0'))" },
];

const isExact = (type: string): boolean => /^DECIMAL|INT(EGER)?$/.test(type);
const isFloat = (type: string): boolean => type === 'DOUBLE' || type === 'FLOAT';

/** The column as plain number text, or null. A double holds 15 digits for sure; what follows them is noise from arithmetic. */
function numberText(column: string, type: string, mark: DecimalMark): string {
  const shortest = `CAST(${column} AS VARCHAR)`;
  if (type === 'DOUBLE')
    return `number_with_point(CASE WHEN fraction_digits(${shortest}) <= ${MIN_SCALE} THEN ${shortest} ELSE printf('%.15g', ${column}) END)`;
  return `number_with_${mark === ',' && !isFloat(type) ? 'comma' : 'point'}(${type === 'BLOB' ? `try(decode(${column}))` : shortest})`;
}

/** Null where the value is not a number, or has more digits than `money`: it is never rounded. */
export function amountSql(column: string, type: string, mark: DecimalMark, money: MoneyType): string {
  if (isExact(type)) {
    const fits = `abs(${column}) < 1${'0'.repeat(MAX_DIGITS)} AND ${column} = round(${column}, ${money.scale})`;
    const cast = `CAST(${column} AS ${moneySql(money)})`;
    return Number(/\((\d+)/.exec(type)?.[1] ?? 38) <= MAX_DIGITS ? cast : `CASE WHEN ${fits} THEN ${cast} END`;
  }
  const number = numberText(column, type, mark);
  const wholeDigits = Math.min(MAX_DIGITS, money.precision - money.scale);
  const short = String.raw`-?\d{1,${wholeDigits - 1}}(\.\d{1,${MIN_SCALE}})?`;
  const quick =
    mark === '.' || isFloat(type)
      ? `WHEN regexp_full_match(CAST(${column} AS VARCHAR), '${short}') THEN CAST(CAST(${column} AS VARCHAR) AS ${moneySql(money)})`
      : '';
  return `CASE ${quick} WHEN fraction_digits(${number}) <= ${money.scale} AND whole_digits(${number}) <= ${wholeDigits} THEN TRY_CAST(${number} AS ${moneySql(money)}) END`;
}

const OTHER_MARK = { '.': ',', ',': '.' } as const;

export interface AmountColumn {
  name: string;
  sql: string;
  type: string;
}

/**
 * Goes by the values that can be read only one way. With none, `1,234` could be either, and the user must say.
 * What they say may be meant for another file, so it yields to a file in which most values show the other mark.
 */
export async function detectDecimalMark(
  session: SqlSession,
  query: string,
  columns: AmountColumn[],
  delimiter: string | undefined,
  given: DecimalMark | undefined,
): Promise<DecimalMark> {
  const texts = columns.filter(({ type }) => type === 'VARCHAR');
  if (texts.length === 0) return '.';
  const values = `SELECT unnest([${texts.map(({ sql }) => sql).join(', ')}]) AS value FROM (${query})`;
  const readings = `SELECT value, number_with_point(value) IS NOT NULL AS point,
      CASE WHEN regexp_full_match(value, '-?\\d+\\.\\d\\d?') THEN false ELSE number_with_comma(value) IS NOT NULL END AS comma
    FROM (${values}) WHERE contains(value, '.') OR contains(value, ',')`;
  // In a semicolon file the comma is likely the decimal mark, so there `1.234` is in doubt too.
  const doubtful = `point AND comma${delimiter === ';' ? '' : " AND contains(value, ',')"}`;
  const [points, commas, either, example] =
    (
      await session.query(
        `SELECT count_if(point AND NOT comma), count_if(comma AND NOT point), count_if(point AND comma), min(value) FILTER (${doubtful}) FROM (${readings})`,
      )
    ).rows[0] ?? [];
  if (given !== undefined) {
    const [agreeing, contrary] = given === '.' ? [points, commas] : [commas, points];
    return Number(contrary) > Number(agreeing) + Number(either) ? OTHER_MARK[given] : given;
  }
  if (Number(points) !== Number(commas) || typeof example !== 'string')
    return Number(commas) > Number(points) ? ',' : '.';
  throw new LakescopeError(
    'config',
    `The amount "${example}" could have a decimal point or a decimal comma. Set "decimalMark" in lakescope.yaml, or pass --decimal-mark.`,
  );
}

/** The digits that the columns' readable values need on each side of the point. */
export async function digitsNeeded(
  session: SqlSession,
  query: string,
  columns: AmountColumn[],
  mark: DecimalMark,
): Promise<{ whole: number; fraction: number }> {
  const declared = columns.map(({ type }) =>
    Math.min(MAX_DIGITS, Number(/^DECIMAL\(\d+,\s*(\d+)/.exec(type)?.[1] ?? 0)),
  );
  const inexact = columns.filter(({ type }) => !isExact(type));
  if (inexact.length === 0) return { whole: 0, fraction: Math.max(0, ...declared) };
  const numbers = `SELECT unnest([${inexact.map(({ sql, type }) => numberText(sql, type, mark)).join(', ')}]) AS number FROM (${query})`;
  const [whole = 0, fraction = 0] = await counts(
    session,
    `SELECT max(whole), max(fraction) FROM (SELECT whole_digits(number) AS whole, fraction_digits(number) AS fraction FROM (${numbers}))
     WHERE whole <= ${MAX_DIGITS} AND fraction <= ${MAX_DIGITS}`,
  );
  return { whole, fraction: Math.max(fraction, ...declared) };
}
