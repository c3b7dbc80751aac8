// From the names that a user typed to columns of a table whose files may differ.
import { distinct } from '../../common/collections';
import { clip } from '../../common/format';
import { leavesOf, type Leaf, type Schema } from '../../parquet/schema';
import { declaredPaths, type DeclaredField } from '../../tables/declared-schema';
import type { Order } from '../group';
import { invalid, type Settings } from '../options';
import { leafAt, pathKey } from '../reshape';
import { hasOrder } from '../stage/order-keys';

export const unquoted = (text: string): string =>
  /^".*"$/s.test(text) ? text.slice(1, -1).replaceAll('""', '"') : text;

export class Columns {
  /** As they are stored, each with what the table calls it. */
  private readonly paths: { path: string[]; name: string }[];

  constructor(
    private readonly schemas: Schema[],
    readonly inFolders: string[],
    declared?: DeclaredField[],
  ) {
    const named = schemas.flatMap((schema): [string[], string[]][] =>
      declared
        ? [...declaredPaths(declared, schema)].flatMap(([{ path }, names]) => [
            [path.slice(0, 1), names.slice(0, 1)],
            [path, names],
          ])
        : [...schema.fields, ...schema.leaves].map(({ path }) => [path, path]),
    );
    const all = [...named, ...inFolders.map((name): [string[], string[]] => [[name], [name]])];
    const unique = new Map(all.map(([path, names]) => [pathKey(path), { path, name: names.join('.') }]));
    this.paths = [...unique.values()].sort((a, b) => a.path.length - b.path.length);
  }

  /** A field of a struct goes by its dotted path. Letter case counts only where it must. */
  find(text: string): string[] | undefined {
    const exactly = (wanted: string): string[] | undefined => this.paths.find(({ name }) => name === wanted)?.path;
    const alike = this.paths.filter(({ name }) => name.toLowerCase() === unquoted(text).toLowerCase());
    return exactly(text) ?? exactly(unquoted(text)) ?? (alike.length === 1 ? alike[0]?.path : undefined);
  }

  require(text: string): string[] {
    const found = this.find(text);
    if (found) return found;
    const names = this.paths.filter(({ path }) => path.length === 1).map(({ name }) => name);
    throw invalid(`The table has no column "${text}". It has ${clip(names.join(', '), 300)}.`);
  }

  isStored(name: string): boolean {
    return this.schemas.some(({ fields }) => fields.some((field) => field.name === name));
  }

  /** One for each schema that has it. None for a column that is only in the names of folders. */
  leavesAt(path: string[]): Leaf[] {
    return this.schemas.flatMap((schema) => leafAt(schema, path) ?? []);
  }

  /** A column with one value in each row. */
  requireScalar(text: string, purpose: string): string[] {
    const path = this.require(text);
    const isNested = this.schemas.some(
      ({ fields }) => path.length === 1 && fields.some((field) => field.name === path[0] && field.kind === 'group'),
    );
    if (isNested || this.leavesAt(path).some((leaf) => leaf.repetitionLevel > 0))
      throw invalid(
        `Column "${text}" is a list, a map or a struct, and cannot be ${purpose}. A struct's field can, as in address.city.`,
      );
    return path;
  }

  requireOrdered(text: string, purpose: string): string[] {
    const path = this.requireScalar(text, purpose);
    if (this.leavesAt(path).every(hasOrder)) return path;
    throw invalid(`The type of column "${text}" has no order, so it cannot be ${purpose}.`);
  }

  /** The leaves of a column that may be nested. */
  leafPaths(text: string): string[][] {
    const path = this.require(text);
    const below = this.schemas.flatMap(({ fields }) =>
      fields.filter((field) => path.length === 1 && field.name === path[0]).flatMap(leavesOf),
    );
    const leaves = [...below, ...this.leavesAt(path)];
    if (leaves.length === 0)
      throw invalid(`Column "${text}" is only in the names of folders, which need no bloom filter.`);
    if (leaves.some((leaf) => leaf.physicalType === 'BOOLEAN'))
      throw invalid(`Column "${text}" is boolean, and Parquet has no bloom filters for those.`);
    return leaves.map((leaf) => leaf.path);
  }
}

export function orderOf({ sortBy, zOrder }: Settings, columns: Columns): Order | undefined {
  if (zOrder?.length)
    return {
      kind: 'z-order',
      keys: zOrder.map((text) => ({ path: columns.requireOrdered(text, 'ordered by'), descending: false })),
    };
  if (!sortBy?.length) return undefined;
  const keys = sortBy.map((text) => {
    const [, name = text, direction = 'asc'] =
      (columns.find(text) ? undefined : /^(.*?)(?:\s+|:)(asc|desc)$/is.exec(text)) ?? [];
    return { path: columns.requireOrdered(name, 'sorted by'), descending: direction.toLowerCase() === 'desc' };
  });
  return { kind: 'sort', keys };
}

/** A column that is not there is no error: a second run must find nothing to do. */
export function droppedNames({ dropColumns = [], partitionBy }: Settings, columns: Columns, notes: string[]): string[] {
  const names = dropColumns.flatMap((text) => {
    const [name, ...below] = columns.find(text) ?? [];
    if (below.length > 0) throw invalid(`"${text}" is a field of another column. Only whole columns can be dropped.`);
    if (name === undefined) notes.push(`There is no column "${text}" to drop.`);
    else if (columns.inFolders.includes(name) && !partitionBy)
      throw invalid(`Column "${name}" names the table's folders. To drop it, also give the new partitioning.`);
    return name ?? [];
  });
  return distinct(names);
}
