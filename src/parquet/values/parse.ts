// From typed text to an exact value. Text that the type cannot hold is an error, never rounded.
import { LakescopeError } from '../../common/errors';
import { clip } from '../../common/format';
import { daysFromDate, SECONDS_PER_DAY } from './calendar';
import { roundToWidth } from './floats';
import { FRACTION_DIGITS, scalarTypeText, type ScalarType, type Value } from './scalar';

const EXPECTED: Record<ScalarType['kind'], string> = {
  boolean: 'true or false',
  string: 'text',
  binary: 'text, or hex such as 0x00ff',
  uuid: '32 hex digits',
  date: 'a date such as 2024-01-31',
  interval: 'hex such as 0x00ff',
  integer: 'a whole number',
  decimal: 'a number with no more fraction digits than the type has',
  float: 'a number, NaN or Infinity',
  time: 'a time such as 13:45:00, no finer than the unit',
  timestamp: 'a timestamp such as 2024-01-31T13:45:00, no finer than the unit, with a zone only if the column is UTC',
};

function parseScaled(text: string, scale: number): bigint | undefined {
  const match = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d{1,3}))?$/i.exec(text);
  if (!match) return undefined;
  const [, sign = '', whole = '', fraction = '', exponent = '0'] = match;
  const digits = BigInt(sign + whole + fraction);
  const shift = scale - fraction.length + Number(exponent);
  const factor = 10n ** BigInt(Math.abs(shift));
  if (shift >= 0) return digits * factor;
  return digits % factor === 0n ? digits / factor : undefined;
}

function parseFloatText(text: string): number | undefined {
  if (/^nan$/i.test(text)) return NaN;
  if (/^[+-]?inf(inity)?$/i.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text) : undefined;
}

function parseDate(text: string): number | undefined {
  const match = /^([+-]?\d{4,9})-(\d\d)-(\d\d)$/.exec(text);
  return match ? daysFromDate(Number(match[1]), Number(match[2]), Number(match[3])) : undefined;
}

function parseTime(text: string, fractionDigits: number, utc: boolean): bigint | undefined {
  const match = /^([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*(Z|([+-])(\d\d):?(\d\d)?)?$/i.exec(text);
  if (!match) return undefined;
  const [, hours, minutes, seconds = '0', zone, zoneSign, zoneHours = '0', zoneMinutes = '0'] = match;
  const ticks = parseScaled(seconds, fractionDigits);
  if (ticks === undefined || (zone && !utc)) return undefined;
  const offset = (zoneSign === '-' ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes));
  return BigInt((Number(hours) * 60 + Number(minutes) - offset) * 60) * 10n ** BigInt(fractionDigits) + ticks;
}

function parseTimestamp(text: string, fractionDigits: number, utc: boolean): bigint | undefined {
  const [, date = '', time = '00:00'] = /^([^T ]+)(?:[T ](.+))?$/i.exec(text) ?? [];
  const days = parseDate(date);
  const ticks = parseTime(time, fractionDigits, utc);
  if (days === undefined || ticks === undefined) return undefined;
  return BigInt(days) * SECONDS_PER_DAY * 10n ** BigInt(fractionDigits) + ticks;
}

/** Undefined where the text is not a value of the type. */
export function tryParseValue(type: ScalarType, typed: string): Value | undefined {
  const text = typed.trim();
  switch (type.kind) {
    case 'string':
      return Buffer.from(typed);
    case 'binary':
    case 'interval':
      return /^0x([0-9a-f]{2})*$/i.test(text) ? Buffer.from(text.slice(2), 'hex') : Buffer.from(typed);
    case 'uuid': {
      const hex = text.replaceAll('-', '');
      return /^[0-9a-f]{32}$/i.test(hex) ? Buffer.from(hex, 'hex') : undefined;
    }
    case 'boolean':
      return /^(true|false)$/i.test(text) ? Number(/^t/i.test(text)) : undefined;
    case 'integer':
      return parseScaled(text, 0);
    case 'decimal':
      return parseScaled(text, type.scale);
    case 'float': {
      const value = parseFloatText(text);
      return value === undefined ? undefined : roundToWidth(value, type.bits);
    }
    case 'date':
      return parseDate(text);
    case 'time':
      return parseTime(text, FRACTION_DIGITS[type.unit], type.utc);
    case 'timestamp':
      return parseTimestamp(text, FRACTION_DIGITS[type.unit], type.utc);
  }
}

export function parseValue(type: ScalarType, typed: string): Value {
  const value = tryParseValue(type, typed);
  if (value !== undefined) return value;
  throw new LakescopeError(
    'invalid-argument',
    `"${clip(typed, 60)}" is not a value of ${scalarTypeText(type)}. Give ${EXPECTED[type.kind]}.`,
  );
}
