import { tolerate } from '../../common/errors';
import type { Task } from '../../common/task';
import { findBloomFilter } from '../bloom-filter';
import type { Chunk } from '../chunks';
import type { ParquetFile } from '../file';
import { isDataPage, PageSource } from '../pages/header';
import { readColumnIndex, readOffsetIndex } from '../pages/page-index';
import { describeStatistics, dictionaryUseOfPages, type DictionaryUse, type StatisticsInfo } from './chunk';

export interface PageInfo extends StatisticsInfo {
  index: number;
  type: string;
  encoding: string;
  offset: number;
  values: number;
  /** Within the row group. Null for a dictionary, and for a list without a page index. */
  firstRow: number | null;
  compressedBytes: number;
  uncompressedBytes: number;
  hasChecksum: boolean;
}

export interface ChunkPages {
  total: number;
  pages: PageInfo[];
  dictionary: DictionaryUse;
  /** Of the column index; null without one. */
  boundaryOrder: string | null;
  hasOffsetIndex: boolean;
  bloomFilterBytes: number | null;
  /** Parts that could not be read. The pages before them are still listed. */
  problems: string[];
}

export async function describePages(
  file: ParquetFile,
  chunk: Chunk,
  offset: number,
  limit: number,
  task: Task,
): Promise<ChunkPages> {
  const source = new PageSource(file, chunk);
  const problems: string[] = [];
  const note = (error: unknown): undefined => void problems.push(tolerate(error).message);
  const locations = await readOffsetIndex(file, chunk).catch(note);
  const columnIndex = await readColumnIndex(file, chunk).catch(note);
  const bloomFilter = await findBloomFilter(file, chunk).catch(note);

  const pages: PageInfo[] = [];
  const encodings = new Set<string>();
  const seen = { pages: 0, dataPages: 0, values: 0 };
  try {
    for await (const header of source.headers()) {
      await task.checkpoint();
      const isData = isDataPage(header);
      if (seen.pages >= offset && pages.length < limit) {
        const firstRow = chunk.leaf.repetitionLevel === 0 ? seen.values : locations?.[seen.dataPages]?.firstRow;
        const statistics = isData ? (columnIndex?.statistics[seen.dataPages] ?? header.statistics) : undefined;
        const { type, encoding, values, compressedBytes, uncompressedBytes } = header;
        pages.push({
          ...{ index: seen.pages, type, encoding, offset: header.offset, values, compressedBytes, uncompressedBytes },
          ...describeStatistics(file.footer, chunk.leaf, statistics),
          nullCount: statistics?.nullCount ?? header.v2?.nulls ?? null,
          firstRow: isData ? (firstRow ?? null) : null,
          hasChecksum: header.checksum !== undefined,
        });
      }
      seen.pages++;
      if (!isData) continue;
      seen.dataPages++;
      seen.values += header.values;
      encodings.add(header.encoding);
    }
  } catch (error) {
    note(error);
  }
  return {
    total: seen.pages,
    pages,
    dictionary: dictionaryUseOfPages([...encodings]),
    boundaryOrder: columnIndex?.boundaryOrder ?? null,
    hasOffsetIndex: locations !== undefined,
    bloomFilterBytes: bloomFilter?.bytes ?? null,
    problems,
  };
}
