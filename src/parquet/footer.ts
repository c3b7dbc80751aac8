import { sumBy } from '../common/collections';
import { LakescopeError } from '../common/errors';
import { formatBytes, KB, MB } from '../common/format';
import { asBuffer, viewOf } from '../storage/bytes';
import type { ByteSource } from '../storage/files';
import { diagnose, encryptedFooterError } from './diagnose';
import { COLUMN_ORDERS, ENCRYPTION_ALGORITHMS, nameOf } from './enums';
import { readSchema, type Schema } from './schema';
import { count, decoding, Malformed, required, ThriftReader } from './thrift';

export const MAX_FOOTER_BYTES = 100 * MB;
const MAX_ROW_GROUPS = 1_000_000;
const MAGIC_BYTES = 4;
/** The footer's length and the closing magic. */
const TRAILER_BYTES = 8;
/** Most footers fit in this, which saves a second read. */
const TAIL_BYTES = 16 * KB;

export interface SortingColumn {
  column: number;
  descending: boolean;
  nullsFirst: boolean;
}

export interface RowGroup {
  index: number;
  rows: number;
  firstRow: number;
  uncompressedBytes: number;
  sortingColumns: SortingColumn[];
  /** Left encoded: a wide file has millions of chunks, and most requests need a few. See `readChunks`. */
  encodedChunks: Uint8Array;
}

export interface Footer {
  formatVersion: number;
  schema: Schema;
  /** The sum over the row groups, which is what readers return. */
  rows: number;
  /** The footer's own count, which some writers got wrong. */
  declaredRows: number;
  rowGroups: RowGroup[];
  keyValues: { key: string; value: Uint8Array | undefined }[];
  createdBy: string | undefined;
  /** For each leaf, the order its statistics were computed in. */
  columnOrders: string[] | undefined;
  /** The algorithm, where the footer is plain but columns are encrypted. */
  encryption: string | undefined;
  offset: number;
  length: number;
}

function readRowGroups(reader: ThriftReader): RowGroup[] {
  const total = reader.structList();
  if (total > MAX_ROW_GROUPS) {
    throw new LakescopeError(
      'limit',
      `The file has ${total} row groups, which is past the limit of ${MAX_ROW_GROUPS}.`,
    );
  }
  const rowGroups: RowGroup[] = [];
  for (let index = 0, firstRow = 0; index < total; index++) {
    let encodedChunks: Uint8Array | undefined;
    const group = reader.struct({ 1: () => (encodedChunks = reader.skipList()) });
    const rows = count(group.number(3), "a row group's row count");
    rowGroups.push({
      index,
      rows,
      firstRow,
      uncompressedBytes: count(group.number(2), "a row group's size"),
      sortingColumns: (group.structs(4) ?? []).map((sorting) => ({
        column: count(sorting.number(1), 'a sorting column'),
        descending: sorting.boolean(2) ?? false,
        nullsFirst: sorting.boolean(3) ?? false,
      })),
      encodedChunks: required<Uint8Array>(encodedChunks, "a row group's list of columns"),
    });
    firstRow += rows;
  }
  return rowGroups;
}

function parseFooter(bytes: Uint8Array, offset: number): Footer {
  const reader = new ThriftReader(bytes);
  const lists: { schema?: Schema; rowGroups?: RowGroup[] } = {};
  const metadata = reader.struct({
    2: () => (lists.schema = readSchema(reader.skipList())),
    4: () => (lists.rowGroups = readRowGroups(reader)),
  });
  const schema = required(lists.schema, 'the schema');
  const rowGroups = required(lists.rowGroups, 'the list of row groups');
  for (const group of rowGroups) {
    const chunks = new ThriftReader(group.encodedChunks).structList();
    if (chunks !== schema.leaves.length) {
      throw new Malformed(`row group ${group.index} has ${chunks} columns, but the schema has ${schema.leaves.length}`);
    }
  }
  const algorithm = metadata.struct(8);
  return {
    formatVersion: required(metadata.number(1), 'the format version'),
    schema,
    rows: count(
      sumBy(rowGroups, (group) => group.rows),
      'the total row count',
    ),
    declaredRows: count(metadata.number(3), 'the row count'),
    rowGroups,
    keyValues: (metadata.structs(5) ?? []).map((pair) => ({ key: pair.text(1) ?? '', value: pair.bytes(2) })),
    createdBy: metadata.text(6),
    columnOrders: metadata.structs(7)?.map((order) => nameOf(COLUMN_ORDERS, order.member)),
    encryption: algorithm && nameOf(ENCRYPTION_ALGORITHMS, algorithm.member),
    offset,
    length: bytes.length,
  };
}

/** Reads the footer and nothing else, or throws an error that names why the file has none. */
export async function readFooter(source: ByteSource): Promise<Footer> {
  if (source.size < MAGIC_BYTES + TRAILER_BYTES) throw await diagnose(source);
  const tailOffset = Math.max(0, source.size - TAIL_BYTES);
  const tail = await source.read(tailOffset, source.size - tailOffset);
  const magic = asBuffer(tail).toString('latin1', tail.length - MAGIC_BYTES);
  if (magic !== 'PAR1' && magic !== 'PARE') throw await diagnose(source);

  const length = viewOf(tail).getUint32(tail.length - TRAILER_BYTES, true);
  const offset = source.size - TRAILER_BYTES - length;
  if (length > MAX_FOOTER_BYTES) {
    const doubt = offset < MAGIC_BYTES ? ' and more than the file holds, so the file is damaged' : '';
    throw new LakescopeError(
      'limit',
      `The footer claims ${formatBytes(length)} (${length} bytes), which is past the limit of ${formatBytes(MAX_FOOTER_BYTES)}${doubt}.`,
    );
  }
  if (offset < MAGIC_BYTES) {
    throw new LakescopeError(
      'damaged',
      `Damaged or truncated: the footer claims ${length} bytes, but the whole file has ${source.size}. Copy or write the file again.`,
    );
  }
  const bytes =
    offset >= tailOffset ? tail.subarray(offset - tailOffset, -TRAILER_BYTES) : await source.read(offset, length);
  if (magic === 'PARE') throw encryptedFooterError(source, bytes);
  return decoding('footer', () => parseFooter(bytes, offset));
}
