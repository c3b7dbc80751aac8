// Staging a user's rows as files that the advisor would have nothing to say about.
import fs from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { naturalOrder, sumBy } from '../common/collections';
import { at, LakescopeError } from '../common/errors';
import { formatCount, KB, MB } from '../common/format';
import { counts, type SqlSession } from '../engines/engine';
import { identifier } from '../engines/sql';
import { rowGroupFacts, withInput } from '../optimize/facts';
import { readChunks } from '../parquet/chunks';
import type { RowGroup } from '../parquet/footer';
import { FileWriter } from '../parquet/write/file-writer';
import { syncFile } from '../storage/durable';
import path from '../storage/paths';
import { STAGED_EXTENSION, verifyStaged, type StagedFile } from '../tables/commit/commit';
import type { TableWriter } from '../tables/commit/writer';
import { summarizeFile } from '../tables/file-summary';
import type { TypedColumn } from './typing/file-table';
import { storable } from './typing/sql-types';

export const CODECS = ['snappy', 'zstd', 'gzip', 'lz4', 'brotli', 'uncompressed'] as const;
const ROW_GROUP = { textBytes: 128 * MB, rows: 2 ** 20, leastRows: 2048 };
/** The engine ends a file only after the row group that takes it past this share of its size. */
const ROTATE_AT = 0.6;
const SYNC_EVERY_MS = 500;
const MAX_PARTITIONS = 10_000;
const PARTITION_TYPES = /^(VARCHAR|DATE|BOOLEAN|U?(TINYINT|SMALLINT|INTEGER|BIGINT))$/;
const ROW = '"lakescope row"';

export interface OutputShape {
  partitionBy: string[];
  codec?: (typeof CODECS)[number];
  fileSize?: number;
  /** About how much text the rows are. Rows for several files are then written by all cores at once, in no strict order. */
  textBytes?: number;
}

/** The query with types that Parquet holds exactly, and its columns. */
export async function storableQuery(
  session: SqlSession,
  query: string,
): Promise<{ query: string; columns: TypedColumn[] }> {
  const given = (await session.query(`SELECT * FROM (${query}) LIMIT 0`)).columns;
  const columns = given.map(({ name, type }) => ({ name, type: storable(type) }));
  return {
    columns,
    query: `SELECT ${columns.map(({ name, type }) => `CAST(${identifier(name)} AS ${type}) AS ${identifier(name)}`).join(', ')} FROM (${query})`,
  };
}

export function requirePartitionable(columns: TypedColumn[], partitionBy: string[]): void {
  for (const name of partitionBy) {
    const type = columns.find((column) => column.name === name)?.type;
    const cause =
      type === undefined
        ? `there is no such column. The columns are ${columns.map((column) => column.name).join(', ')}`
        : /^[_.]/.test(name)
          ? `readers skip a folder whose name starts with "${name.charAt(0)}"`
          : !PARTITION_TYPES.test(type) &&
            `it is ${type}, and a folder's name holds only text, whole numbers and dates`;
    if (cause) throw new LakescopeError('invalid-argument', `Cannot partition by "${name}": ${cause}.`);
  }
  if (partitionBy.length >= columns.length)
    throw new LakescopeError(
      'invalid-argument',
      'At least one column must be left in the files, and not be a partition.',
    );
}

/** Whole row groups move, byte for byte, so the rows keep their order. */
function split(file: StagedFile, maxBytes: number): Promise<StagedFile[]> {
  return withInput(file, async (parquet) => {
    const [parts, { rowGroups }] = [[] as StagedFile[], parquet.footer];
    const roomFor = (group: RowGroup): number => {
      const { bytes, footerBytes } = rowGroupFacts(group, readChunks(parquet.footer, group));
      return bytes + footerBytes + parquet.footer.schema.encoded.length + KB;
    };
    for (let next = 0; next < rowGroups.length;) {
      const writer = new FileWriter(`${file.path}-${parts.length}.${STAGED_EXTENSION}`, { isChecked: false });
      do await writer.add(parquet, at(rowGroups, next++), () => ({}), []);
      while (next < rowGroups.length && writer.bytes + roomFor(at(rowGroups, next)) <= maxBytes);
      writer.finish(parquet.footer);
      await fs.chmod(writer.path, (await fs.stat(file.path)).mode);
      const { rows, bytes } = await summarizeFile(writer.path);
      parts.push({ path: writer.path, partition: file.partition, rows, bytes });
    }
    if (sumBy(parts, ({ rows }) => rows) !== file.rows)
      throw new LakescopeError('unbalanced', `Nothing was committed: ${file.path} lost rows as it was split.`);
    return parts;
  });
}

/** The commit has to wait for the disk, which can as well work while the engine does. */
async function whileSyncing<T>(folder: string, writing: Promise<T>): Promise<T> {
  const ended = writing.then(
    () => true,
    () => true,
  );
  const synced = new Set<string>();
  while (!(await Promise.race([ended, sleep(SYNC_EVERY_MS, false, { ref: false })]))) {
    const files = (await fs.readdir(folder, { withFileTypes: true }))
      .filter((entry) => entry.isFile())
      .map(({ name }) => name);
    // The last is still being written.
    for (const name of files
      .sort(naturalOrder)
      .slice(0, -1)
      .filter((each) => !synced.has(each))) {
      await syncFile(path.join(folder, name)).catch((error: unknown) =>
        ended.then(() => Promise.reject(error as Error)),
      );
      synced.add(name);
    }
  }
  return writing;
}

/** Partition by partition, or the engine would leave many small files and row groups of each. */
async function grouped(session: SqlSession, query: string, partitionBy: string[]): Promise<string> {
  const keys = partitionBy.map(identifier).join(', ');
  // A cluster would number all rows on one core.
  await session.defineTable(
    'lakescope_unsorted',
    `SELECT *, ${session.cluster ? '0' : 'row_number() OVER ()'} AS ${ROW} FROM (${query})`,
  );
  const [partitions = 0] = await counts(
    session,
    `SELECT count(*) FROM (SELECT DISTINCT ${keys} FROM lakescope_unsorted)`,
  );
  if (partitions > MAX_PARTITIONS)
    throw new LakescopeError(
      'limit',
      `This would make ${formatCount(partitions)} partitions, past the limit of ${formatCount(MAX_PARTITIONS)}. Partition by something coarser.`,
    );
  return `SELECT * EXCLUDE (${ROW}) FROM lakescope_unsorted${session.cluster ? '' : ` ORDER BY ${keys}, ${ROW}`}`;
}

/** DuckDB sizes row groups by their rows alone. */
async function rowsInAGroup(session: SqlSession, query: string, fileSize: number): Promise<number> {
  const [rowBytes = 0] = await counts(
    session,
    `SELECT coalesce(avg(strlen(concat(*COLUMNS(*)))), 0) FROM (SELECT CAST(COLUMNS(*) AS VARCHAR) FROM (SELECT * FROM (${query}) LIMIT 1000))`,
  );
  const textBytes = fileSize < ROW_GROUP.textBytes ? fileSize / 3 : ROW_GROUP.textBytes;
  return Math.round(Math.max(ROW_GROUP.leastRows, Math.min(ROW_GROUP.rows, textBytes / Math.max(1, rowBytes))));
}

/** The query should be cheap to start, as its first rows are read twice. No rows, no files. */
export async function stageSized(
  session: SqlSession,
  writer: TableWriter,
  query: string,
  { partitionBy, codec, fileSize = 128 * MB, textBytes = 0 }: OutputShape,
): Promise<StagedFile[]> {
  const rows = partitionBy.length > 0 ? await grouped(session, query, partitionBy) : query;
  const rowGroupRows = session.cluster
    ? undefined
    : await rowsInAGroup(session, partitionBy.length > 0 ? 'SELECT * FROM lakescope_unsorted' : query, fileSize);
  const folder = await writer.newStagingFolder();
  const isRotated = partitionBy.length === 0 && textBytes > 2 * fileSize;
  const options = {
    partitionBy,
    codec,
    rowGroupRows,
    fileBytes: fileSize,
    extension: STAGED_EXTENSION,
    ...(isRotated ? { rotateBytes: Math.ceil(ROTATE_AT * fileSize) } : { ordered: true }),
  };
  const written = await whileSyncing(folder, session.writeParquet(rows, folder, options));
  const staged: StagedFile[] = [];
  for (const file of (await verifyStaged(folder, written)).sort((a, b) => naturalOrder(a.path, b.path))) {
    const isTooLarge = file.bytes > fileSize && !session.cluster;
    if (file.rows > 0) staged.push(...(isTooLarge ? await split(file, fileSize) : [file]));
    if (file.rows === 0 || isTooLarge) await fs.rm(file.path);
  }
  return staged;
}
