import { createHash } from 'node:crypto';
import type { ByteSource } from '../../storage/files';
import type { Extent } from '../chunks';
import { slicesOf } from './byte-sink';

/** Against accidents, not attackers; it is the quickest that Node has. */
export const FILE_HASH = 'sha1';

export async function hashOf(source: ByteSource, extent?: Extent): Promise<string> {
  const hash = createHash(FILE_HASH);
  for await (const slice of slicesOf(source, extent)) hash.update(slice);
  return hash.digest('hex');
}
