import { distinct, partitionPoint, sumBy } from '../common/collections';
import { at } from '../common/errors';
import { GB, KB, MB } from '../common/format';
import type { SizeSettings } from './compaction-estimate';

const EDGES = [0, 4 * KB, 16 * KB, 64 * KB, 256 * KB, MB, 4 * MB, 16 * MB, 64 * MB, 256 * MB, GB];

export interface SizeBucket {
  from: number;
  /** Not included; null for the last bucket. */
  to: number | null;
  files: number;
  bytes: number;
}

export type Percentiles = Record<'min' | 'p10' | 'p25' | 'median' | 'p75' | 'p90' | 'p99' | 'max', number>;

/** By nearest rank, so every percentile is the size of a real file. */
export function percentile(ascending: ArrayLike<number>, percent: number): number {
  return at(ascending, Math.max(0, Math.ceil((percent * ascending.length) / 100) - 1));
}

export function percentilesOf(ascending: Float64Array): Percentiles | null {
  if (ascending.length === 0) return null;
  const p = (percent: number): number => percentile(ascending, percent);
  return { min: p(0), p10: p(10), p25: p(25), median: p(50), p75: p(75), p90: p(90), p99: p(99), max: p(100) };
}

/** Both settings are edges, so no bucket mixes small files with others. */
export function histogramOf(ascending: Float64Array, settings: SizeSettings): SizeBucket[] {
  const edges = distinct([...EDGES, settings.smallFileBytes, settings.targetFileBytes]).sort((a, b) => a - b);
  const below = (bytes: number): number => partitionPoint(ascending, (size) => size < bytes);
  return edges.map((from, index) => {
    const to = edges[index + 1] ?? null;
    const sizes = ascending.subarray(below(from), below(to ?? Infinity));
    return { from, to, files: sizes.length, bytes: sumBy(sizes, (size) => size) };
  });
}
