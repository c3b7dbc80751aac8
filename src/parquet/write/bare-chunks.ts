// Row groups with no more metadata than reading their values takes.
import { sumBy } from '../../common/collections';
import type { Chunk } from '../chunks';
import { CODECS, ENCODINGS } from '../enums';
import { i32, i64, list, struct, type Encoded, type Field, type Fields } from './thrift';

/** Unlike a `Chunk`, it does not hold on to its footer. */
export interface BareChunk extends Pick<
  Chunk,
  'values' | 'offset' | 'dataOffset' | 'compressedBytes' | 'uncompressedBytes'
> {
  codec: number;
  /** A bit for each. */
  encodings: number;
}

/** Of a chunk whose codec and encodings are known ones. */
export function bareChunk(chunk: Chunk): BareChunk {
  const { values, offset, dataOffset, compressedBytes, uncompressedBytes } = chunk;
  const encodings = sumBy(chunk.encodings, (name) => 1 << ENCODINGS.indexOf(name));
  return {
    values,
    offset,
    dataOffset,
    compressedBytes,
    uncompressedBytes,
    codec: CODECS.indexOf(chunk.codec),
    encodings,
  };
}

const encodingLists = new Map<number, Field>();

function encodingList(bits: number): Field {
  let field = encodingLists.get(bits);
  if (!field) encodingLists.set(bits, (field = list([...ENCODINGS.keys()].filter((id) => (bits >> id) & 1).map(i32))));
  return field;
}

/** Each chunk takes its type and path from `column`. `shift` is how far the pages have moved. */
export function bareRowGroup(chunks: { chunk: BareChunk; column: Fields }[], rows: number, shift: number): Encoded {
  const entries = chunks.map(({ chunk, column }) => {
    const offset = i64(chunk.offset + shift);
    const metadata = struct({
      1: column[1],
      2: encodingList(chunk.encodings),
      3: column[3],
      4: i32(chunk.codec),
      5: i64(chunk.values),
      6: i64(chunk.uncompressedBytes),
      7: i64(chunk.compressedBytes),
      9: i64(chunk.dataOffset + shift),
      11: chunk.dataOffset > chunk.offset ? offset : undefined,
    });
    return struct({ 2: offset, 3: metadata });
  });
  return struct({ 1: list(entries), 2: i64(sumBy(chunks, ({ chunk }) => chunk.uncompressedBytes)), 3: i64(rows) });
}
