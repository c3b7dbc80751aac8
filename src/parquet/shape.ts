// The schema as users think of it: lists, maps and structs, with the levels that rebuild them.
import { logicalTypeText } from './logical-type';
import { leavesOf, type Group, type Leaf, type Schema, type SchemaNode } from './schema';
import { scalarTypeText } from './values/scalar';
import { valueReaderFor, type ValueReader } from './values/stored';

interface ShapeBase {
  leaves: Leaf[];
  /** Below this definition level the value is null. */
  presentAt: number;
}

export interface ScalarShape extends ShapeBase, ValueReader {
  kind: 'scalar';
  leaf: Leaf;
}

export interface StructShape extends ShapeBase {
  kind: 'struct';
  /** Everything stored, in the order it is read. */
  stored: Field[];
  /** What is shown: a name, and the index in `stored` that fills it (-1 for always null). */
  shown: [name: string, index: number][];
}

/** A map is a list of structs with a `key` and a `value`. */
export interface ListShape extends ShapeBase {
  kind: 'list' | 'map';
  element: Shape;
  /** Below this definition level the list is empty. */
  filledAt: number;
  /** An entry at this repetition level adds an element. */
  repeatsAt: number;
}

export type Shape = ScalarShape | StructShape | ListShape;

export interface Field {
  name: string;
  fieldId: number | undefined;
  shape: Shape;
}

/** Parquet allows two fields of one name; an object does not. */
function uniqueNames(names: string[]): string[] {
  const taken = new Set<string>();
  return names.map((name) => {
    let unique = name;
    for (let copy = 2; taken.has(unique); copy++) unique = `${name} (${copy})`;
    taken.add(unique);
    return unique;
  });
}

function structOf(group: Group, names = uniqueNames(group.children.map((child) => child.name))): StructShape {
  return {
    kind: 'struct',
    leaves: leavesOf(group),
    presentAt: group.definitionLevel,
    stored: group.children.map(fieldOf),
    shown: names.map((name, index) => [name, index < group.children.length ? index : -1]),
  };
}

function listOf(kind: 'list' | 'map', repeated: SchemaNode, element: Shape): ListShape {
  const { definitionLevel, repetitionLevel } = repeated;
  return {
    kind,
    element,
    leaves: element.leaves,
    presentAt: definitionLevel - 1,
    filledAt: definitionLevel,
    repeatsAt: repetitionLevel,
  };
}

/** Older writers made the repeated node the element itself; LogicalTypes.md lists how to tell. */
function elementOf(list: Group, repeated: SchemaNode): Shape {
  const only = repeated.kind === 'group' && repeated.children.length === 1 ? repeated.children[0] : undefined;
  const isWrapper =
    only && only.repetition !== 'REPEATED' && repeated.name !== 'array' && repeated.name !== `${list.name}_tuple`;
  return isWrapper ? fieldOf(only).shape : occurrenceOf(repeated);
}

/** The shape of one occurrence of a node, leaving aside that it may repeat. */
function occurrenceOf(node: SchemaNode): Shape {
  if (node.kind === 'leaf')
    return { kind: 'scalar', leaf: node, leaves: [node], presentAt: node.definitionLevel, ...valueReaderFor(node) };
  const [child] = node.children;
  if (node.children.length !== 1 || child?.repetition !== 'REPEATED') return structOf(node);
  const annotation = node.logicalType?.name;
  if (annotation === 'LIST') return listOf('list', child, elementOf(node, child));
  if (
    (annotation === 'MAP' || annotation === 'MAP_KEY_VALUE') &&
    child.kind === 'group' &&
    child.children.length <= 2
  ) {
    return listOf('map', child, structOf(child, ['key', 'value']));
  }
  return structOf(node);
}

function fieldOf(node: SchemaNode): Field {
  const shape = node.repetition === 'REPEATED' ? listOf('list', node, occurrenceOf(node)) : occurrenceOf(node);
  return { name: node.name, fieldId: node.fieldId, shape };
}

const fieldsBySchema = new WeakMap<Schema, Field[]>();

/** The top-level columns. */
export function fieldsOf(schema: Schema): Field[] {
  let fields = fieldsBySchema.get(schema);
  if (!fields) fieldsBySchema.set(schema, (fields = schema.fields.map(fieldOf)));
  return fields;
}

function shownTypes({ shown, stored }: StructShape): string[] {
  return shown.map(([, index]) => (stored[index] ? shapeText(stored[index].shape) : 'NULL'));
}

export function shapeText(shape: Shape): string {
  switch (shape.kind) {
    case 'scalar': {
      const { logicalType, physicalType } = shape.leaf;
      if (physicalType === 'INT96') return 'TIMESTAMP(INT96)';
      const isBytes = shape.type.kind === 'string' || shape.type.kind === 'binary';
      const namesBytes = logicalType && ['ENUM', 'JSON', 'BSON', 'GEOMETRY', 'GEOGRAPHY'].includes(logicalType.name);
      return isBytes && namesBytes ? logicalTypeText(logicalType) : scalarTypeText(shape.type);
    }
    case 'struct':
      return `STRUCT<${shownTypes(shape)
        .map((type, index) => `${shape.shown[index]?.[0] ?? ''}: ${type}`)
        .join(', ')}>`;
    case 'map':
      return `MAP<${shownTypes(shape.element as StructShape).join(', ')}>`;
    case 'list':
      return `LIST<${shapeText(shape.element)}>`;
  }
}
