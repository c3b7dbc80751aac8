// Decides which plain files make up which tables. docs/tables.md states the rules.
import path from 'node:path';
import { distinct, groupBy } from '../common/collections';
import { at } from '../common/errors';
import type { FileSummary } from './file-summary';
import { formASeries, haveOneSchema, patternOf, shareAColumn, shareMostColumns } from './kinship';
import { hasParquetExtension } from './names';
import { isPartitionName, partitionColumnsOf, partitionValues } from './partitions';
import type { DataFile, Table } from './table';
import { allFolders, partitionOfPath, type Folder } from './walk';

type Summaries = ReadonlyMap<string, FileSummary>;

/** `2024/01/31`, as Firehose and many scripts write. */
const isNumberedFolder = (folder: Folder): boolean => /^\d[\d-]*$/.test(folder.name);

function filesIn(folder: Folder, root: string, summaries: Summaries): DataFile[] {
  const [first] = folder.files;
  const partition = first === undefined ? '' : partitionOfPath(root, first);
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

/** The subfolders that are partitions of `folder`, with their files; undefined if it has none. */
function findPartitions(folder: Folder, summaries: Summaries): { folders: Folder[]; files: DataFile[] } | undefined {
  const claim = (
    folders: Folder[],
    related: (files: DataFile[], below: Folder[]) => boolean,
  ): ReturnType<typeof findPartitions> => {
    const below = folders.flatMap(allFolders);
    if (below.some((inner) => inner.format)) return undefined;
    const files = below.flatMap((inner) => filesIn(inner, folder.path, summaries));
    return files.length > 0 &&
      related(
        files,
        below.filter((inner) => inner.files.length > 0),
      )
      ? { folders, files }
      : undefined;
  };
  // `env=prod/orders` and `env=prod/users` are two tables, not one that is partitioned by env.
  const isHive = (files: DataFile[], holders: Folder[]): boolean =>
    holders.every((inner) => isPartitionName(inner.name)) || shareMostColumns(files);
  const isByNumber = (files: DataFile[], holders: Folder[]): boolean =>
    holders.every(isNumberedFolder) && shareMostColumns(files);
  return (
    (hasParquetExtension(folder.name) ? claim(folder.folders, shareAColumn) : undefined) ??
    claim(
      folder.folders.filter((inner) => isPartitionName(inner.name)),
      isHive,
    ) ??
    claim(folder.folders.filter(isNumberedFolder), isByNumber)
  );
}

export function findFolderTables(folder: Folder, summaries: Summaries): Table[] {
  const partitions = findPartitions(folder, summaries);
  const claimed = new Set(partitions?.folders);
  const others = folder.folders.filter((inner) => !claimed.has(inner));
  const below = others.flatMap((inner) => findFolderTables(inner, summaries));
  const own = filesIn(folder, folder.path, summaries);

  if (partitions) {
    const sample = at(partitions.files, 0);
    const strays = groupBy(own, (file) => !shareMostColumns([sample, file]));
    const table = plainTable(folder.path, 'folder', [...(strays.get(false) ?? []), ...partitions.files]);
    return [table, ...looseTables(folder, strays.get(true) ?? []), ...below];
  }
  if (own.length === 0) return below;
  const declared = folder.hasJobMarker || hasParquetExtension(folder.name) || isPartitionName(folder.name);
  const standsAlone = below.length === 0 && !others.flatMap(allFolders).some((inner) => inner.format);
  const isOneTable = declared || formASeries(own) || (standsAlone && own.length > 1 && haveOneSchema(own));
  return [...(isOneTable ? [plainTable(folder.path, 'folder', own)] : looseTables(folder, own)), ...below];
}
