// From what a user points at to the tables it means.
import { at, LakescopeError } from '../common/errors';
import { plural } from '../common/format';
import { statIfExists } from '../storage/files';
import path from '../storage/paths';
import { plainTable } from './folder-tables';
import { shareMostColumns } from './kinship';
import { withAllDeletions } from './managed-tables';
import { seriesFolder } from './names';
import { isPartitionName, isWithinPartition, partitionColumnsOf } from './partitions';
import { relativePath, scanLake, type ScanOptions } from './scan';
import type { Lake, Table } from './table';
import { isInside } from './walk';

export interface Target {
  /** A file, a table, a partition's folder or a lake. */
  path: string;
  /** Narrows the table at `path` to this partition and those below it. */
  partition?: string;
  /** Only the table at `path`, not others that lie in its folder. */
  tableOnly?: boolean;
}

async function scanTarget(location: string, options: ScanOptions): Promise<Lake> {
  const folder = seriesFolder(location);
  if (folder !== undefined && !(await statIfExists(location).catch(() => undefined))) {
    const around = await scanLake(folder, options);
    const series = around.tables.find((table) => table.path === location);
    if (series) return { root: around.root, tables: [series], problems: [] };
  }
  return scanLake(location, options);
}

export async function resolveTarget(target: Target, options: ScanOptions): Promise<Lake> {
  const location = path.resolve(target.path);
  const lake = await scanTarget(location, options);
  const { partition, tableOnly } = target;
  if (partition === undefined && !tableOnly) return lake;
  const tables = lake.tables
    .filter((table) => table.path === location || table.asOf !== undefined)
    .map((table) => ({
      ...table,
      files: table.files.filter((file) => isWithinPartition(file.partition, partition ?? '')),
    }));
  if (partition && !tables[0]?.files.length)
    throw new LakescopeError('not-found', `${location} has no partition ${partition}.`);
  const folder = path.join(lake.root, partition ?? '');
  const concerns = (problem: { path: string }): boolean =>
    tables[0]?.format !== 'parquet' || isInside(problem.path, folder);
  return { ...lake, tables, problems: lake.problems.filter(concerns) };
}

/** A partition's folder, opened by itself, still has the values that it and its parents name. */
function withInheritedPartition(table: Table): Table {
  const segments = path.segments(table.path);
  const inherited = segments.slice(segments.findLastIndex((name) => !isPartitionName(name)) + 1);
  if (table.format !== 'parquet' || table.layout !== 'folder' || inherited.length === 0) return table;
  const files = table.files.map((file) => ({
    ...file,
    partition: [...inherited, file.partition].filter(Boolean).join('/'),
  }));
  return { ...table, files, partitionColumns: partitionColumnsOf(files) };
}

function onlyTable(location: string, { root, tables, problems }: Lake): Table {
  const exact = tables.find((table) => table.path === location) ?? (tables.length === 1 ? tables[0] : undefined);
  if (exact) return exact;
  if (tables.length === 0) {
    const [problem] = problems;
    if (problem) throw new LakescopeError(problem.code, `${problem.path}: ${problem.message}`, problem.facts);
    throw new LakescopeError('not-found', `${location} holds no Parquet files.`);
  }
  // Naming a folder as the table is evidence that a scan does not have.
  const files = tables.flatMap((table) => table.files);
  if (
    tables.every((table) => table.layout !== 'folder' && path.dirname(table.path) === location) &&
    shareMostColumns(files)
  ) {
    return plainTable(location, 'folder', files);
  }
  const examples = [0, 1].map((index) => relativePath(root, at(tables, index).path)).join(' or ');
  throw new LakescopeError(
    'invalid-argument',
    `${location} holds ${plural(tables.length, 'table')}, not one. Choose one of them, such as ${examples}.`,
  );
}

export async function resolveTable(target: Target, options: ScanOptions): Promise<{ table: Table; lake: Lake }> {
  const lake = await resolveTarget(target, options);
  const table = withInheritedPartition(onlyTable(path.resolve(target.path), lake));
  return { table: await withAllDeletions(table, options.task), lake };
}
