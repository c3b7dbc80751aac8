import { formatCount, plural } from '../../common/format';
import type { Chunk } from '../../parquet/chunks';
import { valueReaderFor } from '../../parquet/values/stored';
import { listed, namesText, optimizeFix, tableRule } from '../rule';

/** Writers leave out the bounds of long values. */
const MAX_AVERAGE_BYTES = 256;

/** Floats with a NaN, and types without an order, rightly have none. */
function shouldHaveBounds({ leaf, values, uncompressedBytes, statistics }: Chunk): boolean {
  const { kind } = valueReaderFor(leaf).type;
  const isOrdered =
    leaf.physicalType !== 'INT96' &&
    !['float', 'binary', 'interval'].includes(kind) &&
    !['UNKNOWN', 'NULL'].includes(leaf.logicalType?.name ?? '');
  return (
    isOrdered &&
    leaf.repetitionLevel === 0 &&
    statistics?.nullCount !== values &&
    uncompressedBytes / values <= MAX_AVERAGE_BYTES
  );
}

/** Without bounds, no filter can skip a row group. */
export default tableRule({
  id: 'missing-statistics',
  severity: 'warning',
  thresholds: {},
  check({ footers }) {
    const lacking = footers.columns
      .map(({ name, chunks }) => ({
        name,
        all: chunks.length,
        missing: chunks.filter(
          (chunk) => !chunk.statistics?.min && !chunk.opened.layout.reencoded && shouldHaveBounds(chunk),
        ).length,
      }))
      .filter(({ missing }) => missing > 0);
    if (lacking.length === 0) return undefined;
    return {
      message: `Minimum and maximum are missing for ${namesText(lacking.map(({ name }) => name))}.`,
      evidence: listed(
        lacking.map(({ name, missing, all }) => `${name}: in ${formatCount(missing)} of ${plural(all, 'row group')}`),
      ),
      gain: 'Filters on those columns can then skip row groups.',
      fix: optimizeFix('Re-encode', { reencode: true }),
      basis: footers.basis,
    };
  },
});
