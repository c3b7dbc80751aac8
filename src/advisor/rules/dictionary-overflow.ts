import { at } from '../../common/errors';
import { formatCount, plural } from '../../common/format';
import { dictionaryUse } from '../../parquet/describe/chunk';
import { withParquetFile } from '../../parquet/file';
import { Dictionary } from '../../parquet/write/dictionary';
import { asBits, storedValues } from '../../parquet/write/pages';
import { listed, MIN_BYTES_FOR_COLUMNS, namesText, number, optimizeFix, tableRule } from '../rule';

const MAX_COLUMNS = 8;
/** Enough values to tell whether they repeat. */
const MAX_DISTINCT = 300_000;

/** A writer whose dictionary fills up stores the rest of the chunk plainly. For unique values that is as it should be. */
export default tableRule({
  id: 'dictionary-overflow',
  severity: 'info',
  readsData: true,
  thresholds: { distinct: number(0.2, "A dictionary pays if at most this share of a row group's values is distinct.") },
  async check({ footers, bytes, task }, limit) {
    const overflowing = footers.columns
      .map(({ name, chunks, bytes: size }) => ({
        name,
        size,
        all: chunks.length,
        chunks: chunks.filter((chunk) => dictionaryUse(chunk) === 'fallback'),
      }))
      .filter(({ chunks, all }) => 2 * chunks.length >= all && bytes >= MIN_BYTES_FOR_COLUMNS)
      .sort((a, b) => b.size - a.size);
    const evidence: [name: string, text: string][] = [];
    for (const { name, chunks, all } of overflowing.slice(0, MAX_COLUMNS)) {
      const [chunk, seen] = [at(chunks, 0), new Dictionary()];
      const most = Math.min(MAX_DISTINCT, limit.distinct * (chunk.values - (chunk.statistics?.nullCount ?? 0)));
      await withParquetFile(chunk.opened.file.path, async (file) => {
        for await (const values of storedValues(file, chunk, asBits(chunk.leaf))) {
          await task.checkpoint();
          for (let index = 0; index < values.length && seen.length <= most; index++) seen.add(values.get(index));
          if (seen.length > most) return;
        }
      });
      if (seen.length <= most)
        evidence.push([
          name,
          `${name}: in ${formatCount(chunks.length)} of ${plural(all, 'chunk')}; one has ${formatCount(seen.length)} distinct of ${formatCount(chunk.values)} values`,
        ]);
    }
    if (evidence.length === 0) return undefined;
    return {
      message: `The dictionary filled up in ${namesText(evidence.map(([name]) => name))}, although the values repeat. Raise the writer's dictionary page limit.`,
      evidence: listed(evidence.map(([, text]) => text)),
      gain: 'Smaller columns.',
      fix: optimizeFix('Re-encode', { reencode: true }),
      basis: 'From a sample of one row group for each column.',
    };
  },
});
