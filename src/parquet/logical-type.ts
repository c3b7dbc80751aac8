import { Malformed, required, type ThriftStruct } from './thrift';

export type TimeUnit = 'MILLIS' | 'MICROS' | 'NANOS';

const PLAIN_NAMES = {
  1: 'STRING',
  2: 'MAP',
  3: 'LIST',
  4: 'ENUM',
  6: 'DATE',
  11: 'NULL',
  12: 'JSON',
  13: 'BSON',
  14: 'UUID',
  15: 'FLOAT16',
  16: 'VARIANT',
} as const;

export type LogicalType =
  | { name: (typeof PLAIN_NAMES)[keyof typeof PLAIN_NAMES] | 'INTERVAL' | 'MAP_KEY_VALUE' }
  | { name: 'DECIMAL'; precision: number; scale: number }
  | { name: 'TIME' | 'TIMESTAMP'; unit: TimeUnit; utc: boolean }
  | { name: 'INT'; bits: number; signed: boolean }
  | { name: 'GEOMETRY' | 'GEOGRAPHY'; crs: string | undefined }
  | { name: 'UNKNOWN'; id: number };

const UNITS: (TimeUnit | undefined)[] = [undefined, 'MILLIS', 'MICROS', 'NANOS'];
const MAX_DECIMAL_DIGITS = 1000;

/** The older annotations by number, as the logical types they stand for. DECIMAL (5) has parameters. */
const CONVERTED_TYPES: (LogicalType | undefined)[] = [
  { name: 'STRING' },
  { name: 'MAP' },
  { name: 'MAP_KEY_VALUE' },
  { name: 'LIST' },
  { name: 'ENUM' },
  undefined,
  { name: 'DATE' },
  { name: 'TIME', unit: 'MILLIS', utc: true },
  { name: 'TIME', unit: 'MICROS', utc: true },
  { name: 'TIMESTAMP', unit: 'MILLIS', utc: true },
  { name: 'TIMESTAMP', unit: 'MICROS', utc: true },
  ...[false, true].flatMap((signed) => [8, 16, 32, 64].map((bits): LogicalType => ({ name: 'INT', bits, signed }))),
  { name: 'JSON' },
  { name: 'BSON' },
  { name: 'INTERVAL' },
];

function decimal(precision: number | undefined, scale = 0): LogicalType {
  const digits = required(precision, 'the precision of a decimal');
  if (![digits, scale].every((n) => Number.isInteger(n) && Math.abs(n) <= MAX_DECIMAL_DIGITS)) {
    throw new Malformed(`DECIMAL(${digits},${scale}) is past the limit of ${MAX_DECIMAL_DIGITS} digits`);
  }
  return { name: 'DECIMAL', precision: digits, scale };
}

function fromUnion(id: number, member: ThriftStruct): LogicalType {
  switch (id) {
    case 5:
      return decimal(member.number(2), member.number(1));
    case 7:
    case 8: {
      const unit = UNITS[member.struct(2)?.member ?? 0];
      if (!unit) return { name: 'UNKNOWN', id };
      return { name: id === 7 ? 'TIME' : 'TIMESTAMP', unit, utc: required(member.boolean(1), 'isAdjustedToUTC') };
    }
    case 10:
      return {
        name: 'INT',
        bits: required(member.number(1), 'bitWidth'),
        signed: required(member.boolean(2), 'isSigned'),
      };
    case 17:
    case 18:
      return { name: id === 17 ? 'GEOMETRY' : 'GEOGRAPHY', crs: member.text(1) };
    default:
      return id in PLAIN_NAMES ? { name: PLAIN_NAMES[id as keyof typeof PLAIN_NAMES] } : { name: 'UNKNOWN', id };
  }
}

/** The annotation of a schema element, from its logical type or else its converted type. */
export function readLogicalType(element: ThriftStruct): LogicalType | undefined {
  const union = element.struct(10);
  const id = union?.member;
  const member = id === undefined ? undefined : union?.struct(id);
  const logical = id === undefined || !member ? undefined : fromUnion(id, member);
  if (logical && logical.name !== 'UNKNOWN') return logical;
  const converted = element.number(6);
  if (converted === 5) return decimal(element.number(8), element.number(7));
  return CONVERTED_TYPES[converted ?? -1] ?? logical;
}

export function logicalTypeText(type: LogicalType): string {
  switch (type.name) {
    case 'DECIMAL':
      return `DECIMAL(${type.precision},${type.scale})`;
    case 'TIME':
    case 'TIMESTAMP':
      return `${type.name}(${type.unit}${type.utc ? ',UTC' : ''})`;
    case 'INT':
      return `${type.signed ? '' : 'U'}INT${type.bits}`;
    case 'GEOMETRY':
    case 'GEOGRAPHY':
      return type.crs ? `${type.name}(${type.crs})` : type.name;
    case 'UNKNOWN':
      return `UNKNOWN(${type.id})`;
    default:
      return type.name;
  }
}
