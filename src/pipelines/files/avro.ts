import { LakescopeError } from '../../common/errors';
import type { Task } from '../../common/task';
import { avroBlocks, avroSchema, namedTypes, shortName, type AvroSchema, type Definition } from '../../tables/avro';
import {
  BINARY,
  DATE,
  decimal,
  list,
  map,
  moment,
  orNull,
  plain,
  struct,
  type Declared,
  type Typing,
  type Unit,
} from './declared';
import { jsonText, Literal, MAX_NESTING, requireFewColumns, type RecordFile, type Value } from './records';

const PRIMITIVES: Partial<Record<string, string>> = {
  boolean: 'BOOLEAN',
  int: 'INTEGER',
  long: 'BIGINT',
  float: 'FLOAT',
  double: 'DOUBLE',
  string: 'VARCHAR',
  enum: 'VARCHAR',
  null: 'VARCHAR',
};
/** Named types can be used again, so a short schema can stand for a vast one. */
const MAX_TYPES = 100_000;

function untyped(stored: unknown): Value {
  if (stored === null || typeof stored === 'string') return stored;
  if (stored instanceof Uint8Array) return `0x${Buffer.from(stored).toString('hex')}`;
  if (Array.isArray(stored)) return stored.map(untyped);
  if (typeof stored !== 'object') return new Literal(plain('').read(stored) as string);
  const entries: [string, unknown][] =
    stored instanceof Map ? [...(stored as Map<string, unknown>)] : Object.entries(stored);
  return new Map(entries.map(([key, value]) => [key, untyped(value)]));
}

const unscaledOf = (bytes: Buffer): bigint => BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString('hex')}`));

function logical(
  { type, logicalType = '', precision = 38, scale = 0, size }: Definition,
  typing: Typing,
): Declared<never> | undefined {
  const from = <T>(inner: Declared<T>, convert: (stored: never) => T): Declared<never> => ({
    sql: inner.sql,
    read: (stored) => inner.read(convert(stored)),
  });
  const [, local, kind, unit] = /^(local-)?(time|timestamp)-(millis|micros|nanos)$/.exec(logicalType) ?? [];
  if (unit && (type === 'long' || type === 'int'))
    return from(moment(kind as 'time', unit.toUpperCase() as Unit, kind === 'timestamp' && !local, typing), BigInt);
  if (
    logicalType === 'decimal' &&
    (type === 'bytes' || type === 'fixed') &&
    Number.isInteger(precision) &&
    Number.isInteger(scale)
  )
    return from(decimal(precision, scale, typing), unscaledOf);
  if (logicalType === 'uuid' && size === 16) return from(plain('UUID'), (bytes: Buffer) => bytes.toString('hex'));
  return logicalType === 'date' && type === 'int' ? DATE : undefined;
}

function columnsOf(schema: AvroSchema, typing: Typing): [string, Declared<unknown>][] {
  const named = namedTypes(schema);
  let count = 0;
  const asJson = (why: string): Declared<unknown> => {
    typing.notes.add(`${why} is kept as JSON text.`);
    return { sql: 'VARCHAR', read: (stored) => jsonText(untyped(stored)) };
  };
  const fieldsOf = (record: Definition, within: Definition[]): [string, Declared<unknown>][] =>
    (record.fields ?? []).map(({ name, type }) => [name, typeOf(type, [...within, record])]);

  function typeOf(given: AvroSchema | undefined, within: Definition[]): Declared<unknown> {
    if (++count > MAX_TYPES || within.length > MAX_NESTING)
      throw new LakescopeError('limit', 'Its schema is too large, or nested too deeply.');
    if (Array.isArray(given)) {
      const branches = given.filter((branch) => branch !== 'null');
      return branches.length > 1 ? asJson('A union of several types') : typeOf(branches[0] ?? 'null', within);
    }
    const own =
      typeof given === 'string'
        ? ((PRIMITIVES[given] ? undefined : named.get(shortName(given))) ?? { type: given })
        : given;
    if (!own) throw new LakescopeError('damaged', 'Damaged Avro file: its schema lacks a type.');
    if (within.includes(own)) return asJson('A record that holds itself');
    const { type, items, values, fields = [] } = own;
    const known = logical(own, typing) ?? (type === 'bytes' || type === 'fixed' ? BINARY : undefined);
    if (known) return known;
    if (type === 'array') return list(typeOf(items, [...within, own]), (stored) => stored as unknown[]);
    if (type === 'map')
      return map(plain('VARCHAR'), typeOf(values, [...within, own]), (stored) => [...(stored as Map<string, unknown>)]);
    if (type === 'record')
      return struct(fieldsOf(own, within), (stored) =>
        fields.map(({ name }) => (stored as Record<string, unknown>)[name]),
      );
    const sql = typeof type === 'string' ? PRIMITIVES[type] : undefined;
    return sql ? plain(sql) : typeOf(type, [...within, own]);
  }

  const isRecord = typeof schema === 'object' && !Array.isArray(schema) && schema.type === 'record';
  if (!isRecord) throw new LakescopeError('unsupported', 'Its values are not records, so it has no columns.');
  return fieldsOf(schema, []);
}

export async function openAvro(file: string, typing: Typing, task: Task): Promise<RecordFile> {
  const columns = columnsOf(await avroSchema(file), typing);
  requireFewColumns(columns.length);
  return {
    dialect: { format: 'avro' },
    names: columns.map(([name]) => name),
    types: columns.map(([, { sql }]) => sql),
    notes: [...typing.notes],
    async *batches() {
      let line = 0;
      for await (const records of avroBlocks(file)) {
        await task.checkpoint();
        yield records.map((record) => ({
          line: ++line,
          values: columns.map(([name, type]) => orNull(type, (record as Record<string, unknown>)[name])),
        }));
      }
    },
  };
}
