// For formats with a schema: each type as SQL, and each value as the text that casts to it.
import { identifier } from '../../engines/sql';
import type { ScalarType } from '../../parquet/values/scalar';
import { toCell } from '../../parquet/values/text';
import { uniqueNames } from './names';
import { textOf, type Value } from './records';

export interface Declared<T> {
  sql: string;
  /** Never given a null. */
  read(stored: T): Value;
}

export type Unit = 'MILLIS' | 'MICROS' | 'NANOS';

/** What reading a file's types has to tell, and whether its nanoseconds are worth keeping. */
export interface Typing {
  notes: Set<string>;
  hasNanos: boolean;
  keepsNanos: boolean;
}

export const plain = <T>(sql: string): Declared<T> => ({
  sql,
  read: (stored) => (Object.is(stored, -0) ? '-0.0' : String(stored)),
});

export const BINARY: Declared<Uint8Array> = {
  sql: 'BLOB',
  read: (bytes) => Buffer.from(bytes).toString('hex').replace(/../g, '\\x$&'),
};

const shown = (type: ScalarType, value: number | bigint): string => String(toCell(type, value)).replace(/^\+/, '');

export const DATE: Declared<number> = { sql: 'DATE', read: (days) => shown({ kind: 'date' }, days) };

export function decimal(precision: number, scale: number, { notes }: Typing): Declared<bigint> {
  const fits = precision <= 38 && scale >= 0 && scale <= precision;
  if (!fits) notes.add(`DECIMAL(${precision},${scale}) is past what DuckDB has, and is kept as text.`);
  return {
    sql: fits ? `DECIMAL(${precision},${scale})` : 'VARCHAR',
    read: (unscaled) => shown({ kind: 'decimal', precision, scale }, unscaled),
  };
}

/** DuckDB has nanoseconds only for timestamps without a zone. */
export function moment(kind: 'time' | 'timestamp', unit: Unit, utc: boolean, typing: Typing): Declared<bigint> {
  const isNarrowed = unit === 'NANOS' && (utc || kind === 'time');
  const keeps = unit === 'NANOS' && (!isNarrowed || typing.keepsNanos);
  if (isNarrowed && keeps)
    typing.notes.add(
      kind === 'time'
        ? 'Times with nanoseconds are kept as text.'
        : 'Instants with nanoseconds are kept as timestamps without a zone, in UTC.',
    );
  return {
    sql:
      kind === 'time'
        ? keeps
          ? 'VARCHAR'
          : 'TIME'
        : keeps
          ? 'TIMESTAMP_NS'
          : utc
            ? 'TIMESTAMP WITH TIME ZONE'
            : 'TIMESTAMP',
    read(ticks) {
      typing.hasNanos ||= isNarrowed && ticks % 1000n !== 0n;
      return shown({ kind, unit, utc: utc && !keeps }, ticks);
    },
  };
}

export const orNull = <T>(type: Declared<T>, stored: T | null | undefined): Value =>
  stored === null || stored === undefined ? null : type.read(stored);

export function struct<T, F>(
  fields: [name: string, type: Declared<F>][],
  valuesOf: (stored: T) => (F | null)[],
): Declared<T> {
  const names = uniqueNames(fields.map(([name]) => name));
  if (fields.length === 0) return { sql: 'VARCHAR', read: () => '{}' };
  return {
    sql: `STRUCT(${fields.map(([, { sql }], index) => `${identifier(names[index] ?? '')} ${sql}`).join(', ')})`,
    read(stored) {
      const values = valuesOf(stored);
      return new Map(fields.map(([, type], index) => [names[index] ?? '', orNull(type, values[index])]));
    },
  };
}

export function list<T, I>(item: Declared<I>, itemsOf: (stored: T) => (I | null)[]): Declared<T> {
  return { sql: `${item.sql}[]`, read: (stored) => itemsOf(stored).map((each) => orNull(item, each)) };
}

export function map<T, I>(
  key: Declared<I>,
  value: Declared<I>,
  entriesOf: (stored: T) => [I, I | null][],
): Declared<T> {
  return {
    sql: `MAP(${key.sql}, ${value.sql})`,
    read: (stored) =>
      new Map(entriesOf(stored).map(([name, each]) => [textOf(key.read(name)) ?? '', orNull(value, each)])),
  };
}
