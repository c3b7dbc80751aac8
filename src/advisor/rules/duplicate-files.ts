import { createHash } from 'node:crypto';
import { groupBy, sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import { formatCount, KB, plural } from '../../common/format';
import type { Task } from '../../common/task';
import { hashOf } from '../../parquet/write/hash';
import { withFileInline, type ByteSource } from '../../storage/files';
import type { DataFile } from '../../tables/table';
import { listed, tableRule } from '../rule';

const TAIL_BYTES = 4 * KB;
/** In different partitions, tiny files can be the same by chance. */
const MIN_BYTES_ACROSS_PARTITIONS = 64 * KB;

async function tailHash(source: ByteSource): Promise<string> {
  const length = Math.min(TAIL_BYTES, source.size);
  return createHash('sha1')
    .update(await source.read(source.size - length, length))
    .digest('hex');
}

/** Splits each group by a digest of its files, and keeps those that still have several. */
async function narrowed(
  groups: DataFile[][],
  digestOf: (source: ByteSource) => Promise<string>,
  task: Task,
): Promise<DataFile[][]> {
  const digests = new Map<DataFile, string>();
  for (const file of groups.flat()) {
    await task.checkpoint();
    digests.set(file, await withFileInline(file.path, digestOf));
  }
  return groups
    .flatMap((files) => [...groupBy(files, (file) => digests.get(file)).values()])
    .filter((files) => files.length > 1);
}

/** A job that was run twice, or a copy: their rows count double in every query. */
export default tableRule({
  id: 'duplicate-files',
  severity: 'error',
  readsData: true,
  thresholds: {},
  async check({ table, nameOf, task, files, bytes }) {
    const keyOf = ({ summary, partition }: DataFile): string =>
      `${summary.bytes} ${summary.rows} ${summary.bytes < MIN_BYTES_ACROSS_PARTITIONS ? partition : ''}`;
    const alike = [
      ...groupBy(
        table.files.filter((file) => file.summary.rows > 0),
        keyOf,
      ).values(),
    ].filter((group) => group.length > 1);
    const same = await narrowed(await narrowed(alike, tailHash, task), hashOf, task);
    if (same.length === 0) return undefined;
    const copies = same.flatMap((group) => group.slice(1));
    return {
      message: `${plural(copies.length, 'file is a copy', 'files are copies')} of another, to the byte, so ${formatCount(sumBy(copies, (file) => file.summary.rows))} rows are there more than once.`,
      evidence: listed(
        same.map(
          (group) =>
            `${nameOf(at(group, 0))} = ${group.slice(1, 4).map(nameOf).join(' = ')}${group.length > 4 ? ' = …' : ''}`,
        ),
      ),
      gain: 'Right answers. Removing them changes the rows, so that is for you to do.',
      after: { files: files - copies.length, bytes: bytes - sumBy(copies, (file) => file.summary.bytes) },
    };
  },
});
