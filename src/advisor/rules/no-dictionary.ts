import { formatCount, formatPercent } from '../../common/format';
import { dictionaryUse } from '../../parquet/describe/chunk';
import { listed, MIN_BYTES_FOR_COLUMNS, namesText, number, optimizeFix, tableRule } from '../rule';

/** A column under this share of the bytes has little to give. */
const MIN_SHARE = 0.02;

/** A dictionary stores each value once, and lets a filter test it once. */
export default tableRule({
  id: 'no-dictionary',
  severity: 'info',
  readsData: true,
  thresholds: { distinct: number(0.01, 'A column has few values if at most this share of them is distinct.') },
  async check({ footers, values, bytes }, limit) {
    const isPlain = (chunk: (typeof footers.columns)[number]['chunks'][number]): boolean =>
      chunk.leaf.physicalType !== 'BOOLEAN' && !chunk.opened.layout.reencoded && dictionaryUse(chunk) === 'none';
    const plain = footers.columns.filter(
      (column) =>
        column.bytes >= MIN_SHARE * footers.bytes && 2 * column.chunks.filter(isPlain).length > column.chunks.length,
    );
    if (bytes < MIN_BYTES_FOR_COLUMNS || plain.length === 0) return undefined;
    const sample = await values();
    const found = plain.flatMap((column) => {
      const own = sample.columns.find(({ name }) => name === column.name);
      return own && own.values.length > 0 && own.distinct <= limit.distinct * own.values.length
        ? [{ ...column, distinct: own.distinct }]
        : [];
    });
    if (found.length === 0) return undefined;
    return {
      message: `Few distinct values are stored without a dictionary in ${namesText(found.map(({ name }) => name))}.`,
      evidence: listed(
        found.map(
          (column) =>
            `${column.name}: ${formatCount(column.distinct)} values, ${formatPercent(column.bytes, footers.bytes)} of the bytes`,
        ),
      ),
      gain: 'Smaller columns, and quicker filters on them.',
      fix: optimizeFix('Re-encode', { reencode: true }),
      basis: sample.basis,
    };
  },
});
