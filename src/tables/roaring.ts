// Deletion vectors, as Delta and Iceberg both store them: a magic number, then a portable 64-bit Roaring bitmap.
import crc32 from 'crc-32';
import { decoding, Malformed } from '../parquet/thrift';
import { asBuffer } from '../storage/bytes';
import { withFile } from '../storage/files';

const MAGIC = 1681511377;
const COOKIE_WITH_RUNS = 12347;
const COOKIE_WITHOUT_RUNS = 12346;
const MAX_ARRAY_CONTAINER = 4096;
const BITMAP_CONTAINER_BYTES = 8192;

/** Reads one 32-bit bitmap and returns the offset after it. */
function readBitmap(bytes: Buffer, start: number, add: (low: number) => void): number {
  const hasRuns = bytes.readUInt16LE(start) === COOKIE_WITH_RUNS;
  if (!hasRuns && bytes.readUInt32LE(start) !== COOKIE_WITHOUT_RUNS) throw new Malformed('it is not a Roaring bitmap');
  const containers = hasRuns ? bytes.readUInt16LE(start + 2) + 1 : bytes.readUInt32LE(start + 4);
  const headers = start + 4 + (hasRuns ? Math.ceil(containers / 8) : 4);
  const hasOffsets = !hasRuns || containers >= 4;
  let offset = headers + containers * (hasOffsets ? 8 : 4);
  const next = (): number => bytes.readUInt16LE((offset += 2) - 2);

  for (let container = 0; container < containers; container++) {
    const base = bytes.readUInt16LE(headers + 4 * container) * 65536;
    const size = bytes.readUInt16LE(headers + 4 * container + 2) + 1;
    if (hasRuns && (bytes.readUInt8(start + 4 + (container >> 3)) >> (container & 7)) & 1) {
      for (let runs = next(); runs > 0; runs--) {
        const first = base + next();
        for (let value = first, last = first + next(); value <= last; value++) add(value);
      }
    } else if (size <= MAX_ARRAY_CONTAINER) {
      for (let i = 0; i < size; i++) add(base + next());
    } else {
      for (let bit = 0; bit < 8 * BITMAP_CONTAINER_BYTES; bit++)
        if ((bytes.readUInt8(offset + (bit >> 3)) >> (bit & 7)) & 1) add(base + bit);
      offset += BITMAP_CONTAINER_BYTES;
    }
  }
  return offset;
}

/** The deleted row numbers, ascending. `expected` is the count that the table's log states. */
export function decodeDeletionVector(data: Uint8Array, expected: number): Float64Array {
  return decoding('deletion vector', () => {
    const bytes = asBuffer(data);
    if (bytes.readUInt32LE(0) !== MAGIC) throw new Malformed('its magic number is wrong');
    const rows = new Float64Array(expected);
    let found = 0;
    for (let bitmaps = bytes.readUInt32LE(4), offset = 12; bitmaps > 0; bitmaps--) {
      const high = bytes.readUInt32LE(offset) * 2 ** 32;
      offset = readBitmap(bytes, offset + 4, (low) => {
        if (found === expected || high + low <= (rows[found - 1] ?? -1))
          throw new Malformed(`it is not the ${expected} ascending rows that the log states`);
        rows[found++] = high + low;
      });
    }
    if (found !== expected) throw new Malformed(`it lists ${found} rows, but the log states ${expected}`);
    return rows;
  });
}

/** In a file, a vector stands between its length and its checksum. */
export function readDeletionVector(path: string, offset: number, expected: number): Promise<Float64Array> {
  return withFile(path, async (source) => {
    const length = asBuffer(await source.read(offset, 4)).readUInt32BE(0);
    const framed = asBuffer(await source.read(offset + 4, length + 4));
    const data = framed.subarray(0, length);
    decoding('deletion vector', () => {
      if (crc32.buf(data) !== framed.readInt32BE(length)) throw new Malformed('its checksum does not match');
    });
    return decodeDeletionVector(data, expected);
  });
}
