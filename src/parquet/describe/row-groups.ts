import { sumBy } from '../../common/collections';
import { at, LakescopeError, requireCount } from '../../common/errors';
import { plural } from '../../common/format';
import { readChunks, type Chunk } from '../chunks';
import type { Footer, RowGroup } from '../footer';
import type { Leaf } from '../schema';
import { describeChunk, type ChunkInfo } from './chunk';

export interface RowGroupSummary {
  index: number;
  rows: number;
  firstRow: number;
  compressedBytes: number;
  uncompressedBytes: number;
  sortedBy: { path: string[]; descending: boolean; nullsFirst: boolean }[];
}

export interface RowGroupInfo extends RowGroupSummary {
  columns: ChunkInfo[];
}

function pick<T>(items: T[], index: number, noun: string): T {
  if (requireCount(noun, index) < items.length) return at(items, index);
  throw new LakescopeError(
    'invalid-argument',
    `There is no ${noun} ${index}: the file has ${plural(items.length, noun)}.`,
  );
}

export function rowGroupAt(footer: Footer, index: number): RowGroup {
  return pick(footer.rowGroups, index, 'row group');
}

export function leafAt(footer: Footer, index: number): Leaf {
  return pick(footer.schema.leaves, index, 'column');
}

export function summarizeRowGroup(
  footer: Footer,
  group: RowGroup,
  chunks: Chunk[] = readChunks(footer, group),
): RowGroupSummary {
  return {
    index: group.index,
    rows: group.rows,
    firstRow: group.firstRow,
    compressedBytes: sumBy(chunks, (chunk) => chunk.compressedBytes),
    // Some writers put the compressed size in the row group's own field, so the chunks are summed.
    uncompressedBytes: sumBy(chunks, (chunk) => chunk.uncompressedBytes),
    sortedBy: group.sortingColumns.map(({ column, ...order }) => ({
      path: footer.schema.leaves[column]?.path ?? [`#${column}`],
      ...order,
    })),
  };
}

export function describeRowGroup(footer: Footer, group: RowGroup): RowGroupInfo {
  const chunks = readChunks(footer, group);
  return { ...summarizeRowGroup(footer, group, chunks), columns: chunks.map((chunk) => describeChunk(footer, chunk)) };
}

/** Splits row groups into at most `limit` runs of neighbours, so that a picture stays drawable. */
export function inBands<T>(items: T[], limit: number): T[][] {
  const size = Math.ceil(items.length / limit);
  return Array.from({ length: size && Math.ceil(items.length / size) }, (_, band) =>
    items.slice(band * size, (band + 1) * size),
  );
}
