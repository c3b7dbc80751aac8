import { about, LakescopeError } from '../../common/errors';
import { toCell } from '../../parquet/values/text';
import path from '../../storage/paths';
import { resolveUri } from '../log-text';
import { decodeDeletionVector, readDeletionVector } from '../roaring';
import type { Deletions } from '../table';
import type { DeletionVector } from './actions';

const Z85 = '0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#';
const ENCODED_UUID_LENGTH = 20;

function decodeZ85(text: string): Buffer {
  const digits = Array.from(text, (character) => Z85.indexOf(character));
  if (digits.length % 5 !== 0 || digits.includes(-1))
    throw new LakescopeError('damaged', 'Damaged deletion vector: it is not Z85 text.');
  const bytes = Buffer.alloc((digits.length / 5) * 4);
  for (let word = 0; word < digits.length / 5; word++) {
    bytes.writeUInt32BE(
      digits.slice(5 * word, 5 * word + 5).reduce((value, digit) => value * 85 + digit) >>> 0,
      4 * word,
    );
  }
  return bytes;
}

export function vectorFile(root: string, { storageType, pathOrInlineDv }: DeletionVector): string {
  if (storageType === 'p') return resolveUri(root, pathOrInlineDv);
  if (storageType !== 'u')
    throw new LakescopeError('unsupported', `Deletion vectors of storage type "${storageType}" are not supported.`);
  const uuid = toCell({ kind: 'uuid' }, decodeZ85(pathOrInlineDv.slice(-ENCODED_UUID_LENGTH)));
  return path.join(root, pathOrInlineDv.slice(0, -ENCODED_UUID_LENGTH), `deletion_vector_${String(uuid)}.bin`);
}

export function deletionsOf(root: string, vector: DeletionVector): Deletions {
  return {
    count: vector.cardinality,
    load: async () => {
      if (vector.storageType === 'i') return decodeDeletionVector(decodeZ85(vector.pathOrInlineDv), vector.cardinality);
      const file = vectorFile(root, vector);
      // The first byte of the file is its format version.
      return readDeletionVector(file, vector.offset ?? 1, vector.cardinality).catch((error: unknown) =>
        Promise.reject(about(path.basename(file), error)),
      );
    },
  };
}
