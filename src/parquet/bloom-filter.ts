import { sbbfContains } from 'hyparquet/src/bloom.js';
import { xxhash64 } from 'hyparquet/src/xxhash.js';
import { viewOf } from '../storage/bytes';
import type { Chunk } from './chunks';
import type { ParquetFile } from './file';
import { decoding, Malformed, ThriftReader } from './thrift';
import type { Value } from './values/scalar';
import { storedForms } from './values/stored';

const BLOCK_BYTES = 32;
const MAX_HEADER_BYTES = 256;

export interface BloomFilter {
  /** Of the bit set, after the header. */
  offset: number;
  bytes: number;
}

/** Undefined where the chunk has no filter, or one of an algorithm, hash or compression that the format does not define yet. */
export async function findBloomFilter({ source }: ParquetFile, chunk: Chunk): Promise<BloomFilter | undefined> {
  if (!chunk.bloomFilter || chunk.encrypted || chunk.externalFile !== undefined) return undefined;
  const { offset } = chunk.bloomFilter;
  const reader = new ThriftReader(await source.read(offset, Math.min(MAX_HEADER_BYTES, source.size - offset)));
  return decoding(`bloom filter at byte ${offset}`, () => {
    const header = reader.struct();
    const bytes = header.number(1) ?? 0;
    if (bytes <= 0 || bytes % BLOCK_BYTES !== 0) throw new Malformed(`it claims ${bytes} bytes`);
    return [2, 3, 4].every((id) => header.struct(id)?.member === 1)
      ? { offset: offset + reader.offset, bytes }
      : undefined;
  });
}

/** False is certain, true may be a false positive, and undefined means that no filter can tell. Reads one block. */
export async function bloomMayHold(file: ParquetFile, chunk: Chunk, value: Value): Promise<boolean | undefined> {
  const forms = storedForms(chunk.leaf, value);
  const filter = forms && (await findBloomFilter(file, chunk));
  if (!forms || !filter) return undefined;
  for (const form of forms) {
    const hash = xxhash64(form);
    const blockIndex = Number(((hash >> 32n) * BigInt(filter.bytes / BLOCK_BYTES)) >> 32n);
    const block = viewOf(await file.source.read(filter.offset + blockIndex * BLOCK_BYTES, BLOCK_BYTES));
    if (
      sbbfContains(
        Uint32Array.from({ length: 8 }, (_, word) => block.getUint32(4 * word, true)),
        hash,
      )
    )
      return true;
  }
  return false;
}
