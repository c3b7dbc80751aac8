// Equality deletes name rows by their values. Here they become positions, like every other kind of deletion.
import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { groupBy, sumBy } from '../../common/collections';
import { about, at, LakescopeError } from '../../common/errors';
import { formatCount } from '../../common/format';
import type { Task } from '../../common/task';
import { withParquetFile } from '../../parquet/file';
import { RowGroupReader } from '../../parquet/row-group-reader';
import { fieldsOf } from '../../parquet/shape';
import { parseValue } from '../../parquet/values/parse';
import type { Cell } from '../../parquet/values/scalar';
import { toCell } from '../../parquet/values/text';
import path from '../../storage/paths';
import { findStored, project, type DeclaredField } from '../declared-schema';
import { partitionValues } from '../partitions';
import type { Deletions, ListedFile } from '../table';
import { BATCH_ROWS, deletionsAt } from './deletes';
import type { ContentFile } from './manifests';

/** They are held in memory. */
const MAX_DELETES = 5_000_000;

export interface PlacedFile extends ListedFile {
  entry: ContentFile;
}

/** A top-level column, cut down to the one field that is compared, and the names that lead to that. */
interface KeyColumn {
  field: DeclaredField;
  below: string[];
}

/** Delete files with the same columns and the same reach. */
interface Batch {
  files: PlacedFile[];
  newest: bigint;
}

// Iceberg never changes a file, so what was worked out from some holds for good.
const matched = new LRUCache<string, number[]>({ maxSize: MAX_DELETES, sizeCalculation: (rows) => rows.length + 16 });

function keyColumn(fields: DeclaredField[], id: number): KeyColumn | undefined {
  for (const field of fields) {
    if (field.id === id) return { field, below: [] };
    const inner = field.type.kind === 'struct' ? keyColumn(field.type.fields, id) : undefined;
    if (inner)
      return {
        field: { ...field, type: { kind: 'struct', fields: [inner.field] } },
        below: [inner.field.name, ...inner.below],
      };
  }
  return undefined;
}

function absentValue({ field }: KeyColumn, { partition }: PlacedFile): Cell {
  const values = partitionValues(partition);
  const name = field.partitionColumn;
  const text = name !== undefined && values.has(name) ? values.get(name) : field.initialDefault;
  return typeof text === 'string' && field.type.kind === 'scalar'
    ? toCell(field.type.type, parseValue(field.type.type, text))
    : null;
}

const valueAt = (cell: Cell, names: string[]): Cell =>
  names.reduce<Cell>((value, name) => (value as Record<string, Cell> | null)?.[name] ?? null, cell);

/** Null equals null here, as the specification says. */
function forEachKey(
  file: PlacedFile,
  columns: KeyColumn[],
  task: Task,
  visit: (key: string, row: number) => void,
): Promise<void> {
  return withParquetFile(file.path, async (parquet) => {
    const stored = fieldsOf(parquet.footer.schema);
    for (const group of parquet.footer.rowGroups) {
      const reader = new RowGroupReader(parquet, group, task);
      for (let start = 0; start < group.rows; start += BATCH_ROWS) {
        const end = Math.min(start + BATCH_ROWS, group.rows);
        const values: Cell[][] = [];
        for (const column of columns) {
          const shape = stored[findStored(column.field, stored)]?.shape;
          values.push(
            shape
              ? (await reader.cells(project(shape, column.field.type), [{ start, end }])).map((cell) =>
                  valueAt(cell, column.below),
                )
              : Array<Cell>(end - start).fill(absentValue(column, file)),
          );
        }
        for (let row = start; row < end; row++)
          visit(JSON.stringify(values.map((own) => own[row - start])), group.firstRow + row);
      }
    }
  }).catch((error: unknown) => Promise.reject(about(path.basename(file.path), error)));
}

const placeOf = ({ entry, partition }: PlacedFile): string => `${entry.specId ?? ''} ${partition}`;

export class EqualityDeletes {
  private readonly work: [Batch, PlacedFile[]][];

  /** `fields` are of all schemas, newest first: a delete still holds after its column is dropped. */
  constructor(
    private readonly data: PlacedFile[],
    deletes: PlacedFile[],
    private readonly fields: DeclaredField[],
  ) {
    const byPlace = groupBy(deletes.length > 0 ? data : [], placeOf);
    this.work = [
      ...groupBy(deletes, (file) => `${file.entry.equality_ids?.join() ?? ''} ${placeOf(file)}`).values(),
    ].map((files) => {
      const newest = files.reduce((most, { entry }) => (entry.sequence > most ? entry.sequence : most), 0n);
      // One without a partition reaches them all. None reaches rows of its own commit.
      const reached = at(files, 0).partition === '' ? data : (byPlace.get(placeOf(at(files, 0))) ?? []);
      return [{ files, newest }, reached.filter(({ entry }) => entry.sequence < newest)];
    });
  }

  get rowsToRead(): number {
    return sumBy(
      this.work.flatMap(([{ files }, reached]) => [...files, ...reached]),
      ({ entry }) => Number(entry.record_count),
    );
  }

  /** All deletions, those by position included, by the data file's path. */
  async apply(task: Task): Promise<Map<string, Deletions>> {
    const found = new Map<PlacedFile, number[]>();
    for (const [index, [batch, reached]] of this.work.entries()) {
      let deleted: Map<string, bigint> | undefined;
      const identity = createHash('sha256')
        .update(JSON.stringify(batch.files.map((file) => file.path)))
        .digest('hex');
      const columns = this.columnsOf(batch);
      for (const file of reached) {
        task.report('Applying equality deletes', index, this.work.length);
        const rows = matched.get(identity + file.path) ?? [];
        if (!matched.has(identity + file.path)) {
          const keys = (deleted ??= await deletedKeys(batch, columns, task));
          await forEachKey(
            file,
            columns,
            task,
            (key, row) => (keys.get(key) ?? -1n) > file.entry.sequence && rows.push(row),
          );
          matched.set(identity + file.path, rows);
        }
        if (rows.length > 0)
          found.set(file, rows.concat(found.get(file) ?? Array.from((await file.deletions?.load()) ?? [])));
      }
    }
    return new Map(
      this.data.flatMap((file) => {
        const rows = found.get(file);
        const deletions = rows ? deletionsAt(rows) : file.deletions;
        return deletions ? [[file.path, deletions]] : [];
      }),
    );
  }

  private columnsOf({ files }: Batch): KeyColumn[] {
    const { entry, path: file } = at(files, 0);
    const columns = (entry.equality_ids ?? []).flatMap((id) => keyColumn(this.fields, Number(id)) ?? []);
    if (columns.length > 0 && columns.length === entry.equality_ids?.length) return columns;
    throw new LakescopeError(
      'damaged',
      `Damaged Iceberg manifest: ${path.basename(file)} deletes by columns that the table never had.`,
    );
  }
}

/** Each with the sequence number of its latest delete. */
async function deletedKeys({ files }: Batch, columns: KeyColumn[], task: Task): Promise<Map<string, bigint>> {
  if (sumBy(files, ({ entry }) => Number(entry.record_count)) > MAX_DELETES)
    throw new LakescopeError(
      'limit',
      `A partition has more than ${formatCount(MAX_DELETES)} equality deletes, which is past the limit. Compact the table with its engine.`,
    );
  const keys = new Map<string, bigint>();
  for (const file of files.toSorted((a, b) => Number(a.entry.sequence - b.entry.sequence)))
    await forEachKey(file, columns, task, (key) => keys.set(key, file.entry.sequence));
  return keys;
}
