import { formatPercent } from '../../common/format';
import { bytesByCodec, FOR_WORKLOAD } from '../codecs';
import { listed, number, optimizeFix, tableRule } from '../rule';

/** What zstd leaves of typical uncompressed Parquet. It only ranks the finding until a trial tells. */
const TYPICAL_RATIO = 0.5;

/** Any codec reads quicker than the network or the disk that it spares. */
export default tableRule({
  id: 'uncompressed',
  severity: 'warning',
  thresholds: { share: number(0.1, 'The share of uncompressed bytes from which it is a finding.') },
  check({ footers, workload = 'balanced', nameOf, bytes }, { share }) {
    const plain = new Map(bytesByCodec(footers)).get('UNCOMPRESSED') ?? 0;
    if (plain === 0 || plain < share * footers.bytes) return undefined;
    const { choice } = FOR_WORKLOAD[workload];
    return {
      message: `${formatPercent(plain, footers.bytes)} of the data is not compressed.`,
      evidence: listed(
        footers.files
          .filter(({ chunks }) => chunks.some(({ codec }) => codec === 'UNCOMPRESSED'))
          .map(({ file }) => nameOf(file)),
      ),
      gain: 'Less to store and to read.',
      after: { bytes: bytes * (1 - ((1 - TYPICAL_RATIO) * plain) / footers.bytes) },
      fix: optimizeFix(`Compress with ${choice.codec}`, choice.level === 3 ? { codec: choice.codec } : choice),
      basis: footers.basis,
    };
  },
});
