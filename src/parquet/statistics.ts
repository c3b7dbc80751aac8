import type { Footer } from './footer';
import type { Leaf } from './schema';
import type { ThriftStruct } from './thrift';
import { compareValues, type ScalarType, type Value } from './values/scalar';
import { readStoredValue, valueReaderFor } from './values/stored';

export interface StoredStatistics {
  min: Uint8Array | undefined;
  max: Uint8Array | undefined;
  /** From the old fields, which writers ordered as signed whatever the type. */
  deprecated: boolean;
  minExact?: boolean;
  maxExact?: boolean;
  nullCount?: number;
  distinctCount?: number;
  nanCount?: number;
}

export interface Bounds {
  min: Value | undefined;
  max: Value | undefined;
  /** Why data must not be skipped on these bounds. */
  distrust?: string;
}

export function readStatistics(struct: ThriftStruct | undefined): StoredStatistics | undefined {
  if (!struct) return undefined;
  const deprecated = !struct.bytes(5) && !struct.bytes(6);
  return {
    min: struct.bytes(deprecated ? 2 : 6),
    max: struct.bytes(deprecated ? 1 : 5),
    deprecated,
    minExact: struct.boolean(8),
    maxExact: struct.boolean(7),
    nullCount: struct.number(3),
    distinctCount: struct.number(4),
    nanCount: struct.number(9),
  };
}

export function ordersAsSigned(leaf: Leaf, type: ScalarType): boolean {
  const isNumber = ['BOOLEAN', 'INT32', 'INT64', 'FLOAT', 'DOUBLE'].includes(leaf.physicalType);
  return isNumber && !(type.kind === 'integer' && !type.signed);
}

/** parquet-mr before 1.8 reused the buffers of binary bounds, so even a minimum equal to the maximum may be wrong. */
function writerCorruptsBinaryBounds(createdBy: string | undefined): boolean {
  return /^parquet-mr version 1\.[0-7]\./.test(createdBy ?? '');
}

function orderFault(
  footer: Footer,
  leaf: Leaf,
  type: ScalarType,
  deprecated: boolean,
  oneValue: boolean,
): string | undefined {
  const order = footer.columnOrders?.[leaf.index];
  if (['INTERVAL', 'GEOMETRY', 'GEOGRAPHY', 'UNKNOWN'].includes(leaf.logicalType?.name ?? ''))
    return 'This type has no defined order.';
  if (leaf.physicalType.endsWith('BYTE_ARRAY') && writerCorruptsBinaryBounds(footer.createdBy)) {
    return 'This version of parquet-mr wrote wrong bounds for binary columns.';
  }
  if (oneValue) return undefined;
  if (leaf.physicalType === 'INT96')
    return order === 'INT96_TIMESTAMP_ORDER' ? undefined : 'INT96 bounds were written in no defined order.';
  if (!deprecated && order?.startsWith('UNKNOWN'))
    return 'The bounds were written in an order that Lakescope does not know.';
  if (ordersAsSigned(leaf, type)) return undefined;
  if (deprecated) return 'The bounds are in the deprecated signed order, which is wrong for this type.';
  return order ? undefined : 'The footer does not say in which order the bounds were computed.';
}

/** Decodes the bounds of a chunk or page, and judges whether they can be relied on. */
export function boundsOf(footer: Footer, leaf: Leaf, stored: StoredStatistics | undefined): Bounds {
  if (!stored?.min && !stored?.max) return { min: undefined, max: undefined };
  const { type, toValue } = valueReaderFor(leaf);
  const [min, max] = [stored.min, stored.max].map((bytes) => {
    const value = bytes && readStoredValue(leaf, bytes);
    return value === undefined ? undefined : toValue(value);
  });
  if (min === undefined || max === undefined)
    return { min, max, distrust: 'One bound is missing or has the wrong length.' };
  const comparison = compareValues(min, max);
  const fault = orderFault(footer, leaf, type, stored.deprecated, comparison === 0);
  if (fault) return { min, max, distrust: fault };
  if (Number.isNaN(min) || Number.isNaN(max)) return { min, max, distrust: 'A bound is NaN.' };
  if (comparison > 0) return { min, max, distrust: 'The minimum is above the maximum.' };
  return { min, max };
}

/** The bounds, only where data may be skipped on them. They say nothing about NaN values. */
export function trustedRange({ min, max, distrust }: Bounds): { min: Value; max: Value } | undefined {
  return min === undefined || max === undefined || distrust ? undefined : { min, max };
}
