import { sumBy } from '../../common/collections';
import { formatBytes, plural } from '../../common/format';
import { infoOf, readRewrites } from '../../optimize/rewrites';
import { DEFAULT_RETENTION_HOURS, isPast } from '../../optimize/vacuum';
import { listed, number, placeRule } from '../rule';

/** Originals are kept for undo, and nothing frees them but a vacuum. */
export default placeRule({
  id: 'retired-files',
  severity: 'info',
  thresholds: { days: number(DEFAULT_RETENTION_HOURS / 24, 'How long retired files are meant to be kept.') },
  async check({ strays }, { days }) {
    const records = (await Promise.all(strays.retiring.map((root) => readRewrites(root)))).flatMap(
      (each) => each.records,
    );
    const expired = records.filter((record) => isPast(record, 24 * days)).map(infoOf);
    const [files, bytes] = [sumBy(expired, (each) => each.files), sumBy(expired, (each) => each.bytes)];
    if (files === 0) return undefined;
    return {
      message: `${plural(files, 'retired file')}, ${formatBytes(bytes)}, ${files === 1 ? 'is' : 'are'} past the retention period of ${plural(days, 'day')}.`,
      evidence: listed(expired.map(({ committedAt, description }) => `${committedAt.slice(0, 10)}: ${description}`)),
      gain: 'That room back.',
      freed: { files, bytes },
      fix: { kind: 'vacuum', label: 'Vacuum' },
    };
  },
});
