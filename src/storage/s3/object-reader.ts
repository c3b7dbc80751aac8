// Reading slices of an object through the cache. Blocks count from its end, where a Parquet file's footer is.
import { createHash } from 'node:crypto';
import { at } from '../../common/errors';
import { KB, MB } from '../../common/format';
import type { BlockCache } from './block-cache';
import type { BucketClient, ObjectInfo } from './client';

export const TAIL_BYTES = 64 * KB;
const BLOCK_BYTES = 256 * KB;
const MAX_BLOCKS_A_REQUEST = (16 * MB) / BLOCK_BYTES;

export class ObjectReader {
  /** What the names of its blocks start with. */
  readonly id: string;

  constructor(
    private readonly url: string,
    readonly info: ObjectInfo,
    private readonly client: BucketClient,
    private readonly cache: BlockCache,
  ) {
    const identity = JSON.stringify([client.server, url, info.etag, info.size]);
    this.id = createHash('sha256').update(identity).digest('hex').slice(0, 32);
  }

  keepTail(bytes: Uint8Array): Promise<void> {
    return this.cache.put(this.nameOf(0), this.url, bytes);
  }

  async read(offset: number, length: number): Promise<Uint8Array> {
    const result = new Uint8Array(length);
    if (length === 0) return result;
    const [first, last] = [this.blockAt(offset + length - 1), this.blockAt(offset)];
    const copy = (block: number, bytes: Uint8Array): void => {
      const start = this.startOf(block);
      const from = Math.max(0, offset - start);
      result.set(bytes.subarray(from, offset + length - start), start + from - offset);
    };
    const missing: number[] = [];
    for (let block = first; block <= last; block++) {
      const bytes = await this.cache.get(this.nameOf(block), this.url);
      if (bytes) copy(block, bytes);
      else missing.push(block);
    }
    const runs: number[][] = [];
    for (const block of missing.filter((each) => !this.cache.coming.has(this.nameOf(each)))) {
      const run = runs.at(-1);
      if (run?.at(-1) === block - 1 && run.length < MAX_BLOCKS_A_REQUEST) run.push(block);
      else runs.push([block]);
    }
    for (const run of runs) this.fetch(run);
    await Promise.all(
      missing.map(async (block) => {
        const bytes = await this.cache.coming.get(this.nameOf(block));
        if (!bytes) throw new RangeError(`block ${block} was not asked for`);
        copy(block, bytes);
      }),
    );
    return result;
  }

  /** Neighbouring blocks, in one request. */
  private fetch(run: number[]): void {
    const start = this.startOf(at(run, run.length - 1));
    const answer = this.client.range(this.url, this.info, start, this.startOf(at(run, 0) - 1));
    for (const block of run) {
      const name = this.nameOf(block);
      const kept = answer.then(async (all) => {
        const bytes = all.subarray(this.startOf(block) - start, this.startOf(block - 1) - start);
        await this.cache.put(name, this.url, bytes);
        return bytes;
      });
      this.cache.coming.set(
        name,
        kept.finally(() => this.cache.coming.delete(name)),
      );
    }
  }

  private nameOf(block: number): string {
    return `${this.id}-${block}`;
  }

  private blockAt(offset: number): number {
    return Math.max(0, Math.ceil((this.info.size - TAIL_BYTES - offset) / BLOCK_BYTES));
  }

  private startOf(block: number): number {
    return block < 0 ? this.info.size : Math.max(0, this.info.size - TAIL_BYTES - block * BLOCK_BYTES);
  }
}
