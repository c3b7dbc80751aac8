// A chunk's bounds in the order of its type, for pages that were written by something that took them for plain bits.
import { isUtf8 } from 'node:buffer';
import { KB } from '../../common/format';
import { compareBytes } from '../../storage/bytes';
import type { Chunk } from '../chunks';
import type { ParquetFile } from '../file';
import type { Leaf } from '../schema';
import { ordersAsSigned, type StoredStatistics } from '../statistics';
import type { Value } from '../values/scalar';
import { floatBytes, unchanged, valueReaderFor } from '../values/stored';
import { storedValues } from './pages';
import { binary, bool, i64, optional, struct, type Encoded } from './thrift';

type Bounds = Pick<StoredStatistics, 'min' | 'max' | 'minExact' | 'maxExact'>;

const NO_BOUNDS: Bounds = { min: undefined, max: undefined };
const MAX_BOUND_BYTES = 4 * KB;

/** Big-endian two's complement numbers of any lengths. */
function compareSigned(a: Uint8Array, b: Uint8Array): number {
  const [signA, signB] = [(a[0] ?? 0) >> 7, (b[0] ?? 0) >> 7];
  if (signA !== signB) return signB - signA;
  for (let fromEnd = Math.max(a.length, b.length); fromEnd > 0; fromEnd--) {
    const difference = (a[a.length - fromEnd] ?? 255 * signA) - (b[b.length - fromEnd] ?? 255 * signA);
    if (difference !== 0) return difference;
  }
  return 0;
}

async function byteBounds(file: ParquetFile, chunk: Chunk, compare: typeof compareBytes): Promise<Bounds> {
  let { min, max } = NO_BOUNDS;
  for await (const values of storedValues(file, chunk, chunk.leaf)) {
    for (let i = 0; i < values.length; i++) {
      const value = values.get(i) as Uint8Array;
      if (!min || compare(value, min) < 0) min = value;
      if (!max || compare(value, max) > 0) max = value;
    }
  }
  return min && max && Math.max(min.length, max.length) <= MAX_BOUND_BYTES
    ? { min, max, minExact: true, maxExact: true }
    : NO_BOUNDS;
}

/** None where there is a NaN: DuckDB and Spark order it above all numbers, and would skip rows that match. */
async function floatBounds(
  file: ParquetFile,
  chunk: Chunk,
  leaf: Leaf,
  bits: 16 | 32 | 64,
  toValue: (stored: Value) => Value,
): Promise<Bounds> {
  let [min, max] = [Infinity, -Infinity];
  for await (const values of storedValues(file, chunk, toValue === unchanged ? leaf : chunk.leaf)) {
    for (let i = 0; i < values.length; i++) {
      const value = toValue(values.get(i)) as number;
      if (Number.isNaN(value)) return NO_BOUNDS;
      if (value < min) min = value;
      if (value > max) max = value;
    }
  }
  // The format wants a zero bound to take in both zeros.
  return min > max
    ? NO_BOUNDS
    : { min: floatBytes(min === 0 ? -0 : min, bits), max: floatBytes(max === 0 ? 0 : max, bits) };
}

async function boundsAs(file: ParquetFile, chunk: Chunk, leaf: Leaf): Promise<Bounds> {
  const { type, toValue } = valueReaderFor(leaf);
  const stored = chunk.statistics?.deprecated === false ? chunk.statistics : NO_BOUNDS;
  if (['INTERVAL', 'GEOMETRY', 'GEOGRAPHY', 'UNKNOWN'].includes(leaf.logicalType?.name ?? '')) return NO_BOUNDS;
  if (type.kind === 'float') return floatBounds(file, chunk, leaf, type.bits, toValue);
  if (!leaf.physicalType.endsWith('BYTE_ARRAY')) return stored;
  if (type.kind === 'decimal') return byteBounds(file, chunk, compareSigned);
  // A shortened bound must still be a value of the type.
  const fits = (bound: Uint8Array | undefined): boolean =>
    !bound ||
    (leaf.physicalType === 'BYTE_ARRAY' ? type.kind !== 'string' || isUtf8(bound) : bound.length === leaf.typeLength);
  if (fits(stored.min) && fits(stored.max)) return stored;
  const exact = await byteBounds(file, chunk, compareBytes);
  return fits(exact.min) && fits(exact.max) ? exact : NO_BOUNDS;
}

/** `chunk` holds the bits of `leaf`'s values as integers or byte arrays, with sound statistics for those. */
export async function statisticsAs(file: ParquetFile, chunk: Chunk, leaf: Leaf): Promise<Encoded> {
  const { min, max, minExact, maxExact } = await boundsAs(file, chunk, leaf);
  const forOldReaders = ordersAsSigned(leaf, valueReaderFor(leaf).type);
  return struct({
    1: forOldReaders ? optional(binary, max) : undefined,
    2: forOldReaders ? optional(binary, min) : undefined,
    3: optional(i64, chunk.statistics?.nullCount),
    5: optional(binary, max),
    6: optional(binary, min),
    7: max && optional(bool, maxExact),
    8: min && optional(bool, minExact),
  });
}
