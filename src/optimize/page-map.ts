// Where the pages of a small file lie. Planning notes it, so that a re-encode need not read thousands of footers again.
import { at } from '../common/errors';
import type { Chunk } from '../parquet/chunks';
import type { Footer } from '../parquet/footer';
import { bareChunk, type BareChunk } from '../parquet/write/bare-chunks';
import { startsOf } from '../parquet/write/chunk-copy';
import { isInt96 } from './reshape';

export interface PageMap {
  /** Of the last page. */
  end: number;
  rowGroups: { rows: number; chunks: BareChunk[] }[];
}

/** What DuckDB reads for every type that a mask has. */
const PLAIN_TO_DUCKDB = new Set([
  'PLAIN',
  'PLAIN_DICTIONARY',
  'RLE_DICTIONARY',
  'RLE',
  'DELTA_BINARY_PACKED',
  'DELTA_LENGTH_BYTE_ARRAY',
  'DELTA_BYTE_ARRAY',
]);

export function needsDecoding({ leaf, codec, encodings }: Chunk): boolean {
  // parquet-mr lists BIT_PACKED for levels that a column does not have.
  const isHarmless = (name: string): boolean =>
    PLAIN_TO_DUCKDB.has(name) || (name === 'BIT_PACKED' && (leaf.definitionLevel === 0 || encodings.includes('RLE')));
  return isInt96(leaf) || codec === 'LZ4' || !encodings.every(isHarmless);
}

/** Only where DuckDB reads every chunk as it is, and each ends where something else begins. */
export function pageMapOf(footer: Footer, rowGroups: Chunk[][]): PageMap | undefined {
  const starts = startsOf(footer, rowGroups);
  let end = 0;
  for (const chunks of rowGroups) {
    for (const chunk of chunks) {
      const own = chunk.offset + chunk.compressedBytes;
      if (needsDecoding(chunk) || chunk.dataOffset < chunk.offset || chunk.dataOffset >= own || !starts.has(own))
        return undefined;
      end = Math.max(end, own);
    }
  }
  if (end === 0 || end > footer.offset) return undefined;
  return {
    end,
    rowGroups: rowGroups.map((chunks) => ({ rows: at(chunks, 0).rowGroup.rows, chunks: chunks.map(bareChunk) })),
  };
}
