import * as z from 'zod/mini';
import type { ScalarType } from '../../parquet/values/scalar';
import { declaredPrimitive, type DeclaredField, type DeclaredType } from '../declared-schema';
import { checked, checkNesting, parseJson } from '../log-text';
import type { Metadata } from './actions';
import { mappingMode } from './protocol';

const WHAT = 'Delta schema';

const PRIMITIVES = new Map<string, ScalarType>([
  ['byte', { kind: 'integer', bits: 8, signed: true }],
  ['short', { kind: 'integer', bits: 16, signed: true }],
  ['integer', { kind: 'integer', bits: 32, signed: true }],
  ['timestamp', { kind: 'timestamp', unit: 'MICROS', utc: true }],
  ['timestamp_ntz', { kind: 'timestamp', unit: 'MICROS', utc: false }],
]);

const mapping = z.object({
  'delta.columnMapping.id': z.optional(z.number()),
  'delta.columnMapping.physicalName': z.optional(z.string()),
});
const struct = z.object({
  type: z.literal('struct'),
  fields: z.array(z.object({ name: z.string(), type: z.unknown(), metadata: z.nullish(mapping) })),
});
const anyType = z.union([
  z.string(),
  struct,
  z.object({ type: z.literal('array'), elementType: z.unknown() }),
  z.object({ type: z.literal('map'), keyType: z.unknown(), valueType: z.unknown() }),
]);

export function deltaFields(table: Metadata): DeclaredField[] {
  const { schemaString, partitionColumns } = table;
  const mode = mappingMode(table);

  function fieldsOf({ fields }: z.infer<typeof struct>, depth: number): DeclaredField[] {
    return fields.map(({ name, type, metadata }) => ({
      name,
      type: typeOf(type, depth + 1),
      id: mode === 'id' ? metadata?.['delta.columnMapping.id'] : undefined,
      storedNames: [(mode === 'none' ? undefined : metadata?.['delta.columnMapping.physicalName']) ?? name],
      partitionOverrules: true,
      partitionColumn:
        depth === 0 ? partitionColumns.find((column) => column.toLowerCase() === name.toLowerCase()) : undefined,
    }));
  }

  function typeOf(json: unknown, depth: number): DeclaredType {
    checkNesting(depth);
    const type = checked(anyType, json, WHAT);
    if (typeof type === 'string') return declaredPrimitive(type, PRIMITIVES);
    if (type.type === 'struct') return { kind: 'struct', fields: fieldsOf(type, depth) };
    if (type.type === 'array') return { kind: 'list', element: typeOf(type.elementType, depth + 1) };
    return { kind: 'map', key: typeOf(type.keyType, depth + 1), value: typeOf(type.valueType, depth + 1) };
  }

  return fieldsOf(checked(struct, parseJson(schemaString, WHAT), WHAT), 0);
}
