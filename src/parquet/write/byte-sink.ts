import fs from 'node:fs';
import zlib from 'node:zlib';
import crc32 from 'crc-32';
import { MB } from '../../common/format';
import type { ByteSource } from '../../storage/files';
import type { Extent } from '../chunks';

const BUFFER_BYTES = MB;

/** Node has its own, several times quicker, from 20.15 on. */
export const checksum: (bytes: Uint8Array, before: number) => number =
  (zlib as Partial<typeof zlib>).crc32 ?? ((bytes, before) => crc32.buf(bytes, before) >>> 0);

/** Buffers that outlive a young collection make V8 collect the whole heap, so they are used again. */
const spareBuffers: Buffer[] = [];
const takeBuffer = (): Buffer => spareBuffers.pop() ?? Buffer.allocUnsafeSlow(BUFFER_BYTES);

/** Slices of an extent, none so large as to matter. Each is overwritten by the next. */
export async function* slicesOf(
  source: ByteSource,
  { offset, length }: Extent = { offset: 0, length: source.size },
): AsyncGenerator<Uint8Array, void> {
  const buffer = takeBuffer();
  for (let done = 0; done < length; done += BUFFER_BYTES)
    yield source.read(offset + done, Math.min(BUFFER_BYTES, length - done), buffer);
  spareBuffers.push(buffer);
}

export async function checksumOf(source: ByteSource, extent?: Extent): Promise<number> {
  let sum = 0;
  for await (const slice of slicesOf(source, extent)) sum = checksum(slice, sum);
  return sum;
}

/** A new file that is written from start to end. It is open only during a write. */
export class ByteSink {
  position = 0;
  /** The CRC-32 of all that has been flushed, if it `isChecked`. */
  checksum = 0;
  private filled = 0;
  private buffer: Buffer | undefined;

  constructor(
    readonly path: string,
    private readonly isChecked: boolean,
  ) {}

  write(bytes: Uint8Array): Extent {
    const extent = { offset: this.position, length: bytes.length };
    if (this.filled + bytes.length > BUFFER_BYTES) this.flush();
    this.position += bytes.length;
    if (bytes.length > BUFFER_BYTES / 2 && this.filled === 0) this.append(bytes);
    else {
      (this.buffer ??= takeBuffer()).set(bytes, this.filled);
      this.filled += bytes.length;
    }
    return extent;
  }

  async copy(source: ByteSource, extent: Extent): Promise<void> {
    if (extent.length <= BUFFER_BYTES) this.write(await source.read(extent.offset, extent.length));
    else for await (const slice of slicesOf(source, extent)) this.write(slice);
  }

  flush(): void {
    if (!this.buffer) return;
    this.append(this.buffer.subarray(0, this.filled));
    spareBuffers.push(this.buffer);
    [this.buffer, this.filled] = [undefined, 0];
  }

  private append(bytes: Uint8Array): void {
    if (this.isChecked) this.checksum = checksum(bytes, this.checksum);
    // Private until it is given the permissions of the files that it replaces.
    fs.writeFileSync(this.path, bytes, { flag: this.position === bytes.length ? 'wx' : 'a', mode: 0o600 });
  }
}
