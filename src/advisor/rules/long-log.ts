import { plural } from '../../common/format';
import { number, placeRule } from '../rule';

/** Before its first row, every reader fetches each commit since the last checkpoint. */
export default placeRule({
  id: 'long-log',
  severity: 'warning',
  thresholds: { commits: number(200, 'So many commits may follow the last checkpoint.') },
  check({ table }, { commits }) {
    if (!table?.log || table.log.commitsToReplay <= commits) return undefined;
    const { commitsToReplay, version } = table.log;
    const last = version - commitsToReplay;
    return {
      message: `Every reader replays ${plural(commitsToReplay, 'commit')} before it reads a row.`,
      evidence: [
        `The log is at version ${version}, and ${last < 0 ? 'has no checkpoint' : `its last checkpoint is of version ${last}`}.`,
      ],
      gain: `One file to read in place of ${plural(commitsToReplay + Number(last >= 0), 'file')}.`,
      freed: { files: 0, bytes: 0, isNeverTrivial: true },
      fix: { kind: 'checkpoint', label: 'Write a checkpoint' },
    };
  },
});
