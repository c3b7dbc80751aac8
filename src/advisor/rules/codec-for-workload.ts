import { sumBy } from '../../common/collections';
import { formatPercent } from '../../common/format';
import { bytesByCodec, FOR_WORKLOAD } from '../codecs';
import { number, optimizeFix, tableRule } from '../rule';

/** Only a declared workload is judged. A file does not say at which level it was compressed, so only its codec is. */
export default tableRule({
  id: 'codec-for-workload',
  severity: 'info',
  thresholds: { share: number(0.1, 'The share of bytes in other codecs from which it is a finding.') },
  check({ footers, workload }, { share }) {
    if (!workload) return undefined;
    const { codecs, text, choice, reason } = FOR_WORKLOAD[workload];
    const others = bytesByCodec(footers).filter(([codec]) => codec !== 'UNCOMPRESSED' && !codecs.includes(codec));
    if (others.length === 0 || sumBy(others, ([, bytes]) => bytes) < share * footers.bytes) return undefined;
    return {
      message: `The table is declared ${workload}, for which ${text} suits better than ${others.map(([codec]) => codec).join(' and ')}.`,
      evidence: others.map(([codec, bytes]) => `${codec}: ${formatPercent(bytes, footers.bytes)} of the bytes`),
      gain: reason,
      fix: optimizeFix(`Use ${choice.codec}`, choice),
      basis: footers.basis,
    };
  },
});
