// kafkajs has only gzip built in, and a batch in any other codec would stop it.
import { compressors } from 'hyparquet-compressors';
import { readVarInt } from 'hyparquet/src/thrift.js';
import { CompressionCodecs, CompressionTypes } from 'kafkajs';
import lz4 from 'lz4js';
import { decompress } from '../../parquet/pages/decompress';
import { required } from '../../parquet/thrift';
import { asBuffer, viewOf } from '../../storage/bytes';

const XERIAL_MAGIC = '\x82SNAPPY\0';
const XERIAL_HEADER_BYTES = 16;

const snappyBlock = (block: Buffer): Uint8Array =>
  decompress('SNAPPY', block, readVarInt({ view: viewOf(block), offset: 0 }));

/** Java clients frame Snappy as length-prefixed blocks; others send one bare block. */
function snappy(bytes: Buffer): Uint8Array {
  if (bytes.toString('latin1', 0, XERIAL_MAGIC.length) !== XERIAL_MAGIC) return snappyBlock(bytes);
  const blocks: Uint8Array[] = [];
  for (let offset = XERIAL_HEADER_BYTES; offset < bytes.length;) {
    const end = offset + 4 + bytes.readUInt32BE(offset);
    blocks.push(snappyBlock(bytes.subarray(offset + 4, end)));
    offset = end;
  }
  return Buffer.concat(blocks);
}

export function registerCodecs(): void {
  const decoders: [CompressionTypes, (bytes: Buffer) => Uint8Array][] = [
    [CompressionTypes.Snappy, snappy],
    [CompressionTypes.LZ4, (bytes) => lz4.decompress(bytes)],
    [CompressionTypes.ZSTD, (bytes) => required(compressors.ZSTD, 'zstd')(bytes, 0)],
  ];
  for (const [type, decode] of decoders) {
    Object.assign(CompressionCodecs, {
      [type]: () => ({ decompress: (bytes: Buffer) => Promise.resolve(asBuffer(decode(bytes))) }),
    });
  }
}
