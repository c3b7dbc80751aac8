// Split-block bloom filters for any chunk. DuckDB writes them only where it uses a dictionary, so never for unique ids.
import { sbbfInsert } from 'hyparquet/src/bloom.js';
import xxhash, { type XXHashAPI } from 'xxhash-wasm';
import { MB } from '../../common/format';
import { viewOf } from '../../storage/bytes';
import type { Chunk } from '../chunks';
import type { ParquetFile } from '../file';
import { asBits, storedValues } from './pages';
import { i32, struct } from './thrift';

const BLOCK_BYTES = 32;
/** Arrow and parquet-java read no larger ones. */
const MAX_BYTES = 128 * MB;

let hasher: Promise<XXHashAPI> | undefined;

/** The number of values in a block is Poisson distributed, and each sets one of 32 bits in each of 8 words. */
function falsePositiveRate(valuesPerBlock: number): number {
  if (valuesPerBlock > 256) return 1;
  let rate = 0;
  for (let values = 0, share = Math.exp(-valuesPerBlock); values < 512; share *= valuesPerBlock / ++values)
    rate += share * (1 - (31 / 32) ** values) ** 8;
  return rate;
}

/** A power of two, as Arrow reads no other size. */
function bytesFor(distinctValues: number, rate: number): number {
  let bytes = BLOCK_BYTES;
  while (bytes < MAX_BYTES && falsePositiveRate((distinctValues * BLOCK_BYTES) / bytes) > rate) bytes *= 2;
  return bytes;
}

async function distinctHashes(file: ParquetFile, chunk: Chunk): Promise<BigUint64Array> {
  const api = await (hasher ??= xxhash());
  const [four, eight] = [new Uint8Array(4), new Uint8Array(8)];
  const [fourView, eightView] = [viewOf(four), viewOf(eight)];
  let hashes = new BigUint64Array(0);
  let count = 0;
  for await (const values of storedValues(file, chunk, asBits(chunk.leaf))) {
    if (count + values.length > hashes.length) {
      const grown = new BigUint64Array(Math.max(2 * count, count + values.length));
      grown.set(hashes);
      hashes = grown;
    }
    for (let i = 0; i < values.length; i++) {
      const value = values.get(i);
      if (typeof value === 'number') fourView.setInt32(0, value, true);
      else if (typeof value === 'bigint') eightView.setBigInt64(0, value, true);
      hashes[count++] = api.h64Raw(typeof value === 'object' ? value : typeof value === 'number' ? four : eight);
    }
  }
  const sorted = hashes.subarray(0, count).sort();
  let kept = 0;
  for (const hash of sorted) if (kept === 0 || hash !== sorted[kept - 1]) sorted[kept++] = hash;
  return sorted.subarray(0, kept);
}

/** Header and bits, with at most this rate of false positives. */
export async function buildBloomFilter(file: ParquetFile, chunk: Chunk, rate: number): Promise<Uint8Array> {
  const hashes = await distinctHashes(file, chunk);
  const words = new Uint32Array(bytesFor(hashes.length, rate) / 4);
  for (const hash of hashes) sbbfInsert(words, hash);
  const firstMember = struct({ 1: struct({}) });
  const header = struct({ 1: i32(words.byteLength), 2: firstMember, 3: firstMember, 4: firstMember });
  return Buffer.concat([header.bytes, new Uint8Array(words.buffer)]);
}
