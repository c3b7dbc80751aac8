import { formatPercent, quoted } from '../../common/format';
import { DEFAULT_BLOOM_RATE } from '../../optimize/options';
import { overlapOf } from '../overlap';
import { listed, MIN_BYTES_FOR_COLUMNS, namesText, number, optimizeFix, tableRule } from '../rule';

const ID_NAME = /(^|[_\s.-])(id|uuid|guid|key)$|[a-z](Id|ID|Uuid|Key)$/;
const MAX_OVERLAP = 0.5;

/** Ids lie all over their range, so only a bloom filter lets a search for one skip anything. */
export default tableRule({
  id: 'no-bloom-filter',
  severity: 'info',
  readsData: true,
  thresholds: {
    distinct: number(
      0.9,
      'A column is an id if it is named like one, or filtered by, and this share of its values is distinct.',
    ),
  },
  async check({ footers, values, bytes, filterBy, usage }, limit) {
    const candidates = footers.columns
      .filter(
        ({ name, isFlat, chunks }) =>
          isFlat &&
          (ID_NAME.test(name) || ID_NAME.test(name.toLowerCase()) || filterBy.includes(name)) &&
          chunks.some((chunk) => !chunk.bloomFilter),
      )
      .map((column) => ({ name: column.name, overlap: overlapOf(column) ?? 0 }))
      .filter(({ overlap }) => overlap > MAX_OVERLAP);
    if (bytes < MIN_BYTES_FOR_COLUMNS || candidates.length === 0) return undefined;
    const sample = await values();
    const ids = candidates.filter(({ name }) =>
      sample.columns.some(
        (own) =>
          own.name === name &&
          /^(STRING|UUID|BINARY|U?INT)/.test(own.type) &&
          own.values.length > 0 &&
          own.distinct >= limit.distinct * own.values.length,
      ),
    );
    if (ids.length === 0) return undefined;
    return {
      message: `There is no bloom filter for the ids in ${namesText(ids.map(({ name }) => name))}.`,
      evidence: listed(
        ids.map(
          ({ name, overlap }) =>
            `${name}: a search for one id reads about ${formatPercent(overlap, 1)} of its partition`,
        ),
      ),
      gain: 'Such a search would read the row group that has it, and 1% of the others.',
      // Only a column that is said to be filtered by is taken to save anything.
      after: ids.some(({ name }) => filterBy.includes(name))
        ? { readShare: DEFAULT_BLOOM_RATE + 1 / usage.rowGroups }
        : undefined,
      fix: optimizeFix('Add bloom filters', { bloom: ids.map(({ name }) => quoted(name)) }),
      basis: sample.basis,
    };
  },
});
