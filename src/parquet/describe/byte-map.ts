import { sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import type { Task } from '../../common/task';
import { readChunks } from '../chunks';
import type { ParquetFile } from '../file';
import { inBands } from './row-groups';

const MAX_BANDS = 100;
/** Neighbouring columns thinner than this share of their band are drawn as one. */
const THINNEST = 1 / 250;
/** The magic at both ends, and the footer's length. */
const FRAME_BYTES = 12;

export interface ByteSegment {
  firstColumn: number;
  columns: number;
  bytes: number;
}

export interface ByteBand {
  firstRowGroup: number;
  rowGroups: number;
  offset: number;
  bytes: number;
  segments: ByteSegment[];
}

export interface ByteMap {
  bands: ByteBand[];
  /** Adds up to the file's size. `other` is padding, and bloom filters whose length the footer leaves out. */
  parts: { data: number; bloomFilters: number; pageIndexes: number; footer: number; other: number };
}

function toSegments(columnBytes: number[]): ByteSegment[] {
  const thin = THINNEST * sumBy(columnBytes, (bytes) => bytes);
  const segments: ByteSegment[] = [];
  for (const [column, bytes] of columnBytes.entries()) {
    const last = segments.at(-1);
    if (last && last.bytes < thin && bytes < thin && columnBytes.length > 1 / THINNEST) {
      last.columns++;
      last.bytes += bytes;
    } else segments.push({ firstColumn: column, columns: 1, bytes });
  }
  return segments;
}

export async function describeBytes({ source, footer }: ParquetFile, task: Task): Promise<ByteMap> {
  const parts = { data: 0, bloomFilters: 0, pageIndexes: 0, footer: footer.length + FRAME_BYTES };
  const bands: ByteBand[] = [];
  for (const band of inBands(footer.rowGroups, MAX_BANDS)) {
    const columnBytes = footer.schema.leaves.map(() => 0);
    let offset = source.size;
    for (const group of band) {
      await task.checkpoint();
      for (const chunk of readChunks(footer, group)) {
        columnBytes[chunk.leaf.index] = at(columnBytes, chunk.leaf.index) + chunk.compressedBytes;
        offset = Math.min(offset, chunk.offset);
        parts.bloomFilters += chunk.bloomFilter?.length ?? 0;
        parts.pageIndexes += (chunk.columnIndex?.length ?? 0) + (chunk.offsetIndex?.length ?? 0);
      }
    }
    const bytes = sumBy(columnBytes, (size) => size);
    parts.data += bytes;
    bands.push({
      firstRowGroup: at(band, 0).index,
      rowGroups: band.length,
      offset,
      bytes,
      segments: toSegments(columnBytes),
    });
  }
  return { bands, parts: { ...parts, other: Math.max(0, source.size - sumBy(Object.values(parts), (size) => size)) } };
}
