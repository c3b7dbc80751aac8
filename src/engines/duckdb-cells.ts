import type * as DuckDbApi from '@duckdb/node-api';
import type { Cell } from '../parquet/values/scalar';
import { toCell } from '../parquet/values/text';

type Api = typeof DuckDbApi;

function instant(api: Api, value: DuckDbApi.DuckDBValue): Cell | undefined {
  const at = (unit: 'MILLIS' | 'MICROS' | 'NANOS', ticks: bigint, utc = false): Cell =>
    toCell({ kind: 'timestamp', unit, utc }, ticks);
  if (typeof value === 'object' && value !== null && 'isFinite' in value && !value.isFinite) return String(value);
  if (value instanceof api.DuckDBDateValue) return toCell({ kind: 'date' }, value.days);
  if (value instanceof api.DuckDBTimeValue) return toCell({ kind: 'time', unit: 'MICROS', utc: false }, value.micros);
  if (value instanceof api.DuckDBTimestampTZValue) return at('MICROS', value.micros, true);
  if (value instanceof api.DuckDBTimestampValue) return at('MICROS', value.micros);
  if (value instanceof api.DuckDBTimestampNanosecondsValue) return at('NANOS', value.nanos);
  if (value instanceof api.DuckDBTimestampMillisecondsValue) return at('MILLIS', value.millis);
  return value instanceof api.DuckDBTimestampSecondsValue ? at('MILLIS', value.seconds * 1000n) : undefined;
}

/** A query's value as the same exact text that a file's value of that type has. */
export function cellOf(api: Api, value: DuckDbApi.DuckDBValue, type: DuckDbApi.DuckDBType): Cell {
  if (value === null || typeof value === 'boolean' || typeof value === 'string') return value;
  if (type instanceof api.DuckDBFloatType) return toCell({ kind: 'float', bits: 32 }, value as number);
  if (type instanceof api.DuckDBDoubleType) return toCell({ kind: 'float', bits: 64 }, value as number);
  if (value instanceof api.DuckDBDecimalValue)
    return toCell({ kind: 'decimal', precision: value.width, scale: value.scale }, value.value);
  if (value instanceof api.DuckDBBlobValue) return toCell({ kind: 'binary' }, value.bytes);
  if (type instanceof api.DuckDBListType || type instanceof api.DuckDBArrayType) {
    return (value as { items: readonly DuckDbApi.DuckDBValue[] }).items.map((item) =>
      cellOf(api, item, type.valueType),
    );
  }
  if (type instanceof api.DuckDBMapType) {
    return (value as DuckDbApi.DuckDBMapValue).entries.map((entry) => ({
      key: cellOf(api, entry.key, type.keyType),
      value: cellOf(api, entry.value, type.valueType),
    }));
  }
  if (type instanceof api.DuckDBStructType) {
    const { entries } = value as DuckDbApi.DuckDBStructValue;
    return Object.fromEntries(
      type.entryNames.map((name) => [name, cellOf(api, entries[name] ?? null, type.typeForEntry(name))]),
    );
  }
  return instant(api, value) ?? String(value);
}
