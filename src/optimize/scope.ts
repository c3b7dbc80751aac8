// From what a user points at to the files that may be rewritten, and the folder whose journal records it.
import fs from 'node:fs';
import { distinct } from '../common/collections';
import { LakescopeError } from '../common/errors';
import { statIfExists } from '../storage/files';
import path, { requireLocal } from '../storage/paths';
import { pastTableAt } from '../tables/as-of';
import type { CommitRecord } from '../tables/commit/journal';
import { foldersAbove } from '../tables/commit/places';
import { readSettled } from '../tables/commit/recover';
import { requireWritable } from '../tables/commit/writer';
import { managedTableAt } from '../tables/markers';
import { isGeneratedName } from '../tables/names';
import { isPartitionName, partitionLabel, segmentsOf } from '../tables/partitions';
import { relativePath, type ScanOptions } from '../tables/scan';
import type { DataFile, Problem, Table } from '../tables/table';
import { resolveTable, type Target } from '../tables/target';
import { isInside } from '../tables/walk';

export interface Scope {
  /** The table's folder, or a single file's. */
  root: string;
  head: CommitRecord | undefined;
  table: Table;
  /** It is a Delta table. */
  hasLog: boolean;
  /** Of the chosen partitions, with those that must be left alone. */
  files: DataFile[];
  /** Files that cannot be read, or may not be moved. */
  leftAlone: Problem[];
  isWhole: boolean;
  /** One file that people know by its name. */
  keepsName: boolean;
  /** The user named a file, so it must stay one. */
  isOneFile: boolean;
}

export const refused = (message: string): LakescopeError => new LakescopeError('refused', message);

/** A partition's folder and a file are changed through their table's journal, under its lock. */
export async function tableRootOf(location: string): Promise<string> {
  requireLocal(location);
  const stats = await statIfExists(location);
  if (await pastTableAt(location, stats))
    throw refused(`${location} is an earlier state of a table. Only the table as it is now can change.`);
  const managed = await managedTableAt(stats?.isDirectory() ? location : path.dirname(location));
  if (managed) return managed.root;
  let root = stats?.isDirectory() ? location : path.dirname(location);
  while (isPartitionName(path.basename(root))) root = path.dirname(root);
  return root;
}

/** Any other log than Delta's would no longer find its files. */
export function requireChangeable(root: string): Promise<void> {
  return requireWritable(root, true, 'Its log lists its files, so change it with the engine that keeps that log.');
}

/** The chosen partition may lie at any depth, and be spelt with or without escapes. */
function isChosen(partition: string, chosen: string): boolean {
  const wanted = segmentsOf(chosen.replace(/^\/+|\/+$/g, ''));
  const own = segmentsOf(partition);
  const matches = (segment: string | undefined, text: string): boolean =>
    segment !== undefined && (partitionLabel(segment) === text || partitionLabel(segment) === partitionLabel(text));
  return wanted.every((text, depth) =>
    isPartitionName(text) ? own.some((segment) => matches(segment, text)) : own[depth] === text,
  );
}

function chosenFiles(table: Table, partitions: string[]): DataFile[] {
  const all = distinct(table.files.map((file) => file.partition));
  const chosen = new Set(
    partitions.flatMap((text) => {
      const found = all.filter((partition) => isChosen(partition, text));
      if (found.length === 0) throw new LakescopeError('not-found', `${table.path} has no partition ${text}.`);
      return found;
    }),
  );
  return partitions.length > 0 ? table.files.filter((file) => chosen.has(file.partition)) : table.files;
}

/** What is reached through a link may be another table's too, and a rename cannot leave its file system. */
function unmovable(root: string, files: DataFile[]): Problem[] {
  const [realRoot, { dev }] = [fs.realpathSync(root), fs.statSync(root)];
  const isElsewhere = (folder: string): boolean =>
    !isInside(folder, root) ||
    fs.realpathSync(folder) !== path.join(realRoot, path.relative(root, folder)) ||
    fs.statSync(folder).dev !== dev;
  const linksIn = (folder: string): string[] =>
    fs
      .readdirSync(folder, { withFileTypes: true })
      .flatMap((entry) => (entry.isSymbolicLink() ? [path.join(folder, entry.name)] : []));
  const excluded = new Set(
    distinct(files.map((file) => path.dirname(file.path))).flatMap((folder) =>
      isElsewhere(folder) ? [folder] : linksIn(folder),
    ),
  );
  return files
    .filter((file) => excluded.has(file.path) || excluded.has(path.dirname(file.path)))
    .map((file) => ({
      path: file.path,
      code: 'refused',
      message: 'It is reached through a symbolic link, or lies outside the table or on another file system.',
    }));
}

export async function openScope(target: Target, partitions: string[], options: ScanOptions): Promise<Scope> {
  const location = path.resolve(target.path);
  const guess = await tableRootOf(location);
  await requireChangeable(guess);
  if (guess !== location && (await managedTableAt(guess)) && !(await statIfExists(location))?.isDirectory())
    throw refused(
      `${location} belongs to the Delta table ${guess}, whose log lists its files. Choose that, or a partition.`,
    );
  const { table, lake, head } = await readSettled(guess, async (record) => ({
    ...(await resolveTable({ path: location, tableOnly: target.tableOnly }, options)),
    head: record,
  }));
  if (table.readOnly !== undefined) throw refused(`${table.path}: ${table.readOnly}`);
  if (table.layout === 'series')
    throw refused(
      `The files of ${table.path} share their folder with other tables, and only their names tell them apart. Move them to a folder of their own first.`,
    );
  const root = await tableRootOf(table.path);
  if (root !== guess)
    return openScope({ path: table.path }, [...partitions, ...(target.partition ? [target.partition] : [])], options);

  const chosen = target.partition ? [...partitions, target.partition] : partitions;
  const files = chosenFiles(table, chosen);
  const isOneFile = table.path === location && table.layout === 'file';
  const folders = chosen.length > 0 ? distinct(files.map((file) => path.dirname(file.path))) : [location];
  return {
    root,
    head,
    table,
    hasLog: table.log !== undefined,
    files,
    leftAlone: [
      ...lake.problems.filter((problem) => folders.some((folder) => isInside(problem.path, folder))),
      ...unmovable(root, files),
    ],
    isWhole: root === location && files.length === table.files.length,
    keepsName: table.layout === 'file' && !isGeneratedName(path.basename(table.path)),
    isOneFile,
  };
}

export function movableFiles({ files, leftAlone }: Scope): DataFile[] {
  const excluded = new Set(leftAlone.map((problem) => problem.path));
  return files.filter((file) => !excluded.has(file.path));
}

/** Summary files list a table's files and columns, and readers that trust them would be misled. */
export function requireNoSummaries(root: string, changedFiles: string[], changesColumns: boolean): void {
  const names = ['_metadata', ...(changesColumns ? ['_common_metadata'] : [])];
  const found = foldersAbove(root, changedFiles)
    .flatMap((folder) => names.map((name) => path.join(folder, name)))
    .find((file) => fs.existsSync(file));
  if (found === undefined) return;
  throw refused(
    `${root} has the summary file ${relativePath(root, found)}, which would go stale. Delete it, and write it again afterwards if a reader needs it.`,
  );
}
