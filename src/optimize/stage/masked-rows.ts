// A group's rows for DuckDB: one masked copy of its row groups, which also spares DuckDB opening thousands of files.
import fs from 'node:fs';
import { partitionPoint } from '../../common/collections';
import { at } from '../../common/errors';
import type { Task } from '../../common/task';
import { fileList, list } from '../../engines/sql';
import type { Chunk } from '../../parquet/chunks';
import type { ParquetFile } from '../../parquet/file';
import { ChunkReader } from '../../parquet/pages/chunk-reader';
import { PageSource } from '../../parquet/pages/header';
import { parseValue } from '../../parquet/values/parse';
import type { ChunkEdit } from '../../parquet/write/chunk-copy';
import { checkedPages } from '../../parquet/write/pages';
import { partitionValues } from '../../tables/partitions';
import { deletedRowsOf } from '../../tables/table';
import { firstOf, type FileFacts } from '../facts';
import { needsDecoding } from '../page-map';
import { isInt96, type FolderColumn, type Reshape } from '../reshape';
import type { Staging } from './context';
import { forEachInput } from './inputs';
import { toMicros } from './int96';
import { maskOf } from './mask';
import { FileSeries } from './series';
import { wholeFileAdder } from './whole-files';

const CHECKED_ROWS = 65_536;

export interface MaskedRows {
  /** Selects the fields as `cN`, and `file_index` and `file_row_number`, which together give the stored order. */
  query: string;
  /** By `file_index`, the folder that the rows came from. */
  folders: string[];
  /** By leaf index, how many values, nulls and empty lists the footers count. */
  entries: Map<number, number>;
  /** How many of the rows that the footers count are deleted, and not in the query. */
  deleted: number;
  remove(): void;
}

export function scanOf(files: string[]): string {
  return `read_parquet(${fileList(files)}, hive_partitioning = false)`;
}

/** DuckDB ignores page checksums, and would turn a damaged page into a sound one with wrong values. */
async function checkPages(file: ParquetFile, chunk: Chunk): Promise<void> {
  const pages = checkedPages(file, chunk);
  while (!(await pages.next()).done);
}

async function requireDecodable(file: ParquetFile, chunk: Chunk, task: Task): Promise<void> {
  const reader = new ChunkReader(file, chunk, task);
  const { rows } = chunk.rowGroup;
  for (let start = 0; start < rows; start += CHECKED_ROWS)
    await reader.read([{ start, end: Math.min(start + CHECKED_ROWS, rows) }]);
}

function folderColumnSql({ name, kind }: FolderColumn, folders: string[]): string {
  const texts = folders.map((folder) => partitionValues(folder).get(name) ?? null);
  const stored =
    kind === 'date' ? texts.map((text) => (text === null ? null : String(Number(parseValue({ kind }, text))))) : texts;
  const value = `CAST(${list(stored)} AS ${{ string: 'VARCHAR', integer: 'BIGINT', date: 'INTEGER' }[kind]}[])[CAST(file_index AS BIGINT) + 1]`;
  return kind === 'string' ? `encode(${value})` : value;
}

/** `fields` are of the working schema. With `decodeAll`, every page goes through Lakescope's own decoder first. */
export async function maskRows(
  files: FileFacts[],
  reshape: Reshape,
  fields: number[],
  staging: Staging,
  decodeAll = false,
): Promise<MaskedRows> {
  const { stored, folderColumns } = reshape;
  const own = fields.filter((index) => index < stored.fields.length).sort((a, b) => a - b);
  // A file needs a column to have rows.
  const mask = maskOf(stored, own.length > 0 ? own : [0]);
  const series = new FileSeries(
    staging,
    () => ({
      formatVersion: 1,
      schema: mask.schema,
      keyValues: [],
      createdBy: undefined,
      columnOrders: undefined,
    }),
    Infinity,
    { isChecked: false },
  );
  const entries = new Map<number, number>();
  const folders: string[] = [];
  const endFolder = (name: string): void => {
    for (const count = series.cut(); folders.length < count;) folders.push(name);
  };

  let { folder } = firstOf(files);
  let [done, deleted] = [0, 0];
  let deletions: string | undefined;
  const addByChunk = async (file: ParquetFile, facts: FileFacts): Promise<void> => {
    let hasChecksums: boolean | undefined;
    const editOf = async (chunk: Chunk): Promise<ChunkEdit | undefined> => {
      const shown = mask.leaves.get(chunk.leaf.index);
      if (!shown) return undefined;
      entries.set(chunk.leaf.index, (entries.get(chunk.leaf.index) ?? 0) + chunk.values);
      if (decodeAll) await requireDecodable(file, chunk, staging.task);
      if (decodeAll || needsDecoding(chunk)) {
        const retyping = { leaf: shown.leaf, convert: isInt96(chunk.leaf) ? toMicros(chunk.leaf, facts) : undefined };
        return { metadata: shown.metadata, recode: { compression: { codec: 'SNAPPY' }, retyping } };
      }
      hasChecksums ??=
        (await new PageSource(file, chunk).headerAt(Math.max(chunk.offset, chunk.dataOffset))).checksum !== undefined;
      if (hasChecksums) await checkPages(file, chunk);
      return { metadata: shown.metadata };
    };
    const gone = await deletedRowsOf({ ...facts, summary: facts });
    for (const rowGroup of facts.rowGroups) {
      await series.add(file, rowGroup, editOf);
      const [{ firstRow, rows }, end] = [at(file.footer.rowGroups, rowGroup.index), series.end];
      const [from, to] = [firstRow, firstRow + rows].map((row) => partitionPoint(gone, (each) => each < row));
      const lines = Array.from(
        { length: (to ?? 0) - (from ?? 0) },
        (_, index) => `${end.file},${end.rows - rows + at(gone, (from ?? 0) + index) - firstRow}\n`,
      );
      if (lines.length > 0) fs.appendFileSync((deletions ??= staging.newPath()), lines.join(''));
      deleted += lines.length;
    }
  };
  const addWhole = wholeFileAdder(series, mask, entries);
  for (const facts of files) {
    if (facts.folder !== folder) endFolder(folder);
    folder = facts.folder;
    await staging.task.checkpoint();
    if (decodeAll || !(await addWhole(facts))) await forEachInput([facts], addByChunk);
    staging.task.report('Reading', ++done, 4 * files.length);
  }
  endFolder(folder);
  const copies = series.finish().map((file) => file.path);
  const added = fields
    .filter((index) => index >= stored.fields.length)
    .map((index) => `, ${folderColumnSql(at(folderColumns, index - stored.fields.length), folders)} AS c${index}`);
  const all = `SELECT *, file_index, file_row_number${added.join('')} FROM ${scanOf(copies)}`;
  const listed = deletions === undefined ? [] : [deletions];
  const gone = `read_csv(${fileList(listed)}, auto_detect = false, header = false, hive_partitioning = false, columns = {file_index: 'UBIGINT', file_row_number: 'BIGINT'})`;
  return {
    query: deleted > 0 ? `SELECT * FROM (${all}) ANTI JOIN ${gone} USING (file_index, file_row_number)` : all,
    deleted,
    folders,
    entries,
    remove: () => {
      for (const copy of [...copies, ...listed]) fs.rmSync(copy, { force: true });
    },
  };
}
