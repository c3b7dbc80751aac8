// Writing a query's rows to a table that Lakescope owns, and reading them back.
import fs from 'node:fs/promises';
import { distinct, groupBy, sumBy } from '../common/collections';
import { about, at } from '../common/errors';
import { records, type SqlSession } from '../engines/engine';
import { identifier, integer } from '../engines/sql';
import path from '../storage/paths';
import { STAGED_EXTENSION, verifyStaged, type Change, type StagedFile } from '../tables/commit/commit';
import { deltaShapeOf } from '../tables/commit/delta-job';
import type { TableWriter } from '../tables/commit/writer';
import { summarizeFile } from '../tables/file-summary';
import { partitionValues } from '../tables/partitions';

export interface Layout {
  /** The partition columns, with their SQL types. */
  partitionBy: [name: string, type: string][];
  codec?: string;
  /** Spreads each partition over several files, by a hash of `key`. */
  split?: { key: string; files?: number; maxBytes?: number };
}

/** A file of a table, committed or staged. */
export type OutputFile = StagedFile;
export type FileChange = Pick<Change, 'add' | 'remove' | 'deltaShape'>;

const BIN = 'lakescope_bin';
/** Smaller files compress less well, so a split aims this much below the limit. */
const SPLIT_HEADROOM = 1.15;
const MAX_SPLIT_ATTEMPTS = 3;

const partitionOf = (relative: string): string => relative.split('/').slice(0, -1).join('/');

export async function describeFiles(table: string, relativePaths: string[]): Promise<OutputFile[]> {
  const files: OutputFile[] = [];
  for (const relative of relativePaths) {
    const file = path.join(table, relative);
    const { rows, bytes } = await summarizeFile(file).catch((error: unknown) => Promise.reject(about(file, error)));
    files.push({ path: file, partition: partitionOf(relative), rows, bytes });
  }
  return files;
}

/** A query over some of a table's files, of which there must be at least one. */
export function readOutput(session: SqlSession, files: OutputFile[], { partitionBy }: Layout): string {
  const filled = files.filter((file) => file.rows > 0);
  // An empty table is one file without rows, which stores the partition columns itself.
  const inputs = (filled.length > 0 ? filled : [at(files, 0)]).map((file) => ({
    path: file.path,
    partition: partitionValues(file.partition),
  }));
  return session.readParquet(inputs, at(inputs, 0).partition.size > 0 ? partitionBy : [], { isOutput: true });
}

async function write(
  session: SqlSession,
  writer: TableWriter,
  query: string,
  layout: Layout,
  bins?: string,
): Promise<StagedFile[]> {
  const folder = await writer.newStagingFolder();
  const partitionBy = [...layout.partitionBy.map(([name]) => name), ...(bins ? [BIN] : [])];
  const binned = bins
    ? `SELECT *, short_hash(${identifier(layout.split?.key ?? '')}) % ${bins} AS ${BIN} FROM (${query})`
    : query;
  const rows = await session.writeParquet(binned, folder, {
    partitionBy,
    codec: layout.codec,
    extension: STAGED_EXTENSION,
  });
  const files = await verifyStaged(folder, rows);
  return bins ? files.map((file) => ({ ...file, partition: partitionOf(file.partition) })) : files;
}

/** Sizes are known only once written, so files over the limit are written again, in as many parts as they need. */
async function splitLarge(
  session: SqlSession,
  writer: TableWriter,
  staged: StagedFile[],
  layout: Layout,
  maxBytes: number,
): Promise<StagedFile[]> {
  const result: StagedFile[] = [];
  for (let files of groupBy(staged, (file) => file.partition).values()) {
    for (
      let attempt = 0;
      attempt < MAX_SPLIT_ATTEMPTS && files.some((file) => file.bytes > maxBytes && file.rows > 1);
      attempt++
    ) {
      const largest = Math.max(...files.map((file) => file.bytes));
      const parts = Math.min(
        Math.ceil((SPLIT_HEADROOM * files.length * largest) / maxBytes),
        sumBy(files, (file) => file.rows),
      );
      const smaller = await write(session, writer, readOutput(session, files, layout), layout, integer(parts));
      for (const file of files) await fs.rm(file.path);
      files = smaller;
    }
    result.push(...files);
  }
  return result;
}

/** Writes the query's rows where no reader looks. No rows, no files. */
export async function stage(
  session: SqlSession,
  writer: TableWriter,
  query: string,
  layout: Layout,
): Promise<StagedFile[]> {
  const { files, maxBytes } = layout.split ?? {};
  const staged = (await write(session, writer, query, layout, files ? integer(files) : undefined)).filter(
    (file) => file.rows > 0,
  );
  return maxBytes ? splitLarge(session, writer, staged, layout, maxBytes) : staged;
}

/** A table without files has no columns, and readers fail on it; so an empty one gets a file without rows. */
export async function stageEmpty(session: SqlSession, writer: TableWriter, query: string): Promise<StagedFile[]> {
  return write(session, writer, `SELECT * FROM (${query}) LIMIT 0`, { partitionBy: [] });
}

/** For a Delta table, the columns of the query's rows as its log is to declare them. */
export async function deltaShapeFor(
  session: SqlSession,
  writer: TableWriter,
  query: string,
  partitionBy: string[],
): Promise<Change['deltaShape']> {
  return writer.log && deltaShapeOf(at(await stageEmpty(session, writer, query), 0).path, partitionBy);
}

/** Adds rows to a table, dropping the file that stood in for them while it was empty. */
export async function appended(
  session: SqlSession,
  writer: TableWriter,
  query: string,
  layout: Layout,
): Promise<FileChange> {
  const add = await stage(session, writer, query, layout);
  if (writer.log) {
    const partitionBy = layout.partitionBy.map(([name]) => name);
    return {
      add,
      remove: [],
      deltaShape: writer.exists ? undefined : await deltaShapeFor(session, writer, query, partitionBy),
    };
  }
  if (add.length === 0)
    return { add: writer.files.length === 0 ? await stageEmpty(session, writer, query) : [], remove: [] };
  const atRoot = writer.files.filter((file) => partitionOf(file) === '');
  const described = await describeFiles(writer.folder, atRoot);
  return { add, remove: atRoot.filter((_, index) => at(described, index).rows === 0) };
}

/** An order-independent digest of each partition's rows, leaving out the named columns. */
async function partitionDigests(
  session: SqlSession,
  files: OutputFile[],
  ignored: string[],
): Promise<Map<string, string>> {
  const inputs = files.map((file) => ({ path: file.path, partition: new Map([[BIN, file.partition]]) }));
  const query = session.readParquet(inputs, [[BIN, 'VARCHAR']]);
  const { columns } = await session.query(`${query} LIMIT 0`);
  const compared = columns.filter(({ name }) => name !== BIN && !ignored.includes(name));
  // As one row value, so that values moving between columns change the hash.
  const row = `row(${compared.map(({ name }) => identifier(name)).join(', ')})`;
  const sums = await records<{ partition: string; digest: string }>(
    session,
    `SELECT ${BIN} AS partition, sum(short_hash(short_hash(${row}))) AS digest FROM (${query}) GROUP BY ${BIN}`,
  );
  return new Map(sums.map(({ partition, digest }) => [partition, JSON.stringify([digest, columns])]));
}

/**
 * Replaces a table's content with the staged files, but leaves alone the partitions whose rows are the same.
 * `ignored` columns, such as the time of the run, do not make a row differ.
 */
export async function replaced(
  session: SqlSession,
  writer: Pick<TableWriter, 'folder' | 'files'>,
  staged: StagedFile[],
  ignored: string[],
): Promise<FileChange> {
  // A damaged file is simply replaced.
  const current = await describeFiles(writer.folder, writer.files).catch(() => []);
  const [before, after] = [current, staged].map((files) => groupBy(files, (file) => file.partition));
  const rowsIn = (files: OutputFile[] | undefined): number => sumBy(files ?? [], (file) => file.rows);
  const candidates = distinct(staged.map((file) => file.partition)).filter(
    (partition) => rowsIn(before?.get(partition)) === rowsIn(after?.get(partition)),
  );
  const digests = (files: OutputFile[]): Promise<Map<string, string>> =>
    partitionDigests(
      session,
      files.filter((file) => candidates.includes(file.partition)),
      ignored,
    );
  const comparable = candidates.length > 0 && rowsIn(staged) > 0;
  const [old, fresh] = comparable ? [await digests(current), await digests(staged)] : [];
  const same = new Set(
    candidates.filter((partition) => (old ? old.get(partition) === fresh?.get(partition) : before?.has(partition))),
  );
  return {
    add: staged.filter((file) => !same.has(file.partition)),
    remove: writer.files.filter((file) => !same.has(partitionOf(file))),
  };
}

/** The table's files as they will be after the change. */
export async function filesAfter(writer: TableWriter, { add, remove }: FileChange): Promise<OutputFile[]> {
  const removed = new Set(remove);
  return [
    ...(await describeFiles(
      writer.folder,
      writer.files.filter((file) => !removed.has(file)),
    )),
    ...add,
  ];
}
