import { groupBy, sumBy } from '../common/collections';
import { at } from '../common/errors';
import { TINY_ROW_GROUP } from '../tables/file-summary';
import { partitionLabel } from '../tables/partitions';
import { relativePath } from '../tables/scan';
import {
  whyReadOnly,
  totalsOf,
  type DataFile,
  type Lake,
  type Problem,
  type Table,
  type TableFormat,
  type Totals,
} from '../tables/table';
import { estimateCompaction, type CompactionEstimate, type SizeSettings } from './compaction-estimate';
import { histogramOf, percentile, percentilesOf, type Percentiles, type SizeBucket } from './distribution';
import { findingsOf } from './small-file-findings';

export interface Tally extends Totals, CompactionEstimate {
  smallBytes: number;
  /** Small files that are the only file of their partition. */
  loneSmallFiles: number;
  rowGroups: number;
  tinyRowGroups: number;
}

export interface PartitionReport extends Tally {
  table: string;
  /** Empty for a table without partitions. */
  partition: string;
  label: string;
  medianBytes: number;
}

export interface TableReport extends Tally {
  path: string;
  format: TableFormat;
  /** Whether Lakescope can change it. */
  writable: boolean;
  partitions: number;
  /** Nothing but their columns says that its files belong together. */
  guessed: boolean;
  /** The largest partition against the median one, in bytes; null with fewer than two. */
  skew: { ratio: number; largest: string; largestBytes: number; medianBytes: number } | null;
}

export interface SmallFileReport {
  path: string;
  partition: string | null;
  settings: SizeSettings & { tinyRowGroup: typeof TINY_ROW_GROUP };
  /** The figures below, in sentences. */
  findings: string[];
  totals: Tally;
  percentiles: Percentiles | null;
  histogram: SizeBucket[];
  /** Both worst first: by how many files compaction would remove. */
  tables: TableReport[];
  partitions: PartitionReport[];
  /** More than `partitions` holds, if a limit was asked for. */
  partitionCount: number;
  problems: Problem[];
}

const TALLIED = [
  'files',
  'bytes',
  'rows',
  'smallFiles',
  'smallBytes',
  'mergeableFiles',
  'loneSmallFiles',
  'filesAfter',
  'rowGroups',
  'tinyRowGroups',
] as const;

function addUp(tallies: Tally[]): Tally {
  return Object.fromEntries(TALLIED.map((key) => [key, sumBy(tallies, (tally) => tally[key])])) as Record<
    (typeof TALLIED)[number],
    number
  >;
}

const sortedSizes = (files: DataFile[]): Float64Array => Float64Array.from(files, (file) => file.summary.bytes).sort();

function worstFirst(a: Tally, b: Tally): number {
  return (
    b.files - b.filesAfter - (a.files - a.filesAfter) ||
    b.tinyRowGroups - a.tinyRowGroups ||
    b.smallFiles - a.smallFiles
  );
}

function reportPartitions(name: string, table: Table, settings: SizeSettings): PartitionReport[] {
  return [...groupBy(table.files, (file) => file.partition)].map(([partition, files]) => {
    const estimate = estimateCompaction(files, settings);
    return {
      table: name,
      partition,
      label: partitionLabel(partition),
      ...totalsOf(files),
      ...estimate,
      smallBytes: sumBy(files, ({ summary }) => (summary.bytes < settings.smallFileBytes ? summary.bytes : 0)),
      loneSmallFiles: files.length === 1 ? estimate.smallFiles : 0,
      rowGroups: sumBy(files, (file) => file.summary.rowGroups),
      tinyRowGroups: sumBy(files, (file) => file.summary.tinyRowGroups),
      medianBytes: percentile(sortedSizes(files), 50),
    };
  });
}

function skewOf(partitions: PartitionReport[]): TableReport['skew'] {
  if (partitions.length < 2) return null;
  const bySize = [...partitions].sort((a, b) => a.bytes - b.bytes);
  const largest = at(bySize, bySize.length - 1);
  const medianBytes = percentile(
    bySize.map((partition) => partition.bytes),
    50,
  );
  return { ratio: largest.bytes / medianBytes, largest: largest.label, largestBytes: largest.bytes, medianBytes };
}

export function smallFileReport(
  lake: Lake,
  settings: SizeSettings,
  scope: { partition?: string; maxPartitions?: number } = {},
): SmallFileReport {
  const perTable = lake.tables.map((table) => {
    const name = relativePath(lake.root, table.path);
    const partitions = reportPartitions(name, table, settings);
    const count = partitions.filter(({ partition }) => partition !== '').length;
    return {
      partitions,
      table: {
        path: name,
        format: table.format,
        writable: whyReadOnly(table) === undefined,
        partitions: count,
        guessed: table.guessed === true,
        skew: skewOf(partitions),
        ...addUp(partitions),
      },
    };
  });
  const tables = perTable.map(({ table }) => table).sort(worstFirst);
  const partitions = perTable.flatMap((entry) => entry.partitions).sort(worstFirst);
  const sizes = sortedSizes(lake.tables.flatMap((table) => table.files));
  const figures = {
    path: lake.root,
    partition: scope.partition ? partitionLabel(scope.partition) : null,
    settings: { ...settings, tinyRowGroup: TINY_ROW_GROUP },
    totals: addUp(tables),
    percentiles: percentilesOf(sizes),
    histogram: histogramOf(sizes, settings),
    tables,
    partitions: partitions.slice(0, scope.maxPartitions),
    partitionCount: partitions.length,
    problems: lake.problems.map((problem) => ({ ...problem, path: relativePath(lake.root, problem.path) })),
  };
  return { findings: findingsOf(figures), ...figures };
}
