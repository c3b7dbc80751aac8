// The engine reads only this machine's disk. Of a table on S3, it gets copies of what a query needs and no more.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import pMap from 'p-map';
import { distinct, partitionPoint, sumBy } from '../../common/collections';
import { about, at, LakescopeError } from '../../common/errors';
import { formatBytes, MB, plural } from '../../common/format';
import type { Task } from '../../common/task';
import { readChunks } from '../../parquet/chunks';
import { withParquetFile, type ParquetFile } from '../../parquet/file';
import type { Footer, RowGroup } from '../../parquet/footer';
import { leavesOf } from '../../parquet/schema';
import { fieldsOf } from '../../parquet/shape';
import { FileWriter } from '../../parquet/write/file-writer';
import { elementsOf, schemaOf } from '../../parquet/write/schema';
import { copyOf } from '../../storage/download';
import path, { isRemote } from '../../storage/paths';
import { findStored, type DeclaredField } from '../../tables/declared-schema';
import { summarizeFile } from '../../tables/file-summary';
import { deletedRowsOf, type DataFile, type Deletions, type Table } from '../../tables/table';
import type { Reader } from '../job';

/** From this size on, a fetch says so before it starts. */
const LARGE_FETCH_BYTES = 100 * MB;
const CONCURRENT_FILES = 8;

/** What is not set is needed whole. */
export interface Needs {
  /** In lower case. */
  columns?: Set<string>;
  /** By the file's path. A file that is not in it is not needed. */
  rowGroups?: Map<string, number[]>;
}

interface Cut {
  file: DataFile;
  /** The indexes of the top-level fields that stay. */
  fields: number[];
  rowGroups: number[];
  isWhole: boolean;
  bytes: number;
}

function neededFields(footer: Footer, names: Set<string> | undefined, declared: DeclaredField[] | undefined): number[] {
  const stored = fieldsOf(footer.schema);
  const folded = stored.map(({ name }) => name.toLowerCase());
  // DuckDB numbers names that differ only in case, so one cannot go without changing the others.
  if (!names || distinct(folded).length < folded.length) return [...stored.keys()];
  const wanted = declared?.map((field) => findStored(field, stored));
  const kept = [...stored.keys()].filter((index) => wanted?.includes(index) ?? names.has(at(folded, index)));
  if (kept.length > 0 || !footer.rowGroups[0]) return kept.length > 0 ? kept : [0];
  // A file needs a column to have rows.
  const chunks = readChunks(footer, footer.rowGroups[0]);
  const sizes = stored.map(({ shape }) => sumBy(shape.leaves, (leaf) => at(chunks, leaf.index).compressedBytes));
  return [sizes.indexOf(Math.min(...sizes))];
}

const leafIndexes = ({ schema }: Footer, fields: number[]): Set<number> =>
  new Set(fields.flatMap((index) => leavesOf(at(schema.fields, index)).map((leaf) => leaf.index)));

function withVersion<T>(file: DataFile, use: (parquet: ParquetFile) => T | Promise<T>): Promise<T> {
  return withParquetFile(file.path, (parquet) => {
    if (parquet.source.version === file.summary.version) return use(parquet);
    throw new LakescopeError('changed', 'The object changed while it was being read. Try again.');
  }).catch((error: unknown) => Promise.reject(about(file.path, error)));
}

function cutOf(
  file: DataFile,
  { columns, rowGroups: needed }: Needs,
  declared: DeclaredField[] | undefined,
): Promise<Cut> {
  return withVersion(file, ({ footer }) => {
    const fields = neededFields(footer, columns, declared);
    const rowGroups = needed ? (needed.get(file.path) ?? []) : [...footer.rowGroups.keys()];
    const isWhole = fields.length === footer.schema.fields.length && rowGroups.length === footer.rowGroups.length;
    const leaves = leafIndexes(footer, fields);
    const chunks = isWhole ? [] : rowGroups.flatMap((index) => readChunks(footer, at(footer.rowGroups, index)));
    const bytes = isWhole
      ? file.summary.bytes
      : sumBy(chunks, (chunk) => (leaves.has(chunk.leaf.index) ? chunk.compressedBytes : 0));
    return { file, fields, rowGroups, isWhole, bytes };
  });
}

/** The deleted rows among these row groups, numbered as in a file of only them. */
async function renumbered(file: DataFile, groups: RowGroup[]): Promise<Deletions | undefined> {
  const [deleted, rows] = [await deletedRowsOf(file), [] as number[]];
  let start = 0;
  for (const { firstRow, rows: count } of groups) {
    for (
      let next = partitionPoint(deleted, (row) => row < firstRow);
      (deleted[next] ?? Infinity) < firstRow + count;
      next++
    )
      rows.push(at(deleted, next) - firstRow + start);
    start += count;
  }
  return rows.length > 0 ? { count: rows.length, load: () => Promise.resolve(rows) } : undefined;
}

function copy({ file, fields, rowGroups, isWhole }: Cut, target: string, task: Task): Promise<DataFile> {
  return withVersion(file, async (parquet) => {
    const { footer, source } = parquet;
    if (isWhole) return copyOf(source, target, task).then(() => ({ ...file, path: target }));
    const [leaves, groups] = [leafIndexes(footer, fields), rowGroups.map((index) => at(footer.rowGroups, index))];
    const writer = new FileWriter(target, { isChecked: false });
    for (const group of groups) {
      await task.checkpoint();
      await writer.add(parquet, group, (chunk) => (leaves.has(chunk.leaf.index) ? {} : undefined), []);
    }
    const elements = elementsOf(footer.schema);
    writer.finish({
      ...footer,
      schema: schemaOf(
        fields.map((index) => at(elements, index)),
        footer.schema,
      ),
      columnOrders: footer.columnOrders?.filter((_, index) => leaves.has(index)),
    });
    return { ...file, path: target, summary: await summarizeFile(target), deletions: await renumbered(file, groups) };
  });
}

async function announce(table: Table, cuts: Cut[], { scratch, task }: Reader): Promise<number> {
  const bytes = sumBy(cuts, (cut) => cut.bytes);
  const { bavail, bsize } = await fs.statfs(scratch);
  if (bytes > bavail * bsize)
    throw new LakescopeError(
      'limit',
      `This needs ${formatBytes(bytes)} of ${table.path} on this machine's disk, where ${formatBytes(bavail * bsize)} is free. Filter it, or name fewer columns.`,
    );
  if (bytes >= LARGE_FETCH_BYTES)
    task.notice(
      `Fetching ${formatBytes(bytes)} of the ${formatBytes(sumBy(table.files, (file) => file.summary.bytes))} in ${table.path}, from ${plural(cuts.filter((cut) => cut.bytes > 0).length, 'file')}. What is in the cache is not fetched again.`,
    );
  return bytes;
}

/** A local table is itself. Without `needs.rowGroups`, each file has its copy at the same index, with the same row numbers. */
export async function onThisMachine(table: Table, reader: Reader, needs: Needs = {}): Promise<Table> {
  if (!isRemote(table.path)) return table;
  const { scratch, task } = reader;
  const declaredFields = table.declaredFields?.filter(({ name }) => needs.columns?.has(name.toLowerCase()) ?? true);
  // One file of each schema stays, if only without rows, so that the columns and their types do.
  const examples = new Set(new Map(table.files.map((file) => [file.summary.schema.fingerprint, file])).values());
  const needed = table.files.filter((file) => (needs.rowGroups?.has(file.path) ?? true) || examples.has(file));
  const cuts = await pMap(needed, (file) => cutOf(file, needs, declaredFields), { concurrency: CONCURRENT_FILES });
  const total = await announce(table, cuts, reader);
  let done = 0;
  const fetch = async (cut: Cut): Promise<DataFile> => {
    await task.checkpoint();
    task.report(`Fetching ${formatBytes(total)} from S3`, done, total);
    const copied = await copy(cut, path.join(scratch, `${randomUUID()}.parquet`), task);
    done += cut.bytes;
    return copied;
  };
  return { ...table, declaredFields, files: await pMap(cuts, fetch, { concurrency: CONCURRENT_FILES }) };
}
