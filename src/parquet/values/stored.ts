// Between a value as its physical type stores it and the value it means.
import { asBuffer, viewOf } from '../../storage/bytes';
import type { Leaf } from '../schema';
import { floorDivide, SECONDS_PER_DAY } from './calendar';
import { halfFromBits, halfToBits } from './floats';
import type { ScalarType, Value } from './scalar';

export interface ValueReader {
  type: ScalarType;
  toValue: (stored: Value) => Value;
}

const JULIAN_DAY_OF_EPOCH = 2_440_588;
const NANOS_PER_DAY = SECONDS_PER_DAY * 1_000_000_000n;

export const unchanged = (stored: Value): Value => stored;

export function fromBigEndian(stored: Value): bigint {
  if (typeof stored !== 'object') return BigInt(stored);
  return stored.length === 0 ? 0n : BigInt.asIntN(8 * stored.length, BigInt(`0x${asBuffer(stored).toString('hex')}`));
}

function nanosFromInt96(stored: Value): bigint {
  const view = viewOf(stored as Uint8Array);
  const nanos = BigInt(view.getInt32(8, true) - JULIAN_DAY_OF_EPOCH) * NANOS_PER_DAY + view.getBigInt64(0, true);
  // Spark converts through 64-bit microseconds, which overflow near the year 290,000 and wrap back when it reads.
  const micros = floorDivide(nanos, 1000n);
  return nanos + (BigInt.asIntN(64, micros) - micros) * 1000n;
}

function physicalReader({ physicalType }: Leaf): ValueReader {
  switch (physicalType) {
    case 'BOOLEAN':
      return { type: { kind: 'boolean' }, toValue: unchanged };
    case 'INT32':
    case 'INT64':
      return { type: { kind: 'integer', bits: physicalType === 'INT32' ? 32 : 64, signed: true }, toValue: unchanged };
    case 'INT96':
      return { type: { kind: 'timestamp', unit: 'NANOS', utc: false }, toValue: nanosFromInt96 };
    case 'FLOAT':
    case 'DOUBLE':
      return { type: { kind: 'float', bits: physicalType === 'FLOAT' ? 32 : 64 }, toValue: unchanged };
    default:
      return { type: { kind: 'binary' }, toValue: unchanged };
  }
}

function annotatedReader({ logicalType, physicalType, typeLength }: Leaf): ValueReader | undefined {
  const isInteger = physicalType === 'INT32' || physicalType === 'INT64';
  const isBytes = physicalType.endsWith('BYTE_ARRAY');
  const when = (fits: boolean, type: ScalarType, toValue = unchanged): ValueReader | undefined =>
    fits ? { type, toValue } : undefined;
  switch (logicalType?.name) {
    case 'STRING':
    case 'ENUM':
    case 'JSON':
      return when(isBytes, { kind: 'string' });
    case 'UUID':
      return when(typeLength === 16, { kind: 'uuid' });
    case 'INTERVAL':
      return when(typeLength === 12, { kind: 'interval' });
    case 'FLOAT16':
      return when(typeLength === 2, { kind: 'float', bits: 16 }, (stored) =>
        halfFromBits(viewOf(stored as Uint8Array).getUint16(0, true)),
      );
    case 'DATE':
      return when(physicalType === 'INT32', { kind: 'date' });
    case 'DECIMAL':
      return when(
        isInteger || isBytes,
        { kind: 'decimal', precision: logicalType.precision, scale: logicalType.scale },
        fromBigEndian,
      );
    case 'TIME':
    case 'TIMESTAMP':
      return when(isInteger, {
        kind: logicalType.name === 'TIME' ? 'time' : 'timestamp',
        unit: logicalType.unit,
        utc: logicalType.utc,
      });
    case 'INT': {
      const { bits, signed } = logicalType;
      const toUnsigned = (stored: Value): Value =>
        typeof stored === 'bigint' ? BigInt.asUintN(64, stored) : (stored as number) >>> 0;
      return when(isInteger, { kind: 'integer', bits, signed }, signed ? unchanged : toUnsigned);
    }
    default:
      return undefined;
  }
}

/** An annotation that is unknown, or does not fit the physical type, leaves the values as stored. */
export function valueReaderFor(leaf: Leaf): ValueReader {
  return annotatedReader(leaf) ?? physicalReader(leaf);
}

/** Bytes a value takes; undefined where that varies. */
export function storedWidth({ physicalType, typeLength }: Leaf): number | undefined {
  const widths = { BOOLEAN: 1, INT32: 4, INT64: 8, INT96: 12, FLOAT: 4, DOUBLE: 8, FIXED_LEN_BYTE_ARRAY: typeLength };
  return physicalType === 'BYTE_ARRAY' ? undefined : widths[physicalType];
}

/** One value as statistics hold it; undefined if the length is wrong. */
export function readStoredValue(leaf: Leaf, bytes: Uint8Array): Value | undefined {
  const mayBeShortened = leaf.physicalType === 'FIXED_LEN_BYTE_ARRAY' && valueReaderFor(leaf).toValue === unchanged;
  if (bytes.length !== (storedWidth(leaf) ?? bytes.length) && !mayBeShortened) return undefined;
  const view = viewOf(bytes);
  switch (leaf.physicalType) {
    case 'BOOLEAN':
      return view.getUint8(0) & 1;
    case 'INT32':
      return view.getInt32(0, true);
    case 'INT64':
      return view.getBigInt64(0, true);
    case 'FLOAT':
      return view.getFloat32(0, true);
    case 'DOUBLE':
      return view.getFloat64(0, true);
    default:
      return bytes;
  }
}

/** Two's complement in `width` bytes, most significant first. */
export function toBigEndian(value: bigint, width: number): Buffer {
  return Buffer.from(
    BigInt.asUintN(8 * width, value)
      .toString(16)
      .padStart(2 * width, '0'),
    'hex',
  );
}

export function floatBytes(value: number, bits: 16 | 32 | 64): Buffer {
  const bytes = Buffer.alloc(bits / 8);
  if (bits === 16) bytes.writeUInt16LE(halfToBits(value));
  else if (bits === 32) bytes.writeFloatLE(value);
  else bytes.writeDoubleLE(value);
  return bytes;
}

/** Every byte string under which the leaf may store this value; undefined where they cannot be listed. */
export function storedForms(leaf: Leaf, value: Value): Uint8Array[] | undefined {
  if (typeof value === 'object') return [value];
  const { type } = valueReaderFor(leaf);
  if (type.kind === 'float') {
    if (Number.isNaN(value)) return undefined;
    return (value === 0 ? [0, -0] : [Number(value)]).map((form) => floatBytes(form, type.bits));
  }
  if (leaf.physicalType === 'FIXED_LEN_BYTE_ARRAY') return [toBigEndian(BigInt(value), leaf.typeLength)];
  if (leaf.physicalType !== 'INT32' && leaf.physicalType !== 'INT64') return undefined;
  return [toBigEndian(BigInt(value), leaf.physicalType === 'INT32' ? 4 : 8).reverse()];
}
