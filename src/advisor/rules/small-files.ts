import { sumBy } from '../../common/collections';
import { formatBytes, formatCount, MB, plural } from '../../common/format';
import { partitionLabel } from '../../tables/partitions';
import { estimateCompaction } from '../compaction-estimate';
import { listed, optimizeFix, size, tableRule } from '../rule';

/** Every file costs each query a request and a footer, whatever its size. */
export default tableRule({
  id: 'small-files',
  severity: 'warning',
  thresholds: { size: size('64MB', 'A file under this is small.') },
  check({ partitions, files }, { size: small }) {
    const sizes = { smallFileBytes: small, targetFileBytes: Math.max(128 * MB, 2 * small) };
    const affected = [...partitions]
      .map(([partition, own]) => ({ partition, files: own.length, ...estimateCompaction(own, sizes) }))
      .filter(({ mergeableFiles }) => mergeableFiles > 0)
      .sort((a, b) => b.files - b.filesAfter - (a.files - a.filesAfter));
    if (affected.length === 0) return undefined;
    const saved = sumBy(affected, (each) => each.files - each.filesAfter);
    return {
      message: `${formatCount(sumBy(affected, (each) => each.mergeableFiles))} of ${plural(files, 'file')} are under ${formatBytes(small)}, and can be merged.`,
      evidence: listed(
        affected.map(
          (each) =>
            `${partitionLabel(each.partition) || 'The table'}: ${plural(each.files, 'file')} could be ${formatCount(each.filesAfter)}`,
        ),
      ),
      gain: 'Fewer requests and footers for every query.',
      after: { files: files - saved },
      fix: optimizeFix('Compact', sizes.targetFileBytes > 128 * MB ? { targetFileBytes: sizes.targetFileBytes } : {}),
    };
  },
});
