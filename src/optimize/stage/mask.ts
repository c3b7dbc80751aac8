// DuckDB changes types that it understands, so it is shown none. It gets the same pages under a schema of plain integers,
// byte strings, structs and lists, with made-up names and no statistics. What it writes is then given the real schema back.
import { at } from '../../common/errors';
import type { PhysicalType, Repetition } from '../../parquet/enums';
import { leavesOf, type Leaf, type Schema, type SchemaNode } from '../../parquet/schema';
import { valueReaderFor } from '../../parquet/values/stored';
import { asBits } from '../../parquet/write/pages';
import { ANNOTATIONS, element, physicalType, schemaOf, type Elements } from '../../parquet/write/schema';
import { binary, i32, list, type Fields } from '../../parquet/write/thrift';

export interface Mask {
  schema: Schema;
  /** For each real leaf that is shown, by its index: the leaf that stands for it, and the chunk metadata that says so. */
  leaves: Map<number, { leaf: Leaf; metadata: Fields }>;
}

const carrierOf = (leaf: Leaf): PhysicalType => (leaf.physicalType === 'INT96' ? 'INT64' : asBits(leaf).physicalType);

function leafFields(leaf: Leaf): Fields {
  const { type } = valueReaderFor(leaf);
  // Unsigned stays so, for DuckDB's order and bounds.
  const unsigned =
    type.kind === 'integer' &&
    !type.signed &&
    (leaf.physicalType === 'INT32' ? ANNOTATIONS.uint32 : ANNOTATIONS.uint64);
  return { 1: physicalType(carrierOf(leaf)), 2: leaf.typeLength > 0 ? i32(leaf.typeLength) : undefined, ...unsigned };
}

/** Any repeated node, be it of a map or an old kind of list, is a standard list with the same levels. */
function masked(node: SchemaNode, name: string, repetition: Repetition = node.repetition): Elements {
  if (repetition === 'REPEATED')
    return [
      element(name, 'REQUIRED', { 5: i32(1), ...ANNOTATIONS.list }),
      element('list', 'REPEATED', { 5: i32(1) }),
      ...masked(node, 'element', 'REQUIRED'),
    ];
  if (node.kind === 'leaf') return [element(name, repetition, leafFields(node))];
  return [
    element(name, repetition, { 5: i32(node.children.length) }),
    ...node.children.flatMap((child, index) => masked(child, `f${index}`)),
  ];
}

/** The metadata of a chunk of `leaf`, with none that describes its values. */
export function bareMetadata(leaf: Leaf): Fields {
  return {
    1: physicalType(leaf.physicalType),
    3: list(leaf.path.map(binary)),
    8: undefined,
    12: undefined,
    16: undefined,
    17: undefined,
  };
}

/** Field number N is column `cN`. */
export function maskOf(real: Schema, fields: number[] = [...real.fields.keys()]): Mask {
  const schema = schemaOf(
    fields.map((index) => masked(at(real.fields, index), `c${index}`)),
    real,
  );
  const shown = fields.flatMap((index) => leavesOf(at(real.fields, index)));
  return {
    schema,
    leaves: new Map(
      shown.map(({ index }, place) => [
        index,
        { leaf: at(schema.leaves, place), metadata: bareMetadata(at(schema.leaves, place)) },
      ]),
    ),
  };
}

/** The nodes from a top-level field down to the leaf, each with its place among its siblings. */
export function lineageOf(schema: Schema, leaf: Leaf): { node: SchemaNode; place: number }[] {
  const search = (nodes: SchemaNode[]): ReturnType<typeof lineageOf> => {
    for (const [place, node] of nodes.entries()) {
      const below = node.kind === 'group' ? search(node.children) : [];
      if (node === leaf || below.length > 0) return [{ node, place }, ...below];
    }
    return [];
  };
  return search(schema.fields);
}

/** Of a leaf that is in no list. */
export function columnSql(schema: Schema, leaf: Leaf): string {
  return lineageOf(schema, leaf)
    .map(({ place }, depth) => `${depth === 0 ? 'c' : 'f'}${place}`)
    .join('.');
}

/** DuckDB makes every node optional. For each leaf: by the definition level that it writes, the real one. */
export function realDefinitions(schema: Schema): number[][] {
  const below = (node: SchemaNode, above: number[]): number[][] => {
    const level = node.definitionLevel;
    const own = [...above, ...(node.repetition === 'REPEATED' ? [level - 1, level, level] : [level])];
    return node.kind === 'leaf' ? [own] : node.children.flatMap((child) => below(child, own));
  };
  return schema.fields.flatMap((field) => below(field, [0]));
}
