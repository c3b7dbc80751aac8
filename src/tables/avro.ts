// Reads Avro container files, those of users and those in which Iceberg and Hudi keep metadata.
// Avro libraries for Node compile the file's schema into code; this one only interprets it, as the file may come from a workspace that is not trusted.
import zlib from 'node:zlib';
import { compressors } from 'hyparquet-compressors';
import { readVarInt } from 'hyparquet/src/thrift.js';
import { LakescopeError } from '../common/errors';
import { GB, MB } from '../common/format';
import { decompress } from '../parquet/pages/decompress';
import { decoding, Malformed, required } from '../parquet/thrift';
import { asBuffer, viewOf } from '../storage/bytes';
import { withFile } from '../storage/files';
import { checkNesting } from './log-text';

export type AvroSchema = string | AvroSchema[] | Definition;

export interface Definition {
  type: AvroSchema;
  name?: string;
  fields?: { name: string; type: AvroSchema }[];
  items?: AvroSchema;
  values?: AvroSchema;
  symbols?: string[];
  size?: number;
  logicalType?: string;
  precision?: number;
  scale?: number;
}

const SYNC_BYTES = 16;
const MAX_HEADER_BYTES = 4 * MB;
/** Of the two numbers that start a block. */
const MAX_SIZES_BYTES = 20;
const SNAPPY_CHECKSUM_BYTES = 4;
export const shortName = (name: string): string => name.slice(name.lastIndexOf('.') + 1);

export function namedTypes(
  schema: AvroSchema | undefined,
  found = new Map<string, Definition>(),
  depth = 0,
): Map<string, Definition> {
  checkNesting(depth);
  if (typeof schema !== 'object') return found;
  if (!Array.isArray(schema) && schema.name) found.set(shortName(schema.name), schema);
  const inner = Array.isArray(schema)
    ? schema
    : [schema.items, schema.values, ...(schema.fields ?? []).map((field) => field.type)];
  for (const type of inner) namedTypes(type, found, depth + 1);
  return found;
}

class Decoder {
  offset = 0;
  /** Nulls take no bytes, so the input's length alone would not bound the work. */
  private valuesLeft: number;

  constructor(
    private readonly bytes: Buffer,
    private readonly named = new Map<string, Definition>(),
  ) {
    this.valuesLeft = 16 * (bytes.length + 1);
  }

  get done(): boolean {
    return this.offset === this.bytes.length;
  }

  take(length: number): Buffer {
    if (!(length >= 0 && this.offset + length <= this.bytes.length)) throw new Malformed('it ends early');
    return this.bytes.subarray(this.offset, (this.offset += length));
  }

  long(): bigint {
    let zigzag = 0n;
    for (let shift = 0n; shift < 70n; shift += 7n) {
      const byte = required(this.bytes[this.offset++], 'the end of a number');
      zigzag |= BigInt(byte & 127) << shift;
      if (byte < 128) return (zigzag >> 1n) ^ -(zigzag & 1n);
    }
    throw new Malformed('a number is longer than 64 bits');
  }

  int(): number {
    return Number(this.long());
  }

  value(schema: AvroSchema | undefined, depth = 0): unknown {
    checkNesting(depth);
    if (this.valuesLeft-- === 0) throw new Malformed('it claims more values than it has bytes for');
    if (Array.isArray(schema)) return this.value(schema[this.int()], depth + 1);
    const definition = typeof schema === 'string' ? { type: schema } : required(schema, 'a type');
    const { type } = definition;
    switch (type) {
      case 'null':
        return null;
      case 'boolean':
        return this.take(1)[0] === 1;
      case 'int':
        return this.int();
      case 'long':
        return this.long();
      case 'float':
        return this.take(4).readFloatLE();
      case 'double':
        return this.take(8).readDoubleLE();
      case 'bytes':
        return this.take(this.int());
      case 'string':
        return this.take(this.int()).toString('utf8');
      case 'fixed':
        return this.take(definition.size ?? -1);
      case 'enum':
        return definition.symbols?.[this.int()];
      case 'array':
        return this.blocks(() => this.value(definition.items, depth + 1));
      case 'map':
        return new Map(this.blocks(() => [this.value('string'), this.value(definition.values, depth + 1)]));
      case 'record':
        return Object.fromEntries(
          (definition.fields ?? []).map((field) => [field.name, this.value(field.type, depth + 1)]),
        );
      default:
        return this.value(typeof type === 'string' ? this.named.get(shortName(type)) : type, depth + 1);
    }
  }

  private blocks<T>(item: () => T): T[] {
    const items: T[] = [];
    for (let size = this.int(); size !== 0; size = this.int()) {
      // A negative count is followed by the block's size in bytes.
      if (size < 0) this.long();
      for (let i = Math.abs(size); i > 0; i--) items.push(item());
    }
    return items;
  }
}

function decompressBlock(codec: string, block: Buffer): Uint8Array {
  if (codec === 'null') return block;
  if (codec === 'deflate') return zlib.inflateRawSync(block, { maxOutputLength: GB });
  if (codec === 'zstandard') return required(compressors.ZSTD, 'zstd')(block, 0);
  if (codec === 'snappy')
    return decompress(
      'SNAPPY',
      block.subarray(0, -SNAPPY_CHECKSUM_BYTES),
      readVarInt({ view: viewOf(block), offset: 0 }),
    );
  throw new LakescopeError('unsupported', `The Avro codec "${codec}" is not supported.`);
}

export function isAvro(bytes: Buffer): boolean {
  return bytes.toString('latin1', 0, 4) === 'Obj\x01';
}

interface Header {
  schema: AvroSchema;
  named: Map<string, Definition>;
  codec: string;
  sync: Buffer;
}

function readHeader(file: Decoder): Header {
  if (!isAvro(file.take(4))) throw new Malformed('it does not start like one');
  const keys = file.value({ type: 'map', values: 'string' }) as Map<string, string>;
  const schema = JSON.parse(required(keys.get('avro.schema'), 'its schema')) as AvroSchema;
  return { schema, named: namedTypes(schema), codec: keys.get('avro.codec') ?? 'null', sync: file.take(SYNC_BYTES) };
}

function readBlock(file: Decoder, { schema, named, codec, sync }: Header): unknown[] {
  const [size, records] = [file.int(), [] as unknown[]];
  const block = new Decoder(asBuffer(decompressBlock(codec, file.take(file.int()))), named);
  for (let i = 0; i < size; i++) records.push(block.value(schema));
  if (!block.done || !file.take(SYNC_BYTES).equals(sync)) throw new Malformed('a block does not end where it should');
  return records;
}

/** The file's records: longs as bigints, maps as Maps, bytes as Buffers. */
export function readAvro(bytes: Buffer): unknown[] {
  return decoding('Avro file', () => {
    const file = new Decoder(bytes);
    const [header, blocks] = [readHeader(file), [] as unknown[][]];
    while (!file.done) blocks.push(readBlock(file, header));
    return blocks.flat();
  });
}

async function decoderAt(file: string, offset: number, length: number): Promise<Decoder> {
  return new Decoder(
    asBuffer(await withFile(file, (source) => source.read(offset, Math.min(length, source.size - offset)))),
  );
}

async function headerOf(file: string): Promise<Header & { end: number }> {
  const start = await decoderAt(file, 0, MAX_HEADER_BYTES);
  return decoding('Avro file', () => ({ ...readHeader(start), end: start.offset }));
}

export const avroSchema = async (file: string): Promise<AvroSchema> => (await headerOf(file)).schema;

/** As `readAvro`, a block at a time. */
export async function* avroBlocks(file: string): AsyncGenerator<unknown[]> {
  const header = await headerOf(file);
  for (let offset = header.end; ;) {
    const sizes = await decoderAt(file, offset, MAX_SIZES_BYTES);
    if (sizes.done) return;
    const [, bytes] = decoding('Avro file', () => [sizes.int(), sizes.int()]);
    const block = await decoderAt(file, offset, sizes.offset + Math.max(0, Math.min(bytes, GB)) + SYNC_BYTES);
    yield decoding('Avro file', () => readBlock(block, header));
    offset += block.offset;
  }
}
