import { promisify } from 'node:util';
import zlib from 'node:zlib';
import { snappyCompress } from 'hyparquet-writer/src/snappy.js';
import { compressLz4Block } from './lz4';

type Compressor = (input: Uint8Array, level: number | undefined) => Uint8Array | Promise<Uint8Array>;

/** Brotli's own default, 11, is some fifty times slower. */
const BROTLI_LEVEL = 5;

const COMPRESSORS = {
  UNCOMPRESSED: (input) => input,
  SNAPPY: snappyCompress,
  LZ4_RAW: compressLz4Block,
  GZIP: (input, level) => promisify(zlib.gzip)(input, { level }),
  BROTLI: (input, level = BROTLI_LEVEL) =>
    promisify(zlib.brotliCompress)(input, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: level } }),
  ZSTD: async (input, level) => (await (await import('@hpcc-js/wasm-zstd')).Zstd.load()).compress(input, level),
} satisfies Record<string, Compressor>;

export interface Compression {
  codec: keyof typeof COMPRESSORS;
  level?: number;
}

export function isWritableCodec(codec: string): codec is Compression['codec'] {
  return Object.hasOwn(COMPRESSORS, codec);
}

export async function compress({ codec, level }: Compression, input: Uint8Array): Promise<Uint8Array> {
  const compressor: Compressor = COMPRESSORS[codec];
  return compressor(input, level);
}
