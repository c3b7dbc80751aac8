import { groupBy, sumBy } from '../common/collections';
import { boundsOf, trustedRange } from '../parquet/statistics';
import { compareValues, scalarTypeText } from '../parquet/values/scalar';
import { valueReaderFor } from '../parquet/values/stored';
import type { ColumnChunks } from './footers';
import { evenlySpaced } from './sampling';

/** With fewer row groups in a partition, there is little to skip. */
const MIN_ROW_GROUPS = 4;
const PROBES = 32;

/** The share of a partition's row groups that statistics leave to a search for one value. Undefined where that cannot be told. */
export function overlapOf({ chunks }: ColumnChunks): number | undefined {
  const partitions = [
    ...groupBy(
      chunks,
      ({ opened, leaf }) => `${opened.file.partition} ${scalarTypeText(valueReaderFor(leaf).type)}`,
    ).values(),
  ]
    .map((own) =>
      own.flatMap(({ opened, leaf, statistics }) => trustedRange(boundsOf(opened.footer, leaf, statistics)) ?? []),
    )
    .filter((ranges) => ranges.length >= MIN_ROW_GROUPS);
  const shares = partitions.map((ranges) => {
    // Two ranges that overlap hold a value in common. Their bounds alone would not do as values, being the outermost.
    const probes = evenlySpaced(ranges, PROBES);
    const met = sumBy(
      probes,
      (probe) =>
        ranges.filter(({ min, max }) => compareValues(min, probe.max) <= 0 && compareValues(probe.min, max) <= 0)
          .length,
    );
    return { groups: ranges.length, share: met / probes.length / ranges.length };
  });
  return shares.length > 0
    ? sumBy(shares, ({ groups, share }) => groups * share) / sumBy(shares, ({ groups }) => groups)
    : undefined;
}
