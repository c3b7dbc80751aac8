import { formatBytes, MB, plural, quoted } from '../../common/format';
import { boundsOf, trustedRange } from '../../parquet/statistics';
import { FRACTION_DIGITS } from '../../parquet/values/scalar';
import { valueReaderFor } from '../../parquet/values/stored';
import type { ColumnChunks } from '../footers';
import { listed, optimizeFix, size, tableRule } from '../rule';

const DATE_PARTS = [
  ['day', 1],
  ['month', 30.4],
  ['year', 365],
] as const;
const MAX_PARTITIONS = 2000;

interface Suggestion {
  name: string;
  term: string;
  partitions: number;
}

function daysSpanned({ chunks }: ColumnChunks): number {
  let [first, last] = [Infinity, -Infinity];
  for (const { opened, leaf, statistics } of chunks) {
    const { type } = valueReaderFor(leaf);
    const perDay =
      type.kind === 'timestamp' ? 86_400 * 10 ** FRACTION_DIGITS[type.unit] : type.kind === 'date' ? 1 : undefined;
    const range = perDay === undefined ? undefined : trustedRange(boundsOf(opened.footer, leaf, statistics));
    if (range && perDay)
      [first, last] = [Math.min(first, Number(range.min) / perDay), Math.max(last, Number(range.max) / perDay)];
  }
  return Math.floor(last) - Math.floor(first) + 1;
}

/** Without partitions, every query opens every footer, and old data cannot be dropped or archived by itself. */
export default tableRule({
  id: 'unpartitioned',
  severity: 'info',
  readsData: true,
  thresholds: { size: size('10GB', 'A table over this should have partitions.') },
  async check({ partitions, bytes, footers, values, filterBy }, { size: limit }) {
    if (bytes <= limit || partitions.size > 1 || !partitions.has('')) return undefined;
    // Each partition should still fill a file.
    const fits = ({ partitions: count }: Suggestion): boolean =>
      count >= 2 && count <= Math.min(MAX_PARTITIONS, bytes / Math.min(128 * MB, limit / 80));
    const byDate = footers.columns.flatMap((column) =>
      DATE_PARTS.map(([part, days]) => ({
        name: column.name,
        term: `${part}(${quoted(column.name)})`,
        partitions: Math.ceil(daysSpanned(column) / days),
      }))
        .filter((suggestion) => column.isFlat && fits(suggestion))
        .slice(0, 1),
    );
    const sample = await values();
    const byValue = sample.columns
      .filter(({ type, distinct, values: own }) => /^(STRING|U?INT)/.test(type) && distinct < own.length / 50)
      .map(({ name, distinct }) => ({ name, term: quoted(name), partitions: distinct }))
      .filter(fits);
    const suggestions = [...byDate, ...byValue].sort(
      (a, b) => Number(filterBy.includes(b.name)) - Number(filterBy.includes(a.name)),
    );
    const [best] = suggestions;
    const shown = (term: string): string => term.replace(/"(\w+)"/, '$1');
    return {
      message: `The table holds ${formatBytes(bytes)} and has no partitions.${best ? ` ${shown(best.term)} would suit it.` : ' No column has a fitting number of values; a hash bucket would do.'}`,
      evidence: listed(
        suggestions.map(
          ({ term, partitions: count }) =>
            `${shown(term)}: about ${plural(count, 'partition')} of ${formatBytes(bytes / count)}`,
        ),
      ),
      gain: 'A filter on that column then reads only its partitions.',
      after: best && {
        folders: best.partitions,
        files: best.partitions * Math.ceil(bytes / best.partitions / (128 * MB)),
        readShare: filterBy.includes(best.name) ? 1 / best.partitions : 1,
      },
      fix: best && optimizeFix(`Partition by ${shown(best.term)}`, { partitionBy: [best.term] }),
      basis: sample.basis,
    };
  },
});
