// DuckDB would give a categorical column a dictionary of its own making. The new pages get the old one instead.
import { at } from '../../common/errors';
import { formatCount, MB } from '../../common/format';
import type { Task } from '../../common/task';
import { readChunk, type Chunk } from '../../parquet/chunks';
import { isDictionaryEncoding } from '../../parquet/enums';
import type { ParquetFile } from '../../parquet/file';
import { isDataPage, PageSource } from '../../parquet/pages/header';
import { Dictionary } from '../../parquet/write/dictionary';
import { asBits, storedValues } from '../../parquet/write/pages';
import { firstOf, type FileFacts } from '../facts';
import { categoricalsOf, type Categorical } from '../keys/categoricals';
import { isInt96, keptLeaves, pathKey, type Reshape } from '../reshape';
import { refused } from '../scope';
import { forEachInput } from '../stage/inputs';

/** Every row group repeats the whole dictionary. */
const MAX = { entries: 2 ** 16, bytes: 4 * MB };

/** Adds the chunk's categories. Returns why they cannot be kept, if so. */
async function absorb(
  into: Dictionary,
  file: ParquetFile,
  chunk: Chunk,
  { isOrdered, capacity }: Categorical,
): Promise<string | undefined> {
  const isFirst = into.length === 0;
  let hasPlainPages = false;
  for await (const header of new PageSource(file, chunk).headers())
    hasPlainPages ||= isDataPage(header) && !isDictionaryEncoding(header.encoding);
  const most = Math.min(capacity, MAX.entries);
  for await (const values of storedValues(file, chunk, asBits(chunk.leaf))) {
    for (let index = 0, last = -1; index < values.length; index++) {
      const [known, place] = [into.length, into.add(values.get(index))];
      // Without a dictionary, as in a chunk of nulls, a file says nothing of the order.
      if (isOrdered && !isFirst && (place >= known || (!hasPlainPages && place < last)))
        return 'its categories are ordered, and differ between the files';
      if (into.length > most || into.bytes > MAX.bytes)
        return `together the files have more than ${formatCount(into.length - 1)} categories, which is all that it can hold`;
      last = place;
    }
  }
  return undefined;
}

/** By the column's path as JSON: the categories of all the files, in the order first seen. Throws where they cannot be joined. */
export async function dictionariesOf(
  files: FileFacts[],
  reshape: Reshape,
  task: Task,
): Promise<Map<string, Dictionary>> {
  const kept = new Set(keptLeaves(reshape).map((leaf) => leaf.index));
  const columns = categoricalsOf(reshape.stored, firstOf(files).keys).filter(
    ({ leaf }) => kept.has(leaf.index) && !isInt96(leaf),
  );
  const dictionaries = new Map(columns.map((column) => [column, new Dictionary()]));
  await forEachInput(columns.length > 0 ? files : [], async (file, facts) => {
    for (const [column, dictionary] of dictionaries) {
      for (const { index } of facts.rowGroups) {
        await task.checkpoint();
        const cause = await absorb(dictionary, file, readChunk(at(file.footer.rowGroups, index), column.leaf), column);
        if (cause === undefined) continue;
        if (column.isOrdered || column.capacity < 2 ** 31)
          throw refused(`The categorical column "${column.leaf.path.join('.')}" cannot be re-encoded: ${cause}.`);
        dictionaries.delete(column);
        break;
      }
    }
  });
  return new Map(
    [...dictionaries].flatMap(([{ leaf }, dictionary]) =>
      dictionary.length > 0 ? [[pathKey(leaf.path), dictionary]] : [],
    ),
  );
}
