import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import path from '../../src/storage/paths';
import { BlockCache } from '../../src/storage/s3/block-cache';
import { savePolicy } from '../../src/storage/s3/cache-policy';
import { Usage } from '../../src/storage/s3/usage';
import { tempFolder } from '../support/temp';

const BLOCK = new Uint8Array(10_000);

async function cacheWith(policy: object) {
  const folder = tempFolder();
  await savePolicy(folder, { memoryBytes: 0, diskBytes: 0, eviction: 'lru', ttlHours: 1, pins: [], ...policy });
  const cache = new BlockCache(folder, new Usage(folder));
  // A pause, so that no two things happen in one millisecond.
  const put = (name: string) => sleep(3).then(() => cache.put(name, `s3://b/${name}`, BLOCK));
  const has = async (name: string) => (await sleep(3).then(() => cache.get(name, `s3://b/${name}`))) !== undefined;
  return { put, has, cache };
}

const RULES = [
  ['lru', 'b'],
  ['lfu', 'c'],
  ['ttl', 'a'],
];

test.each(['memoryBytes', 'diskBytes'].flatMap((limit) => RULES.map((rule) => [limit, ...rule])))(
  'past its %s, %s drops %s',
  async (limit, eviction, dropped) => {
    const { put, has, cache } = await cacheWith({ [limit]: 35_000, eviction });
    for (const name of 'abc') await put(name);
    for (const name of eviction === 'lfu' ? 'bbaa' : 'bbca') await has(name).then(() => cache.saveUses());
    await put('d');
    const held = [];
    for (const name of 'abcd') if (await has(name)) held.push(name);
    expect(held).toEqual([...'abcd'].filter((name) => name !== dropped));
  },
);

test('under ttl a block goes with its time, unless it is pinned', async () => {
  const { put, has } = await cacheWith({ diskBytes: 1e6, eviction: 'ttl', ttlHours: 0, pins: ['s3://b/a'] });
  for (const name of ['a', 'ab']) await put(name);
  expect([await has('a'), await has('ab')]).toEqual([true, false]);
});

test('a bucket is the root of its paths', () => {
  expect([
    path.resolve('/lake', 'S3A://b/x/', '../y'),
    path.join('s3://b/x', '../../other'),
    path.dirname('s3://b'),
    path.relative('s3://b', 's3://b/x/y'),
    path.relative('s3://b/x', 's3://c/x'),
    path.relative('/lake', 's3://b/x'),
  ]).toEqual(['s3://b/y', 's3://b/other', 's3://b', 'x/y', 's3://c/x', 's3://b/x']);
});
