import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { LakescopeError } from '../common/errors';
import { MB } from '../common/format';
import { asBuffer } from '../storage/bytes';
import { PHYSICAL_TYPES, REPETITIONS, type PhysicalType, type Repetition } from './enums';
import { logicalTypeText, readLogicalType, type LogicalType } from './logical-type';
import { count, Malformed, required, ThriftReader } from './thrift';

export const MAX_NESTING = 100;
const MAX_ELEMENTS = 500_000;

interface NodeBase {
  name: string;
  path: string[];
  repetition: Repetition;
  logicalType: LogicalType | undefined;
  fieldId: number | undefined;
  /** The definition level at which this node is present. */
  definitionLevel: number;
  /** How many repeated nodes there are down to this one, itself included. */
  repetitionLevel: number;
}

export interface Leaf extends NodeBase {
  kind: 'leaf';
  /** Its place among a row group's column chunks. */
  index: number;
  physicalType: PhysicalType;
  typeLength: number;
}

export interface Group extends NodeBase {
  kind: 'group';
  children: SchemaNode[];
}

export type SchemaNode = Leaf | Group;

export interface Schema {
  fields: SchemaNode[];
  leaves: Leaf[];
  /** Equal for schemas with the same names, types, repetition and field ids. */
  fingerprint: string;
  /** The footer's list of schema elements. */
  encoded: Uint8Array;
}

export function leavesOf(node: SchemaNode): Leaf[] {
  return node.kind === 'leaf' ? [node] : node.children.flatMap(leavesOf);
}

export function physicalTypeText(leaf: Leaf): string {
  return leaf.physicalType === 'FIXED_LEN_BYTE_ARRAY' ? `${leaf.physicalType}(${leaf.typeLength})` : leaf.physicalType;
}

function outline(node: SchemaNode): unknown[] {
  const type = node.kind === 'leaf' ? physicalTypeText(node) : node.children.map(outline);
  return [node.name, node.repetition, node.logicalType && logicalTypeText(node.logicalType), node.fieldId, type];
}

function parseSchema(bytes: Uint8Array): Schema {
  const reader = new ThriftReader(bytes);
  let elementsLeft = reader.structList();
  if (elementsLeft-- === 0) throw new Malformed('the schema is empty');
  if (elementsLeft > MAX_ELEMENTS) {
    throw new LakescopeError(
      'limit',
      `The schema has ${elementsLeft} fields, which is past the limit of ${MAX_ELEMENTS}.`,
    );
  }
  const leaves: Leaf[] = [];

  function readChildren(childCount: number, parent?: NodeBase): SchemaNode[] {
    if (childCount > 0 && parent && parent.path.length >= MAX_NESTING) {
      throw new LakescopeError('limit', `The schema is nested past the limit of ${MAX_NESTING} levels.`);
    }
    const children: SchemaNode[] = [];
    while (children.length < childCount) children.push(readNode(parent));
    return children;
  }

  function readNode(parent?: NodeBase): SchemaNode {
    if (elementsLeft-- === 0) throw new Malformed('a group of the schema has more children than the schema lists');
    const element = reader.struct();
    const name = required(element.text(4), 'the name of a field');
    const repetition = required(REPETITIONS[element.number(3) ?? 0], `the repetition of "${name}"`);
    const base: NodeBase = {
      name,
      path: [...(parent?.path ?? []), name],
      repetition,
      logicalType: readLogicalType(element),
      fieldId: element.number(9),
      definitionLevel: (parent?.definitionLevel ?? 0) + (repetition === 'REQUIRED' ? 0 : 1),
      repetitionLevel: (parent?.repetitionLevel ?? 0) + (repetition === 'REPEATED' ? 1 : 0),
    };
    const childCount = count(element.number(5) ?? 0, `the child count of "${name}"`);
    const typeNumber = element.number(1);
    if (childCount > 0 || typeNumber === undefined)
      return { ...base, kind: 'group', children: readChildren(childCount, base) };

    const physicalType = required(PHYSICAL_TYPES[typeNumber], `the physical type of "${name}"`);
    const typeLength =
      physicalType === 'FIXED_LEN_BYTE_ARRAY' ? count(element.number(2), `the length of "${name}"`) : 0;
    const leaf: Leaf = { ...base, kind: 'leaf', index: leaves.length, physicalType, typeLength };
    leaves.push(leaf);
    return leaf;
  }

  const fields = readChildren(count(reader.struct().number(5) ?? 0, 'the number of columns'));
  if (elementsLeft > 0) throw new Malformed(`${elementsLeft} fields of the schema belong to no group`);
  const fingerprint = createHash('sha256')
    .update(JSON.stringify(fields.map(outline)))
    .digest('base64url')
    .slice(0, 22);
  return { fields, leaves, fingerprint, encoded: new Uint8Array(bytes) };
}

// The files of a table mostly repeat one schema byte for byte.
const parsed = new LRUCache<string, Schema>({ max: 500, maxSize: 4 * MB, sizeCalculation: (_, key) => key.length });

/** `bytes` is the footer's list of schema elements. */
export function readSchema(bytes: Uint8Array): Schema {
  const key = asBuffer(bytes).toString('latin1');
  let schema = parsed.get(key);
  if (!schema) parsed.set(key, (schema = parseSchema(bytes)));
  return schema;
}
