import * as z from 'zod/mini';
import type { ScalarType } from '../../parquet/values/scalar';
import { declaredPrimitive, type DeclaredField, type DeclaredType } from '../declared-schema';
import { checked, checkNesting, parseJson } from '../log-text';
import { partitionSpec, type TableMetadata } from './metadata';

const WHAT = 'Iceberg schema';

const PRIMITIVES = new Map<string, ScalarType>([
  ['int', { kind: 'integer', bits: 32, signed: true }],
  ['uuid', { kind: 'uuid' }],
  ['time', { kind: 'time', unit: 'MICROS', utc: false }],
  ['timestamp', { kind: 'timestamp', unit: 'MICROS', utc: false }],
  ['timestamptz', { kind: 'timestamp', unit: 'MICROS', utc: true }],
  ['timestamp_ns', { kind: 'timestamp', unit: 'NANOS', utc: false }],
  ['timestamptz_ns', { kind: 'timestamp', unit: 'NANOS', utc: true }],
]);

const fields = z.array(
  z.object({ id: z.number(), name: z.string(), type: z.unknown(), 'initial-default': z.optional(z.unknown()) }),
);
const anyType = z.union([
  z.string(),
  z.object({ type: z.literal('struct'), fields }),
  z.object({ type: z.literal('list'), element: z.unknown() }),
  z.object({ type: z.literal('map'), key: z.unknown(), value: z.unknown() }),
]);
const nameMapping = z.array(
  z.object({ 'field-id': z.nullish(z.number()), names: z.array(z.string()), fields: z.optional(z.unknown()) }),
);

/** What each field id is called in imported files, which carry no ids. */
function mappedNames(json: unknown, names = new Map<number, string[]>(), depth = 0): Map<number, string[]> {
  checkNesting(depth);
  for (const entry of checked(nameMapping, json ?? [], 'Iceberg name mapping')) {
    names.set(entry['field-id'] ?? -1, entry.names);
    mappedNames(entry.fields, names, depth + 1);
  }
  return names;
}

function defaultText(value: unknown, type: DeclaredType): string | undefined {
  if (value === undefined || value === null) return undefined;
  if (typeof value !== 'string') return JSON.stringify(value);
  return type.kind === 'scalar' && type.type.kind === 'binary' ? `0x${value}` : value;
}

/** A partition's source may be a field of a struct. */
export function withNested(fields: DeclaredField[]): DeclaredField[] {
  return fields.flatMap((field) => [field, ...(field.type.kind === 'struct' ? withNested(field.type.fields) : [])]);
}

export function icebergFields(metadata: TableMetadata, schemaId = metadata['current-schema-id']): DeclaredField[] {
  const names = mappedNames(
    parseJson(metadata.properties?.['schema.name-mapping.default'] ?? '[]', 'Iceberg name mapping'),
  );
  const specs = metadata['partition-specs']?.flatMap((spec) => spec.fields) ?? partitionSpec(metadata);
  const identities = specs.filter((field) => field.transform === 'identity');

  function fieldsOf(json: unknown, depth: number): DeclaredField[] {
    return checked(fields, json, WHAT).map((field) => {
      const type = typeOf(field.type, depth + 1);
      return {
        name: field.name,
        id: field.id,
        type,
        storedNames: names.get(field.id) ?? [field.name],
        partitionColumn: identities.find((identity) => identity['source-id'] === field.id)?.name,
        initialDefault: defaultText(field['initial-default'], type),
      };
    });
  }

  function typeOf(json: unknown, depth: number): DeclaredType {
    checkNesting(depth);
    const type = checked(anyType, json, WHAT);
    if (typeof type === 'string') return declaredPrimitive(type.startsWith('fixed[') ? 'binary' : type, PRIMITIVES);
    if (type.type === 'struct') return { kind: 'struct', fields: fieldsOf(type.fields, depth) };
    if (type.type === 'list') return { kind: 'list', element: typeOf(type.element, depth + 1) };
    return { kind: 'map', key: typeOf(type.key, depth + 1), value: typeOf(type.value, depth + 1) };
  }

  const current = metadata.schemas?.find((schema) => schema['schema-id'] === schemaId) ?? metadata.schema;
  return fieldsOf(current?.fields, 0);
}
