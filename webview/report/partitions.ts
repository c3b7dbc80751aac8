import type { PartitionReport, SmallFileReport, Tally } from '../../src/api/types';
import { showControls } from '../../src/common/format';
import { perform, subject } from '../shared/host';

export function tableName(table: string): string {
  return table === '.' ? (subject.title.split('/')[0] ?? '') : showControls(table);
}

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
