// ORC tables are found here, and read only by Spark.
import { groupBy } from '../common/collections';
import { statIfExists } from '../storage/files';
import path from '../storage/paths';
import { isGeneratedName } from './names';
import { isPartitionName, partitionColumnsOf } from './partitions';
import type { Table } from './table';
import { isInside, partitionOfPath } from './walk';

export const NEEDS_SPARK =
  'ORC is read through Spark. Pass --engine sc://host:port, or set lakescope.engine in the editor.';

function rootOf(file: string, lake: string): string {
  let folder = path.dirname(file);
  while (folder !== lake && isPartitionName(path.basename(folder))) folder = path.dirname(folder);
  return folder;
}

async function orcTable(location: string, files: string[]): Promise<Table> {
  const orcFiles: Table['orcFiles'] = [];
  for (const file of files) orcFiles.push({ path: file, bytes: (await statIfExists(file))?.size ?? 0 });
  const isFile = files[0] === location;
  return {
    ...{ path: location, layout: isFile ? 'file' : 'folder', format: 'orc', files: [], orcFiles, notes: [] },
    partitionColumns: isFile
      ? []
      : partitionColumnsOf(files.map((file) => ({ partition: partitionOfPath(location, file) }))),
    unreadable: { code: 'unsupported', message: NEEDS_SPARK },
    readOnly: 'It is ORC. Import it to Parquet first.',
  };
}

/** Those in a Parquet table's folder are strays of that table. */
export async function orcTables(files: string[], lake: string, others: Table[]): Promise<Table[]> {
  const free = files.filter((file) => !others.some((table) => table.layout === 'folder' && isInside(file, table.path)));
  const tables: Table[] = [];
  for (const [root, own] of groupBy(free, (file) => rootOf(file, lake))) {
    const isOneTable =
      own[0] !== lake &&
      !others.some((table) => isInside(table.path, root)) &&
      own.every(
        (file) => path.dirname(file) !== root || isGeneratedName(path.basename(file).replace(/(\.\w+)?\.orc$/i, '')),
      );
    for (const group of isOneTable ? [own] : own.map((file) => [file]))
      tables.push(await orcTable(isOneTable ? root : (group[0] ?? root), group));
  }
  return tables;
}
