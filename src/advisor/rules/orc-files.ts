import { sumBy } from '../../common/collections';
import { formatBytes, plural } from '../../common/format';
import { listed, placeRule, size } from '../rule';

export default placeRule({
  id: 'orc-files',
  severity: 'info',
  thresholds: { size: size('10MB', 'So much ORC in one table is a finding.') },
  check({ strays, nameOf }, { size: limit }) {
    const files = strays.otherData.filter(({ format }) => format === 'orc');
    const bytes = sumBy(files, (file) => file.bytes);
    if (bytes < limit && files.length < 20) return undefined;
    return {
      message: `${formatBytes(bytes)} of ORC, in ${plural(files.length, 'file')}. Hive, Trino and Spark read it; DuckDB and polars do not.`,
      evidence: listed(files.map(nameOf)),
      gain: 'Imported to Parquet through Spark, it opens in every reader, and can be inspected and optimized here.',
      freed: { files: 0, bytes: 0, isNeverTrivial: true },
    };
  },
});
