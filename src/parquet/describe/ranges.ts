import { partitionPoint, sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import { clip } from '../../common/format';
import type { Task } from '../../common/task';
import { readChunk } from '../chunks';
import type { Footer } from '../footer';
import type { Leaf } from '../schema';
import { boundsOf, trustedRange } from '../statistics';
import { compareValues, type Value } from '../values/scalar';
import { valueReaderFor } from '../values/stored';
import { toCell } from '../values/text';
import { inBands } from './row-groups';

const MAX_BANDS = 500;
const MAX_LABEL = 200;

/** One row group, or a run of them where there are too many to draw. */
export interface RangeBand {
  firstRowGroup: number;
  rowGroups: number;
  rows: number;
  /** `from` and `to` place the bounds on an axis from 0 to 1. */
  range: { min: string; max: string; from: number; to: number } | null;
  /** Why there is no range. */
  reason?: string;
}

export interface ColumnRanges {
  bands: RangeBand[];
  /** `rank` spaces the bounds evenly, for values that have an order but no distance. */
  axis: { min: string; max: string; scale: 'linear' | 'rank' } | null;
  /** Estimate: how many row groups a filter for one value reads, averaged over the middle of each range. */
  rowGroupsPerLookup: number;
}

interface GroupRange {
  index: number;
  rows: number;
  onlyNulls: boolean;
  range: { min: Value; max: Value } | undefined;
  reason: string;
}

const sorted = (values: Value[]): Value[] => values.sort(compareValues);
const countBelow = (values: Value[], bound: Value): number =>
  partitionPoint(values, (value) => compareValues(value, bound) < 0);
const countUpTo = (values: Value[], bound: Value): number =>
  partitionPoint(values, (value) => compareValues(value, bound) <= 0);

function axisOver(bounds: Value[]): { scale: 'linear' | 'rank'; place: (value: Value) => number } {
  const low = bounds[0] ?? 0;
  // Subtracting first keeps apart 64-bit values that would round to the same double.
  const distance = (value: Value): number =>
    typeof value === 'bigint' && typeof low === 'bigint' ? Number(value - low) : Number(value) - Number(low);
  const width = typeof low === 'object' ? NaN : distance(bounds.at(-1) ?? 0);
  if (Number.isFinite(width))
    return { scale: 'linear', place: (value) => (width === 0 ? 0.5 : distance(value) / width) };
  const steps = bounds.filter((value, index) => index === 0 || compareValues(at(bounds, index - 1), value) !== 0);
  return {
    scale: 'rank',
    place: (value) => (steps.length === 1 ? 0.5 : countBelow(steps, value) / (steps.length - 1)),
  };
}

export async function describeRanges(footer: Footer, leaf: Leaf, task: Task): Promise<ColumnRanges> {
  const groups: GroupRange[] = [];
  for (const group of footer.rowGroups) {
    await task.checkpoint();
    const chunk = readChunk(group, leaf);
    const bounds = boundsOf(footer, leaf, chunk.statistics);
    const onlyNulls = chunk.statistics?.nullCount === chunk.values;
    const reason = onlyNulls ? 'Only nulls.' : chunk.encrypted ? 'Encrypted.' : (bounds.distrust ?? 'No statistics.');
    groups.push({ index: group.index, rows: group.rows, onlyNulls, range: trustedRange(bounds), reason });
  }

  const { type } = valueReaderFor(leaf);
  const label = (value: Value): string => clip(String(toCell(type, value)), MAX_LABEL);
  const minimums = sorted(groups.flatMap(({ range }) => (range ? [range.min] : [])));
  const maximums = sorted(groups.flatMap(({ range }) => (range ? [range.max] : [])));
  const bounds = sorted([...minimums, ...maximums]);
  const { scale, place } = axisOver(bounds);
  const neverSkipped = (group: GroupRange): boolean => !group.range && !group.onlyNulls;

  const bands = inBands(groups, MAX_BANDS).map((band): RangeBand => {
    const base = { firstRowGroup: at(band, 0).index, rowGroups: band.length, rows: sumBy(band, (group) => group.rows) };
    const values = sorted(band.flatMap(({ range }) => (range ? [range.min, range.max] : [])));
    const blind = band.find(neverSkipped);
    if (blind || values.length === 0) return { ...base, range: null, reason: (blind ?? at(band, 0)).reason };
    const [min, max] = [at(values, 0), at(values, values.length - 1)];
    return { ...base, range: { min: label(min), max: label(max), from: place(min), to: place(max) } };
  });
  const [starts, ends] = [minimums.map(place), maximums.map(place)];
  const middles = groups.flatMap(({ range }) => (range ? [(place(range.min) + place(range.max)) / 2] : []));
  const overlaps = sumBy(middles, (middle) => countUpTo(starts, middle) - countBelow(ends, middle));
  return {
    bands,
    axis: bounds.length === 0 ? null : { min: label(at(bounds, 0)), max: label(at(bounds, bounds.length - 1)), scale },
    rowGroupsPerLookup: groups.filter(neverSkipped).length + overlaps / Math.max(1, middles.length),
  };
}
