// How one Parquet schema differs from another, and whether a reader can take both as one table.
import { logicalTypeText } from '../parquet/logical-type';
import { physicalTypeText, type Leaf, type Schema } from '../parquet/schema';
import { fieldsOf, shapeText, type Shape } from '../parquet/shape';
import type { ScalarType } from '../parquet/values/scalar';
import { widener } from '../parquet/values/widen';

export interface SchemaDifference {
  column: string;
  change: 'added' | 'removed' | 'type' | 'storage' | 'nullability' | 'field id' | 'order';
  before: string | null;
  after: string | null;
  /** A reader that joins by name and widens types loses nothing. */
  compatible: boolean;
}

interface Node {
  shape: Shape;
  fieldId: number | undefined;
}

const storageOf = (leaf: Leaf): string =>
  [physicalTypeText(leaf), leaf.logicalType && logicalTypeText(leaf.logicalType)].filter(Boolean).join(' ');

function holds(wide: ScalarType, narrow: ScalarType): boolean {
  if (wide.kind === 'integer' && narrow.kind === 'integer')
    return wide.signed === narrow.signed ? wide.bits >= narrow.bits : wide.signed && wide.bits > narrow.bits;
  if (wide.kind === 'decimal' && narrow.kind === 'decimal')
    return wide.scale >= narrow.scale && wide.precision - wide.scale >= narrow.precision - narrow.scale;
  // Between local time and UTC, the same number means another instant.
  return (
    wide.kind === narrow.kind &&
    (!('utc' in wide) || !('utc' in narrow) || wide.utc === narrow.utc) &&
    widener(narrow, wide) !== undefined
  );
}

function compareShapes(column: string, a: Shape, b: Shape): SchemaDifference[] {
  if (a.kind === 'struct' && b.kind === 'struct') return compareFields(`${column}.`, a.stored, b.stored);
  if ('element' in a && 'element' in b && a.kind === b.kind) return compareShapes(`${column}[]`, a.element, b.element);
  const [before, after] = [shapeText(a), shapeText(b)];
  if (a.kind !== 'scalar' || b.kind !== 'scalar') return [{ column, change: 'type', before, after, compatible: false }];
  if (before !== after)
    return [{ column, change: 'type', before, after, compatible: holds(a.type, b.type) || holds(b.type, a.type) }];
  const differing = (change: SchemaDifference['change'], textOf: (leaf: Leaf) => string): SchemaDifference[] =>
    textOf(a.leaf) === textOf(b.leaf)
      ? []
      : [{ column, change, before: textOf(a.leaf), after: textOf(b.leaf), compatible: true }];
  return [...differing('storage', storageOf), ...differing('nullability', (leaf) => leaf.repetition)];
}

function compareFields(
  prefix: string,
  before: (Node & { name: string })[],
  after: (Node & { name: string })[],
): SchemaDifference[] {
  const [old, fresh] = [
    new Map(before.map((field) => [field.name, field])),
    new Map(after.map((field) => [field.name, field])),
  ];
  const changed = before.flatMap(({ name, shape, fieldId }): SchemaDifference[] => {
    const [column, other] = [prefix + name, fresh.get(name)];
    if (!other) return [{ column, change: 'removed', before: shapeText(shape), after: null, compatible: true }];
    const ids = [fieldId, other.fieldId].map((id) => (id === undefined ? null : String(id)));
    const renumbered: SchemaDifference = {
      column,
      change: 'field id',
      before: ids[0] ?? null,
      after: ids[1] ?? null,
      compatible: ids.includes(null),
    };
    return [...compareShapes(column, shape, other.shape), ...(fieldId === other.fieldId ? [] : [renumbered])];
  });
  const added = after
    .filter(({ name }) => !old.has(name))
    .map(({ name, shape }): SchemaDifference => ({
      column: prefix + name,
      change: 'added',
      before: null,
      after: shapeText(shape),
      compatible: true,
    }));
  const [orderBefore = '', orderAfter = ''] = [before, after].map((fields) =>
    fields
      .map(({ name }) => name)
      .filter((name) => old.has(name) && fresh.has(name))
      .join(', '),
  );
  const reordered: SchemaDifference = {
    column: prefix.slice(0, -1) || '(all)',
    change: 'order',
    before: orderBefore,
    after: orderAfter,
    compatible: true,
  };
  return [...changed, ...added, ...(orderBefore === orderAfter ? [] : [reordered])];
}

export function schemaDifferences(before: Schema, after: Schema): SchemaDifference[] {
  return compareFields('', fieldsOf(before), fieldsOf(after));
}

export function differenceText({ column, change, before, after }: SchemaDifference): string {
  if (change === 'added' || change === 'removed')
    return `${change === 'added' ? 'has' : 'lacks'} ${column} (${after ?? before ?? ''})`;
  return change === 'order'
    ? 'has its columns in another order'
    : `has ${column} as ${change === 'field id' ? 'field ' : ''}${after ?? 'none'}, not ${before ?? 'none'}`;
}
