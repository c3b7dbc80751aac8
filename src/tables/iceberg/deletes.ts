import path from 'node:path';
import { about, at, LakescopeError } from '../../common/errors';
import type { Task } from '../../common/task';
import { withParquetFile } from '../../parquet/file';
import { RowGroupReader } from '../../parquet/row-group-reader';
import { fieldsOf } from '../../parquet/shape';
import { cellText } from '../../parquet/values/text';
import { readDeletionVector } from '../roaring';
import type { Deletions } from '../table';
import { CONTENT, type ContentFile } from './manifests';

export const BATCH_ROWS = 65_536;

function readPositionDeletes(file: string, task: Task, visit: (dataFile: string, row: number) => void): Promise<void> {
  return withParquetFile(file, async (parquet) => {
    const [paths, positions] = ['file_path', 'pos'].map(
      (name) => fieldsOf(parquet.footer.schema).find((field) => field.name === name)?.shape,
    );
    if (!paths || !positions) throw new LakescopeError('damaged', 'Damaged delete file: it lacks file_path or pos.');
    for (const group of parquet.footer.rowGroups) {
      const reader = new RowGroupReader(parquet, group, task);
      for (let start = 0; start < group.rows; start += BATCH_ROWS) {
        const batch = [{ start, end: Math.min(start + BATCH_ROWS, group.rows) }];
        const rows = await reader.cells(positions, batch);
        (await reader.cells(paths, batch)).forEach((dataFile, index) =>
          visit(cellText(dataFile), Number(at(rows, index))),
        );
      }
    }
  });
}

export function deletionsAt(rows: number[]): Deletions {
  const sorted = Float64Array.from(rows)
    .sort()
    .filter((row, index, all) => row !== all[index - 1]);
  return { count: sorted.length, load: () => Promise.resolve(sorted) };
}

/** The rows that position deletes and deletion vectors remove, by data file as the manifests name it. */
export async function findDeletions(
  files: ContentFile[],
  locate: (written: string) => string,
  task: Task,
): Promise<Map<string, Deletions>> {
  const sequences = new Map(
    files.filter((file) => file.content === CONTENT.data).map((file) => [file.file_path, file.sequence]),
  );
  const applies = (deletes: ContentFile, dataFile: string): boolean =>
    (sequences.get(dataFile) ?? Infinity) <= deletes.sequence;
  const positions = new Map<string, number[]>();
  const vectors = new Map<string, Deletions>();

  for (const deletes of files.filter((file) => file.content === CONTENT.positionDeletes)) {
    const file = locate(deletes.file_path);
    const fail = (error: unknown): Promise<never> => Promise.reject(about(path.basename(file), error));
    if (deletes.file_format.toUpperCase() === 'PUFFIN') {
      const count = Number(deletes.record_count);
      const dataFile = deletes.referenced_data_file ?? '';
      if (applies(deletes, dataFile))
        vectors.set(dataFile, {
          count,
          load: () => readDeletionVector(file, Number(deletes.content_offset), count).catch(fail),
        });
      continue;
    }
    await readPositionDeletes(file, task, (dataFile, row) => {
      if (!applies(deletes, dataFile)) return;
      const rows = positions.get(dataFile);
      if (rows) rows.push(row);
      else positions.set(dataFile, [row]);
    }).catch(fail);
  }

  const listed = [...positions].map(([dataFile, rows]): [string, Deletions] => [dataFile, deletionsAt(rows)]);
  // A deletion vector includes, and so replaces, its file's position deletes.
  return new Map([...listed, ...vectors]);
}
