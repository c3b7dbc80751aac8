// Blocks on disk, a file each. Processes share them without a lock: a file appears whole, and one that fails its hash is a miss.
import { createHash, randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import pMap from 'p-map';
import path from '../paths';
import type { Held } from './cache-policy';

/** A file is: this mark, its uses (4 bytes), the SHA-1 of its name and all that follows, the URL's length (2), the URL, the bytes. */
const MARK = 'LSB1';
const [USES_AT, HASH_AT, URL_LENGTH_AT, URL_AT] = [4, 8, 28, 30];
const MAX_URL_BYTES = 1200;
const ABANDONED_MS = 3_600_000;

interface StoredBlock extends Held {
  name: string;
}

const hashOf = (name: string, file: Buffer): Buffer =>
  createHash('sha1').update(name).update(file.subarray(URL_LENGTH_AT)).digest();

export class DiskBlocks {
  constructor(private readonly folder: string) {}

  /** A file's modification time says when it was fetched, and its access time when it was last used. */
  async read(name: string): Promise<{ bytes: Buffer; fetchedMs: number } | undefined> {
    const handle = await fs.open(path.join(this.folder, name), 'r').catch(() => undefined);
    try {
      const [file, stats] = [await handle?.readFile(), await handle?.stat()];
      if (!stats || file?.toString('latin1', 0, USES_AT) !== MARK) return undefined;
      if (!hashOf(name, file).equals(file.subarray(HASH_AT, URL_LENGTH_AT))) return undefined;
      return { bytes: file.subarray(URL_AT + file.readUInt16LE(URL_LENGTH_AT)), fetchedMs: stats.mtimeMs };
    } catch {
      return undefined;
    } finally {
      await handle?.close();
    }
  }

  async noteUses(name: string, uses: number): Promise<void> {
    const handle = await fs.open(path.join(this.folder, name), 'r+');
    try {
      const [count, { mtimeMs }] = [Buffer.alloc(4), await handle.stat()];
      await handle.read(count, 0, 4, USES_AT);
      count.writeUInt32LE(Math.min(2 ** 32 - 1, count.readUInt32LE() + uses));
      await handle.write(count, 0, 4, USES_AT);
      await handle.utimes(Date.now() / 1000, mtimeMs / 1000);
    } finally {
      await handle.close();
    }
  }

  /** Returns the size of its file. */
  async write(name: string, url: string, bytes: Uint8Array): Promise<number> {
    const file = Buffer.concat([Buffer.alloc(URL_AT), Buffer.from(url), bytes]);
    file.write(MARK, 'latin1');
    file.writeUInt16LE(Buffer.byteLength(url), URL_LENGTH_AT);
    hashOf(name, file).copy(file, HASH_AT);
    const temporary = path.join(this.folder, `${randomUUID()}.tmp`);
    await fs.mkdir(this.folder, { recursive: true, mode: 0o700 });
    try {
      await fs.writeFile(temporary, file);
      // Both times from this clock, which is finer than the file system's.
      await fs.utimes(temporary, Date.now() / 1000, Date.now() / 1000);
      await fs.rename(temporary, path.join(this.folder, name));
    } finally {
      await fs.rm(temporary, { force: true });
    }
    return file.length;
  }

  async totalBytes(): Promise<number> {
    let total = 0;
    await this.forEach(async (file) => void (total += await fs.stat(file).then(({ size }) => size)));
    return total;
  }

  async list(): Promise<StoredBlock[]> {
    const blocks: StoredBlock[] = [];
    await this.forEach(async (file) => {
      const { size: bytes, atimeMs: usedMs, mtimeMs: fetchedMs } = await fs.stat(file);
      if (file.endsWith('.tmp')) return Date.now() - fetchedMs > ABANDONED_MS ? fs.rm(file) : undefined;
      const [handle, start] = [await fs.open(file, 'r'), Buffer.alloc(URL_AT + MAX_URL_BYTES)];
      await handle.read(start, 0, start.length, 0).finally(() => handle.close());
      // Looking at it is no use of it.
      await fs.utimes(file, usedMs / 1000, fetchedMs / 1000);
      const url = start.toString('utf8', URL_AT, URL_AT + start.readUInt16LE(URL_LENGTH_AT));
      blocks.push({ name: path.basename(file), url, bytes, usedMs, fetchedMs, uses: start.readUInt32LE(USES_AT) });
    });
    return blocks;
  }

  async remove(blocks: StoredBlock[]): Promise<void> {
    await pMap(blocks, ({ name }) => fs.rm(path.join(this.folder, name), { force: true }), { concurrency: 16 });
  }

  /** Another process may remove any file at any time. */
  private async forEach(visit: (file: string) => Promise<void>): Promise<void> {
    const names = await fs.readdir(this.folder).catch(() => []);
    await pMap(names, (name) => visit(path.join(this.folder, name)).catch(() => undefined), { concurrency: 16 });
  }
}
