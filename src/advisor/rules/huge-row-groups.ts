import { formatBytes, MB, plural } from '../../common/format';
import { listed, optimizeFix, size, tableRule } from '../rule';

/** A row group is the least that a reader can skip or give to a worker, and many hold it in memory whole. */
export default tableRule({
  id: 'huge-row-groups',
  severity: 'warning',
  thresholds: { size: size('2GB', 'A row group over this, uncompressed, is huge.') },
  check({ footers, nameOf }, { size: limit }) {
    const huge = footers.files.flatMap(({ file, footer }) =>
      footer.rowGroups.filter((group) => group.uncompressedBytes > limit).map((group) => ({ file, ...group })),
    );
    if (huge.length === 0) return undefined;
    const rowsPerByte = huge.reduce((least, group) => Math.min(least, group.rows / group.uncompressedBytes), Infinity);
    return {
      message: `${plural(huge.length, 'row group is', 'row groups are')} over ${formatBytes(limit)}.`,
      evidence: listed(
        huge.map((group) => `${nameOf(group.file)}, row group ${group.index}: ${formatBytes(group.uncompressedBytes)}`),
      ),
      gain: 'Less memory for each reader, and more to skip.',
      fix: optimizeFix('Use smaller row groups', {
        rowGroupRows: Math.max(1, Math.floor(rowsPerByte * Math.min(128 * MB, limit / 2))),
      }),
      basis: footers.basis,
    };
  },
});
