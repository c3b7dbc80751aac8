import { sumBy } from '../../common/collections';
import { formatBytes, plural } from '../../common/format';
import { isDue } from '../../optimize/delta/vacuum';
import { listed, placeRule } from '../rule';

/** A log removes a file by saying so. The file stays, and is paid for, until a vacuum. */
export default placeRule({
  id: 'unreferenced-files',
  severity: 'warning',
  thresholds: {},
  async check({ table, nameOf, task }) {
    if (!table?.log) return undefined;
    const { retentionHours } = table.log;
    const due = (await table.log.findUnreferenced(task)).filter((file) => isDue(file, retentionHours));
    if (due.length === 0) return undefined;
    const [bytes, unknown] = [sumBy(due, (file) => file.bytes), due.filter((file) => !file.isKnown).length];
    return {
      message: `${plural(due.length, 'file')}, ${formatBytes(bytes)}, ${due.length === 1 ? 'is' : 'are'} in no version that the table's retention of ${plural(Math.round(retentionHours), 'hour')} covers.`,
      evidence: [
        ...(unknown > 0
          ? [
              `The log has no record of ${plural(unknown, 'file')}: removed long ago, left by a failed job, or copied in without a commit.`,
            ]
          : []),
        ...listed(due.map(nameOf)),
      ],
      gain: 'That room back.',
      freed: { files: due.length, bytes },
      fix: { kind: 'vacuum', label: 'Vacuum' },
    };
  },
});
