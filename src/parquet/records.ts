import type { Task } from '../common/task';
import { withScannedFile } from '../storage/files';
import { readChunk } from './chunks';
import { withParquetFile, type ParquetFile } from './file';
import { toRanges } from './pages/chunk-reader';
import { RowGroupReader } from './row-group-reader';
import type { Leaf } from './schema';
import { fieldsOf, type Shape } from './shape';
import type { Cell } from './values/scalar';

const BATCH_ROWS = 8192;
const MAX_UNPROBED_LEAVES = 3;

/** Leaves out the struct fields that were not asked for, so their pages are never read. */
function keepFields(shape: Shape, names: readonly string[]): Shape {
  if (shape.kind !== 'struct') return shape;
  const stored = shape.stored.filter((field) => names.includes(field.name));
  const leaves = stored.flatMap((field) => field.shape.leaves);
  return { ...shape, stored, leaves, shown: stored.map((field, index) => [field.name, index]) };
}

function filledRanges(cells: Cell[], offset: number): ReturnType<typeof toRanges> {
  const rows: number[] = [];
  for (let index = 0; index < cells.length; index++) if (cells[index] !== null) rows.push(offset + index);
  return toRanges(rows);
}

/** Streams the non-null values of some struct columns, each cut down to the named fields. */
export function forEachRecord(
  path: string,
  wanted: ReadonlyMap<string, readonly string[]>,
  task: Task,
  visit: (column: string, record: Cell) => void,
): Promise<void> {
  const read = async (file: ParquetFile): Promise<void> => {
    for (const { name, shape } of fieldsOf(file.footer.schema)) {
      const fields = wanted.get(name);
      if (!fields) continue;
      for (const rowGroup of file.footer.rowGroups) {
        const isAllNull = (leaf: Leaf): boolean => {
          const { statistics, values } = readChunk(rowGroup, leaf);
          return statistics?.nullCount === values;
        };
        // A struct within, such as a deletion vector, that no row has.
        const present = fields.filter((field) => {
          const inner = shape.kind === 'struct' ? shape.stored.find((each) => each.name === field)?.shape : undefined;
          return inner?.kind !== 'struct' || !inner.leaves.every(isAllNull);
        });
        const [kept, reader] = [keepFields(shape, present), new RowGroupReader(file, rowGroup, task)];
        const probe =
          kept.kind === 'struct' &&
          kept.leaves.length > MAX_UNPROBED_LEAVES &&
          kept.stored.find((field) => field.shape.kind === 'scalar');
        const prober = new RowGroupReader(file, rowGroup, task);
        for (let start = 0; start < rowGroup.rows; start += BATCH_ROWS) {
          const all = [{ start, end: Math.min(start + BATCH_ROWS, rowGroup.rows) }];
          // Most rows are of another kind, and one field tells which.
          const ranges = probe ? filledRanges(await prober.cells(keepFields(kept, [probe.name]), all), start) : all;
          for (const cell of ranges.length > 0 ? await reader.cells(kept, ranges) : [])
            if (cell !== null) visit(name, cell);
        }
      }
    }
  };
  // These are many small reads, one after another.
  return withParquetFile(path, read, withScannedFile);
}
