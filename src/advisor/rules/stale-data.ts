import { sumBy } from '../../common/collections';
import { formatBytes, plural } from '../../common/format';
import { partitionLabel } from '../../tables/partitions';
import { coldPartitions } from '../lifecycle';
import { listed, MIN_BYTES_FOR_COLUMNS, number, tableRule } from '../rule';

/** Files tell when they were written, not when they were read, so this is a question more than a fault. */
export default tableRule({
  id: 'stale-data',
  severity: 'info',
  thresholds: { days: number(90, 'Data that has not been written to for so long is stale.') },
  check({ table, partitions, workload }, { days }) {
    const cold = coldPartitions(table, days);
    const coldBytes = sumBy(cold, (partition) => partition.bytes);
    if (coldBytes < MIN_BYTES_FOR_COLUMNS && cold.length < partitions.size) return undefined;
    const what =
      cold.length === partitions.size ? 'The table has' : plural(cold.length, 'partition has', 'partitions have');
    return {
      message: `${what} not been written to for ${days} days: ${formatBytes(coldBytes)}.`,
      evidence: listed(
        cold.map(
          ({ partition, modifiedMs }) =>
            `${partitionLabel(partition) || 'The table'}: last on ${new Date(modifiedMs).toISOString().slice(0, 10)}`,
        ),
      ),
      gain: `If it is seldom read${workload === 'archive' ? ', as declared' : ''}, a colder storage class costs less for its files over 128 KB. A lifecycle policy for that can be exported with the costs.`,
      after: { coldBytes: sumBy(cold, (partition) => partition.movableBytes) },
    };
  },
});
