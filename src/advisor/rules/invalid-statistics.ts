import { boundsOf } from '../../parquet/statistics';
import { hasOrder } from '../../optimize/stage/order-keys';
import { listed, namesText, optimizeFix, tableRule } from '../rule';

/** A careful reader ignores such bounds, and one that is not skips rows that match. */
export default tableRule({
  id: 'invalid-statistics',
  severity: 'warning',
  thresholds: {},
  check({ footers, nameOf }) {
    const faulty = footers.columns.flatMap(({ name, chunks }) => {
      for (const { opened, leaf, statistics } of chunks) {
        // Some writers mark a NaN so on purpose, and INT96 has no order to be right in.
        const { distrust } =
          hasOrder(leaf) && leaf.physicalType !== 'INT96'
            ? boundsOf(opened.footer, leaf, statistics)
            : { distrust: undefined };
        if (distrust && !distrust.includes('NaN')) return [{ name, distrust, file: opened.file }];
      }
      return [];
    });
    if (faulty.length === 0) return undefined;
    return {
      message: `The statistics of ${namesText(faulty.map(({ name }) => name))} cannot be trusted.`,
      evidence: listed(faulty.map(({ name, distrust, file }) => `${name}, in ${nameOf(file)}: ${distrust}`)),
      severity: faulty.some(({ distrust }) => distrust.includes('above the maximum')) ? 'error' : undefined,
      gain: 'Filters that skip data, and only the right data.',
      fix: optimizeFix('Re-encode', { reencode: true }),
      basis: footers.basis,
    };
  },
});
