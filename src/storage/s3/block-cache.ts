// Parts of objects, in memory and then on disk. A block's name includes its object's ETag, so it is never stale.
import pMap from 'p-map';
import { sumBy } from '../../common/collections';
import path from '../paths';
import { evicted, isExpired, readPolicy, type CachePolicy, type Held } from './cache-policy';
import { DiskBlocks } from './disk-blocks';
import type { Usage } from './usage';

/** It is only ever a short cut: where the disk fails, it does without. */
export class BlockCache {
  readonly disk: DiskBlocks;
  /** Blocks that have been asked for, so that two readers make one request. */
  readonly coming = new Map<string, Promise<Uint8Array>>();
  private readonly memory = new Map<string, Held & { name: string; content: Uint8Array }>();
  private memoryBytes = 0;
  /** As last counted, plus what this process has written since. */
  private diskBytes: Promise<number> | undefined;
  private readonly unsavedUses = new Map<string, number>();
  private loadedPolicy: Promise<CachePolicy> | undefined;

  constructor(
    readonly folder: string,
    private readonly usage: Usage,
  ) {
    this.disk = new DiskBlocks(path.join(folder, 'blocks'));
  }

  get policy(): Promise<CachePolicy> {
    return (this.loadedPolicy ??= readPolicy(this.folder));
  }

  /** Another process may have changed the policy. */
  lookAgain(): void {
    this.loadedPolicy = undefined;
  }

  async get(name: string, url: string): Promise<Uint8Array | undefined> {
    const policy = await this.policy;
    const held = this.memory.get(name);
    const stored = held ? { bytes: held.content, fetchedMs: held.fetchedMs } : await this.disk.read(name);
    if (!stored || isExpired({ url, fetchedMs: stored.fetchedMs }, policy)) return undefined;
    if (held) Object.assign(held, { usedMs: Date.now(), uses: held.uses + 1 });
    else this.remember(name, url, stored.bytes, stored.fetchedMs, policy);
    this.usage.add(held ? 'memoryHits' : 'diskHits');
    this.unsavedUses.set(name, (this.unsavedUses.get(name) ?? 0) + 1);
    return stored.bytes;
  }

  async put(name: string, url: string, bytes: Uint8Array): Promise<void> {
    const policy = await this.policy;
    this.usage.add('misses');
    // A copy, as a slice would hold on to the whole answer.
    this.remember(name, url, new Uint8Array(bytes), Date.now(), policy);
    if (bytes.length > policy.diskBytes) return;
    const written = await this.disk.write(name, url, bytes).catch(() => 0);
    this.diskBytes = (this.diskBytes ?? (policy.eviction === 'ttl' ? this.trimDisk() : this.disk.totalBytes()))
      .then((before) => (before + written > policy.diskBytes ? this.trimDisk() : before + written))
      .catch(() => 0);
    await this.diskBytes;
  }

  /** Returns the bytes that stay. */
  async trimDisk(): Promise<number> {
    await this.saveUses();
    const [policy, blocks] = [await this.policy, await this.disk.list()];
    const going = evicted(blocks, policy.diskBytes, policy);
    await this.disk.remove(going);
    return sumBy(blocks, ({ bytes }) => bytes) - sumBy(going, ({ bytes }) => bytes);
  }

  async saveUses(): Promise<void> {
    const uses = [...this.unsavedUses];
    this.unsavedUses.clear();
    await pMap(uses, ([name, count]) => this.disk.noteUses(name, count).catch(() => undefined), { concurrency: 16 });
  }

  get bytesInMemory(): number {
    return this.memoryBytes;
  }

  forgetMemory(): void {
    this.memory.clear();
    [this.memoryBytes, this.diskBytes] = [0, undefined];
  }

  private remember(name: string, url: string, content: Uint8Array, fetchedMs: number, policy: CachePolicy): void {
    this.memoryBytes += content.length - (this.memory.get(name)?.bytes ?? 0);
    this.memory.set(name, { name, url, content, bytes: content.length, fetchedMs, usedMs: Date.now(), uses: 0 });
    if (this.memoryBytes <= policy.memoryBytes) return;
    // A pin holds the disk's copy, and must not crowd what is in use out of memory.
    for (const going of evicted([...this.memory.values()], policy.memoryBytes, { ...policy, pins: [] })) {
      this.memory.delete(going.name);
      this.memoryBytes -= going.bytes;
    }
  }
}
