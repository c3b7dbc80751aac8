// A schema that a table format declares, and how a file's columns are seen through it.
import { LakescopeError } from '../common/errors';
import type { Leaf, Schema } from '../parquet/schema';
import { fieldsOf, shapeText, type Field, type Shape } from '../parquet/shape';
import { scalarTypeText, type ScalarType } from '../parquet/values/scalar';
import { nanosToMicros, widener } from '../parquet/values/widen';

export type DeclaredType =
  | { kind: 'scalar'; type: ScalarType }
  | { kind: 'struct'; fields: DeclaredField[] }
  | { kind: 'list'; element: DeclaredType }
  | { kind: 'map'; key: DeclaredType; value: DeclaredType }
  /** A type that is shown as the files store it. */
  | { kind: 'opaque'; name: string };

export interface DeclaredField {
  name: string;
  type: DeclaredType;
  /** Set where files are matched by field id. */
  id?: number;
  /** What it is called in files, where they are matched by name or carry no ids. */
  storedNames: string[];
  /** Where the column's value comes from the file's partition, its name there. */
  partitionColumn?: string;
  /** The partition's value holds even in a file that stores the column. */
  partitionOverrules?: boolean;
  /** The value of rows that were written before the column existed. */
  initialDefault?: string;
}

export function declaredTypeText(type: DeclaredType): string {
  switch (type.kind) {
    case 'scalar':
      return scalarTypeText(type.type);
    case 'struct':
      return `STRUCT<${type.fields.map((field) => `${field.name}: ${declaredTypeText(field.type)}`).join(', ')}>`;
    case 'list':
      return `LIST<${declaredTypeText(type.element)}>`;
    case 'map':
      return `MAP<${declaredTypeText(type.key)}, ${declaredTypeText(type.value)}>`;
    case 'opaque':
      return type.name.toUpperCase();
  }
}

/** Reads the names that Delta and Iceberg give their primitive types; `own` holds those that differ between them. */
export function declaredPrimitive(name: string, own: ReadonlyMap<string, ScalarType>): DeclaredType {
  const decimal = /^decimal\((\d{1,3}),\s*(-?\d{1,3})\)$/.exec(name);
  if (decimal)
    return { kind: 'scalar', type: { kind: 'decimal', precision: Number(decimal[1]), scale: Number(decimal[2]) } };
  if (name === 'boolean' || name === 'string' || name === 'binary' || name === 'date')
    return { kind: 'scalar', type: { kind: name } };
  if (name === 'float' || name === 'double')
    return { kind: 'scalar', type: { kind: 'float', bits: name === 'float' ? 32 : 64 } };
  const type = name === 'long' ? { kind: 'integer' as const, bits: 64, signed: true } : own.get(name);
  return type ? { kind: 'scalar', type } : { kind: 'opaque', name };
}

/** The index of the stored field that holds a declared one, or -1. */
export function findStored(declared: DeclaredField, stored: Field[]): number {
  if (declared.id !== undefined && stored.some((field) => field.fieldId !== undefined)) {
    return stored.findIndex((field) => field.fieldId === declared.id);
  }
  const exact = stored.findIndex((field) => declared.storedNames.includes(field.name));
  if (exact >= 0 || declared.id !== undefined) return exact;
  // Spark matches names in any letter case.
  return stored.findIndex((field) =>
    declared.storedNames.some((name) => name.toLowerCase() === field.name.toLowerCase()),
  );
}

/** The stored shape, changed to show the declared names and types. */
export function project(shape: Shape, declared: DeclaredType): Shape {
  if (declared.kind === 'opaque') return shape;
  if (declared.kind === 'scalar' && shape.kind === 'scalar') {
    const isInt96 =
      shape.leaf.physicalType === 'INT96' && declared.type.kind === 'timestamp' && declared.type.unit === 'MICROS';
    const isBareUuid = declared.type.kind === 'uuid' && shape.type.kind === 'binary';
    const widen = isInt96 ? nanosToMicros : widener(shape.type, isBareUuid ? shape.type : declared.type);
    // Where the declared type would lose digits, the stored one is shown.
    return widen ? { ...shape, type: declared.type, toValue: (stored) => widen(shape.toValue(stored)) } : shape;
  }
  if (declared.kind === 'list' && shape.kind === 'list')
    return { ...shape, element: project(shape.element, declared.element) };
  if (declared.kind === 'map' && shape.kind === 'map' && shape.element.kind === 'struct') {
    const stored = shape.element.stored.map((field, index) => ({
      ...field,
      shape: project(field.shape, index === 0 ? declared.key : declared.value),
    }));
    return { ...shape, element: { ...shape.element, stored } };
  }
  if (declared.kind === 'struct' && shape.kind === 'struct') {
    const indexes = declared.fields.map((field) => findStored(field, shape.stored));
    const defaulted = declared.fields.find(
      (field, position) => indexes[position] === -1 && field.initialDefault !== undefined,
    );
    if (defaulted)
      throw new LakescopeError(
        'unsupported',
        `The nested field "${defaulted.name}" has a default value, which Lakescope does not apply.`,
      );
    const stored = shape.stored.map((field, index) => {
      const type = declared.fields[indexes.indexOf(index)]?.type;
      return type ? { ...field, shape: project(field.shape, type) } : field;
    });
    return { ...shape, stored, shown: declared.fields.map((field, position) => [field.name, indexes[position] ?? -1]) };
  }
  throw new LakescopeError(
    'damaged',
    `The table declares ${declaredTypeText(declared)}, but the file stores ${shapeText(shape)}.`,
  );
}

/** What the table calls each of a file's leaves. One that it has dropped is left out. */
export function declaredPaths(fields: DeclaredField[], schema: Schema): Map<Leaf, string[]> {
  const paths = new Map<Leaf, string[]>();
  const visitFields = (declared: DeclaredField[], stored: Field[], above: string[]): void => {
    for (const field of declared) {
      const shape = stored[findStored(field, stored)]?.shape;
      if (shape) visit(field.type, shape, [...above, field.name]);
    }
  };
  const visit = (type: DeclaredType, shape: Shape, path: string[]): void => {
    // The names of a list's own levels stay as they are stored.
    const storedUpTo = (depth: number): string[] => [
      ...path,
      ...(shape.leaves[0]?.path.slice(path.length, depth) ?? []),
    ];
    if (type.kind === 'struct' && shape.kind === 'struct') visitFields(type.fields, shape.stored, path);
    else if (type.kind === 'list' && shape.kind === 'list')
      visit(type.element, shape.element, storedUpTo(path.length + 2));
    else for (const leaf of shape.leaves) paths.set(leaf, [...path, ...leaf.path.slice(path.length)]);
  };
  visitFields(fields, fieldsOf(schema), []);
  return paths;
}
