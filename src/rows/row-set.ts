import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { partitionPoint } from '../common/collections';
import { about, at, LakescopeError, requireCount } from '../common/errors';
import { clip } from '../common/format';
import { withParquetFile, type ParquetFile } from '../parquet/file';
import { deletedRowsOf, liveRows, type DataFile, type Problem, type Table } from '../tables/table';
import { columnsOf, type Column } from './columns';

const MAX_CACHED_DELETIONS = 8_000_000;

function runningTotals(counts: number[]): number[] {
  const totals = [0];
  for (const count of counts) totals.push(at(totals, totals.length - 1) + count);
  return totals;
}

/**
 * A table as it was when it was opened for reading. A *position* numbers the stored rows
 * of its files end to end, deleted ones included; filters and sorts produce positions.
 */
export class RowSet {
  readonly columns: Column[];
  readonly files: DataFile[];
  readonly rows: number;
  /** Equal for two row sets only if they have the same content. */
  readonly version: string;
  private readonly firstPositions: number[];
  private readonly firstLiveRows: number[];
  private readonly deleted = new LRUCache<DataFile, ArrayLike<number>>({
    maxSize: MAX_CACHED_DELETIONS,
    sizeCalculation: (rows) => rows.length + 1,
  });

  constructor(
    readonly table: Table,
    readonly problems: Problem[],
  ) {
    const refusal = table.unreadable ?? table.rowsUnavailable;
    if (refusal) throw new LakescopeError(refusal.code, `${table.path}: ${refusal.message}`);
    this.files = table.files;
    this.columns = columnsOf(table);
    this.firstPositions = runningTotals(this.files.map((file) => file.summary.rows));
    this.firstLiveRows = runningTotals(this.files.map(liveRows));
    this.rows = at(this.firstLiveRows, this.files.length);
    const hash = createHash('sha256').update(JSON.stringify([table.path, table.declaredFields, table.notes]));
    for (const file of this.files)
      hash.update(JSON.stringify([file.path, file.summary.version, file.deletions?.count]));
    this.version = hash.digest('base64url');
  }

  column(index: number): Column {
    return at(this.columns, requireCount('A column', index, this.columns.length - 1));
  }

  firstPosition(fileIndex: number): number {
    return at(this.firstPositions, fileIndex);
  }

  locate(position: number): { fileIndex: number; row: number } {
    const fileIndex = partitionPoint(this.firstPositions, (first) => first <= position) - 1;
    return { fileIndex, row: position - this.firstPosition(fileIndex) };
  }

  /** The positions of the table's rows from `offset` on, in file order. */
  async livePositions(offset: number, limit: number): Promise<number[]> {
    const positions: number[] = [];
    for (let live = offset; live < Math.min(offset + limit, this.rows);) {
      const fileIndex = partitionPoint(this.firstLiveRows, (first) => first <= live) - 1;
      const deleted = await this.deletedRows(at(this.files, fileIndex));
      const end = Math.min(offset + limit, at(this.firstLiveRows, fileIndex + 1));
      for (; live < end; live++) {
        const liveInFile = live - at(this.firstLiveRows, fileIndex);
        const deletedBefore = partitionPoint(deleted, (row, index) => row - index <= liveInFile);
        positions.push(this.firstPosition(fileIndex) + liveInFile + deletedBefore);
      }
    }
    return positions;
  }

  async deletedRows(file: DataFile): Promise<ArrayLike<number>> {
    if (!file.deletions) return [];
    const rows = this.deleted.get(file) ?? (await deletedRowsOf(file));
    this.deleted.set(file, rows);
    return rows;
  }

  /** Opens one of the files, unless it is no longer the file that the positions were counted on. */
  async withFile<T>(file: DataFile, use: (parquet: ParquetFile) => T | Promise<T>): Promise<T> {
    try {
      return await withParquetFile(file.path, (parquet) => {
        if (parquet.source.version === file.summary.version) return use(parquet);
        throw new LakescopeError(
          'changed',
          'The file changed while its rows were being read. Reload to see it as it is now.',
        );
      });
    } catch (error) {
      throw about(file.path, error);
    }
  }
}

/** Letter case counts only where it must, as in SQL. */
export function findColumn({ columns }: RowSet, name: string): Column | undefined {
  return (
    columns.find((column) => column.name === name) ??
    columns.find((column) => column.name.toLowerCase() === name.toLowerCase())
  );
}

export function requireColumn(set: RowSet, name: string): Column {
  const column = findColumn(set, name) ?? findColumn(set, name.replace(/^"(.*)"$/s, '$1').replaceAll('""', '"'));
  if (column) return column;
  throw new LakescopeError(
    'invalid-argument',
    `The table has no column "${name}". It has ${clip(set.columns.map((each) => each.name).join(', '), 300)}.`,
  );
}
