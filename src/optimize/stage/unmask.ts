// From the files that DuckDB wrote to files with the real schema. Most chunks only get new metadata;
// the pages of required, nested, fixed-length and categorical columns are written again.
import fs from 'node:fs';
import { at } from '../../common/errors';
import { readChunks, type Chunk } from '../../parquet/chunks';
import { isDictionaryEncoding } from '../../parquet/enums';
import type { ParquetFile } from '../../parquet/file';
import type { SortingColumn } from '../../parquet/footer';
import { buildBloomFilter } from '../../parquet/write/bloom-filter';
import { checksum, checksumOf } from '../../parquet/write/byte-sink';
import type { ChunkEdit } from '../../parquet/write/chunk-copy';
import type { Compression } from '../../parquet/write/compress';
import type { ChunkEditor, WrittenFile } from '../../parquet/write/file-writer';
import { asBits } from '../../parquet/write/pages';
import { replaceFooter } from '../../parquet/write/replace-footer';
import { statisticsAs } from '../../parquet/write/statistics';
import type { Fields } from '../../parquet/write/thrift';
import { withInput } from '../facts';
import { cutAt, type Group } from '../group';
import { pathKey } from '../reshape';
import { filesFilled } from '../sizing';
import type { Staging } from './context';
import { isDuckDbs, rowGroupsOf } from './duckdb-writes';
import { bareMetadata, realDefinitions } from './mask';
import { describerOf } from './merge';
import { FileSeries } from './series';
import { failedVerification } from './verify-file';

/** What a chunk of DuckDB's needs beside new metadata. */
interface Rework {
  recode: ChunkEdit['recode'];
  bloomRate: number | undefined;
}

function reworkerOf(
  { reshape: { output }, blooms, dictionaries }: Group,
  compression: Compression,
): (chunk: Chunk) => Rework {
  const allDefinitions = realDefinitions(output);
  return (chunk) => {
    const [leaf, definitions] = [at(output.leaves, chunk.leaf.index), at(allDefinitions, chunk.leaf.index)];
    const isFixed = leaf.physicalType === 'FIXED_LEN_BYTE_ARRAY';
    const isAsExpected =
      chunk.leaf.physicalType === (isFixed ? 'BYTE_ARRAY' : asBits(leaf).physicalType) &&
      chunk.leaf.definitionLevel === definitions.length - 1 &&
      chunk.leaf.repetitionLevel === leaf.repetitionLevel;
    if (!isAsExpected)
      throw failedVerification(`DuckDB wrote column "${leaf.path.join('.')}" in another shape than it was given`);

    const dictionary = dictionaries.get(pathKey(leaf.path));
    const retyping =
      (dictionary ?? (isFixed || chunk.leaf.definitionLevel !== leaf.definitionLevel))
        ? { leaf, definitions, dictionary }
        : undefined;
    const bloom = blooms.get(pathKey(leaf.path));
    const wantsFilter = bloom && (!bloom.onlyWithDictionary || chunk.encodings.some(isDictionaryEncoding));
    return {
      recode: retyping || !isDuckDbs(compression) ? { compression, retyping } : undefined,
      bloomRate: wantsFilter ? bloom.rate : undefined,
    };
  };
}

/** DuckDB's files are used up. */
export async function unmask(
  rawFiles: string[],
  group: Group,
  compression: Compression,
  sorting: SortingColumn[],
  staging: Staging,
): Promise<WrittenFile[]> {
  const { leaves } = group.reshape.output;
  const targetBytes = cutAt(group, staging.settings);
  const reworkOf = reworkerOf(group, compression);
  const metadataOf = async (chunk: Chunk, file: ParquetFile): Promise<Fields> => {
    await staging.task.checkpoint();
    const leaf = at(leaves, chunk.leaf.index);
    return { ...bareMetadata(leaf), 12: await statisticsAs(file, chunk, leaf) };
  };
  const editOf: ChunkEditor = async (chunk, file) => {
    const { recode, bloomRate } = reworkOf(chunk);
    return {
      metadata: await metadataOf(chunk, file),
      recode,
      bloomFilter: bloomRate === undefined ? undefined : await buildBloomFilter(file, chunk, bloomRate),
    };
  };
  const needsOnlyAFooter = ({ footer }: ParquetFile): boolean =>
    rawFiles.length === 1 &&
    filesFilled(rowGroupsOf(footer), targetBytes) === 1 &&
    footer.rowGroups
      .flatMap((rowGroup) => readChunks(footer, rowGroup).map(reworkOf))
      .every(({ recode, bloomRate }) => recode === undefined && bloomRate === undefined);

  let series: FileSeries | undefined;
  for (const path of rawFiles) {
    const kept = await withInput({ path }, async (file): Promise<WrittenFile | undefined> => {
      const { createdBy, offset, rows } = file.footer;
      const describe = describerOf(group, {
        formatVersion: 1,
        createdBy,
        columnOrders: leaves.map(() => 'TYPE_ORDER'),
      });
      if (needsOnlyAFooter(file)) {
        const ofPages = await checksumOf(file.source, { offset: 0, length: offset });
        const footer = await replaceFooter(file, describe(rows), sorting, (chunk) => metadataOf(chunk, file));
        return { path, rows, bytes: offset + footer.length, checksum: checksum(footer, ofPages) };
      }
      series ??= new FileSeries(staging, describe, targetBytes);
      for (const rowGroup of rowGroupsOf(file.footer)) await series.add(file, rowGroup, editOf, sorting);
      return undefined;
    });
    if (kept) return [kept];
    fs.unlinkSync(path);
  }
  return series?.finish() ?? [];
}
