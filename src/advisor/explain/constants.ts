// A filter's constant as a value of its column's type. DuckDB does the cast, so it is the one that the query will make.
import { at } from '../../common/errors';
import type { SqlSession } from '../../engines/engine';
import { tryParseValue } from '../../parquet/values/parse';
import type { ScalarType, Value } from '../../parquet/values/scalar';
import { queryWith, type Expression } from '../../query/syntax';
import type { Column } from '../../rows/columns';
import { Unpushable } from './predicate';

/** A column, or a field of a struct. */
export interface Target {
  column: Column;
  fields: string[];
  /** The type in which it is compared: for times, at least microseconds. */
  type: ScalarType;
}

export interface Constant {
  /** Null compares with nothing. */
  value: Value | null;
  /** Otherwise it is the nearest value of the type, as 2 is for 1.5. */
  isExact: boolean;
}

const EXACT_NUMBER = /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|DECIMAL)/;

/** SQL knows times in microseconds, but for local timestamps in nanoseconds. */
export function comparedAs(type: ScalarType): ScalarType {
  if (type.kind !== 'timestamp' && type.kind !== 'time') return type;
  return { ...type, unit: type.kind === 'timestamp' && type.unit === 'NANOS' && !type.utc ? 'NANOS' : 'MICROS' };
}

export function sqlTypeOf(type: ScalarType): string | undefined {
  switch (type.kind) {
    case 'integer':
      return type.signed || type.bits < 64 ? 'BIGINT' : 'UBIGINT';
    case 'decimal':
      return type.precision <= 38 && type.scale >= 0 && type.scale <= type.precision
        ? `DECIMAL(${type.precision}, ${type.scale})`
        : undefined;
    case 'float':
      return type.bits === 64 ? 'DOUBLE' : 'FLOAT';
    case 'timestamp':
      return type.utc ? 'TIMESTAMPTZ' : type.unit === 'NANOS' ? 'TIMESTAMP_NS' : 'TIMESTAMP';
    case 'time':
      return type.utc ? undefined : 'TIME';
    default:
      return { boolean: 'BOOLEAN', string: 'VARCHAR', binary: 'BLOB', uuid: 'UUID', date: 'DATE', interval: undefined }[
        type.kind
      ];
  }
}

/** Whether SQL compares the two by casting the constant, or the column in a way that keeps its values apart and in order. */
function keepsOrder(type: ScalarType, constantType: string, value: Value): boolean {
  if (constantType === 'VARCHAR' || constantType === sqlTypeOf(type)) return true;
  const isFloat = constantType === 'DOUBLE' || constantType === 'FLOAT';
  if (type.kind === 'integer')
    return (
      EXACT_NUMBER.test(constantType) ||
      (isFloat && Math.abs(Number(value)) < (constantType === 'FLOAT' ? 2 ** 24 : 2 ** 53) - 1)
    );
  if (type.kind === 'decimal') return EXACT_NUMBER.test(constantType);
  if (type.kind === 'float') return isFloat || EXACT_NUMBER.test(constantType);
  const cutsNanos = type.kind === 'timestamp' && type.unit === 'NANOS' && constantType.includes('ZONE');
  return (type.kind === 'date' || type.kind === 'timestamp') && /^(DATE|TIMESTAMP)/.test(constantType) && !cutsNanos;
}

export async function constantFor(session: SqlSession, expression: Expression, { type }: Target): Promise<Constant> {
  const cast = `TRY_CAST(_ AS ${sqlTypeOf(type) ?? ''})`;
  const [text, isExact, constantType, isNull] = at(
    (await queryWith(session, `SELECT ${cast}, ${cast} = _, typeof(_), _ IS NULL`, expression)).rows,
    0,
  );
  if (isNull === true) return { value: null, isExact: true };
  // FLOAT16 is read as FLOAT, and compared so.
  const parsed = type.kind === 'float' && type.bits === 16 ? { ...type, bits: 32 as const } : type;
  const value = typeof text === 'string' || typeof text === 'boolean' ? tryParseValue(parsed, String(text)) : undefined;
  if (value === undefined) throw new Unpushable("The value is not one of the column's type.");
  if (!keepsOrder(type, constantType as string, value))
    throw new Unpushable(
      `Comparing with ${constantType as string} casts the column. Write the value in the column's own type.`,
    );
  return { value, isExact: isExact === true };
}
