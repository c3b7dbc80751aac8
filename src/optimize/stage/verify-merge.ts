// Reads the old files and the new ones again, by their own footers, and compares their row groups.
import { createHash } from 'node:crypto';
import { at } from '../../common/errors';
import type { Task } from '../../common/task';
import { readChunks, type Chunk, type Extent } from '../../parquet/chunks';
import type { ParquetFile } from '../../parquet/file';
import type { RowGroup } from '../../parquet/footer';
import { isDataPage } from '../../parquet/pages/header';
import { readOffsetIndex } from '../../parquet/pages/page-index';
import { FILE_HASH } from '../../parquet/write/hash';
import { extentOf, readIndexes } from '../../parquet/write/chunk-copy';
import type { WrittenFile } from '../../parquet/write/file-writer';
import { checkedPages, pageContent } from '../../parquet/write/pages';
import { slicesOf } from '../../parquet/write/byte-sink';
import { asBuffer } from '../../storage/bytes';
import { withFileInline } from '../../storage/files';
import type { Group } from '../group';
import { keptLeaves, pathKey } from '../reshape';
import { forEachInput } from './inputs';
import { failedVerification, requireAsWritten, requireEqual, withWritten } from './verify-file';

type Part = string | number | boolean | Uint8Array | undefined;

/** The places that the footer gives, counted from the chunk's start. Its bytes are compared by `requireSameBytes`. */
async function storedParts(file: ParquetFile, chunk: Chunk, siblings: Chunk[]): Promise<Part[]> {
  const { length } = await extentOf(file, chunk, siblings);
  return [length, chunk.codec, chunk.uncompressedBytes, Math.max(0, chunk.dataOffset - chunk.offset)];
}

/** For a change of codec: each page's content, decompressed. */
async function contentParts(file: ParquetFile, chunk: Chunk, dataPages: number[]): Promise<Part[]> {
  const hash = createHash(FILE_HASH);
  for await (const page of checkedPages(file, chunk)) {
    const { type, values, encoding, levelEncodings, v2, offset } = page.header;
    hash.update(JSON.stringify([type, values, encoding, levelEncodings, { ...v2, compressed: undefined }]));
    for (const bytes of pageContent(chunk, page)) hash.update(bytes);
    if (isDataPage(page.header)) dataPages.push(offset);
  }
  return [hash.digest('hex')];
}

async function chunkParts(
  file: ParquetFile,
  chunk: Chunk,
  siblings: Chunk[],
  { compression, blooms }: Group,
): Promise<Part[]> {
  const dataPages: number[] = [];
  const pages = compression ? await contentParts(file, chunk, dataPages) : await storedParts(file, chunk, siblings);
  const { bloomFilter, columnIndex, offsetIndex } = await readIndexes(file, chunk);
  const located = (offsetIndex && (await readOffsetIndex(file, chunk))) ?? [];
  const places = located.flatMap(({ offset, firstRow }) => [
    firstRow,
    compression ? dataPages.indexOf(offset) : offset - chunk.offset,
  ]);
  // An index that points between pages is not carried into pages that move.
  const pageIndex = places.includes(-1) ? [undefined] : [columnIndex, ...places];
  const { min, max, nullCount, deprecated } = chunk.statistics ?? {};
  const isRebuilt = blooms.size > 0 && blooms.has(pathKey(chunk.leaf.path));
  return [...pages, ...pageIndex, chunk.values, min, max, nullCount, deprecated, isRebuilt ? undefined : bloomFilter];
}

async function checksumOf(
  file: ParquetFile,
  rowGroup: RowGroup,
  leaves: number[],
  group: Group,
  task: Task,
): Promise<bigint> {
  const hash = createHash(FILE_HASH).update(String(rowGroup.rows));
  const chunks = readChunks(file.footer, rowGroup);
  for (const index of leaves) {
    await task.checkpoint();
    const parts = await chunkParts(file, at(chunks, index), chunks, group);
    hash.update(
      JSON.stringify(parts.map((part) => (typeof part === 'object' ? asBuffer(part).toString('base64') : part))),
    );
  }
  return BigInt(`0x${hash.digest('hex')}`);
}

async function extentsOf(file: ParquetFile, rowGroup: RowGroup, leaves: number[]): Promise<Extent[]> {
  const [chunks, extents] = [readChunks(file.footer, rowGroup), [] as Extent[]];
  for (const index of leaves) extents.push(await extentOf(file, at(chunks, index), chunks));
  return extents;
}

/** Row groups keep their order in a merge, so each can be held against its original: surer than a hash, and several times quicker. */
async function requireSameBytes(
  { files }: Group,
  kept: number[],
  copies: { path: string; extents: Extent[] }[],
  task: Task,
): Promise<void> {
  let next = 0;
  await forEachInput(files, async (file, facts) => {
    for (const { index } of facts.rowGroups) {
      const [copy, originals] = [at(copies, next++), await extentsOf(file, at(file.footer.rowGroups, index), kept)];
      await withFileInline(copy.path, async (source) => {
        for (const [place, original] of originals.entries()) {
          await task.checkpoint();
          const originalSlices = slicesOf(file.source, original);
          for await (const slice of slicesOf(source, { ...at(copy.extents, place), length: original.length })) {
            const { value: expected } = await originalSlices.next();
            if (!expected || !asBuffer(slice).equals(expected))
              throw failedVerification("its row groups' checksum is not that of the old files: their bytes differ");
          }
          // Only at its end does it give its buffer back.
          await originalSlices.next();
        }
      });
    }
  });
}

export async function verifyMerge(group: Group, written: WrittenFile[], task: Task): Promise<void> {
  const kept = keptLeaves(group.reshape).map((leaf) => leaf.index);
  const [before, after] = [
    { rows: 0, checksum: 0n },
    { rows: 0, checksum: 0n },
  ];
  const add = async (
    side: typeof before,
    file: ParquetFile,
    rowGroups: RowGroup[],
    leaves: number[],
  ): Promise<void> => {
    for (const rowGroup of rowGroups) {
      side.rows += rowGroup.rows;
      side.checksum += await checksumOf(file, rowGroup, leaves, group, task);
    }
  };
  await forEachInput(group.files, (file, facts) =>
    add(
      before,
      file,
      facts.rowGroups.map(({ index }) => at(file.footer.rowGroups, index)),
      kept,
    ),
  );
  const copies: { path: string; extents: Extent[] }[] = [];
  for (const each of written) {
    await withWritten(each, group.reshape.output, async (file) => {
      await add(after, file, file.footer.rowGroups, [...kept.keys()]);
      for (const rowGroup of file.footer.rowGroups)
        copies.push({ path: each.path, extents: await extentsOf(file, rowGroup, [...kept.keys()]) });
    });
    task.report('Verifying', before.rows + after.rows, 2 * before.rows);
  }
  requireEqual('the row count', after.rows, before.rows);
  if (after.checksum !== before.checksum)
    throw failedVerification("its row groups' checksum is not that of the old files");
  if (!group.compression) await requireSameBytes(group, kept, copies, task);
  for (const each of written) await requireAsWritten(each);
}
