import { compareBytes } from '../../storage/bytes';
import type { TimeUnit } from '../logical-type';

/** What a column's values mean, whatever way they are stored. */
export type ScalarType =
  | { kind: 'boolean' | 'string' | 'binary' | 'uuid' | 'date' | 'interval' }
  | { kind: 'integer'; bits: number; signed: boolean }
  | { kind: 'decimal'; precision: number; scale: number }
  | { kind: 'float'; bits: 16 | 32 | 64 }
  | { kind: 'time' | 'timestamp'; unit: TimeUnit; utc: boolean };

/**
 * An exact value. Numbers hold booleans (0 or 1), floats, dates and integers of up to 32 bits;
 * bigints hold wider integers, unscaled decimals and times in their unit; bytes hold the rest.
 */
export type Value = number | bigint | Uint8Array;

/** A value as users see it, in the CLI and the editor alike. */
export type Cell = null | boolean | string | Cell[] | { [field: string]: Cell };

export const FRACTION_DIGITS: Record<TimeUnit, number> = { MILLIS: 3, MICROS: 6, NANOS: 9 };

/** Orders two values of one type. NaN is equal to itself and above every number, as in SQL. */
export function compareValues(a: Value, b: Value): number {
  if (typeof a === 'object' || typeof b === 'object') return compareBytes(a as Uint8Array, b as Uint8Array);
  if (a < b) return -1;
  if (a > b) return 1;
  return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

export function scalarTypeText(type: ScalarType): string {
  switch (type.kind) {
    case 'integer':
      return `${type.signed ? '' : 'U'}INT${type.bits}`;
    case 'decimal':
      return `DECIMAL(${type.precision},${type.scale})`;
    case 'float':
      return { 16: 'FLOAT16', 32: 'FLOAT', 64: 'DOUBLE' }[type.bits];
    case 'time':
    case 'timestamp':
      return `${type.kind.toUpperCase()}(${type.unit}${type.utc ? ',UTC' : ''})`;
    default:
      return type.kind.toUpperCase();
  }
}
