import { formatPercent, quoted } from '../../common/format';
import { overlapOf } from '../overlap';
import { listed, namesText, number, optimizeFix, tableRule } from '../rule';

const MAX_ORDER_COLUMNS = 4;
/** The most row groups that the optimiser makes of an ordered partition. */
const ORDERED_ROW_GROUPS = 64;

/** Statistics skip a row group only if its range leaves the value out. Only the columns in `filterBy` are judged. */
export default tableRule({
  id: 'overlapping-ranges',
  severity: 'warning',
  thresholds: { share: number(0.5, 'A search for one value should read at most this share of the row groups.') },
  check({ footers, filterBy, rows, partitions }, limit) {
    const filtered = footers.columns.filter(({ name }) => filterBy.includes(name));
    const overlapping = filtered.flatMap((column) => {
      // Ordered by it, a partition is as good as it can be made.
      const isOrdered = column.chunks.every(({ opened, leaf }) =>
        opened.layout.order?.by.includes(JSON.stringify(leaf.path)),
      );
      const share = isOrdered ? undefined : overlapOf(column);
      return share !== undefined && share > limit.share ? [{ name: column.name, share }] : [];
    });
    if (overlapping.length === 0) return undefined;
    const keys = filterBy.filter((name) => filtered.some((column) => column.name === name)).slice(0, MAX_ORDER_COLUMNS);
    const groups = Math.min(ORDERED_ROW_GROUPS, Math.max(1, rows / partitions.size / 10_240));
    const readShare = Math.min(1, keys.length * groups ** (-1 / keys.length));
    return {
      message: `The row groups' ranges overlap for ${namesText(overlapping.map(({ name }) => name))}, which queries filter by.`,
      evidence: listed(
        overlapping.map(
          ({ name, share }) =>
            `${name}: a search for one value reads about ${formatPercent(share, 1)} of its partition`,
        ),
      ),
      gain: `Such a search would read about ${formatPercent(readShare, 1)}.`,
      after: { readShare },
      fix:
        keys.length === 1
          ? optimizeFix(`Sort by ${keys.join()}`, { sortBy: keys.map(quoted) })
          : optimizeFix(`Z-order by ${keys.join(', ')}`, { zOrder: keys.map(quoted) }),
      basis: footers.basis,
    };
  },
});
