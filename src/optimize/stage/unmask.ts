// From the files that DuckDB wrote to files with the real schema. Most chunks only get new metadata;
// the pages of required, nested, fixed-length and categorical columns are written again.
import fs from 'node:fs/promises';
import { at } from '../../common/errors';
import { isDictionaryEncoding } from '../../parquet/enums';
import type { SortingColumn } from '../../parquet/footer';
import { buildBloomFilter } from '../../parquet/write/bloom-filter';
import type { Compression } from '../../parquet/write/compress';
import type { ChunkEditor, WrittenFile } from '../../parquet/write/file-writer';
import { asBits } from '../../parquet/write/pages';
import { statisticsAs } from '../../parquet/write/statistics';
import { withInput } from '../facts';
import { cutAt, type Group } from '../group';
import { pathKey } from '../reshape';
import type { Staging } from './context';
import { isDuckDbs, rowGroupsOf } from './duckdb-writes';
import { bareMetadata, realDefinitions } from './mask';
import { describerOf } from './merge';
import { FileSeries } from './series';
import { failedVerification } from './verify-file';

function editorOf({ reshape: { output }, blooms, dictionaries }: Group, compression: Compression): ChunkEditor {
  const allDefinitions = realDefinitions(output);
  return async (chunk, file) => {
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
      metadata: { ...bareMetadata(leaf), 12: await statisticsAs(file, chunk, leaf) },
      recode: retyping || !isDuckDbs(compression) ? { compression, retyping } : undefined,
      bloomFilter: wantsFilter ? await buildBloomFilter(file, chunk, bloom.rate) : undefined,
    };
  };
}

/** Removes DuckDB's files as it goes. */
export async function unmask(
  rawFiles: string[],
  group: Group,
  compression: Compression,
  sorting: SortingColumn[],
  staging: Staging,
): Promise<WrittenFile[]> {
  const { settings } = staging;
  const editOf = editorOf(group, compression);
  const createdBy = await withInput({ path: at(rawFiles, 0) }, ({ footer }) => Promise.resolve(footer.createdBy));
  const describe = describerOf(group, {
    formatVersion: 1,
    createdBy,
    columnOrders: group.reshape.output.leaves.map(() => 'TYPE_ORDER'),
  });
  const series = new FileSeries(staging, describe, cutAt(group, settings));
  for (const path of rawFiles) {
    await withInput({ path }, async (file) => {
      for (const rowGroup of rowGroupsOf(file.footer)) await series.add(file, rowGroup, editOf, sorting);
    });
    await fs.rm(path);
  }
  return series.finish();
}
