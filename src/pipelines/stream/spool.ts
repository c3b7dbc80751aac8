// Messages on their way to the engine. JavaScript only copies their bytes; the engine parses them.
// They travel as a bare Parquet file, whose length-prefixed values need no escaping, and so no look at each byte.
import fs from 'node:fs/promises';
import type { ColumnChunk, RowGroup, SchemaElement } from 'hyparquet';
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { writePageHeader } from 'hyparquet-writer/src/datapage.js';
import { writeMetadata } from 'hyparquet-writer/src/metadata.js';
import { at } from '../../common/errors';
import { MB } from '../../common/format';
import { fileList, list } from '../../engines/sql';

export const MAX_MESSAGE_BYTES = 4 * MB;
const KEPT_OF_OVERSIZED = 4096;
const BLOCK_BYTES = 2 * MB;
const BLOCK_MESSAGES = 16_384;
const MAGIC = Buffer.from('PAR1');

const COLUMNS = [
  { name: 'origin', type: 'INT32', repetition_type: 'REQUIRED' },
  { name: 'source_offset', type: 'INT64', repetition_type: 'REQUIRED' },
  { name: 'payload', type: 'BYTE_ARRAY', repetition_type: 'REQUIRED' },
] satisfies SchemaElement[];

/** One row group: a plain, uncompressed page for each column. */
class Block {
  messages = 0;
  used = 0;
  /** Negative for a message that was cut short. */
  readonly origins = new Int32Array(BLOCK_MESSAGES);
  readonly offsets = new BigInt64Array(BLOCK_MESSAGES);
  readonly payloads: Buffer;

  constructor(bytes: number) {
    this.payloads = Buffer.allocUnsafeSlow(bytes);
  }

  get pages(): Uint8Array[] {
    return [
      new Uint8Array(this.origins.buffer, 0, 4 * this.messages),
      new Uint8Array(this.offsets.buffer, 0, 8 * this.messages),
      this.payloads.subarray(0, this.used),
    ];
  }
}

function encoded(write: (writer: ByteWriter) => void): Uint8Array {
  const writer = new ByteWriter();
  write(writer);
  return new Uint8Array(writer.getBuffer());
}

function parquetPieces(blocks: Block[]): Uint8Array[] {
  const pieces: Uint8Array[] = [MAGIC];
  let offset = MAGIC.length;
  const rowGroups = blocks.map(({ messages, pages }): RowGroup => {
    const start = offset;
    const columns = pages.map((page, index): ColumnChunk => {
      const dataPage = {
        num_values: messages,
        encoding: 'PLAIN',
        definition_level_encoding: 'RLE',
        repetition_level_encoding: 'RLE',
      } as const;
      const header = encoded((writer) =>
        writePageHeader(writer, {
          type: 'DATA_PAGE',
          uncompressed_page_size: page.length,
          compressed_page_size: page.length,
          data_page_header: dataPage,
        }),
      );
      const { name, type } = at(COLUMNS, index);
      const [position, size] = [BigInt(offset), BigInt(header.length + page.length)];
      pieces.push(header, page);
      offset += Number(size);
      return {
        file_offset: position,
        meta_data: {
          type,
          encodings: ['PLAIN'],
          path_in_schema: [name],
          codec: 'UNCOMPRESSED',
          num_values: BigInt(messages),
          total_uncompressed_size: size,
          total_compressed_size: size,
          data_page_offset: position,
        },
      };
    });
    return { columns, total_byte_size: BigInt(offset - start), num_rows: BigInt(messages) };
  });
  const rows = rowGroups.reduce((sum, group) => sum + group.num_rows, 0n);
  const schema = [{ name: 'schema', num_children: COLUMNS.length }, ...COLUMNS];
  return [
    ...pieces,
    encoded((writer) =>
      writeMetadata(writer, { version: 1, schema, num_rows: rows, row_groups: rowGroups, metadata_length: 0 }),
    ),
    MAGIC,
  ];
}

/** Blocks are used again: each new one brings the next full garbage collection nearer. */
const spareBlocks: Block[] = [];
const MAX_SPARE_BLOCKS = 56;

function emptyBlock(bytes: number): Block {
  const spare = bytes <= BLOCK_BYTES ? spareBlocks.pop() : undefined;
  return spare ? Object.assign(spare, { messages: 0, used: 0 }) : new Block(Math.max(BLOCK_BYTES, bytes));
}

export class Spool {
  messages = 0;
  bytes = 0;
  private readonly origins = new Map<string, number>();
  private readonly blocks: Block[] = [];

  /** `origin` is a partition or a file, and `offset` the message's place in it. */
  add(origin: string, offset: bigint, value: Buffer): void {
    let originIndex = this.origins.get(origin);
    if (originIndex === undefined) this.origins.set(origin, (originIndex = this.origins.size + 1));
    const payload = value.length > MAX_MESSAGE_BYTES ? value.subarray(0, KEPT_OF_OVERSIZED) : value;
    const length = 4 + payload.length;
    let block = this.blocks[this.blocks.length - 1];
    if (!block || block.messages === BLOCK_MESSAGES || block.used + length > block.payloads.length) {
      this.blocks.push((block = emptyBlock(length)));
    }
    block.origins[block.messages] = payload === value ? originIndex : -originIndex;
    block.offsets[block.messages++] = offset;
    block.payloads.writeUInt32LE(payload.length, block.used);
    block.payloads.set(payload, block.used + 4);
    block.used += length;
    this.messages++;
    this.bytes += value.length;
  }

  /** The memory it holds. */
  get size(): number {
    return Math.max(this.blocks.length * BLOCK_BYTES, this.bytes);
  }

  /** Moves the messages to the file, and returns a query over it with `source`, `source_offset`, `_raw` and `_unreadable`. */
  async writeTo(file: string): Promise<string> {
    const handle = await fs.open(file, 'w');
    await handle.writev(parquetPieces(this.blocks)).finally(() => handle.close());
    spareBlocks.push(...this.blocks.splice(0).slice(0, MAX_SPARE_BLOCKS - spareBlocks.length));
    return `
      SELECT CAST(${list([...this.origins.keys()])} AS VARCHAR[])[abs(origin)] AS source, source_offset, coalesce(text, '0x' || lower(hex(payload))) AS _raw,
             CASE WHEN origin < 0 THEN 'larger than 4 MB' WHEN text IS NULL THEN 'not UTF-8' WHEN text = '' THEN 'empty message' END AS _unreadable
      FROM (SELECT *, try(decode(payload)) AS text FROM read_parquet(${fileList([file])}, hive_partitioning = false))`;
  }
}
