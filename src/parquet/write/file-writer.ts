// A Parquet file made of other files' row groups.
import { sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import { readChunks, type Chunk, type Extent } from '../chunks';
import type { ParquetFile } from '../file';
import type { RowGroup, SortingColumn } from '../footer';
import { ByteSink } from './byte-sink';
import { copyChunk, encodedMetadata, type ChunkEdit } from './chunk-copy';
import { footerBytes, MAGIC, type FileDescription } from './footer';
import {
  bool,
  encodedStruct,
  i32,
  i64,
  list,
  optional,
  patched,
  struct,
  type Encoded,
  type Field,
  type Fields,
} from './thrift';

/** Undefined leaves the column out. */
export type ChunkEditor = (chunk: Chunk, file: ParquetFile) => ChunkEdit | undefined | Promise<ChunkEdit | undefined>;

interface WrittenChunk {
  offset: number;
  metadata: Uint8Array;
  columnIndex: Uint8Array | undefined;
  offsetIndex: Uint8Array | undefined;
}

/** Its metadata waits for the places of its page indexes, which end the file. */
interface CopiedGroup {
  fields: Fields;
  chunks: WrittenChunk[];
}

export interface WrittenFile {
  path: string;
  rows: number;
  bytes: number;
  /** The CRC-32 of the whole file. */
  checksum: number;
}

/** What a chunk's entry in the footer takes beside its metadata, at least. */
const CHUNK_ENTRY_BYTES = 4;

export const sortingColumns = (sorting: SortingColumn[]): Field | undefined =>
  sorting.length > 0
    ? list(sorting.map((key) => struct({ 1: i32(key.column), 2: bool(key.descending), 3: bool(key.nullsFirst) })))
    : undefined;

export class FileWriter {
  rows = 0;
  /** Of the footer and the page indexes so far. */
  trailingBytes = 0;
  private readonly sink: ByteSink;
  private readonly groups: (CopiedGroup | Encoded)[] = [];

  constructor(
    readonly path: string,
    { isChecked = true } = {},
  ) {
    this.sink = new ByteSink(path, isChecked);
    this.sink.write(MAGIC);
  }

  /** Roughly its size if it ended here. */
  get bytes(): number {
    return this.sink.position + this.trailingBytes;
  }

  async add(file: ParquetFile, rowGroup: RowGroup, editOf: ChunkEditor, sorting: SortingColumn[]): Promise<void> {
    const { sink } = this;
    const start = sink.position;
    const stored = encodedMetadata(rowGroup.encodedChunks);
    const siblings = readChunks(file.footer, rowGroup);
    const copies = [];
    for (const chunk of siblings) {
      const edit = await editOf(chunk, file);
      if (edit) copies.push(await copyChunk(sink, file, chunk, siblings, at(stored, chunk.leaf.index), edit));
    }
    const fields = {
      2: i64(sumBy(copies, (copy) => copy.uncompressedBytes)),
      3: i64(rowGroup.rows),
      4: sortingColumns(sorting),
      5: i64(start),
      6: i64(sink.position - start),
    };
    const chunks: WrittenChunk[] = [];
    for (const { offset, stored: before, patch, bloomFilter, columnIndex, offsetIndex } of copies) {
      // Straight after their row group, so that a large file's filters need not all be held.
      const filter = bloomFilter && sink.write(bloomFilter);
      if (filter) Object.assign(patch, { 14: i64(filter.offset), 15: i32(filter.length) });
      const { bytes } = patched(before, patch);
      chunks.push({ offset, metadata: bytes, columnIndex, offsetIndex });
      this.trailingBytes += CHUNK_ENTRY_BYTES + bytes.length + (columnIndex?.length ?? 0) + (offsetIndex?.length ?? 0);
    }
    this.groups.push({ fields, chunks });
    this.rows += rowGroup.rows;
  }

  /** Adds a stretch of another file, and the row groups in it. Their metadata is made for the stretch's new offset. */
  addWhole(bytes: Uint8Array, rowGroups: { rows: number; encode: (offset: number) => Encoded }[]): void {
    const { offset } = this.sink.write(bytes);
    for (const { rows, encode } of rowGroups) {
      const encoded = encode(offset);
      this.groups.push(encoded);
      this.trailingBytes += encoded.bytes.length;
      this.rows += rows;
    }
  }

  finish(description: FileDescription): WrittenFile {
    const { sink } = this;
    const places = new Map<Uint8Array | undefined, Extent>();
    const chunks = this.groups.flatMap((group) => ('chunks' in group ? group.chunks : []));
    for (const kind of ['columnIndex', 'offsetIndex'] as const) {
      for (const { [kind]: index } of chunks) if (index) places.set(index, sink.write(index));
    }
    const rowGroups = this.groups.map((group) => {
      if (!('chunks' in group)) return group;
      const entries = group.chunks.map(({ offset, metadata, columnIndex, offsetIndex }) => {
        const [columns, offsets] = [places.get(columnIndex), places.get(offsetIndex)];
        return struct({
          2: i64(offset),
          3: encodedStruct(metadata),
          4: optional(i64, offsets?.offset),
          5: optional(i32, offsets?.length),
          6: optional(i64, columns?.offset),
          7: optional(i32, columns?.length),
        });
      });
      return struct({ ...group.fields, 1: list(entries) });
    });
    sink.write(footerBytes(description, rowGroups, this.rows));
    sink.flush();
    return { path: this.path, rows: this.rows, bytes: sink.position, checksum: sink.checksum };
  }
}
