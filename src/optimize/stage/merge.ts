// The strategy that decodes nothing: row groups move to new files as they are, or with their pages in another codec.
import { at } from '../../common/errors';
import type { SortingColumn } from '../../parquet/footer';
import { buildBloomFilter } from '../../parquet/write/bloom-filter';
import type { ChunkEditor } from '../../parquet/write/file-writer';
import type { FileDescription } from '../../parquet/write/footer';
import { firstOf } from '../facts';
import { cutAt, type Group } from '../group';
import { layoutKeys } from '../keys/layout';
import { keptLeaves, pathKey } from '../reshape';
import type { NewFile, Staging } from './context';
import { forEachInput } from './inputs';
import { FileSeries } from './series';
import { verifyMerge } from './verify-merge';

export function describerOf(
  group: Group,
  writer: Omit<FileDescription, 'schema' | 'keyValues'>,
): (rows: number) => FileDescription {
  const { keys, reshape, layout } = group;
  return (rows) => ({
    ...writer,
    schema: reshape.output,
    keyValues: [...keys.keyValuesFor(rows), ...layoutKeys(layout)],
  });
}

/** A row group that was sorted by a, b and c is, without b, sorted by a alone. */
export function sortingAmong(sorting: SortingColumn[], keptIndexes: number[]): SortingColumn[] {
  const moved = sorting.map((key) => ({ ...key, column: keptIndexes.indexOf(key.column) }));
  const end = moved.findIndex((key) => key.column < 0);
  return end < 0 ? moved : moved.slice(0, end);
}

export async function merge(group: Group, staging: Staging): Promise<NewFile[]> {
  const { files, compression, blooms } = group;
  const { settings } = staging;
  const { formatVersion, createdBy, columnOrders, folder } = firstOf(files);
  const kept = keptLeaves(group.reshape).map((leaf) => leaf.index);
  const isKept = new Set(kept);
  const describe = describerOf(group, {
    formatVersion,
    createdBy,
    columnOrders: columnOrders && kept.map((index) => columnOrders[index] ?? ''),
  });
  const editOf: ChunkEditor = async (chunk, file) => {
    if (!isKept.has(chunk.leaf.index)) return undefined;
    const bloom = blooms.size > 0 ? blooms.get(pathKey(chunk.leaf.path)) : undefined;
    return {
      keepIndexes: true,
      recode:
        compression && (compression.codec !== chunk.codec || compression.level !== undefined)
          ? { compression }
          : undefined,
      bloomFilter: bloom && (await buildBloomFilter(file, chunk, bloom.rate)),
    };
  };

  const series = new FileSeries(staging, describe, cutAt(group, settings));
  const total = files.reduce((sum, file) => sum + file.rowGroups.length, 0);
  const shareOf = (position: number): number => Math.floor((position * (settings.files ?? 1)) / total);
  let position = 0;
  await forEachInput(files, async (file, facts) => {
    for (const rowGroup of facts.rowGroups) {
      if (shareOf(position) > shareOf(position - 1)) series.cut();
      await series.add(
        file,
        rowGroup,
        editOf,
        sortingAmong(at(file.footer.rowGroups, rowGroup.index).sortingColumns, kept),
      );
      staging.task.report('Merging', ++position, 2 * total);
    }
  });
  const written = series.finish();
  staging.onWritten?.(written.map((file) => file.path));
  await verifyMerge(group, written, staging.task);
  return written.map((file) => ({ ...file, folder }));
}
