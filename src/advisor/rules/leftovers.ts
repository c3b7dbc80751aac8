import { sumBy } from '../../common/collections';
import { formatBytes, plural } from '../../common/format';
import { statIfExists } from '../../storage/files';
import { JOURNAL_FOLDER } from '../../tables/commit/places';
import { listed, number, placeRule } from '../rule';

/** They take room, and a half-written Parquet file fails every reader of its table. */
export default placeRule({
  id: 'leftovers',
  severity: 'warning',
  thresholds: { hours: number(24, 'Younger files may belong to a job that is still running.') },
  async check({ strays, problems, nameOf }, { hours }) {
    const recover = { kind: 'recover', label: 'Recover' } as const;
    if (strays.interrupted.length > 0) {
      const message = 'A commit was cut short, so readers may see some rows twice.';
      return {
        message,
        evidence: [`${JOURNAL_FOLDER}/pending.json is there, and no job holds the lock.`],
        severity: 'error',
        gain: 'Every row once.',
        fix: recover,
      };
    }
    const cutOff = [];
    for (const { path } of problems.filter(({ code }) => code === 'truncated' || code === 'empty')) {
      const stats = await statIfExists(path);
      if (stats) cutOff.push({ path, bytes: stats.size, modifiedMs: stats.mtimeMs });
    }
    const isOurs = (file: { path: string }): boolean => nameOf(file).includes(`${JOURNAL_FOLDER}/`);
    const old = [...cutOff, ...strays.leftovers].filter(
      (file) => isOurs(file) || Date.now() - file.modifiedMs >= hours * 3_600_000,
    );
    if (old.length === 0) return undefined;
    const bytes = sumBy(old, (file) => file.bytes);
    const breaksReaders = cutOff.some((file) => old.includes(file));
    return {
      message: `Failed jobs have left ${plural(old.length, 'file')}, ${formatBytes(bytes)}.${breaksReaders ? ' Readers fail on a half-written one.' : ''}`,
      evidence: listed(old.map(nameOf)),
      severity: breaksReaders ? 'error' : undefined,
      gain: 'That room back, once they are deleted.',
      freed: { files: old.length, bytes },
      fix: old.every(isOurs) ? recover : undefined,
    };
  },
});
