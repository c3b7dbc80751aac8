import { LakescopeError } from '../../common/errors';
import { formatBytes, GB, KB, MB } from '../../common/format';
import { requirePages, type Chunk } from '../chunks';
import { ENCODINGS, nameOf, PAGE_TYPES } from '../enums';
import type { ParquetFile } from '../file';
import { readStatistics, type StoredStatistics } from '../statistics';
import { count, decoding, Malformed, OutOfBytes, required, ThriftReader } from '../thrift';

const MAX_HEADER_BYTES = 16 * MB;
const MAX_PAGE_BYTES = GB;
const MAX_PAGE_VALUES = 2 ** 27;
const READ_AHEAD_BYTES = 16 * KB;

export interface PageHeader {
  type: string;
  offset: number;
  bodyOffset: number;
  compressedBytes: number;
  uncompressedBytes: number;
  checksum: number | undefined;
  /** Nulls included. */
  values: number;
  encoding: string;
  statistics: StoredStatistics | undefined;
  /** Version 1 data pages. */
  levelEncodings?: { definition: string; repetition: string };
  /** Version 2 data pages, whose levels stand uncompressed before the values. */
  v2?: { rows: number; nulls: number; definitionBytes: number; repetitionBytes: number; compressed: boolean };
}

export function isDataPage(header: PageHeader): boolean {
  return header.type.startsWith('DATA_PAGE');
}

export function pageEnd(header: PageHeader): number {
  return header.bodyOffset + header.compressedBytes;
}

function parseHeader(bytes: Uint8Array, offset: number): PageHeader {
  const reader = new ThriftReader(bytes);
  const struct = reader.struct();
  const type = nameOf(PAGE_TYPES, required(struct.number(1), 'the page type'));
  const detailId = { DATA_PAGE: 5, DICTIONARY_PAGE: 7, DATA_PAGE_V2: 8 }[type];
  const detail = detailId === undefined ? undefined : required(struct.struct(detailId), `the ${type} header`);
  const isV2 = type === 'DATA_PAGE_V2';
  const header: PageHeader = {
    type,
    offset,
    bodyOffset: offset + reader.offset,
    uncompressedBytes: count(struct.number(2), 'the uncompressed size'),
    compressedBytes: count(struct.number(3), 'the compressed size'),
    checksum: struct.number(4),
    values: detail ? count(detail.number(1), 'the value count') : 0,
    encoding: detail ? nameOf(ENCODINGS, detail.number(isV2 ? 4 : 2)) : '',
    statistics: readStatistics(detail?.struct(isV2 ? 8 : 5)),
  };
  if (detail && type === 'DATA_PAGE') {
    header.levelEncodings = {
      definition: nameOf(ENCODINGS, detail.number(3)),
      repetition: nameOf(ENCODINGS, detail.number(4)),
    };
  }
  if (detail && isV2) {
    header.v2 = {
      nulls: count(detail.number(2), 'the null count'),
      rows: count(detail.number(3), 'the row count'),
      definitionBytes: count(detail.number(5), 'the size of the definition levels'),
      repetitionBytes: count(detail.number(6), 'the size of the repetition levels'),
      compressed: detail.boolean(7) ?? true,
    };
  }
  return header;
}

/** Reads the pages of one chunk. After a tiny page it reads ahead, so that a run of them costs few reads. */
export class PageSource {
  private window: Uint8Array = new Uint8Array(0);
  private windowOffset = 0;
  private readAhead = 0;

  constructor(
    private readonly file: ParquetFile,
    readonly chunk: Chunk,
  ) {
    requirePages(chunk);
  }

  async headerAt(offset: number): Promise<PageHeader> {
    // Some writers understate a chunk's size, so the footer is the only safe bound.
    const available = this.file.footer.offset - offset;
    for (let wanted = 256; ; wanted *= 16) {
      const length = Math.max(0, Math.min(wanted, available, MAX_HEADER_BYTES));
      const bytes = length === 0 ? new Uint8Array(0) : await this.read(offset, length);
      const header = decoding(`page header at byte ${offset}`, () => {
        if (length === 0) throw new Malformed('the pages end before all values are read');
        try {
          const parsed = parseHeader(bytes, offset);
          if (pageEnd(parsed) > this.file.footer.offset)
            throw new Malformed(`its ${parsed.compressedBytes} bytes run past the end of the data`);
          return parsed;
        } catch (error) {
          if (error instanceof OutOfBytes && length === wanted) return undefined;
          throw error;
        }
      });
      if (!header) continue;
      this.readAhead = header.compressedBytes < READ_AHEAD_BYTES / 4 && isDataPage(header) ? READ_AHEAD_BYTES : 0;
      return header;
    }
  }

  /** Every page, dictionary included, up to the chunk's last value. */
  async *headers(): AsyncGenerator<PageHeader> {
    for (let offset = this.chunk.offset, values = 0; values < this.chunk.values;) {
      const header = await this.headerAt(offset);
      yield header;
      offset = pageEnd(header);
      if (isDataPage(header)) values += header.values;
    }
  }

  /** The page's bytes as stored. */
  async body(header: PageHeader): Promise<Uint8Array> {
    const bytes = Math.max(header.compressedBytes, header.uncompressedBytes);
    if (bytes > MAX_PAGE_BYTES || header.values > MAX_PAGE_VALUES) {
      throw new LakescopeError(
        'limit',
        `The page at byte ${header.offset} claims ${header.values} values in ${formatBytes(bytes)}, past the limit of ${MAX_PAGE_VALUES} values and ${formatBytes(MAX_PAGE_BYTES)}.`,
      );
    }
    if (header.compressedBytes > READ_AHEAD_BYTES)
      return this.file.source.read(header.bodyOffset, header.compressedBytes);
    // A copy, so that a decoder cannot read past the page and a cached page does not hold the window.
    return (await this.read(header.bodyOffset, header.compressedBytes)).slice();
  }

  private async read(offset: number, length: number): Promise<Uint8Array> {
    if (offset < this.windowOffset || offset + length > this.windowOffset + this.window.length) {
      const leftInChunk = Math.min(this.chunk.offset + this.chunk.compressedBytes, this.file.footer.offset) - offset;
      this.window = await this.file.source.read(offset, Math.max(length, Math.min(this.readAhead, leftInChunk)));
      this.windowOffset = offset;
    }
    return this.window.subarray(offset - this.windowOffset, offset - this.windowOffset + length);
  }
}
