// Whether files that share a folder are parts of one table.
import path from 'node:path';
import { distinct, groupBy } from '../common/collections';
import { at } from '../common/errors';
import type { SchemaOutline } from './file-summary';
import { isGeneratedName, seriesPattern } from './names';
import type { DataFile } from './table';

/** With names that suggest nothing, fewer shared columns than this (`id`, `name`) are a coincidence. */
const MIN_COLUMNS_OF_GROWN_SCHEMA = 3;

const MOST = 0.8;

/** The distinct schemas, the one with the most files first. */
function schemasOf(files: DataFile[]): SchemaOutline[] {
  const groups = [...groupBy(files, (file) => file.summary.schema.fingerprint).values()];
  return groups.sort((a, b) => b.length - a.length).map((group) => at(group, 0).summary.schema);
}

function sharedNames(a: SchemaOutline, b: SchemaOutline): number {
  const names = new Set(a.columns.map(([name]) => name));
  return b.columns.filter(([name]) => names.has(name)).length;
}

function allAgreeWithCommonest(files: DataFile[], agree: (shared: number, smaller: number) => boolean): boolean {
  const [commonest, ...others] = schemasOf(files);
  return (
    !commonest ||
    others.every((other) =>
      agree(sharedNames(commonest, other), Math.min(commonest.columns.length, other.columns.length)),
    )
  );
}

export function shareAColumn(files: DataFile[]): boolean {
  return allAgreeWithCommonest(files, (shared, smaller) => shared > 0 || smaller === 0);
}

export function shareMostColumns(files: DataFile[]): boolean {
  return allAgreeWithCommonest(files, (shared, smaller) => shared > smaller / 2 || smaller === 0);
}

/** The same columns in every file, or one schema to which columns were only ever added. */
export function haveOneSchema(files: DataFile[]): boolean {
  const schemas = schemasOf(files).map((schema) => schema.columns.map((column) => JSON.stringify(column)));
  schemas.sort((a, b) => a.length - b.length);
  return schemas.slice(1).every((columns, index) => {
    const earlier = at(schemas, index);
    const all = new Set(columns);
    const comparable = earlier.length === columns.length || earlier.length >= MIN_COLUMNS_OF_GROWN_SCHEMA;
    return comparable && earlier.every((column) => all.has(column));
  });
}

export function patternOf(file: DataFile): string {
  return seriesPattern(path.basename(file.path));
}

/** Files whose names count up, or were made up by an engine, and whose columns agree. */
export function formASeries(files: DataFile[]): boolean {
  const generated = files.filter((file) => isGeneratedName(path.basename(file.path)));
  const isMost = (count: number): boolean => count > MOST * files.length;
  const commonest = schemasOf(files)[0]?.fingerprint;
  // A stray among an engine's files is a fault of their table. Splitting the table would hide it.
  if (generated.length === files.length)
    return shareAColumn(files) || isMost(files.filter((file) => file.summary.schema.fingerprint === commonest).length);
  if (isMost(generated.length) && shareMostColumns(files)) return true;
  return files.length > 1 && distinct(files.map(patternOf)).length === 1 && shareMostColumns(files);
}
