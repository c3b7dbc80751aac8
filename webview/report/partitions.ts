import type { PartitionReport, SmallFileReport, TableReport, Tally } from '../../src/api/types';
import { showControls } from '../../src/common/format';
import { perform, subject } from '../shared/host';
import { tableName } from '../shared/layout';

export function partitionName({ table, label }: PartitionReport): string {
  return [tableName(table), showControls(label)].filter(Boolean).join('/');
}

/** The share of the files that compaction would do away with. */
export function removableShare({ files, filesAfter }: Tally): number {
  return files === 0 ? 0 : (files - filesAfter) / files;
}

export function openRows(report: SmallFileReport, partition: PartitionReport): void {
  perform({
    name: 'openRows',
    path: `${report.path}/${partition.table}`,
    partition: partition.partition || undefined,
    title: partitionName(partition),
  });
}

export const isCompactable = (table: TableReport): boolean => table.writable && table.mergeableFiles > 0;

/** Without a partition, all of the table that the report covers. */
export function openOptimizer(report: SmallFileReport, table: string, partition?: PartitionReport): void {
  perform({
    name: 'openOptimizer',
    path: `${report.path}/${table}`,
    partition: (partition?.partition ?? report.partition ?? '') || undefined,
    title: partition ? partitionName(partition) : report.partition ? subject.title : tableName(table),
  });
}
