// The checks that every new file passes, whichever way it was made.
import { LakescopeError, messageOf, tolerate } from '../../common/errors';
import type { ParquetFile } from '../../parquet/file';
import type { Schema } from '../../parquet/schema';
import { compareBytes } from '../../storage/bytes';
import { withFileInline } from '../../storage/files';
import { checksumOf } from '../../parquet/write/byte-sink';
import type { WrittenFile } from '../../parquet/write/file-writer';
import { withInput } from '../facts';

export function failedVerification(cause: string): LakescopeError {
  return new LakescopeError('unbalanced', `Nothing was changed, because a new file failed verification: ${cause}.`);
}

export function requireEqual(what: string, found: unknown, expected: unknown): void {
  if (found !== expected) throw failedVerification(`${what} is ${String(found)}, and should be ${String(expected)}`);
}

/** Reads a new file back from the disk, and checks its schema and its row count. */
export function withWritten<T>(
  written: WrittenFile,
  schema: Schema,
  use: (file: ParquetFile) => Promise<T>,
): Promise<T> {
  return withInput(written, (file) => {
    if (compareBytes(file.footer.schema.encoded, schema.encoded) !== 0)
      throw failedVerification('its schema is not the one that was planned');
    requireEqual('its row count', file.footer.rows, written.rows);
    requireEqual("its footer's row count", file.footer.declaredRows, written.rows);
    return use(file);
  }).catch((error: unknown) => {
    const { code } = tolerate(error);
    if (code === 'unbalanced' || (error as NodeJS.ErrnoException).errno !== undefined) throw error;
    throw failedVerification(messageOf(error).replace(/\. (Restore|Copy) .*|\.$/, ''));
  });
}

/** Covers what no reading of the rows does: statistics, indexes, bloom filters and keys. */
export async function requireAsWritten(written: WrittenFile): Promise<void> {
  if ((await withFileInline(written.path, checksumOf)) !== written.checksum)
    throw failedVerification('its bytes on the disk are not those that were written');
}
