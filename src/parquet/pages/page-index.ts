import { at } from '../../common/errors';
import type { Chunk, Extent } from '../chunks';
import { BOUNDARY_ORDERS, nameOf } from '../enums';
import type { ParquetFile } from '../file';
import { MAX_FOOTER_BYTES } from '../footer';
import type { StoredStatistics } from '../statistics';
import { count, decoding, Malformed, required, ThriftReader, type ThriftStruct } from '../thrift';

export interface PageLocation {
  offset: number;
  /** Within the row group. */
  firstRow: number;
}

export interface ColumnIndex {
  boundaryOrder: string;
  /** For each data page. */
  statistics: StoredStatistics[];
}

async function readIndex<T>(
  file: ParquetFile,
  extent: Extent | undefined,
  parse: (index: ThriftStruct) => T,
): Promise<T | undefined> {
  if (!extent) return undefined;
  const bytes = await file.source.read(extent.offset, Math.min(extent.length, MAX_FOOTER_BYTES));
  return decoding(`page index at byte ${extent.offset}`, () => parse(new ThriftReader(bytes).struct()));
}

export function readOffsetIndex(file: ParquetFile, chunk: Chunk): Promise<PageLocation[] | undefined> {
  return readIndex(file, chunk.offsetIndex, (index) => {
    const locations = required(index.structs(1), 'the list of pages').map((page) => ({
      offset: count(page.number(1), 'a page offset'),
      firstRow: count(page.number(3), 'a first row'),
    }));
    const inOrder = locations.every(({ offset, firstRow }, position) => {
      const previous = locations[position - 1];
      const follows = previous
        ? offset > previous.offset && firstRow > previous.firstRow
        : offset >= chunk.offset && firstRow === 0;
      return follows && offset < chunk.offset + chunk.compressedBytes;
    });
    if (!inOrder) throw new Malformed('its pages are out of order or outside the column chunk');
    return locations;
  });
}

export function readColumnIndex(file: ParquetFile, chunk: Chunk): Promise<ColumnIndex | undefined> {
  return readIndex(file, chunk.columnIndex, (index) => {
    const minimums = required(index.byteArrays(2), 'the list of minimums');
    const maximums = required(index.byteArrays(3), 'the list of maximums');
    const nullCounts = index.numbers(5);
    return {
      boundaryOrder: nameOf(BOUNDARY_ORDERS, index.number(4)),
      statistics: required(index.booleans(1), 'the list of null pages').map((onlyNulls, page) => ({
        min: onlyNulls ? undefined : at(minimums, page),
        max: onlyNulls ? undefined : at(maximums, page),
        deprecated: false,
        nullCount: nullCounts?.[page],
      })),
    };
  });
}
