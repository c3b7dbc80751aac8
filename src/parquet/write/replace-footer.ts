import fs from 'node:fs';
import { sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import { readChunks, type Chunk } from '../chunks';
import type { ParquetFile } from '../file';
import type { SortingColumn } from '../footer';
import { encodedMetadata } from './chunk-copy';
import { sortingColumns } from './file-writer';
import { footerBytes, type FileDescription } from './footer';
import { i64, list, patched, struct, structsOfList, type Encoded, type Fields } from './thrift';

/** Gives a staged file another footer, and returns that. `patchOf` changes a chunk's metadata; the pages stay where they are. */
export async function replaceFooter(
  { source, footer }: ParquetFile,
  description: FileDescription,
  sorting: SortingColumn[],
  patchOf: (chunk: Chunk) => Fields | Promise<Fields>,
): Promise<Buffer> {
  const rowGroups: Encoded[] = [];
  for (const group of footer.rowGroups) {
    const [chunks, metadata] = [readChunks(footer, group), encodedMetadata(group.encodedChunks)];
    const entries: Encoded[] = [];
    for (const [index, entry] of structsOfList(group.encodedChunks).entries())
      entries.push(patched(entry, { 3: patched(at(metadata, index), await patchOf(at(chunks, index))) }));
    rowGroups.push(
      struct({
        1: list(entries),
        2: i64(sumBy(chunks, (chunk) => chunk.uncompressedBytes)),
        3: i64(group.rows),
        4: sortingColumns(sorting),
        5: i64(at(chunks, 0).offset),
        6: i64(sumBy(chunks, (chunk) => chunk.compressedBytes)),
      }),
    );
  }
  const bytes = footerBytes(description, rowGroups, footer.rows);
  fs.truncateSync(source.path, footer.offset);
  fs.appendFileSync(source.path, bytes);
  return bytes;
}
