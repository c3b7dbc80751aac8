// How a group's schema changes on its way into the new files.
import { at } from '../common/errors';
import { leavesOf, type Leaf, type Schema } from '../parquet/schema';
import { ANNOTATIONS, element, elementsOf, physicalType, schemaOf } from '../parquet/write/schema';
import type { Fields } from '../parquet/write/thrift';

/** A partition column, whose values are in the names of folders. */
export interface FolderColumn {
  name: string;
  kind: 'string' | 'integer' | 'date';
}

export interface Reshape {
  stored: Schema;
  /** The stored fields, INT96 perhaps as microseconds, and then the folder columns. Its leaves have the stored ones' indexes. */
  working: Schema;
  folderColumns: FolderColumn[];
  /** The fields of `working` that are written. */
  kept: number[];
  /** Stored INT96 leaves that are written as microseconds. */
  retyped: Leaf[];
  /** The same object as `stored` where nothing changes. */
  output: Schema;
}

const FOLDER_TYPES: Record<FolderColumn['kind'], Fields> = {
  string: { 1: physicalType('BYTE_ARRAY'), ...ANNOTATIONS.string },
  integer: { 1: physicalType('INT64') },
  date: { 1: physicalType('INT32'), ...ANNOTATIONS.date },
};

export const isInt96 = (leaf: Leaf): boolean => leaf.physicalType === 'INT96';

export function reshapeOf(
  stored: Schema,
  { removed = [] as string[], folderColumns = [] as FolderColumn[], convertsInt96 = false },
): Reshape {
  const names = [...stored.fields, ...folderColumns].map(({ name }) => name);
  const kept = [...names.keys()].filter((index) => !removed.includes(at(names, index)));
  const converts = convertsInt96 && stored.leaves.some(isInt96);
  const unchanged = { stored, working: stored, folderColumns, kept, retyped: [], output: stored };
  if (!converts && folderColumns.length === 0 && kept.length === names.length) return unchanged;

  const fields = [
    ...elementsOf(stored, (leaf) =>
      converts && isInt96(leaf) ? { 1: physicalType('INT64'), 2: undefined, ...ANNOTATIONS.utcMicros } : undefined,
    ),
    ...folderColumns.map(({ name, kind }) => [element(name, 'OPTIONAL', FOLDER_TYPES[kind])]),
  ];
  const retyped = converts
    ? stored.fields.flatMap((field, index) => (kept.includes(index) ? leavesOf(field).filter(isInt96) : []))
    : [];
  const isSame =
    retyped.length === 0 && kept.length === stored.fields.length && kept.every((index, place) => index === place);
  return {
    ...unchanged,
    working: schemaOf(fields, stored),
    retyped,
    output: isSame
      ? stored
      : schemaOf(
          kept.map((index) => at(fields, index)),
          stored,
        ),
  };
}

/** The leaves of `working` that are written, in the order of the output's. */
export function keptLeaves({ working, kept }: Reshape): Leaf[] {
  return kept.flatMap((index) => leavesOf(at(working.fields, index)));
}

export function columnChanges({ stored, folderColumns, kept }: Reshape): { removed: string[]; added: FolderColumn[] } {
  return {
    removed: stored.fields.filter((_, index) => !kept.includes(index)).map(({ name }) => name),
    added: folderColumns.filter((_, index) => kept.includes(stored.fields.length + index)),
  };
}

export const pathKey = (path: string[]): string => JSON.stringify(path);

export function leafAt(schema: Schema, path: string[]): Leaf | undefined {
  return schema.leaves.find(
    (leaf) => leaf.path.length === path.length && leaf.path.every((name, depth) => name === path[depth]),
  );
}
