import { formatBytes, GB, MB, plural } from '../../common/format';
import { listed, optimizeFix, size, tableRule } from '../rule';

/** Some readers give a file to one task, and a failed copy or write starts over. */
export default tableRule({
  id: 'huge-files',
  severity: 'warning',
  thresholds: { size: size('2GB', 'A file over this is huge.') },
  check({ table, nameOf }, { size: limit }) {
    const huge = table.files
      .filter((file) => file.summary.bytes > limit)
      .sort((a, b) => b.summary.bytes - a.summary.bytes);
    if (huge.length === 0) return undefined;
    return {
      message: `${plural(huge.length, 'file is', 'files are')} over ${formatBytes(limit)}.`,
      evidence: listed(huge.map((file) => `${nameOf(file)}: ${formatBytes(file.summary.bytes)}`)),
      gain: 'Reads that spread evenly over workers.',
      fix: optimizeFix('Split', limit === 2 * GB ? {} : { targetFileBytes: Math.min(128 * MB, Math.floor(limit / 2)) }),
    };
  },
});
