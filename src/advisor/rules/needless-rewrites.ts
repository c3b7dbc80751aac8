import { formatBytes, formatCount, plural } from '../../common/format';
import { partitionLabel } from '../../tables/partitions';
import { totalsOf } from '../../tables/table';
import { listed, number, tableRule } from '../rule';

/** A job that overwrites its whole table pays for all of it on every run, and so does all that follows from it. */
export default tableRule({
  id: 'needless-rewrites',
  severity: 'info',
  thresholds: { times: number(2, 'So many rewrites of a partition in a row, with no change, are a finding.') },
  check({ rewrites, partitions }, { times }) {
    const repeated = [...rewrites].filter(([, count]) => count >= Math.max(1, times));
    if (repeated.length === 0) return undefined;
    const { bytes } = totalsOf(repeated.flatMap(([partition]) => partitions.get(partition) ?? []));
    return {
      message: `${formatCount(repeated.length)} of ${plural(partitions.size, 'partition')} keep being written again with as many rows and bytes as before.`,
      evidence: listed(
        repeated.map(
          ([partition, count]) => `${partitionLabel(partition) || 'The table'}: ${plural(count, 'time')} in a row`,
        ),
      ),
      gain: `${formatBytes(bytes)} less to write on every run, if the job overwrote only the partitions that change.`,
      basis: 'From comparing this look at the lake with earlier ones on this machine, by rows and bytes.',
    };
  },
});
