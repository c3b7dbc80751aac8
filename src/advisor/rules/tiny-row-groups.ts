import { sumBy } from '../../common/collections';
import { formatBytes, formatCount, plural } from '../../common/format';
import { listed, number, optimizeFix, size, tableRule } from '../rule';

/** Each row group starts its dictionaries anew, and adds metadata and a request. */
export default tableRule({
  id: 'tiny-row-groups',
  severity: 'info',
  thresholds: {
    size: size('64MB', 'A row group under this, uncompressed, is tiny.'),
    rows: number(1_000_000, 'With so many rows it is not, however well they encode.'),
  },
  check({ footers, nameOf, usage }, limit) {
    // A file's last row group is only the remainder, and a size or an order that was asked for is on purpose.
    const affected = footers.files
      .filter(({ layout }) => layout.rowGroups === undefined && !layout.order)
      .map(({ file, footer }) => ({
        file,
        all: footer.rowGroups,
        tiny: footer.rowGroups
          .slice(0, -1)
          .filter((group) => group.uncompressedBytes < limit.size && group.rows < limit.rows),
      }))
      .filter(({ tiny, all }) => 2 * tiny.length >= all.length && tiny.length > 0);
    const tiny = affected.flatMap((each) => each.tiny);
    if (tiny.length === 0) return undefined;
    const [rows, bytes] = [sumBy(tiny, (group) => group.rows), sumBy(tiny, (group) => group.uncompressedBytes)];
    const wanted = Math.ceil(Math.max(1, Math.min(limit.rows, (1.1 * limit.size * rows) / Math.max(1, bytes))));
    return {
      message: `${plural(tiny.length, 'row group is', 'row groups are')} under ${formatBytes(limit.size)}, in files that have several. They average ${formatBytes(bytes / tiny.length)}.`,
      evidence: listed(
        affected.map(
          ({ file, all }) =>
            `${nameOf(file)}: ${plural(all.length, 'row group')} in ${formatBytes(file.summary.bytes)}`,
        ),
      ),
      severity: rows / tiny.length < 10_000 ? 'warning' : undefined,
      gain: 'Better compression, and less metadata to read.',
      after: { rowGroups: Math.max(usage.files, Math.ceil((usage.rowGroups * rows) / tiny.length / wanted)) },
      fix: optimizeFix(`Use row groups of ${formatCount(wanted)} rows`, { rowGroupRows: wanted }),
      basis: footers.basis,
    };
  },
});
