// Decides which plain files make up which tables. docs/tables.md states the rules.
import { distinct, groupBy } from '../common/collections';
import { at } from '../common/errors';
import path from '../storage/paths';
import type { FileSummary } from './file-summary';
import { formASeries, haveOneSchema, patternOf, shareAColumn, shareMostColumns } from './kinship';
import { hasParquetExtension, isGeneratedName } from './names';
import { isPartitionName, partitionColumnsOf, partitionValues, segmentsOf } from './partitions';
import type { DataFile, Table } from './table';
import { allFolders, partitionOfPath, type Folder } from './walk';

type Summaries = ReadonlyMap<string, FileSummary>;

/** `2024/01/31`, as Firehose and many scripts write. */
const isNumbered = (name: string): boolean => /^\d[\d-]*$/.test(name);

function filesIn(folder: Folder, root: string, summaries: Summaries): DataFile[] {
  const [first] = folder.files;
  const segments = segmentsOf(first === undefined ? '' : partitionOfPath(root, first));
  // A plain subfolder, such as `batch_7`, is a place within a partition. Only numbered ones are partitions themselves.
  const partition = (segments.every(isNumbered) ? segments : segments.filter(isPartitionName)).join('/');
  return folder.files.flatMap((file) => {
    const summary = summaries.get(file);
    return summary ? [{ path: file, partition, summary }] : [];
  });
}

export function plainTable(location: string, layout: Table['layout'], files: DataFile[]): Table {
  const notes: string[] = [];
  const schemas = distinct(files.map((file) => file.summary.schema.fingerprint)).length;
  if (schemas > 1)
    notes.push(
      `The files have ${schemas} different schemas. Columns are matched by name, and each value keeps its file's type.`,
    );
  const layouts = distinct(
    distinct(files.map((file) => file.partition)).map((partition) =>
      JSON.stringify([...partitionValues(partition).keys()]),
    ),
  );
  if (layouts.length > 1)
    notes.push('Not all files lie under the same partition columns. Where one is missing, its value is null.');
  return { path: location, layout, format: 'parquet', files, partitionColumns: partitionColumnsOf(files), notes };
}

function looseTables(folder: Folder, files: DataFile[]): Table[] {
  return [...groupBy(files, patternOf)].flatMap(([pattern, group]) =>
    group.length > 1 && formASeries(group)
      ? [plainTable(path.join(folder.path, pattern), 'series', group)]
      : group.map((file) => plainTable(file.path, 'file', [file])),
  );
}

interface Partitions {
  folders: Folder[];
  files: DataFile[];
}

/** `dt=1/orders.parquet` beside `dt=1/users.parquet`: each name is a table of its own, across the partitions. */
function tablesByName(files: DataFile[]): Map<string, DataFile[]> | undefined {
  const byName = groupBy(files, patternOf);
  const groups = [...byName.values()];
  const spanPartitions = groups.every(
    (group) => distinct(group.map((file) => file.partition)).length > 1 && shareAColumn(group),
  );
  const named = files.every((file) => !isGeneratedName(path.basename(file.path)));
  return groups.length > 1 && spanPartitions && named && !shareMostColumns(files) ? byName : undefined;
}

/** The subfolders that are partitions of `folder`, with their files; undefined if it has none. */
function findPartitions(folder: Folder, summaries: Summaries): Partitions | undefined {
  const claim = (
    folders: Folder[],
    related: (files: DataFile[], names: string[]) => boolean,
  ): Partitions | undefined => {
    const below = folders.flatMap(allFolders);
    if (below.some((inner) => inner.format)) return undefined;
    const files = below.flatMap((inner) => filesIn(inner, folder.path, summaries));
    const used = below.filter((inner) => allFolders(inner).some((each) => each.files.length > 0));
    return files.length > 0 &&
      related(
        files,
        used.map((inner) => inner.name),
      )
      ? { folders, files }
      : undefined;
  };
  // `env=prod/orders` and `env=prod/users` are two tables, not one that is partitioned by env.
  const isHive = (files: DataFile[], names: string[]): boolean =>
    names.every(isPartitionName) ? shareAColumn(files) || tablesByName(files) !== undefined : shareMostColumns(files);
  const subfolders = (test: (name: string) => boolean): Folder[] => folder.folders.filter((inner) => test(inner.name));
  return (
    (hasParquetExtension(folder.name) ? claim(folder.folders, shareAColumn) : undefined) ??
    (isPartitionName(folder.name) ? claim(folder.folders, isHive) : undefined) ??
    claim(subfolders(isPartitionName), isHive) ??
    claim(subfolders(isNumbered), (files, names) => names.every(isNumbered) && shareAColumn(files))
  );
}

function partitionedTables(folder: Folder, own: DataFile[], { files }: Partitions): Table[] {
  const byName = tablesByName(files);
  if (byName) {
    return [
      ...[...byName].map(([pattern, group]) => plainTable(path.join(folder.path, '**', pattern), 'series', group)),
      ...looseTables(folder, own),
    ];
  }
  const strays = groupBy(own, (file) => !shareMostColumns([at(files, 0), file]));
  return [
    plainTable(folder.path, 'folder', [...(strays.get(false) ?? []), ...files]),
    ...looseTables(folder, strays.get(true) ?? []),
  ];
}

export function findFolderTables(folder: Folder, summaries: Summaries): Table[] {
  const partitions = findPartitions(folder, summaries);
  const claimed = new Set(partitions?.folders);
  const others = folder.folders.filter((inner) => !claimed.has(inner));
  const below = others.flatMap((inner) => findFolderTables(inner, summaries));
  const own = filesIn(folder, folder.path, summaries);
  if (partitions) return [...partitionedTables(folder, own, partitions), ...below];
  if (own.length === 0) return below;

  const declared =
    folder.hasJobMarker || hasParquetExtension(folder.name) || (isPartitionName(folder.name) && shareAColumn(own));
  if (declared || formASeries(own)) return [plainTable(folder.path, 'folder', own), ...below];
  const standsAlone = below.length === 0 && !others.flatMap(allFolders).some((inner) => inner.format);
  if (!standsAlone || own.length === 1 || !haveOneSchema(own)) return [...looseTables(folder, own), ...below];
  const table = plainTable(folder.path, 'folder', own);
  return [
    {
      ...table,
      guessed: true,
      notes: [...table.notes, 'These files count as one table only because their columns agree.'],
    },
  ];
}
