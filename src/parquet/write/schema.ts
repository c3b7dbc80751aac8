// Schemas made from parts of others. What is kept stays as it was encoded, with annotations that Lakescope does not know.
import { at } from '../../common/errors';
import { PHYSICAL_TYPES, REPETITIONS, type PhysicalType, type Repetition } from '../enums';
import { readSchema, type Leaf, type Schema, type SchemaNode } from '../schema';
import {
  binary,
  bool,
  encodedStruct,
  i32,
  list,
  patched,
  struct,
  structsOfList,
  type Encoded,
  type Field,
  type Fields,
} from './thrift';

/** A field and all below it, depth first, as a footer lists them. */
export type Elements = Encoded[];

export const physicalType = (type: PhysicalType): Field => i32(PHYSICAL_TYPES.indexOf(type));

/** The converted type, for older readers, and the logical type. */
export const ANNOTATIONS = {
  string: { 6: i32(0), 10: struct({ 1: struct({}) }) },
  list: { 6: i32(3), 10: struct({ 3: struct({}) }) },
  date: { 6: i32(6), 10: struct({ 6: struct({}) }) },
  utcMicros: { 6: i32(10), 10: struct({ 8: struct({ 1: bool(true), 2: struct({ 2: struct({}) }) }) }) },
  uint32: { 6: i32(13) },
  uint64: { 6: i32(14) },
} satisfies Record<string, Fields>;

export function element(name: string, repetition: Repetition, fields: Fields): Encoded {
  return struct({ ...fields, 3: i32(REPETITIONS.indexOf(repetition)), 4: binary(name) });
}

/** The elements of each top-level field. `retype` may change those of leaves. */
export function elementsOf(schema: Schema, retype: (leaf: Leaf) => Fields | undefined = () => undefined): Elements[] {
  const stored = structsOfList(schema.encoded);
  let next = 1;
  const take = (node: SchemaNode): Elements => {
    const bytes = at(stored, next++);
    if (node.kind === 'group') return [encodedStruct(bytes), ...node.children.flatMap(take)];
    const changes = retype(node);
    return [changes ? patched(bytes, changes) : encodedStruct(bytes)];
  };
  return schema.fields.map(take);
}

/** Its root is named as that of `like`. */
export function schemaOf(fields: Elements[], like: Schema): Schema {
  const root = patched(at(structsOfList(like.encoded), 0), { 5: i32(fields.length) });
  return readSchema(list([root, ...fields.flat()]).bytes);
}
