// A Delta schema for Parquet files. A type that Delta would read as another is refused.
import { randomUUID } from 'node:crypto';
import { LakescopeError } from '../../common/errors';
import type { Schema } from '../../parquet/schema';
import { fieldsOf, shapeText, type Field, type ScalarShape, type Shape } from '../../parquet/shape';
import type { Action } from './actions';
import type { DeltaState } from './state';

export type DeltaType =
  | string
  | { type: 'struct'; fields: DeltaField[] }
  | { type: 'array'; elementType: DeltaType; containsNull: true }
  | { type: 'map'; keyType: DeltaType; valueType: DeltaType; valueContainsNull: true };

export interface DeltaField {
  name: string;
  type: DeltaType;
  nullable: true;
  metadata: object;
}

const INTEGERS: Partial<Record<number, string>> = { 8: 'byte', 16: 'short', 32: 'integer', 64: 'long' };
const LOCAL_TIMESTAMPS = 'timestampNtz';

export const deltaField = (name: string, type: DeltaType): DeltaField => ({ name, type, nullable: true, metadata: {} });
const refused = (message: string): LakescopeError => new LakescopeError('refused', message);

function primitiveOf({ type, leaf }: ScalarShape): string | undefined {
  if (['UNKNOWN', 'GEOMETRY', 'GEOGRAPHY'].includes(leaf.logicalType?.name ?? '')) return undefined;
  if (type.kind === 'integer') return type.signed ? INTEGERS[type.bits] : undefined;
  if (type.kind === 'float') return { 16: undefined, 32: 'float', 64: 'double' }[type.bits];
  if (type.kind === 'decimal') return type.precision <= 38 ? `decimal(${type.precision},${type.scale})` : undefined;
  if (leaf.physicalType === 'INT96') return 'timestamp';
  if (type.kind === 'timestamp') return type.unit === 'NANOS' ? undefined : type.utc ? 'timestamp' : 'timestamp_ntz';
  return ['boolean', 'string', 'binary', 'date'].includes(type.kind) ? type.kind : undefined;
}

function typeOf(shape: Shape, path: string): DeltaType {
  const [key, value] = shape.kind === 'map' && shape.element.kind === 'struct' ? shape.element.stored : [];
  if (key && value)
    return {
      type: 'map',
      keyType: typeOf(key.shape, path),
      valueType: typeOf(value.shape, path),
      valueContainsNull: true,
    };
  if (shape.kind === 'list') return { type: 'array', elementType: typeOf(shape.element, path), containsNull: true };
  if (shape.kind === 'struct' && shape.stored.length > 0)
    return { type: 'struct', fields: convertAll(shape.stored, `${path}.`) };
  const primitive = shape.kind === 'scalar' ? primitiveOf(shape) : undefined;
  if (primitive !== undefined) return primitive;
  throw refused(
    `Column "${path}" is ${shapeText(shape)}, a type that Delta does not have. Give it another type, or keep the table as Parquet.`,
  );
}

function convertAll(fields: Field[], above: string): DeltaField[] {
  return requireDistinct(
    fields.map(({ name, shape }) => deltaField(name, typeOf(shape, above + name))),
    above,
  );
}

export function requireDistinct(fields: DeltaField[], above = ''): DeltaField[] {
  const folded = fields.map(({ name }) => name.toLowerCase());
  const twice = fields.find(({ name }, index) => folded.indexOf(name.toLowerCase()) < index);
  if (!twice) return fields;
  throw refused(
    `Two columns are named "${above}${twice.name}", at most with a difference in case, and Delta takes them for one.`,
  );
}

export const deltaFieldsOf = (schema: Schema): DeltaField[] => convertAll(fieldsOf(schema), '');

function joinedType(a: DeltaType, b: DeltaType, path: string): DeltaType {
  if (typeof a === 'object' && typeof b === 'object') {
    if (a.type === 'struct' && b.type === 'struct')
      return { ...a, fields: joinedFields(a.fields, b.fields, `${path}.`) };
    if (a.type === 'array' && b.type === 'array')
      return { ...a, elementType: joinedType(a.elementType, b.elementType, path) };
    if (a.type === 'map' && b.type === 'map')
      return {
        ...a,
        keyType: joinedType(a.keyType, b.keyType, path),
        valueType: joinedType(a.valueType, b.valueType, path),
      };
  }
  if (a === b) return a;
  const [first, second] = [a, b].map((type) => (typeof type === 'string' ? type : type.type));
  throw refused(
    `Column "${path}" is ${first ?? ''} in some files and ${second ?? ''} in others, and in Delta it has one type.`,
  );
}

/** Every field of either. */
export function joinedFields(a: DeltaField[], b: DeltaField[], above = ''): DeltaField[] {
  const others = new Map(b.map((field) => [field.name, field]));
  const shared = a.map((field) => ({
    ...field,
    type: joinedType(field.type, others.get(field.name)?.type ?? field.type, above + field.name),
  }));
  return requireDistinct([...shared, ...b.filter(({ name }) => !a.some((field) => field.name === name))], above);
}

/** The actions that give a table these columns, with the lowest protocol that allows them. Its id and settings stay. */
export function definingActions(
  fields: DeltaField[],
  partitionColumns: string[],
  state: DeltaState | undefined,
): Action[] {
  const schemaString = JSON.stringify({ type: 'struct', fields });
  const metaData = {
    ...(state?.metadata ?? {
      id: randomUUID(),
      format: { provider: 'parquet', options: new Map() },
      createdTime: Date.now(),
      configuration: new Map(),
    }),
    schemaString,
    partitionColumns,
  };
  const needsFeature = /[eE]":"timestamp_ntz"/.test(schemaString.replace(/"name":"(?:[^"\\]|\\.)*"/g, ''));
  const { minReaderVersion = 1, minWriterVersion, readerFeatures, writerFeatures } = state?.protocol ?? {};
  if (!needsFeature || readerFeatures?.includes(LOCAL_TIMESTAMPS))
    return state ? [{ metaData }] : [{ protocol: { minReaderVersion: 1, minWriterVersion: 2 } }, { metaData }];
  // From writer version 7 on, what a lower version implied must be named.
  const implied = [
    [],
    [],
    ['appendOnly', 'invariants'],
    ['checkConstraints'],
    ['changeDataFeed', 'generatedColumns'],
    ['columnMapping'],
    ['identityColumns'],
  ];
  const protocol = {
    minReaderVersion: 3,
    minWriterVersion: 7,
    readerFeatures: [...(readerFeatures ?? (minReaderVersion === 2 ? ['columnMapping'] : [])), LOCAL_TIMESTAMPS],
    writerFeatures: [...(writerFeatures ?? implied.slice(0, (minWriterVersion ?? 0) + 1).flat()), LOCAL_TIMESTAMPS],
  };
  return [{ protocol }, { metaData }];
}
