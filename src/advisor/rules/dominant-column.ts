import { formatBytes, formatPercent } from '../../common/format';
import { MIN_BYTES_FOR_COLUMNS, number, tableRule } from '../rule';

/** Among fewer columns, one of them is bound to be most of the table. */
const MIN_COLUMNS = 5;

/** It decides what the table costs, and makes row groups hold few rows of all the others. */
export default tableRule({
  id: 'dominant-column',
  severity: 'info',
  thresholds: { share: number(0.8, 'A column with this share of the bytes dominates.') },
  check({ footers, bytes }, { share }) {
    const largest = footers.columns.find((column) => column.bytes >= share * footers.bytes);
    if (!largest || bytes < MIN_BYTES_FOR_COLUMNS || footers.columns.length < MIN_COLUMNS) return undefined;
    return {
      message: `${largest.name} takes ${formatPercent(largest.bytes, footers.bytes)} of the bytes.`,
      evidence: [
        `About ${formatBytes((bytes * largest.bytes) / footers.bytes)}, against ${formatBytes(bytes * (1 - largest.bytes / footers.bytes))} for the other ${footers.columns.length - 1} columns.`,
      ],
      gain: 'Queries that leave it out read that much less. If few need it, keep it in a table of its own.',
      basis: footers.basis,
    };
  },
});
