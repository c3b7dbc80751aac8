import { clip } from '../../common/format';
import { listed, MIN_BYTES_FOR_COLUMNS, namesText, number, tableRule } from '../rule';

const MIN_VALUES = 100;

function isJson(text: string): boolean {
  try {
    return /^\s*[[{]/.test(text) && typeof JSON.parse(text) === 'object';
  } catch {
    return false;
  }
}

/** Digits with a leading zero, or too many for an integer, are a code, and rightly text. */
const KINDS: [kind: string, better: string, test: (text: string) => boolean][] = [
  ['JSON', 'a struct', isJson],
  ['numbers', 'an integer or a decimal', (text) => /^-?(0|[1-9]\d{0,17})(\.\d+)?$/.test(text)],
  ['dates', 'a date or a timestamp', (text) => /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d[\d:.]*(Z|[+-][\d:]+)?)?$/.test(text)],
];

/** As text they take more room, must be parsed by every query, and have statistics in the wrong order or none for their fields. */
export default tableRule({
  id: 'typed-strings',
  severity: 'info',
  readsData: true,
  thresholds: { share: number(0.99, 'The share of the values that must look alike.') },
  async check({ table, values, bytes }, { share }) {
    if (
      bytes < MIN_BYTES_FOR_COLUMNS ||
      !table.files.some(({ summary }) => summary.schema.columns.some(([, type]) => type === 'STRING'))
    )
      return undefined;
    const sample = await values();
    const found = sample.columns.flatMap(({ name, type, values: all }) => {
      const own = type === 'STRING' ? all.filter(Boolean) : [];
      const match =
        own.length >= MIN_VALUES && KINDS.find(([, , test]) => own.filter(test).length >= share * own.length);
      return match ? [{ name, kind: match[0], better: match[1], example: clip(own[0] ?? '', 50) }] : [];
    });
    if (found.length === 0) return undefined;
    return {
      message: `Text holds ${namesText(found.map(({ name, kind }) => `${kind} in ${name}`))}.`,
      evidence: listed(found.map(({ name, better, example }) => `${name}, such as ${example}, could be ${better}`)),
      gain: 'Smaller columns, no parsing, and statistics that filters can use. Its writer must change, as that changes a type.',
      basis: sample.basis,
    };
  },
});
