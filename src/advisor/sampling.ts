import type { RowSet } from '../rows/row-set';
import type { DataFile } from '../tables/table';

/** At most `count` of the items, from the first to the last. */
export function evenlySpaced<T>(items: T[], count: number): T[] {
  if (items.length <= count) return items;
  return Array.from(
    { length: count },
    (_, index) => items[Math.round((index * (items.length - 1)) / Math.max(1, count - 1))] as T,
  );
}

/** By the file's path, row groups from the start that hold at least so many live rows. */
export async function firstRowGroups(set: RowSet, files: DataFile[], rows: number): Promise<[string, number[]][]> {
  const kept: [string, number[]][] = [];
  let missing = rows;
  for (const file of files) {
    if (missing <= 0) break;
    missing += file.deletions?.count ?? 0;
    const groups = await set.withFile(file, ({ footer }) =>
      footer.rowGroups.filter(({ firstRow }) => firstRow < missing),
    );
    kept.push([file.path, groups.map(({ index }) => index)]);
    missing -= file.summary.rows;
  }
  return kept;
}
