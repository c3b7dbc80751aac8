// A table's columns, and where each gets its values in a given file.
import { distinct, groupBy } from '../common/collections';
import { LakescopeError } from '../common/errors';
import { fieldsOf, type Field, type Shape } from '../parquet/shape';
import type { Schema } from '../parquet/schema';
import { parseValue } from '../parquet/values/parse';
import { scalarTypeText, type ScalarType, type Value } from '../parquet/values/scalar';
import { declaredTypeText, findStored, project, type DeclaredField } from '../tables/declared-schema';
import { inferPartitionType, partitionValues } from '../tables/partitions';
import type { DataFile, Table } from '../tables/table';

/** One value for all rows of a file: its partition's, a default, or null for a column that it lacks. */
export type Constant = { kind: 'constant'; value: null } | { kind: 'constant'; value: Value; type: ScalarType };
export type Binding = Shape | Constant;

export interface Column {
  name: string;
  type: string;
  nested: boolean;
  /** Its files store it as different types. */
  mixed?: boolean;
  isPartition: boolean;
  /** Its value in a file, where that is known without opening the file. */
  constantIn(file: DataFile): Constant | undefined;
  bind(file: DataFile, schema: Schema): Binding;
}

const NULL: Constant = { kind: 'constant', value: null };
const isNestedType = (type: string): boolean => /^(STRUCT|LIST|MAP)</.test(type);

function constant(type: ScalarType, text: string | null | undefined): Constant {
  return text === null || text === undefined ? NULL : { kind: 'constant', type, value: parseValue(type, text) };
}

export function declaredColumn(field: DeclaredField): Column {
  const fallback = (file: DataFile): Constant => {
    const values = partitionValues(file.partition);
    const text =
      field.partitionColumn !== undefined && values.has(field.partitionColumn)
        ? values.get(field.partitionColumn)
        : field.initialDefault;
    if (field.type.kind === 'scalar') return constant(field.type.type, text);
    if (text === null || text === undefined) return NULL;
    throw new LakescopeError(
      'unsupported',
      `Default values of type ${declaredTypeText(field.type)} are not supported.`,
    );
  };
  const fromLog = field.partitionOverrules === true && field.partitionColumn !== undefined;
  return {
    name: field.name,
    type: declaredTypeText(field.type),
    nested: field.type.kind !== 'scalar',
    isPartition: field.partitionColumn !== undefined,
    constantIn: (file) => (fromLog ? fallback(file) : undefined),
    bind: (file, schema) => {
      const stored = fromLog ? undefined : fieldsOf(schema)[findStored(field, fieldsOf(schema))];
      return stored ? project(stored.shape, field.type) : fallback(file);
    },
  };
}

const fieldsByName = new WeakMap<Schema, Map<string, Field[]>>();

function findField(schema: Schema, name: string, occurrence: number): Field | undefined {
  let byName = fieldsByName.get(schema);
  if (!byName) fieldsByName.set(schema, (byName = groupBy(fieldsOf(schema), (field) => field.name)));
  return byName.get(name)?.[occurrence];
}

/** Every column of every file, in the order first seen, then the partition columns. Nothing is cast or dropped. */
function unionColumns({ files, partitionColumns }: Table): Column[] {
  const found = new Map<string, { name: string; occurrence: number; types: string[] }>();
  for (const schema of new Map(files.map(({ summary }) => [summary.schema.fingerprint, summary.schema])).values()) {
    // A file may hold two columns of one name.
    const seen = new Map<string, number>();
    for (const [name, type] of schema.columns) {
      const occurrence = seen.get(name) ?? 0;
      seen.set(name, occurrence + 1);
      const key = `${occurrence}:${name}`;
      found.set(key, { name, occurrence, types: distinct([...(found.get(key)?.types ?? []), type]) });
    }
  }
  for (const name of partitionColumns)
    found.set(`0:${name}`, found.get(`0:${name}`) ?? { name, occurrence: 0, types: [] });

  const partitions = distinct(files.map((file) => file.partition)).map(partitionValues);
  return [...found.values()].map(({ name, occurrence, types }): Column => {
    const isPartition = occurrence === 0 && partitionColumns.includes(name);
    const partitionType = isPartition
      ? inferPartitionType(partitions.map((values) => values.get(name) ?? null))
      : undefined;
    const fallback = (file: DataFile): Constant =>
      partitionType ? constant(partitionType, partitionValues(file.partition).get(name)) : NULL;
    return {
      name,
      type: partitionType && types.length === 0 ? scalarTypeText(partitionType) : types.join(' | '),
      nested: types.some(isNestedType),
      mixed: types.length > 1,
      isPartition,
      constantIn: (file) => (types.length === 0 ? fallback(file) : undefined),
      bind: (file, schema) => findField(schema, name, occurrence)?.shape ?? fallback(file),
    };
  });
}

export function columnsOf(table: Table): Column[] {
  return table.declaredFields?.map(declaredColumn) ?? unionColumns(table);
}
