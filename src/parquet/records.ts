import type { Task } from '../common/task';
import { withParquetFile } from './file';
import { RowGroupReader } from './row-group-reader';
import { fieldsOf, type Shape } from './shape';
import type { Cell } from './values/scalar';

const BATCH_ROWS = 8192;

/** Leaves out the struct fields that were not asked for, so their pages are never read. */
function keepFields(shape: Shape, names: readonly string[]): Shape {
  if (shape.kind !== 'struct') return shape;
  const stored = shape.stored.filter((field) => names.includes(field.name));
  const leaves = stored.flatMap((field) => field.shape.leaves);
  return { ...shape, stored, leaves, shown: stored.map((field, index) => [field.name, index]) };
}

/** Streams the non-null values of some struct columns, each cut down to the named fields. */
export function forEachRecord(
  path: string,
  wanted: ReadonlyMap<string, readonly string[]>,
  task: Task,
  visit: (column: string, record: Cell) => void,
): Promise<void> {
  return withParquetFile(path, async (file) => {
    for (const { name, shape } of fieldsOf(file.footer.schema)) {
      const fields = wanted.get(name);
      if (!fields) continue;
      const kept = keepFields(shape, fields);
      for (const rowGroup of file.footer.rowGroups) {
        const reader = new RowGroupReader(file, rowGroup, task);
        for (let start = 0; start < rowGroup.rows; start += BATCH_ROWS) {
          const cells = await reader.cells(kept, [{ start, end: Math.min(start + BATCH_ROWS, rowGroup.rows) }]);
          for (const cell of cells) if (cell !== null) visit(name, cell);
        }
      }
    }
  });
}
