// Methods about a lake and its tables.
import { sizeSettings, type SizeSettings } from '../../advisor/compaction-estimate';
import { reportToMarkdown } from '../../advisor/small-file-markdown';
import { smallFileReport, type SmallFileReport } from '../../advisor/small-file-report';
import { distinct, sumBy } from '../../common/collections';
import { LakescopeError, requireCount } from '../../common/errors';
import path from '../../storage/paths';
import { listPartition, type Listing } from '../../tables/browse';
import { relativePath, scanLake } from '../../tables/scan';
import { totalsOf, whyReadOnly, type Problem, type Table, type TableFormat, type Totals } from '../../tables/table';
import { resolveTarget, type Target } from '../../tables/target';
import type { Context } from '../services';

export interface TableInfo extends Totals {
  /** Relative to the lake; `.` if the lake is the table. */
  path: string;
  format: TableFormat;
  layout: Table['layout'];
  smallFiles: number;
  partitionColumns: string[];
  /** 0 for a table without partitions. */
  partitions: number;
  /** False where the format holds changes that Lakescope does not apply, or lists files that cannot be read. */
  rowsExact: boolean;
  /** False where the table's log could not be read; its counts are then 0 and `problems` says why. */
  readable: boolean;
  /** Why Lakescope does not change it; null where it can. */
  readOnly: string | null;
  notes: string[];
}

export interface ScanResult {
  tables: TableInfo[];
  problems: Problem[];
}

type SmallFileSetting = Partial<Pick<SizeSettings, 'smallFileBytes'>>;
export type ReportParams = Target & Partial<SizeSettings> & { noCache?: boolean };

function describeTable(root: string, table: Table, smallFileBytes: number): TableInfo {
  const refusal = table.unreadable ?? table.rowsUnavailable;
  return {
    path: relativePath(root, table.path),
    format: table.format,
    layout: table.layout,
    ...totalsOf(table.files),
    ...(table.orcFiles && { files: table.orcFiles.length, bytes: sumBy(table.orcFiles, ({ bytes }) => bytes) }),
    smallFiles: table.files.filter((file) => file.summary.bytes < smallFileBytes).length,
    partitionColumns: table.partitionColumns,
    partitions: distinct(table.files.map((file) => file.partition)).filter(Boolean).length,
    rowsExact: !refusal && !table.incomplete,
    readable: !table.unreadable,
    readOnly: whyReadOnly(table) ?? null,
    notes: refusal ? [...table.notes, refusal.message] : table.notes,
  };
}

export async function scan(
  params: { path: string; noCache?: boolean } & SmallFileSetting,
  { services, task }: Context,
): Promise<ScanResult> {
  const { smallFileBytes } = sizeSettings({ smallFileBytes: params.smallFileBytes });
  const lake = await scanLake(path.resolve(params.path), {
    task,
    cache: params.noCache ? undefined : services.summaries,
  });
  services.lakes.set(lake.root, lake);
  return {
    tables: lake.tables.map((table) => describeTable(lake.root, table, smallFileBytes)),
    problems: lake.problems.map((problem) => ({ ...problem, path: relativePath(lake.root, problem.path) })),
  };
}

/** One level of a table that `scan` found in the lake at `path`. */
export async function browse(
  params: { path: string; table: string; partition: string; offset: number; limit: number } & SmallFileSetting,
  context: Context,
): Promise<Listing> {
  const root = path.resolve(params.path);
  if (!context.services.lakes.has(root)) await scan({ path: root }, context);
  const location = path.resolve(root, params.table);
  const table = context.services.lakes.get(root)?.tables.find((candidate) => candidate.path === location);
  if (!table) throw new LakescopeError('not-found', `${location} is no longer a table. Refresh the view.`);
  const window = { offset: requireCount('The offset', params.offset), limit: requireCount('The limit', params.limit) };
  return listPartition(
    table,
    params.partition,
    window,
    sizeSettings({ smallFileBytes: params.smallFileBytes }).smallFileBytes,
  );
}

export async function smallFiles(
  params: ReportParams & { maxPartitions?: number },
  { services, task }: Context,
): Promise<SmallFileReport> {
  const settings = sizeSettings(params);
  const lake = await resolveTarget(params, { task, cache: params.noCache ? undefined : services.summaries });
  return smallFileReport(lake, settings, params);
}

/** The whole report as the text of a document. */
export async function exportSmallFiles(
  params: ReportParams & { format: 'markdown' | 'json' },
  context: Context,
): Promise<string> {
  const report = await smallFiles(params, context);
  return params.format === 'markdown' ? reportToMarkdown(report) : `${JSON.stringify(report, null, 2)}\n`;
}
