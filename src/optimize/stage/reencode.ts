// The strategy that writes rows anew: mask, let DuckDB order and encode, unmask, verify.
import { dirname } from 'node:path';
import { distinct } from '../../common/collections';
import { about, at, hasCode, LakescopeError, messageOf } from '../../common/errors';
import { formatBytes, MB } from '../../common/format';
import type { DuckDbSession } from '../../engines/duckdb-engine';
import { records } from '../../engines/engine';
import type { SortingColumn } from '../../parquet/footer';
import type { Leaf } from '../../parquet/schema';
import { required } from '../../parquet/thrift';
import type { WrittenFile } from '../../parquet/write/file-writer';
import { firstOf } from '../facts';
import type { Group } from '../group';
import { keptLeaves, leafAt, type Reshape } from '../reshape';
import { sizeOf } from '../sizing';
import type { NewFile, Staging } from './context';
import { RawWriter, withNumbered } from './duckdb-writes';
import { lineageOf } from './mask';
import { maskRows } from './masked-rows';
import { sortingAmong } from './merge';
import { isBytes, orderKeySql } from './order-keys';
import { partitionKeySql } from './partition-keys';
import { unmask } from './unmask';
import { requireEqual } from './verify-file';
import { checksumSql, verifyRows, type Checksum } from './verify-rows';
import { withZValue } from './z-order';

const SHOWS_PROGRESS_BYTES = 32 * MB;

/** The rows that go to one folder. */
type Part = Checksum & { key: string };

/** Slower ways, for after the quick one has failed. */
interface Care {
  /** DuckDB refuses some valid pages. Lakescope's own decoder either smooths them out, or names the file that is damaged. */
  decodeAll?: boolean;
  /** A sort leaves the reader no room for a large page, so the rows are first loaded, and one thread does all. */
  frugal?: boolean;
}

/** The fields that hold these columns, where the files have them. */
export function fieldsHolding({ working }: Reshape, paths: string[][]): number[] {
  return distinct(
    paths.flatMap((path) => leafAt(working, path) ?? []).map((leaf) => at(lineageOf(working, leaf), 0).place),
  );
}

export function orderLeaves({ order, reshape }: Group): { leaf: Leaf; descending: boolean }[] {
  return (order?.keys ?? []).flatMap(({ path, descending }) => {
    const leaf = leafAt(reshape.working, path);
    return leaf ? [{ leaf, descending }] : [];
  });
}

export function sortingOf(group: Group): SortingColumn[] {
  if (group.order?.kind !== 'sort') return [];
  const sorting = orderLeaves(group).map(({ leaf, descending }) => ({
    column: leaf.index,
    descending,
    nullsFirst: false,
  }));
  return sortingAmong(
    sorting,
    keptLeaves(group.reshape).map((leaf) => leaf.index),
  );
}

/** Selects the columns to write, partition by partition. Rows that the order does not tell apart stay as they were. */
async function orderedRows(session: DuckDbSession, group: Group, rows: string, partitionKey: string): Promise<string> {
  const { working, kept } = group.reshape;
  const keys = orderLeaves(group).map(({ leaf, descending }) => ({
    sql: orderKeySql(working, leaf),
    isBytes: isBytes(leaf) && leaf.logicalType?.name !== 'FLOAT16',
    descending,
  }));
  const isZOrder = group.order?.kind === 'z-order' && keys.length > 1;
  const from = isZOrder ? await withZValue(session, rows, keys) : rows;
  const order = [
    ...(group.repartition?.terms.length ? [`(${partitionKey} || '')`] : []),
    ...(isZOrder ? ['z'] : []),
    ...keys.map(({ sql, descending }) => `${sql} ${descending ? 'DESC' : 'ASC'} NULLS LAST`),
  ];
  // The join that leaves out deleted rows keeps no order.
  const isOrdered = order.length > 0 || group.files.some((file) => file.deletions);
  const orderBy = isOrdered ? ` ORDER BY ${[...order, 'file_index', 'file_row_number'].join(', ')}` : '';
  return `SELECT ${kept.map((index) => `c${index}`).join(', ')} FROM (${from})${orderBy}`;
}

async function loadRows(session: DuckDbSession, query: string): Promise<string> {
  await session.defineTable('loaded', query);
  return 'SELECT * FROM loaded';
}

async function attempt(group: Group, staging: Staging, { decodeAll, frugal }: Care): Promise<NewFile[]> {
  const { files, reshape, repartition } = group;
  const { settings } = staging;
  const compression = required(group.compression, 'the codec');
  const keyPaths = [...(group.order?.keys ?? []), ...(repartition?.terms ?? [])].map(({ path }) => path);
  const masked = await maskRows(
    files,
    reshape,
    distinct([...reshape.kept, ...fieldsHolding(reshape, keyPaths)]),
    staging,
    decodeAll,
  );
  const size = sizeOf(files.flatMap((file) => file.rowGroups));

  const inSession = async (session: DuckDbSession): Promise<NewFile[]> => {
    if (size.bytes > SHOWS_PROGRESS_BYTES) await session.measureProgress();
    if (frugal) await session.run('SET threads = 1');
    session.activity = 'Checksumming';
    const key = partitionKeySql(reshape.working, repartition?.terms ?? []);
    // Grouping by a constant would still hash it for every row.
    const grouping = repartition?.terms.length ? 'GROUP BY ALL ORDER BY key' : 'HAVING count(*) > 0';
    const parts = await records<Part>(
      session,
      `SELECT ${key} AS key, ${checksumSql(reshape.working, reshape.kept)} FROM (${masked.query}) ${grouping}`,
    );
    requireEqual(
      'the number of rows read',
      parts.reduce((sum, part) => sum + Number(part.rows), 0),
      size.rows - masked.deleted,
    );
    session.activity = group.order ? 'Sorting' : 'Writing';
    const ordered = await orderedRows(
      session,
      group,
      frugal ? await loadRows(session, masked.query) : masked.query,
      key,
    );
    const writer = new RawWriter(session, staging, compression, group.order !== undefined);
    const entries: number[] = [];

    const writeParts = async (slice: (start: number, end: number) => string): Promise<NewFile[]> => {
      const result: NewFile[] = [];
      let start = 0;
      for (const part of parts) {
        const rows = Number(part.rows);
        const pieces = Math.min(settings.files ?? 1, rows);
        const written: WrittenFile[] = [];
        for (let piece = 0; piece < pieces; piece++) {
          const [from, to] = [Math.floor((rows * piece) / pieces), Math.floor((rows * (piece + 1)) / pieces)];
          const share = (to - from) / size.rows;
          const raw = await writer.write(slice(start + from, start + to), {
            rows: to - from,
            bytes: size.bytes * share,
            memoryBytes: size.memoryBytes * share,
          });
          masked.remove();
          written.push(...(await unmask(raw, group, compression, sortingOf(group), staging)));
        }
        staging.onWritten?.(written.map((file) => file.path));
        await verifyRows(session, written, reshape.output, part, entries);
        const folder = repartition
          ? required(repartition.folders.get(part.key), 'a planned folder')
          : firstOf(files).folder;
        for (const file of written) result.push({ ...file, folder });
        start += rows;
        staging.task.report('Writing', start, size.rows);
      }
      return result;
    };
    const isOnePiece = parts.length === 1 && (settings.files ?? 1) === 1;
    const result = await (isOnePiece
      ? writeParts(() => ordered)
      : withNumbered(session, 'ordered', ordered, writeParts));
    for (const [place, leaf] of keptLeaves(reshape).entries()) {
      // No footer says how many items the lists of deleted rows had.
      if (masked.deleted > 0 && leaf.repetitionLevel > 0) continue;
      requireEqual(
        `the number of values in "${leaf.path.join('.')}"`,
        entries[place] ?? 0,
        (masked.entries.get(leaf.index) ?? size.rows) - masked.deleted,
      );
    }
    return result;
  };
  return staging.engine.withBareSession(staging.task, inSession).finally(() => masked.remove());
}

const DISK_FULL = /No space left|quota|max_temp_directory_size/i;
const OUT_OF_MEMORY = /Out of Memory|could not allocate|failed to (pin|allocate)/i;

export async function reencode(group: Group, staging: Staging, care: Care = {}): Promise<NewFile[]> {
  // Files without rows belong in no new partition.
  if (group.files.every((file) => file.rows === 0)) return [];
  try {
    return await attempt(group, staging, care);
  } catch (error) {
    if (!hasCode(error, 'engine')) throw error;
    const message = messageOf(error);
    if (DISK_FULL.test(message))
      throw new LakescopeError('unwritable', `Nothing was changed, because the disk is full. ${message}`);
    const remedy = OUT_OF_MEMORY.test(message) ? 'frugal' : 'decodeAll';
    if (!care[remedy]) return reencode(group, staging, { ...care, [remedy]: true });
    if (remedy === 'decodeAll')
      throw about(
        `Nothing was changed, as the files in ${dirname(firstOf(group.files).path)} could not be re-encoded`,
        error,
      );
    const limit = formatBytes(staging.settings.memoryLimit);
    throw new LakescopeError(
      'limit',
      `Nothing was changed, because the memory limit of ${limit} was too low. Raise it, or ask for smaller row groups.`,
    );
  }
}
