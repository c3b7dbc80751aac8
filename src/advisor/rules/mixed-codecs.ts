import { distinct } from '../../common/collections';
import { at } from '../../common/errors';
import { formatPercent } from '../../common/format';
import { CODEC_NAMES } from '../../optimize/options';
import { bytesByCodec, FOR_WORKLOAD } from '../codecs';
import { optimizeFix, tableRule } from '../rule';

/** It shows that writers are set up differently, and every reader then needs all of their codecs. */
export default tableRule({
  id: 'mixed-codecs',
  severity: 'info',
  thresholds: {},
  check({ footers, workload }) {
    // A codec for each column, the same in every file, is a choice.
    const isMixed = footers.columns.some(
      ({ chunks }) => distinct(chunks.map(({ codec }) => codec).filter((codec) => codec !== 'UNCOMPRESSED')).length > 1,
    );
    if (!isMixed) return undefined;
    const codecs = bytesByCodec(footers).filter(([codec]) => codec !== 'UNCOMPRESSED');
    const main = CODEC_NAMES.find((name) => at(codecs, 0)[0].toLowerCase().startsWith(name)) ?? 'zstd';
    const choice = workload ? FOR_WORKLOAD[workload].choice : { codec: main };
    return {
      message: `The files use ${codecs.length} codecs: ${codecs.map(([codec]) => codec).join(', ')}.`,
      evidence: codecs.map(([codec, bytes]) => `${codec}: ${formatPercent(bytes, footers.bytes)} of the bytes`),
      gain: 'One codec for every reader to support, and even read times.',
      fix: optimizeFix(`Use ${choice.codec} throughout`, choice),
      basis: footers.basis,
    };
  },
});
