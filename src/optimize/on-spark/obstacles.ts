// What Spark cannot write back as it was. It is found while planning, so nothing starts that would fail verification.
import { asStored, sparkTypeOf } from '../../engines/spark/parquet-types';
import { fieldsOf, shapeText } from '../../parquet/shape';
import type { FileFacts } from '../facts';
import type { Settings } from '../options';
import { mainCodec } from '../plan/groups';
import type { Reshape } from '../reshape';

const KNOWN = new Set(['STRING', 'ENUM', 'JSON', 'BSON', 'INT', 'DECIMAL', 'DATE', 'TIMESTAMP']);

export function obstacleOnSpark(
  files: FileFacts[],
  { stored }: Reshape,
  { zOrder, compression }: Settings,
): string | undefined {
  const fields = fieldsOf(stored);
  const odd = fields.find(
    ({ shape }) =>
      !sparkTypeOf(shape, asStored) ||
      shape.leaves.some((leaf) => leaf.logicalType && !KNOWN.has(leaf.logicalType.name)),
  );
  if (odd) return `Spark cannot write "${odd.name}" back as ${shapeText(odd.shape)}`;
  if (new Set(fields.map(({ name }) => name.toLowerCase())).size < fields.length)
    return 'Spark cannot tell apart columns that differ only in case';
  if (files.some((file) => file.deletions)) return 'Spark would not apply the deletion vectors';
  if (zOrder?.length) return 'Spark has no Z-order for a plain folder';
  const codecs = compression ? [compression.codec] : [mainCodec(files)];
  if (codecs.includes('BROTLI')) return 'Spark does not write Brotli';
  return compression?.codec === 'GZIP' && compression.level !== undefined ? 'Spark takes no level for gzip' : undefined;
}
