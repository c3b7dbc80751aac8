// SQL that orders masked values as their real type does.
import { literal } from '../../engines/sql';
import type { Leaf, Schema } from '../../parquet/schema';
import type { ScalarType, Value } from '../../parquet/values/scalar';
import { floatBytes, fromBigEndian, toBigEndian, valueReaderFor } from '../../parquet/values/stored';
import { asBuffer } from '../../storage/bytes';
import { columnSql } from './mask';

const FLOAT_BITS = {
  16: { magnitude: 0x7fffn, infinity: 0x7c00n },
  32: { magnitude: 0x7fffffffn, infinity: 0x7f800000n },
  64: { magnitude: 0x7fffffffffffffffn, infinity: 0x7ff0000000000000n },
};
/** A writer may pad a decimal of varying length. */
const SPARE_DECIMAL_BYTES = 16;

export const isBytes = (leaf: Leaf): boolean => leaf.physicalType.endsWith('BYTE_ARRAY');

export function hasOrder(leaf: Leaf): boolean {
  return !['INTERVAL', 'GEOMETRY', 'GEOGRAPHY', 'UNKNOWN'].includes(leaf.logicalType?.name ?? '');
}

const decimalBytes = (leaf: Leaf, { precision }: Extract<ScalarType, { kind: 'decimal' }>): number =>
  leaf.typeLength || Math.ceil(precision / 2) + SPARE_DECIMAL_BYTES;

/** NaN is above every number, and the two zeros are equal. */
export function orderKeySql(schema: Schema, leaf: Leaf): string {
  const column = columnSql(schema, leaf);
  const { type } = valueReaderFor(leaf);
  if (type.kind === 'boolean') return `CAST(${column} AS TINYINT)`;
  if (type.kind === 'float') {
    const bits =
      type.bits === 16
        ? `CAST('0x' || substr(hex(${column}), 3, 2) || substr(hex(${column}), 1, 2) AS INTEGER)`
        : column;
    const { magnitude, infinity } = FLOAT_BITS[type.bits];
    const size = `(${bits} & ${magnitude})`;
    return `CASE WHEN ${size} > ${infinity} THEN ${magnitude} WHEN ${size} <> ${bits} THEN -${size} ELSE ${size} END`;
  }
  if (type.kind !== 'decimal' || !isBytes(leaf)) return column;
  // Two's complement orders as text once it has one length and negative numbers come first.
  const padded = (digit: string): string => `lpad(hex(${column}), ${2 * decimalBytes(leaf, type)}, '${digit}')`;
  return `CASE WHEN ${column} >= from_hex('80') THEN '0' || ${padded('F')} ELSE '1' || ${padded('0')} END`;
}

/** What `orderKeySql` gives for this value. */
export function orderKeyLiteral(leaf: Leaf, value: Value): string {
  const { type } = valueReaderFor(leaf);
  if (typeof value === 'object') return `from_hex('${asBuffer(value).toString('hex')}')`;
  if (type.kind === 'float') {
    const size = Number.isNaN(value)
      ? FLOAT_BITS[type.bits].magnitude
      : fromBigEndian(floatBytes(Math.abs(Number(value)), type.bits).reverse());
    return `(${value < 0 ? -size : size})`;
  }
  if (type.kind !== 'decimal' || !isBytes(leaf)) return `(${value})`;
  const bytes = decimalBytes(leaf, type);
  const number = BigInt(value);
  if (BigInt.asIntN(8 * bytes, number) !== number) return number < 0n ? "''" : "'2'";
  return literal(`${number < 0n ? 0 : 1}${toBigEndian(number, bytes).toString('hex').toUpperCase()}`);
}
