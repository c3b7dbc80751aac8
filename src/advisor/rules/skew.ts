import { at } from '../../common/errors';
import { formatBytes } from '../../common/format';
import { partitionLabel } from '../../tables/partitions';
import { totalsOf } from '../../tables/table';
import { listed, number, size, tableRule } from '../rule';

/** In a job with a task for each partition, one task then works alone for most of the time. */
export default tableRule({
  id: 'skew',
  severity: 'info',
  thresholds: {
    ratio: number(5, 'A partition of so many times the median is skewed,'),
    size: size('64MB', 'if it is also over this.'),
  },
  check({ partitions }, limit) {
    const sizes = [...partitions]
      .map(([name, files]) => ({ name: partitionLabel(name), bytes: totalsOf(files).bytes }))
      .sort((a, b) => b.bytes - a.bytes);
    if (sizes.length < 3) return undefined;
    const median = at(sizes, sizes.length >> 1).bytes;
    const skewed = sizes.filter(({ bytes }) => bytes >= limit.ratio * median && bytes > limit.size);
    const [largest] = skewed;
    if (!largest) return undefined;
    return {
      message: `${largest.name} holds ${formatBytes(largest.bytes)}, ${(largest.bytes / median).toFixed(1)} times the median partition.`,
      evidence: listed(
        skewed.map(({ name, bytes }) => `${name}: ${formatBytes(bytes)}, against ${formatBytes(median)}`),
      ),
      gain: 'Even tasks, with another key or a hash bucket below this one.',
    };
  },
});
