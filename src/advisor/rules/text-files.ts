import { distinct, sumBy } from '../../common/collections';
import { formatBytes, plural } from '../../common/format';
import { FOR_WORKLOAD } from '../codecs';
import { listed, placeRule, size } from '../rule';

const DAY_MS = 86_400_000;
/** What Parquet typically leaves of text. The codec lab measures it. */
const TYPICAL_RATIO = 0.25;

/** Every query parses all of such a file, and it carries no types. */
export default placeRule({
  id: 'text-files',
  severity: 'warning',
  thresholds: { size: size('10MB', 'So much CSV or JSON in one folder is a finding.') },
  check({ strays, workload, nameOf }, { size: limit }) {
    const texts = strays.otherData.filter(({ format }) => /sv$|json/.test(format)).sort((a, b) => b.bytes - a.bytes);
    const bytes = sumBy(texts, (file) => file.bytes);
    if (bytes < limit) return undefined;
    const isAppended =
      workload === undefined && texts.length >= 20 && texts.some(({ modifiedMs }) => Date.now() - modifiedMs < DAY_MS);
    const advice = isAppended
      ? 'It is still being added to, file by file: Avro suits that, and Parquet what is then queried.'
      : `For ${workload ? `${workload} use` : 'queries that read some columns'}, Parquet with ${FOR_WORKLOAD[workload ?? 'balanced'].text} suits it.${workload ? '' : ' To load it whole into data frames, Feather does.'}`;
    return {
      message: `${formatBytes(bytes)} of ${distinct(texts.map(({ format }) => (format.endsWith('sv') ? 'CSV' : 'JSON'))).join(' and ')}, in ${plural(texts.length, 'file')}. ${advice}`,
      evidence: listed(texts.map((file) => `${nameOf(file)}: ${formatBytes(file.bytes)}`)),
      gain: 'Typically a quarter of the size, and queries read only their columns.',
      freed: { files: 0, bytes: (1 - TYPICAL_RATIO) * bytes, isNeverTrivial: true },
    };
  },
});
