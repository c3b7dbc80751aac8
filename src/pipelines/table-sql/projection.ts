// A stored column as SQL of the name and type that its table declares.
import { identifier } from '../../engines/sql';
import type { Shape, StructShape } from '../../parquet/shape';
import type { ScalarType } from '../../parquet/values/scalar';
import { findStored, type DeclaredField, type DeclaredType } from '../../tables/declared-schema';

const INTEGERS: Partial<Record<number, string>> = { 8: 'TINYINT', 16: 'SMALLINT', 32: 'INTEGER' };
const SIMPLE = {
  boolean: 'BOOLEAN',
  string: 'VARCHAR',
  binary: 'BLOB',
  uuid: 'UUID',
  date: 'DATE',
  interval: 'INTERVAL',
  time: 'TIME',
};

function scalarSqlType(type: ScalarType): string {
  if (type.kind === 'integer') return INTEGERS[type.bits] ?? 'BIGINT';
  if (type.kind === 'decimal') return `DECIMAL(${type.precision},${type.scale})`;
  if (type.kind === 'float') return type.bits === 64 ? 'DOUBLE' : 'FLOAT';
  if (type.kind === 'timestamp') return type.utc ? 'TIMESTAMPTZ' : type.unit === 'NANOS' ? 'TIMESTAMP_NS' : 'TIMESTAMP';
  return SIMPLE[type.kind];
}

/** A null of the type, as far as that is known. */
export function nullOf(type: DeclaredType): string {
  const spelt = (each: DeclaredType): string => {
    if (each.kind === 'scalar') return scalarSqlType(each.type);
    if (each.kind === 'list') return `${spelt(each.element)}[]`;
    if (each.kind === 'map') return `MAP(${spelt(each.key)}, ${spelt(each.value)})`;
    if (each.kind === 'opaque') return '"NULL"';
    return `STRUCT(${each.fields.map((field) => `${identifier(field.name)} ${spelt(field.type)}`).join(', ')})`;
  };
  return type.kind === 'opaque' ? 'NULL' : `CAST(NULL AS ${spelt(type)})`;
}

/** `text` gives the value as Lakescope shows it. */
export function fromText(text: string, type: ScalarType): string {
  return type.kind === 'binary' ? `unhex(substr(${text}, 3))` : `CAST(${text} AS ${scalarSqlType(type)})`;
}

function scalar(value: string, stored: ScalarType, declared: ScalarType): string {
  // A cast between text and bytes would go through escapes.
  if (stored.kind === 'binary' && declared.kind === 'string') return `decode(${value})`;
  if (stored.kind === 'string' && declared.kind === 'binary') return `encode(${value})`;
  return `CAST(${value} AS ${scalarSqlType(declared)})`;
}

function struct(value: string, { stored }: StructShape, fields: DeclaredField[], depth: number): string {
  const members = fields.map((field) => {
    const index = findStored(field, stored);
    const shape = stored[index]?.shape;
    // By position, where DuckDB renames fields that differ only in letter case.
    const own = stored[index]?.name ?? '';
    const isPlain = own !== '' && stored.filter(({ name }) => name.toLowerCase() === own.toLowerCase()).length === 1;
    const member = shape
      ? projected(
          isPlain ? `(${value}).${identifier(own)}` : `struct_extract_at(${value}, ${index + 1})`,
          shape,
          field.type,
          depth,
        )
      : nullOf(field.type);
    return `${identifier(field.name)} := ${member}`;
  });
  return `CASE WHEN ${value} IS NOT NULL THEN struct_pack(${members.join(', ')}) END`;
}

/** Whether the engine gives the stored value as the table declares it. Left alone, its fields can be read one by one. */
function isAsDeclared(shape: Shape, type: DeclaredType): boolean {
  if (type.kind === 'opaque') return true;
  if (type.kind === 'scalar')
    return (
      shape.kind === 'scalar' &&
      shape.leaf.physicalType !== 'INT96' &&
      JSON.stringify(shape.type) === JSON.stringify(type.type)
    );
  if (type.kind === 'list') return shape.kind === 'list' && isAsDeclared(shape.element, type.element);
  if (type.kind === 'map')
    return entryShapes(shape)?.every((own, index) => isAsDeclared(own, index === 0 ? type.key : type.value)) === true;
  return (
    shape.kind === 'struct' &&
    shape.stored.length === type.fields.length &&
    type.fields.every((field, index) => {
      const own = shape.stored[index];
      return (
        own?.name === field.name && findStored(field, shape.stored) === index && isAsDeclared(own.shape, field.type)
      );
    })
  );
}

function entryShapes(shape: Shape): Shape[] | undefined {
  return shape.kind === 'map' && shape.element.kind === 'struct'
    ? shape.element.stored.map((field) => field.shape)
    : undefined;
}

/** The two must be of one kind, which `project` has checked. */
export function projected(value: string, shape: Shape, type: DeclaredType, depth = 0): string {
  const item = `item${depth}`;
  if (shape.kind === 'scalar' && type.kind === 'scalar') return scalar(value, shape.type, type.type);
  if (isAsDeclared(shape, type)) return value;
  if (shape.kind === 'struct' && type.kind === 'struct') return struct(value, shape, type.fields, depth);
  if (shape.kind === 'list' && type.kind === 'list')
    return `list_transform(${value}, lambda ${item}: ${projected(item, shape.element, type.element, depth + 1)})`;
  const [key, entry] = entryShapes(shape) ?? [];
  if (!key || !entry || type.kind !== 'map') return value;
  const pair = `{key: ${projected(`${item}.key`, key, type.key, depth + 1)}, value: ${projected(`${item}.value`, entry, type.value, depth + 1)}}`;
  return `map_from_entries(list_transform(map_entries(${value}), lambda ${item}: ${pair}))`;
}
