// Conversions between types that lose nothing, for tables whose files differ from each other or from the table's schema.
import { floorDivide, SECONDS_PER_DAY } from './calendar';
import { FRACTION_DIGITS, scalarTypeText, type ScalarType, type Value } from './scalar';
import { unchanged } from './stored';

type Convert = (value: Value) => Value;

/** Digits after the point, for the types that count something in steps of a power of ten. */
function scaleOf(type: ScalarType): number {
  if (type.kind === 'decimal') return type.scale;
  return 'unit' in type ? FRACTION_DIGITS[type.unit] : 0;
}

function family({ kind }: ScalarType): string {
  if (kind === 'integer' || kind === 'decimal') return 'number';
  if (kind === 'date' || kind === 'timestamp') return 'instant';
  return kind === 'string' ? 'binary' : kind;
}

function multiplyBy(factor: bigint): Convert {
  return factor === 1n ? unchanged : (value) => BigInt(value as number | bigint) * factor;
}

/** Undefined where `to` cannot hold every value of `from`. */
export function widener(from: ScalarType, to: ScalarType): Convert | undefined {
  if (from.kind === 'integer' && from.bits <= 32 && to.kind === 'float' && to.bits === 64) return Number;
  if (family(from) !== family(to)) return undefined;
  if (from.kind === 'float' && to.kind === 'float') return to.bits >= from.bits ? unchanged : undefined;
  if (to.kind === 'date') return from.kind === 'date' ? unchanged : undefined;
  const shift = scaleOf(to) - scaleOf(from);
  if (shift < 0) return undefined;
  return multiplyBy(10n ** BigInt(shift) * (from.kind === 'date' ? SECONDS_PER_DAY : 1n));
}

/** For INT96, which is always in nanoseconds, under a table whose timestamps are in microseconds by definition. */
export const nanosToMicros: Convert = (value) => floorDivide(value as bigint, 1000n);

/** A type that all of these widen to; undefined if there is none. */
export function commonType(types: ScalarType[]): ScalarType | undefined {
  const [first] = types;
  if (!first || types.every((type) => scalarTypeText(type) === scalarTypeText(first))) return first;
  const scale = Math.max(...types.map(scaleOf));
  const candidates: ScalarType[] = [
    { kind: 'decimal', precision: Infinity, scale },
    { kind: 'float', bits: 64 },
    { kind: 'binary' },
    { kind: 'time', unit: 'NANOS', utc: false },
    { kind: 'timestamp', unit: 'NANOS', utc: false },
  ];
  return candidates.find((candidate) => types.every((type) => widener(type, candidate)));
}
