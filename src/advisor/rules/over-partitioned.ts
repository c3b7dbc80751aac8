import { distinct } from '../../common/collections';
import { formatBytes, formatCount, MB, plural, quoted } from '../../common/format';
import { inferPartitionType, partitionValues } from '../../tables/partitions';
import { number, optimizeFix, tableRule } from '../rule';

/** A key is too fine only if its partitions are small as well. */
const SMALL_PARTITION_BYTES = 16 * MB;

/** Each folder is a request to list, and holds at least one file that cannot be merged with any other's. */
export default tableRule({
  id: 'over-partitioned',
  severity: 'warning',
  thresholds: {
    folders: number(10_000, 'A table with more partitions than this has too many.'),
    values: number(1000, 'A partition column other than a date with more values than this has too many.'),
  },
  check({ partitions, table, bytes }, limit) {
    const all = [...partitions.keys()].map(partitionValues);
    const columns = table.partitionColumns
      .map((name) => ({ name, values: distinct(all.map((values) => values.get(name) ?? null)) }))
      .sort((a, b) => b.values.length - a.values.length);
    const isSmall = bytes / partitions.size < SMALL_PARTITION_BYTES;
    const tooFine = columns.filter(
      ({ values }) => isSmall && values.length > limit.values && inferPartitionType(values).kind !== 'date',
    );
    if (partitions.size <= limit.folders && tooFine.length === 0) return undefined;

    const foldersBy = (names: string[]): number =>
      new Set(all.map((values) => JSON.stringify(names.map((name) => values.get(name))))).size;
    let kept = columns.filter((column) => !tooFine.includes(column)).map(({ name }) => name);
    while (kept.length > 0 && foldersBy(kept) > limit.folders) kept = kept.slice(1);
    const partitionBy = table.partitionColumns.filter((name) => kept.includes(name));
    const folders = foldersBy(partitionBy);
    return {
      message: `The table has ${plural(partitions.size, 'partition')}, which average ${formatBytes(bytes / partitions.size)}.${tooFine[0] ? ` ${tooFine[0].name} has too many values to be one of their keys.` : ''}`,
      evidence: columns.map(({ name, values }) => `${name}: ${formatCount(values.length)} values`),
      gain: `${plural(folders, 'folder')} to list, and larger files.`,
      after: {
        folders,
        files: Math.max(folders, Math.ceil(bytes / (128 * MB))),
        rowGroups: Math.max(folders, Math.ceil(bytes / (32 * MB))),
      },
      fix: optimizeFix(
        partitionBy.length > 0 ? `Partition by ${partitionBy.join(', ')} only` : 'Remove the partitions',
        { partitionBy: partitionBy.map(quoted) },
      ),
    };
  },
});
