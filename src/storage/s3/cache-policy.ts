// The cache's limits and pins, which the editor's workers share through a file, and what goes when a limit is reached.
import fs from 'node:fs/promises';
import * as z from 'zod/mini';
import { sumBy } from '../../common/collections';
import { GB, MB } from '../../common/format';
import { writeAtomically } from '../durable';
import path from '../paths';
import { isAtOrBelow } from './connection';

export const EVICTIONS = ['lru', 'lfu', 'ttl'] as const;
/** A full tier is cut to this share of its limit, so that not every new block starts another round. */
const REFILL_SHARE = 0.9;

const policy = z.object({
  memoryBytes: z.number(),
  diskBytes: z.number(),
  eviction: z.enum(EVICTIONS),
  /** Under `ttl`, how long a block is kept. */
  ttlHours: z.number(),
  pins: z.array(z.string()),
});

export type CachePolicy = z.infer<typeof policy>;

const DEFAULTS: CachePolicy = { memoryBytes: 128 * MB, diskBytes: 2 * GB, eviction: 'lru', ttlHours: 24, pins: [] };
const fileIn = (folder: string): string => path.join(folder, 'policy.json');

export async function readPolicy(folder: string): Promise<CachePolicy> {
  try {
    return z
      .extend(policy, { formatVersion: z.literal(1) })
      .parse(JSON.parse(await fs.readFile(fileIn(folder), 'utf8')));
  } catch {
    return DEFAULTS;
  }
}

export function savePolicy(folder: string, changed: CachePolicy): Promise<void> {
  return writeAtomically(fileIn(folder), JSON.stringify({ ...changed, formatVersion: 1 }));
}

export interface Held {
  url: string;
  bytes: number;
  fetchedMs: number;
  usedMs: number;
  uses: number;
}

export const isPinned = (url: string, { pins }: CachePolicy): boolean => pins.some((pin) => isAtOrBelow(url, pin));

export function isExpired({ url, fetchedMs }: Pick<Held, 'url' | 'fetchedMs'>, rules: CachePolicy): boolean {
  return rules.eviction === 'ttl' && Date.now() - fetchedMs >= rules.ttlHours * 3_600_000 && !isPinned(url, rules);
}

const FIRST_TO_GO: Record<CachePolicy['eviction'], (a: Held, b: Held) => number> = {
  lru: (a, b) => a.usedMs - b.usedMs,
  lfu: (a, b) => a.uses - b.uses || a.usedMs - b.usedMs,
  ttl: (a, b) => a.fetchedMs - b.fetchedMs,
};

/** Pinned blocks go only if they alone are past the limit. */
export function evicted<T extends Held>(held: T[], limit: number, rules: CachePolicy): T[] {
  const fresh = held.filter((each) => !isExpired(each, rules));
  const going = held.filter((each) => isExpired(each, rules));
  let bytes = sumBy(fresh, (each) => each.bytes);
  if (bytes <= limit) return going;
  fresh.sort(FIRST_TO_GO[rules.eviction]);
  for (const pinned of [false, true]) {
    for (const each of fresh.filter(({ url }) => isPinned(url, rules) === pinned)) {
      if (bytes <= (pinned ? limit : REFILL_SHARE * limit)) break;
      going.push(each);
      bytes -= each.bytes;
    }
  }
  return going;
}
