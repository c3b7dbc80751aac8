import zlib from 'node:zlib';
import { decompress as decompressZstd } from 'fzstd';
// The package's index unpacks a Brotli dictionary when it is loaded.
import { decompressLz4, decompressLz4Raw } from 'hyparquet-compressors/src/lz4.js';
import { snappyUncompressor } from 'hysnappy';
import { readVarInt } from 'hyparquet/src/thrift.js';
import { LakescopeError } from '../../common/errors';
import { viewOf } from '../../storage/bytes';
import { Malformed } from '../thrift';

type Decompressor = (input: Uint8Array, length: number) => Uint8Array;
type ZlibDecompressor = (input: Uint8Array, options: { maxOutputLength: number }) => Buffer;

function native(decompress: ZlibDecompressor): Decompressor {
  // Copied out of Node's shared pool, where a decoder could read its neighbours' bytes.
  return (input, length) => new Uint8Array(decompress(input, { maxOutputLength: length }));
}

let snappy: Decompressor | undefined;

const DECOMPRESSORS: Partial<Record<string, Decompressor>> = {
  SNAPPY: (input, length) => (snappy ??= snappyUncompressor())(input, length),
  ZSTD: (input) => decompressZstd(input),
  LZ4: decompressLz4,
  LZ4_RAW: decompressLz4Raw,
  GZIP: native(zlib.gunzipSync),
  BROTLI: native(zlib.brotliDecompressSync),
};

/** Returns exactly `length` bytes. */
export function decompress(codec: string, input: Uint8Array, length: number): Uint8Array {
  // A page without values may be stored as no bytes at all, which no codec accepts.
  if (length === 0) return new Uint8Array(0);
  const decompressor = codec === 'UNCOMPRESSED' ? () => input : DECOMPRESSORS[codec];
  if (!decompressor)
    throw new LakescopeError(
      'unsupported',
      `The ${codec} codec is not supported. Write the file with Snappy, zstd, gzip, LZ4 or Brotli.`,
    );
  // The Snappy decoder returns as many bytes as it is asked for, so its stream's own count is checked first.
  const promised = codec === 'SNAPPY' ? readVarInt({ view: viewOf(input), offset: 0 }) : length;
  const output = promised === length ? decompressor(input, length) : undefined;
  if (output?.length !== length)
    throw new Malformed(`it holds ${output?.length ?? promised} bytes, but its header says ${length}`);
  return output;
}
