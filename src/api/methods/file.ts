// Methods about one Parquet file.
import { about, LakescopeError, requireCount } from '../../common/errors';
import { formatCount } from '../../common/format';
import { readChunk } from '../../parquet/chunks';
import { describeBytes, type ByteMap } from '../../parquet/describe/byte-map';
import { checkChecksums, type ChecksumReport } from '../../parquet/describe/checksums';
import { describeFile, type FileOverview } from '../../parquet/describe/overview';
import { describePages, type ChunkPages } from '../../parquet/describe/pages';
import { probeValue, type ProbeResult } from '../../parquet/describe/probe';
import { describeRanges, type ColumnRanges } from '../../parquet/describe/ranges';
import {
  describeRowGroup,
  leafAt,
  rowGroupAt,
  summarizeRowGroup,
  type RowGroupInfo,
  type RowGroupSummary,
} from '../../parquet/describe/row-groups';
import { withParquetFile, type ParquetFile } from '../../parquet/file';
import path from '../../storage/paths';
import type { Context } from '../services';

/** More than this would not fit in one JSON document. */
const MAX_INSPECTED_CHUNKS = 500_000;

interface FileParams {
  path: string;
}

interface Window {
  offset: number;
  limit: number;
}

export interface Inspection extends FileOverview {
  rowGroups: RowGroupInfo[];
}

async function open<T>(params: FileParams, use: (file: ParquetFile) => T | Promise<T>): Promise<T> {
  const file = path.resolve(params.path);
  try {
    return await withParquetFile(file, use);
  } catch (error) {
    throw about(file, error);
  }
}

export function inspect(params: FileParams, { task }: Context): Promise<Inspection> {
  return open(params, async (file) => {
    const { footer } = file;
    const chunks = footer.rowGroups.length * footer.schema.leaves.length;
    if (chunks > MAX_INSPECTED_CHUNKS) {
      throw new LakescopeError(
        'limit',
        `It has ${formatCount(chunks)} column chunks; inspect lists up to ${formatCount(MAX_INSPECTED_CHUNKS)}. The editor's inspector pages through any number.`,
      );
    }
    return {
      ...(await describeFile(file, task)),
      rowGroups: footer.rowGroups.map((group) => describeRowGroup(footer, group)),
    };
  });
}

export function overview(params: FileParams, { task }: Context): Promise<FileOverview> {
  return open(params, (file) => describeFile(file, task));
}

export function rowGroups(params: FileParams & Window): Promise<RowGroupSummary[]> {
  const end = requireCount('The offset', params.offset) + requireCount('The limit', params.limit);
  return open(params, ({ footer }) =>
    footer.rowGroups.slice(params.offset, end).map((group) => summarizeRowGroup(footer, group)),
  );
}

export function rowGroup(params: FileParams & { rowGroup: number }): Promise<RowGroupInfo> {
  return open(params, ({ footer }) => describeRowGroup(footer, rowGroupAt(footer, params.rowGroup)));
}

export function pages(
  params: FileParams & Window & { rowGroup: number; column: number },
  { task }: Context,
): Promise<ChunkPages> {
  return open(params, (file) => {
    const chunk = readChunk(rowGroupAt(file.footer, params.rowGroup), leafAt(file.footer, params.column));
    return describePages(
      file,
      chunk,
      requireCount('The offset', params.offset),
      requireCount('The limit', params.limit),
      task,
    );
  });
}

export function byteMap(params: FileParams, { task }: Context): Promise<ByteMap> {
  return open(params, (file) => describeBytes(file, task));
}

export function ranges(params: FileParams & { column: number }, { task }: Context): Promise<ColumnRanges> {
  return open(params, ({ footer }) => describeRanges(footer, leafAt(footer, params.column), task));
}

export function probe(params: FileParams & { column: number; value: string }, { task }: Context): Promise<ProbeResult> {
  return open(params, (file) => probeValue(file, leafAt(file.footer, params.column), params.value, task));
}

export function checksums(params: FileParams, { task }: Context): Promise<ChecksumReport> {
  return open(params, (file) => checkChecksums(file, task));
}
