import path from 'node:path';
import { groupBy, naturalOrder } from '../common/collections';
import { isWithinPartition, partitionLabel, segmentsOf } from './partitions';
import { liveRows, totalsOf, type DataFile, type Table, type Totals } from './table';

export interface PartitionEntry extends Totals {
  kind: 'partition';
  name: string;
  partition: string;
  smallFiles: number;
}

export interface FileEntry {
  kind: 'file';
  name: string;
  path: string;
  bytes: number;
  rows: number;
  rowGroups: number;
  deletedRows: number;
}

export interface Listing {
  total: number;
  entries: (PartitionEntry | FileEntry)[];
}

/** With the plain subfolders that the file lies in, as those are no level of the tree. */
function nameWithin(table: Table, file: DataFile): string {
  const partitions = segmentsOf(file.partition);
  return path
    .relative(table.path, file.path)
    .split(path.sep)
    .filter((segment) => !partitions.includes(segment))
    .join('/');
}

/** One level of a table: the partitions directly below `partition`, then the files in it. */
export function listPartition(
  table: Table,
  partition: string,
  window: { offset: number; limit: number },
  smallFileBytes: number,
): Listing {
  const depth = segmentsOf(partition).length;
  const groups = groupBy(
    table.files.filter((file) => isWithinPartition(file.partition, partition)),
    (file) => segmentsOf(file.partition)[depth],
  );
  const segments = [...groups.keys()].filter((segment) => segment !== undefined).sort(naturalOrder);
  const all = [...segments, ...(groups.get(undefined) ?? [])];
  const entries = all.slice(window.offset, window.offset + window.limit).map((item): PartitionEntry | FileEntry => {
    if (typeof item !== 'string') {
      const { bytes, rowGroups } = item.summary;
      return {
        kind: 'file',
        name:
          table.format === 'parquet' && table.layout === 'folder' ? nameWithin(table, item) : path.basename(item.path),
        path: item.path,
        bytes,
        rows: liveRows(item),
        rowGroups,
        deletedRows: item.deletions?.count ?? 0,
      };
    }
    const files = groups.get(item) ?? [];
    return {
      kind: 'partition',
      name: partitionLabel(item),
      partition: partition ? `${partition}/${item}` : item,
      smallFiles: files.filter((file) => file.summary.bytes < smallFileBytes).length,
      ...totalsOf(files),
    };
  });
  return { total: all.length, entries };
}
