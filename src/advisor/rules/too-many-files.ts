import { sumBy } from '../../common/collections';
import { formatBytes, formatCount, GB, MB, plural } from '../../common/format';
import { totalsOf } from '../../tables/table';
import { number, optimizeFix, tableRule } from '../rule';

/** Listing takes a request for each thousand, and an engine plans a task for each. */
export default tableRule({
  id: 'too-many-files',
  severity: 'warning',
  thresholds: { files: number(10_000, 'A table with more files than this has too many.') },
  check({ files, bytes, partitions }, { files: limit }) {
    if (files <= limit) return undefined;
    const filesAt = (target: number): number =>
      sumBy(partitions.values(), (own) => Math.min(own.length, Math.ceil(totalsOf(own).bytes / target)));
    const target = [128 * MB, 256 * MB, 512 * MB, GB].find((each) => filesAt(each) <= limit);
    return {
      message: `The table has ${plural(files, 'file')}, more than ${formatCount(limit)}.`,
      evidence: [`They average ${formatBytes(bytes / files)}, in ${plural(partitions.size, 'partition')}.`],
      gain: target
        ? 'Quicker listing and planning.'
        : 'Quicker listing and planning, but only with coarser partitions or a table format that lists its files.',
      after: { files: filesAt(target ?? GB) },
      fix:
        target === undefined
          ? undefined
          : optimizeFix(`Compact to ${formatBytes(target)}`, target > 128 * MB ? { targetFileBytes: target } : {}),
    };
  },
});
