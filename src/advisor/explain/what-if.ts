// What a filter would read under another layout: a sample is really rewritten, at a smaller scale, and really explained.
import fs from 'node:fs/promises';
import { distinct, groupBy, sumBy } from '../../common/collections';
import { at, LakescopeError } from '../../common/errors';
import { formatCount } from '../../common/format';
import { Task } from '../../common/task';
import type { DuckDbSession } from '../../engines/duckdb-engine';
import { identifier, literal } from '../../engines/sql';
import { applyOptimize, planOptimize } from '../../optimize/optimize';
import { settingsOf, type OptimizeOptions } from '../../optimize/options';
import { rowGroupRows } from '../../optimize/sizing';
import { tableQuery } from '../../pipelines/table-sql/table-query';
import { withConfinedSession, type QueryEnvironment } from '../../query/session';
import { RowSet } from '../../rows/row-set';
import path from '../../storage/paths';
import { totalsOf, type DataFile } from '../../tables/table';
import { resolveTable } from '../../tables/target';
import { evenlySpaced } from '../sampling';
import { explainIn, type Explained } from './explain';

const SAMPLE = { rows: 100_000, files: 300, partitions: 12, rowGroups: 1500, folders: 2000 };

export type Layout = Pick<OptimizeOptions, 'sortBy' | 'zOrder' | 'partitionBy'>;

export interface LayoutEstimate {
  /** Estimates of what the filter would read. */
  rows: number;
  bytes: number;
  sampledRows: number;
  /** How many partitions the sample has, under a new partitioning. */
  partitions: number | null;
}

interface Context {
  session: DuckDbSession;
  scratch: string;
  set: RowSet;
  explained: Explained;
  where: string;
  environment: QueryEnvironment;
}

/** Where the partitions stay, a few of those that the filter leaves. */
function sampledFiles(files: DataFile[], keepsPartitions: boolean): DataFile[] {
  if (!keepsPartitions) return evenlySpaced(files, SAMPLE.files);
  const partitions = evenlySpaced([...groupBy(files, (file) => file.partition).values()], SAMPLE.partitions);
  return partitions.flatMap((own) => evenlySpaced(own, Math.ceil(SAMPLE.files / partitions.length)));
}

/** Returns its number of rows. They stay in their order, which is what a new partitioning alone would keep. */
async function writeSample(
  { session, set, scratch, environment }: Context,
  files: DataFile[],
  columns: string[],
  file: string,
): Promise<number> {
  const percent = Math.min(100, (100 * SAMPLE.rows) / Math.max(1, totalsOf(files).rows));
  const rows = `SELECT ${columns.map(identifier).join(', ')}, 0 AS "sample row" FROM (${await tableQuery({ ...set.table, files }, { session, scratch, task: environment.task }, { needs: { columns: new Set(columns.map((name) => name.toLowerCase())) } })})`;
  session.activity = 'Sampling';
  return session.run(
    `COPY (${rows} USING SAMPLE ${percent.toFixed(8)}% (bernoulli, 1)) TO ${literal(file)} (FORMAT parquet)`,
  );
}

export async function estimateLayout(layout: Layout, context: Context): Promise<LayoutEstimate> {
  const { set, explained, scratch, where, environment } = context;
  const keepsPartitions = layout.partitionBy === undefined;
  const covered = keepsPartitions ? explained.inPartitions : set.files;
  const total = totalsOf(covered);
  if (total.rows === 0) return { rows: 0, bytes: 0, sampledRows: 0, partitions: null };

  const inFolders = set.columns.filter((column) => column.isPartition).map(({ name }) => name);
  const named = [layout.sortBy, layout.zOrder, layout.partitionBy].flat().join(' ').toLowerCase();
  const mentioned = set.columns.filter(
    ({ name }) => named.includes(name.toLowerCase().replaceAll('"', '""')) || named.includes(name.toLowerCase()),
  );
  const columns = distinct([
    ...[...explained.filterColumns, ...mentioned].map(({ name }) => name),
    ...(keepsPartitions ? inFolders : []),
  ]);
  const [files, folder] = [sampledFiles(covered, keepsPartitions), path.join(scratch, 'sample')];
  await fs.mkdir(folder);
  const sampledRows = await writeSample(
    context,
    files,
    columns.length > 0 ? columns : [at(set.columns, 0).name],
    path.join(folder, 'part-0.parquet'),
  );

  const quiet = { ...environment, task: new Task(environment.task.signal) };
  environment.task.report('Rewriting the sample');
  const options = { ...layout, partitionBy: layout.partitionBy ?? inFolders.map(identifier), allowTypeChanges: true };
  const folders = (await planOptimize({ path: folder }, options, quiet)).folders ?? 1;
  if (folders > SAMPLE.folders)
    throw new LakescopeError(
      'limit',
      `The sample alone makes ${formatCount(folders)} partitions, and at most ${formatCount(SAMPLE.folders)} are tried. Choose a coarser partitioning.`,
    );
  // As many row groups for each partition as the real rewrite would make.
  const partitions = keepsPartitions ? distinct(covered.map((file) => file.partition)).length : folders;
  const [rows, bytes] = [total.rows / partitions, total.bytes / partitions];
  const isOrdered = Boolean(layout.sortBy?.length ?? layout.zOrder?.length);
  const groups = Math.min(
    Math.max(1, rows / rowGroupRows({ rows, bytes, memoryBytes: 2 * bytes }, settingsOf({}), isOrdered)),
    SAMPLE.rowGroups / folders,
  );
  const scaled = groups <= 1 ? {} : { rowGroupRows: Math.max(1, Math.round(sampledRows / folders / groups)) };
  await applyOptimize({ path: folder }, { ...options, ...scaled }, quiet);

  const sample = new RowSet((await resolveTable({ path: folder }, quiet)).table, []);
  const { stages } = await withConfinedSession({ folder, tables: [] }, quiet, (session) =>
    explainIn(session, sample, { where }, false, quiet),
  );
  const share = (stages.find(({ name }) => name === 'Statistics')?.rows ?? 0) / Math.max(1, sampledRows);
  const inPartitions = sumBy(explained.inPartitions, (file) => file.summary.rows);
  const bytesPerRow = inPartitions > 0 ? explained.neededBytes / inPartitions : total.bytes / total.rows;
  return {
    rows: Math.round(share * total.rows),
    bytes: Math.round(share * total.rows * bytesPerRow),
    sampledRows,
    partitions: keepsPartitions ? null : folders,
  };
}
