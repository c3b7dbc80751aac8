import { sumBy } from '../../common/collections';
import { formatCount, formatPercent, plural } from '../../common/format';
import type { DataFile } from '../../tables/table';
import { listed, number, optimizeFix, tableRule } from '../rule';

const shareOf = ({ deletions, summary }: DataFile): number => (deletions?.count ?? 0) / Math.max(1, summary.rows);

/** Deleted rows are stored, read and thrown away again by every query, until their files are rewritten. */
export default tableRule({
  id: 'deletion-vectors',
  severity: 'warning',
  thresholds: { share: number(0.1, 'Of the stored rows, this share may be deleted.') },
  check({ table, rows, bytes, nameOf }, { share }) {
    const thinned = table.files.filter((file) => shareOf(file) > 0).sort((a, b) => shareOf(b) - shareOf(a));
    const deleted = sumBy(thinned, (file) => file.deletions?.count ?? 0);
    if (deleted <= share * (rows + deleted)) return undefined;
    return {
      message: `${formatCount(deleted)} of ${plural(rows + deleted, 'stored row')}, ${formatPercent(deleted, rows + deleted)}, are deleted but still in ${plural(thinned.length, 'file')}.`,
      evidence: listed(thinned.map((file) => `${nameOf(file)}: ${formatPercent(shareOf(file), 1)} deleted`)),
      gain: 'Less to store and to read. After a vacuum, the deleted values are gone from the disk too.',
      after: { bytes: bytes - sumBy(thinned, (file) => shareOf(file) * file.summary.bytes) },
      fix: optimizeFix('Rewrite without them', { purge: true }),
    };
  },
});
