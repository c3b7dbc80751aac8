import { LRUCache } from 'lru-cache';
import { partitionPoint } from '../../common/collections';
import { at, hasCode, LakescopeError } from '../../common/errors';
import { MB } from '../../common/format';
import type { Task } from '../../common/task';
import type { Chunk } from '../chunks';
import { isDictionaryEncoding } from '../enums';
import type { ParquetFile } from '../file';
import { decoding, Malformed } from '../thrift';
import type { Value } from '../values/scalar';
import { decodeDataPage, type DataPage } from './data-page';
import { decompress } from './decompress';
import { readPlain, type Vector } from './encodings';
import { isDataPage, pageEnd, PageSource, type PageHeader } from './header';
import { readOffsetIndex, type PageLocation } from './page-index';

/** Rows of a row group, from `start` up to but not including `end`. */
export interface RowRange {
  start: number;
  end: number;
}

/** The entries of some rows of one leaf. */
export interface Entries {
  /** As stored; null where the entry holds no value. */
  values: (Value | null)[];
  /** Only for nested leaves: a top-level value needs no levels to be understood. */
  definitions: number[];
  repetitions: number[];
}

/** Where a chunk's data pages are, as far as that is known. Without a page index it grows as rows are asked for. */
interface Directory {
  pages: PageLocation[];
  /** The rows that start in `pages`. */
  rows: number;
  /** The first page not yet seen, and how many values precede it; undefined once all are known. */
  next: { offset: number; values: number } | undefined;
}

const OBJECT_BYTES = 500;
const byMemory = { sizeCalculation: (item: { bytes: number }) => item.bytes + OBJECT_BYTES };
const dataPages = new LRUCache<string, DataPage>({ maxSize: 160 * MB, ...byMemory });
const dictionaries = new LRUCache<string, Vector>({ maxSize: 64 * MB, ...byMemory });
const directories = new LRUCache<string, Directory>({ max: 20_000 });

/** Reads chosen rows of one column chunk, decoding only the pages that hold them. */
export class ChunkReader {
  private readonly source: PageSource;
  private readonly key: string;
  private directory: Directory | undefined;
  // Held here too, as a page or dictionary may be larger than its whole cache.
  private dictionary: Vector | undefined;
  private current: { offset: number; page: DataPage } | undefined;

  constructor(
    private readonly file: ParquetFile,
    private readonly chunk: Chunk,
    private readonly task: Task,
  ) {
    this.source = new PageSource(file, chunk);
    this.key = `${chunk.rowGroup.index}:${chunk.leaf.index}:${file.identity}`;
  }

  async read(ranges: RowRange[]): Promise<Entries> {
    const entries: Entries = { values: [], definitions: [], repetitions: [] };
    const directory = (this.directory ??= await this.openDirectory());
    for (const range of ranges) {
      while (directory.rows <= range.start && directory.next) await this.discoverPage(directory);
      const first = partitionPoint(directory.pages, (page) => page.firstRow <= range.start) - 1;
      await this.readRange(directory, Math.max(first, 0), range, entries);
    }
    return entries;
  }

  private async readRange(
    directory: Directory,
    firstPage: number,
    { start, end }: RowRange,
    into: Entries,
  ): Promise<void> {
    let reached = 0;
    for (let index = firstPage; ; index++) {
      while (index >= directory.pages.length && directory.next) await this.discoverPage(directory);
      const location = directory.pages[index];
      if (!location) break;
      const page = await this.dataPage(location.offset);
      const rows = page.rowStarts?.length ?? page.entries;
      const expected = (directory.pages[index + 1]?.firstRow ?? directory.rows) - location.firstRow;
      if (rows !== expected)
        throw this.damaged(`the page at byte ${location.offset} holds ${rows} rows where ${expected} are expected`);
      const entryOf = (row: number): number => (row >= rows ? page.entries : (page.rowStarts?.[row] ?? row));
      // Later pages are taken from their start, which may finish the last row of the page before.
      this.copy(
        page,
        index === firstPage ? entryOf(start - location.firstRow) : 0,
        entryOf(end - location.firstRow),
        into,
      );
      reached = location.firstRow + rows;
      if (reached > end || (reached === end && !page.rowStarts)) return;
    }
    if (reached < end)
      throw this.damaged(`it holds ${reached} rows, but its row group has ${this.chunk.rowGroup.rows}`);
  }

  private copy(page: DataPage, start: number, end: number, into: Entries): void {
    const { definitionLevel, repetitionLevel, path } = this.chunk.leaf;
    const nested = path.length > 1 || repetitionLevel > 0;
    const { definitions, repetitions, values } = page;
    for (let entry = start, value = page.valuesBefore(start); entry < end; entry++) {
      const definition = definitions?.[entry] ?? 0;
      into.values.push(definition === definitionLevel ? values.get(value++) : null);
      if (!nested) continue;
      into.definitions.push(definition);
      into.repetitions.push(repetitions?.[entry] ?? 0);
    }
  }

  private async openDirectory(): Promise<Directory> {
    const known = directories.get(this.key);
    if (known) return known;
    // The index is only a short cut: without a sound one, the page headers say the same.
    const indexed = await readOffsetIndex(this.file, this.chunk).catch((error: unknown) => {
      if (hasCode(error, 'damaged', 'limit')) return undefined;
      throw error;
    });
    const directory = indexed?.length
      ? { pages: indexed, rows: this.chunk.rowGroup.rows, next: undefined }
      : { pages: [], rows: 0, next: { offset: this.chunk.offset, values: 0 } };
    directories.set(this.key, directory);
    return directory;
  }

  private async discoverPage(directory: Directory): Promise<void> {
    const { next } = directory;
    if (!next) return;
    await this.task.checkpoint();
    const header = await this.source.headerAt(next.offset);
    const values = isDataPage(header) ? header.values : 0;
    const mustDecode = values > 0 && this.chunk.leaf.repetitionLevel > 0;
    // Version 2 headers state a row count, but some writers got it wrong for lists, so the levels are counted.
    const rows = mustDecode ? ((await this.dataPage(next.offset)).rowStarts?.length ?? 0) : values;
    // Another request shares this directory and may have moved it on meanwhile.
    if (directory.next !== next) return;
    if (values > 0) directory.pages.push({ offset: next.offset, firstRow: directory.rows });
    directory.rows += rows;
    directory.next =
      next.values + values < this.chunk.values ? { offset: pageEnd(header), values: next.values + values } : undefined;
  }

  private async dataPage(offset: number): Promise<DataPage> {
    if (this.current?.offset === offset) return this.current.page;
    const key = `${offset}:${this.key}`;
    let page = dataPages.get(key);
    if (!page) {
      await this.task.checkpoint();
      const header = await this.source.headerAt(offset);
      if (!isDataPage(header) || header.values > this.chunk.values)
        throw this.damaged(`byte ${offset} does not start one of its data pages`);
      const dictionary = isDictionaryEncoding(header.encoding) ? await this.readDictionary() : undefined;
      page = await this.decode(header, (body) => decodeDataPage(this.chunk, header, body, dictionary));
      dataPages.set(key, page);
    }
    this.current = { offset, page };
    return page;
  }

  private async readDictionary(): Promise<Vector | undefined> {
    this.dictionary ??= dictionaries.get(this.key);
    if (this.dictionary) return this.dictionary;
    const header = await this.source.headerAt(this.chunk.offset);
    if (header.type !== 'DICTIONARY_PAGE') return undefined;
    this.dictionary = await this.decode(header, (body) => {
      if (header.encoding !== 'PLAIN' && header.encoding !== 'PLAIN_DICTIONARY')
        throw new Malformed(`a dictionary cannot be ${header.encoding}`);
      return readPlain(this.chunk.leaf, decompress(this.chunk.codec, body, header.uncompressedBytes), header.values);
    });
    dictionaries.set(this.key, this.dictionary);
    return this.dictionary;
  }

  private async decode<T>(header: PageHeader, decoder: (body: Uint8Array) => T): Promise<T> {
    const body = await this.source.body(header);
    return decoding(`page at byte ${header.offset}`, () => decoder(body));
  }

  private damaged(cause: string): LakescopeError {
    return new LakescopeError('damaged', `Damaged column chunk in row group ${this.chunk.rowGroup.index}: ${cause}.`);
  }
}

/** Joins ascending row numbers into runs. */
export function toRanges(rows: number[]): RowRange[] {
  const ranges: RowRange[] = [];
  for (const row of rows) {
    if (ranges.at(-1)?.end === row) at(ranges, ranges.length - 1).end++;
    else ranges.push({ start: row, end: row + 1 });
  }
  return ranges;
}
