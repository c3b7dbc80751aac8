import { distinct } from '../../common/collections';
import { plural } from '../../common/format';
import { listed, tableRule } from '../rule';

/** A reader that is given the folder fails on them, and one that is given `*.parquet` leaves their rows out. */
export default tableRule({
  id: 'mixed-formats',
  severity: 'warning',
  thresholds: {},
  check({ table, strays: { otherData }, nameOf }) {
    if (otherData.length === 0 || table.format !== 'parquet' || table.layout !== 'folder') return undefined;
    return {
      message: `The table's folder also holds ${plural(otherData.length, 'file')} of ${distinct(otherData.map(({ format }) => format)).join(' and ')}.`,
      evidence: listed(otherData.map(nameOf)),
      gain: 'Every reader sees the same rows, once they are moved out or converted.',
    };
  },
});
