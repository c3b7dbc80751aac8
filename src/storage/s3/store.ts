// S3 as folders and files. What it learns of an object holds for one request of the user's, and is then checked again.
import { LRUCache } from 'lru-cache';
import { hasCode, LakescopeError } from '../../common/errors';
import type { Task } from '../../common/task';
import path, { splitUrl } from '../paths';
import { BlockCache } from './block-cache';
import { BucketClient, type ObjectInfo } from './client';
import { connectionFor, isAtOrBelow, type Connection } from './connection';
import { findIn, listAll, type Folder, type Listing } from './listing';
import { ObjectReader, TAIL_BYTES } from './object-reader';
import { Usage } from './usage';

const BUCKET_NAME = /^[a-z0-9][\w.-]{1,253}[a-z0-9]$/i;

interface Listed {
  url: string;
  listing: Promise<Listing>;
  isFresh: boolean;
  /** How many scans are still going by it. */
  holders: number;
}

type Found = ObjectInfo | 'folder' | undefined;

export class S3Store {
  readonly usage: Usage;
  readonly cache: BlockCache;
  connections: Connection[] = [];
  private readonly clients = new Map<string, BucketClient>();
  private listed: Listed[] = [];
  private readonly probed = new Map<string, Promise<Found>>();
  private readonly opened = new Map<string, Promise<ObjectInfo>>();
  private readonly lastSeen = new LRUCache<string, ObjectInfo>({ maxSize: 100_000, sizeCalculation: () => 1 });

  constructor(readonly cacheFolder: string) {
    const folder = path.join(cacheFolder, 's3');
    this.usage = new Usage(folder);
    this.cache = new BlockCache(folder, this.usage);
  }

  beginRequest(): void {
    this.listed = this.listed.filter(({ holders }) => holders > 0);
    for (const each of this.listed) each.isFresh = false;
    this.probed.clear();
    this.opened.clear();
    this.cache.lookAgain();
    for (const client of this.clients.values()) client.forgetFailures();
  }

  async endRequest(): Promise<void> {
    await this.cache.saveUses();
    await this.usage.save();
  }

  /** One listing answers all that `work` asks about what is below `url`. It gets the URLs that cannot be reached. */
  async whileListed<T>(url: string, task: Task, work: (unreachable: string[]) => Promise<T>): Promise<T> {
    const listed = this.listed.find((each) => each.isFresh && isAtOrBelow(url, each.url)) ?? this.list(url, task);
    listed.holders++;
    try {
      return await work((await listed.listing).unreachable.filter((each) => isAtOrBelow(each, url)));
    } finally {
      listed.holders--;
    }
  }

  async stat(url: string): Promise<Found> {
    const listed = this.covering(url);
    const found = listed && (await this.findIn(listed, url));
    // A listing of what is below a name does not show an object of that very name.
    if (listed && !(listed.url === url && found instanceof Map && found.size === 0))
      return found instanceof Map ? 'folder' : found;
    if (!this.probed.has(url)) this.probed.set(url, this.probe(url));
    return this.probed.get(url);
  }

  async entries(url: string): Promise<Folder> {
    const found = await this.findIn(this.covering(url) ?? this.list(url), url);
    if (found instanceof Map && (found.size > 0 || (await this.stat(url)) === 'folder')) return found;
    throw new LakescopeError('not-found', 'No such file or folder.');
  }

  async open(url: string): Promise<ObjectReader> {
    const isKnown = this.covering(url) !== undefined || this.probed.has(url) || splitUrl(url).key === '';
    const found = await (isKnown
      ? this.stat(url)
      : this.openByTail(url).catch((error: unknown) =>
          hasCode(error, 'not-found') ? this.stat(url) : Promise.reject(error as Error),
        ));
    if (found === 'folder')
      throw new LakescopeError('not-parquet', 'This is a folder. Choose one of the Parquet files in it.');
    if (!found) throw new LakescopeError('not-found', 'No such object.');
    this.lastSeen.set(url, found);
    return new ObjectReader(url, found, this.clientFor(url), this.cache);
  }

  private clientFor(url: string): BucketClient {
    const [connection, { bucket }] = [connectionFor(url, this.connections), splitUrl(url)];
    if (!BUCKET_NAME.test(bucket))
      throw new LakescopeError('invalid-argument', `"${bucket}" is no bucket's name. Give s3://bucket/prefix.`);
    const key = JSON.stringify([bucket, connection]);
    const client = this.clients.get(key) ?? new BucketClient(connection, this.usage);
    this.clients.set(key, client);
    return client;
  }

  private covering(url: string): Listed | undefined {
    return this.listed.findLast((each) => isAtOrBelow(url, each.url));
  }

  private async findIn(listed: Listed, url: string): Promise<Folder | ObjectInfo | undefined> {
    return findIn(await listed.listing, url.slice(listed.url.length));
  }

  private list(url: string, task?: Task): Listed {
    const listed = { url, listing: listAll(this.clientFor(url), url, task), isFresh: true, holders: 0 };
    this.listed.push(listed);
    listed.listing.catch(() => (this.listed = this.listed.filter((each) => each !== listed)));
    return listed;
  }

  /** By listing, which tells an object from a folder, and mostly in one request. */
  private async probe(url: string): Promise<Found> {
    const [client, { key }] = [this.clientFor(url), splitUrl(url)];
    try {
      const [first] = (await client.list(url, { limit: 1 })).objects;
      if (key === '' || first?.key.startsWith(`${key}/`)) return 'folder';
      if (!first || (first.key === key && first.size > 0)) return first;
      if ((await client.list(`${url}/`, { limit: 1 })).objects.length > 0) return 'folder';
      return first.key === key ? first : undefined;
    } catch (error) {
      if (!hasCode(error, 'unreadable') || key === '') throw error;
      // A policy may allow listing only below a prefix, or only reading.
      const below = await client.list(`${url}/`, { limit: 1 }).catch(() => undefined);
      if (below) return below.objects.length > 0 ? 'folder' : undefined;
      return this.openByTail(url).catch(() => Promise.reject(error as Error));
    }
  }

  /** The request that fetches a footer also says the object's size and ETag. */
  private openByTail(url: string): Promise<ObjectInfo> {
    const client = this.clientFor(url);
    const opening =
      this.opened.get(url) ??
      client.tail(url, TAIL_BYTES, this.lastSeen.get(url)).then(async ({ info, bytes }) => {
        if (bytes?.length) await new ObjectReader(url, info, client, this.cache).keepTail(bytes);
        return info;
      });
    this.opened.set(url, opening);
    return opening;
  }
}
