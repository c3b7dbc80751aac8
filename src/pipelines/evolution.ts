// How a table's columns may change from one run to the next, and reading a table of ours with the types it was written in.
import * as z from 'zod/mini';
import { LakescopeError } from '../common/errors';
import type { SqlSession } from '../engines/engine';
import { identifier } from '../engines/sql';
import { partitionValues } from '../tables/partitions';
import type { OutputFile } from './outputs';
import type { TypedColumn } from './typing/file-table';
import { commonType } from './typing/sql-types';

const storedColumns = z.array(z.object({ name: z.string(), type: z.string() }));

/** As a job's state has them. */
export const storedShape = {
  columns: storedColumns,
  partitionBy: z.array(z.string()),
  restorableSince: z.optional(z.string()),
};
export const storedReading = z.object({
  columns: z.array(z.object({ name: z.string(), type: z.string(), isEmpty: z.optional(z.boolean()) })),
  decimalMark: z.optional(z.enum(['.', ','])),
  dateOrder: z.optional(z.enum(['day-first', 'month-first'])),
});

export interface TableShape {
  columns: TypedColumn[];
  partitionBy: string[];
  /** Files that were retired before this time have missed a change to the table's rows or columns. */
  restorableSince?: string;
}

export interface Evolution {
  columns: TypedColumn[];
  /** In words. With any, the files that stay must be written again. */
  changes: string[];
}

const find = (columns: TypedColumn[], name: string): TypedColumn | undefined =>
  columns.find((column) => column.name.toLowerCase() === name.toLowerCase());

/** The text columns that are to have another type. That is no loss where they have no value. */
export const retypedText = (before: TableShape, after: TableShape): string[] =>
  before.columns
    .filter(({ name, type }) => type === 'VARCHAR' && (find(after.columns, name)?.type ?? type) !== type)
    .map(({ name }) => name);

/** Columns are added and types widened, and `empty` ones take any type. For anything else it throws, with every difference and then `advice`. */
export function evolve(
  table: string,
  before: TableShape | undefined,
  after: TableShape,
  advice: string,
  empty: string[] = [],
): Evolution {
  const plain = after.columns.map(({ name, type }) => ({ name, type }));
  if (!before) return { columns: plain, changes: [] };
  const [changes, faults] = [[] as string[], [] as string[]];
  const kept = before.columns.map(({ name, type }) => {
    const now = find(after.columns, name)?.type;
    const common = now === undefined || empty.includes(name) ? now : commonType(type, now);
    if (common === undefined)
      faults.push(now === undefined ? `${name} (${type}) is gone` : `${name} was ${type}, and is now ${now}`);
    else if (common !== type)
      changes.push(
        empty.includes(name)
          ? `${name}, empty so far, is now ${common}`
          : `${name} is widened from ${type} to ${common}`,
      );
    return { name, type: common ?? type };
  });
  const added = plain.filter(({ name }) => !find(before.columns, name));
  const [was, is] = [before, after].map(({ partitionBy }) => partitionBy.join(', ') || 'nothing');
  if (was !== is) faults.push(`it was partitioned by ${was ?? ''}, and now by ${is ?? ''}`);
  if (faults.length > 0)
    throw new LakescopeError('refused', `The new rows do not fit ${table}: ${faults.join('; ')}. ${advice}`);
  return {
    columns: [...kept, ...added],
    changes: [...changes, ...added.map(({ name, type }) => `${name} (${type}) is added`)],
  };
}

/** The query's rows as these columns. Those that it lacks are null. */
export function conformed(query: string, own: TypedColumn[], columns: TypedColumn[], more: string[] = []): string {
  const values = columns.map(
    ({ name, type }) => `CAST(${find(own, name) ? identifier(name) : 'NULL'} AS ${type}) AS ${identifier(name)}`,
  );
  return `SELECT ${[...values, ...more].join(', ')} FROM (${query})`;
}

export const PATH = '"lakescope path"';

/** Files that hold rows of a table of this shape, of which there must be one. Selects its columns and `PATH`. */
export function readShaped(session: SqlSession, files: OutputFile[], { columns, partitionBy }: TableShape): string {
  const path = PATH.slice(1, -1);
  const inputs = files.map((file) => ({
    path: file.path,
    partition: new Map([...partitionValues(file.partition), [path, file.path]]),
  }));
  const types = [...partitionBy, path].map((name): [string, string] => [name, find(columns, name)?.type ?? 'VARCHAR']);
  return conformed(session.readParquet(inputs, types), columns, columns, [PATH]);
}

/** Spark casts a struct by the order of its fields, and not by their names. */
export function requireSameStructs(session: SqlSession, own: TypedColumn[], columns: TypedColumn[]): void {
  const plain = (type = ''): string => type.replaceAll('"', '');
  const changed = own.find(
    ({ name, type }) => type.includes('STRUCT(') && plain(find(columns, name)?.type) !== plain(type),
  );
  if (session.cluster && changed)
    throw new LakescopeError(
      'unsupported',
      `The fields of ${changed.name} differ between files or runs. Make this run without Spark.`,
    );
}
