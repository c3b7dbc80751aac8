import { createHash } from 'node:crypto';
import fs from 'node:fs/promises';
import { MB } from '../../common/format';
import type { ByteSource } from '../../storage/files';
import type { Extent } from '../chunks';

const BUFFER_BYTES = 4 * MB;
/** Against accidents, not attackers; it is the quickest that Node has. */
export const FILE_HASH = 'sha1';

/** Slices of an extent, none so large as to matter. */
export async function* slicesOf(source: ByteSource, { offset, length }: Extent): AsyncGenerator<Uint8Array> {
  for (let done = 0; done < length; done += BUFFER_BYTES)
    yield source.read(offset + done, Math.min(BUFFER_BYTES, length - done));
}

export async function hashOf(source: ByteSource, extent: Extent = { offset: 0, length: source.size }): Promise<string> {
  const hash = createHash(FILE_HASH);
  for await (const slice of slicesOf(source, extent)) hash.update(slice);
  return hash.digest('hex');
}

/** A new file that is written from start to end. It is open only during a write. */
export class ByteSink {
  position = 0;
  /** Of all that has been flushed. */
  readonly hash = createHash(FILE_HASH);
  private flushed = 0;
  private waiting: Uint8Array[] = [];

  constructor(readonly path: string) {}

  async write(bytes: Uint8Array): Promise<Extent> {
    const extent = { offset: this.position, length: bytes.length };
    this.waiting.push(bytes);
    this.position += bytes.length;
    if (this.position - this.flushed >= BUFFER_BYTES) await this.flush();
    return extent;
  }

  async copy(source: ByteSource, extent: Extent): Promise<void> {
    if (extent.length <= BUFFER_BYTES) await this.write(await source.read(extent.offset, extent.length));
    else for await (const slice of slicesOf(source, extent)) await this.write(slice);
  }

  async flush(): Promise<void> {
    const bytes = Buffer.concat(this.waiting);
    this.hash.update(bytes);
    // Private until it is given the permissions of the files that it replaces.
    await fs.writeFile(this.path, bytes, { flag: this.flushed === 0 ? 'wx' : 'a', mode: 0o600 });
    [this.flushed, this.waiting] = [this.position, []];
  }
}
