// Methods that show and steer the cache of what was read from S3.
import pMap from 'p-map';
import { distinct, drain, sumBy } from '../../common/collections';
import { about, LakescopeError, requireCount } from '../../common/errors';
import { formatBytes } from '../../common/format';
import { slicesAhead } from '../../storage/download';
import { withFile } from '../../storage/files';
import path, { isRemote } from '../../storage/paths';
import { remoteStore } from '../../storage/remote';
import { EVICTIONS, isPinned, savePolicy, type CachePolicy } from '../../storage/s3/cache-policy';
import { isAtOrBelow } from '../../storage/s3/connection';
import type { Counts } from '../../storage/s3/usage';
import { resolveTable, type Target } from '../../tables/target';
import type { Context } from '../services';

export type CacheSettings = Omit<CachePolicy, 'pins'>;

export interface CacheStatus extends Counts {
  settings: CacheSettings;
  folder: string;
  bytesOnDisk: number;
  /** Of the blocks that were read, the share that needed no request. Null before the first. */
  hitRate: number | null;
  pins: { url: string; bytes: number }[];
}

export async function cacheStatus(): Promise<CacheStatus> {
  const { cache, usage } = await remoteStore();
  await usage.save();
  const [{ memoryBytes, diskBytes, eviction, ttlHours, pins }, blocks, counts] = [
    await cache.policy,
    await cache.disk.list(),
    await usage.saved(),
  ];
  const hits = counts.memoryHits + counts.diskHits;
  return {
    ...counts,
    settings: { memoryBytes, diskBytes, eviction, ttlHours },
    folder: cache.folder,
    bytesOnDisk: sumBy(blocks, ({ bytes }) => bytes),
    hitRate: hits + counts.misses > 0 ? hits / (hits + counts.misses) : null,
    pins: pins.map((pin) => ({
      url: pin,
      bytes: sumBy(blocks, ({ url, bytes }) => (isAtOrBelow(url, pin) ? bytes : 0)),
    })),
  };
}

async function changePolicy(change: (policy: CachePolicy) => Partial<CachePolicy>): Promise<void> {
  const { cache } = await remoteStore();
  const policy = await cache.policy;
  await savePolicy(cache.folder, { ...policy, ...change(policy) });
  cache.lookAgain();
  cache.forgetMemory();
  await cache.trimDisk();
}

export async function configureCache(params: Partial<CacheSettings>): Promise<CacheStatus> {
  if (params.eviction !== undefined && !EVICTIONS.includes(params.eviction))
    throw new LakescopeError('invalid-argument', `The eviction must be one of ${EVICTIONS.join(', ')}.`);
  await changePolicy((policy) => ({
    memoryBytes: requireCount('The memory limit in bytes', params.memoryBytes ?? policy.memoryBytes),
    diskBytes: requireCount('The disk limit in bytes', params.diskBytes ?? policy.diskBytes),
    ttlHours: requireCount('The time to live in hours', params.ttlHours ?? policy.ttlHours),
    eviction: params.eviction ?? policy.eviction,
  }));
  return cacheStatus();
}

/** Fetches a table's files and keeps them. Doing it again fetches what is new, and lets go of what has been replaced. */
export async function pin(params: Target, { services, task }: Context): Promise<CacheStatus> {
  if (!isRemote(params.path))
    throw new LakescopeError('invalid-argument', `${params.path} is not on S3, and only that is cached.`);
  const store = await remoteStore();
  const { table } = await resolveTable(params, { task, cache: services.summaries });
  const url = table.layout === 'series' ? path.dirname(table.path) : table.path;
  const [bytes, { settings, pins }] = [sumBy(table.files, (file) => file.summary.bytes), await cacheStatus()];
  const room = settings.diskBytes - sumBy(pins, (other) => (isAtOrBelow(other.url, url) ? 0 : other.bytes));
  if (bytes > room)
    throw new LakescopeError(
      'limit',
      `${url} is ${formatBytes(bytes)}, and the cache has room for ${formatBytes(Math.max(0, room))} more of pinned tables. Raise its disk limit.`,
    );
  await changePolicy((policy) => ({ pins: distinct([...policy.pins, url]) }));
  const ids = new Map<string, string>();
  for (const file of table.files) ids.set(file.path, (await store.open(file.path)).id);
  const isOutdated = (block: { url: string; name: string }): boolean =>
    isAtOrBelow(block.url, url) && !block.name.startsWith(ids.get(block.url) ?? '-');
  await store.cache.disk.remove((await store.cache.disk.list()).filter(isOutdated));
  let done = 0;
  const fetch = async (file: (typeof table.files)[number]): Promise<void> => {
    task.report(`Fetching ${formatBytes(bytes)} from S3`, done, bytes);
    await withFile(file.path, (source) => drain(slicesAhead(source, task))).catch((error: unknown) =>
      Promise.reject(about(file.path, error)),
    );
    done += file.summary.bytes;
  };
  await pMap(table.files, fetch, { concurrency: 4 });
  return cacheStatus();
}

export async function unpin(params: { path: string }): Promise<CacheStatus> {
  const url = path.resolve(params.path);
  await changePolicy(({ pins }) => {
    if (!pins.includes(url)) throw new LakescopeError('not-found', `${url} is not pinned.`);
    return { pins: pins.filter((each) => each !== url) };
  });
  return cacheStatus();
}

/** Empties it but for the pinned tables, and starts its counts again. */
export async function clearCache(): Promise<CacheStatus> {
  const { cache, usage } = await remoteStore();
  const policy = await cache.policy;
  await cache.disk.remove((await cache.disk.list()).filter(({ url }) => !isPinned(url, policy)));
  cache.forgetMemory();
  await usage.reset();
  return cacheStatus();
}
