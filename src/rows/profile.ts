// What one column's values look like, in the rows that a view shows.
import { at, LakescopeError } from '../common/errors';
import { clip } from '../common/format';
import type { Task } from '../common/task';
import { tryParseValue } from '../parquet/values/parse';
import { compareValues, type ScalarType, type Value } from '../parquet/values/scalar';
import { cellText, toCell } from '../parquet/values/text';
import type { Column } from './columns';
import { fetchRows } from './fetch';
import type { RowSet } from './row-set';
import type { Selection } from './selection';

const SAMPLE = { rows: 200_000, blocks: 100 };
const TOP_VALUES = 10;
const BUCKETS = 16;
const MAX_TEXT = 200;

export interface ColumnProfile {
  rows: number;
  /** All other figures are of these: every row, or blocks of them at even distances. */
  sampledRows: number;
  nulls: number;
  distinct: number;
  min: string | null;
  max: string | null;
  top: { value: string; rows: number }[];
  /** Of the values, for numbers and times; of their length, for the rest. Each bucket names its least value. */
  histogram: { of: 'values' | 'lengths'; buckets: { from: string; rows: number }[] };
}

/** Up to `rows` positions, in blocks at even distances. */
export async function spreadPositions(
  selection: Selection,
  { rows, blocks }: typeof SAMPLE,
  task: Task,
): Promise<number[]> {
  if (selection.rows <= rows) return selection.positions(0, selection.rows, task);
  const parts: number[][] = [];
  for (let block = 0; block < blocks; block++)
    parts.push(
      await selection.positions(Math.floor((block * selection.rows) / blocks), Math.floor(rows / blocks), task),
    );
  return parts.flat();
}

/** Undefined for a nested column, or one whose files differ in type. */
async function scalarTypeOf(set: RowSet, column: Column): Promise<ScalarType | undefined> {
  if (column.nested || column.mixed) return undefined;
  for (const file of new Map(
    set.files.map((each) => [`${each.summary.schema.fingerprint} ${column.isPartition ? each.partition : ''}`, each]),
  ).values()) {
    const binding =
      column.constantIn(file) ?? (await set.withFile(file, ({ footer }) => column.bind(file, footer.schema)));
    if ('type' in binding) return binding.type;
  }
  return undefined;
}

/** The buckets are of equal width. Only which bucket a value falls in is worked out in floats. */
function histogramOf(
  counted: [value: number | bigint, rows: number][],
  label: (value: number | bigint) => string,
): ColumnProfile['histogram']['buckets'] {
  const sorted = counted.filter(([value]) => Number.isFinite(Number(value))).sort(([a], [b]) => compareValues(a, b));
  if (sorted.length <= BUCKETS) return sorted.map(([value, rows]) => ({ from: label(value), rows }));
  const [low, high] = [at(sorted, 0)[0], at(sorted, sorted.length - 1)[0]];
  const share = (value: number | bigint): number =>
    typeof value === 'bigint'
      ? Number(value - BigInt(low)) / Number(BigInt(high) - BigInt(low))
      : (value / 2 - Number(low) / 2) / (Number(high) / 2 - Number(low) / 2);
  const buckets = Array.from({ length: BUCKETS }, () => ({ from: '', rows: 0 }));
  for (const [value, rows] of sorted) {
    const bucket = at(buckets, Math.min(BUCKETS - 1, Math.floor(BUCKETS * share(value))));
    bucket.from ||= label(value);
    bucket.rows += rows;
  }
  return buckets;
}

export async function profileColumn(
  set: RowSet,
  selection: Selection,
  column: Column,
  task: Task,
): Promise<ColumnProfile> {
  const { rows, unreadable } = await fetchRows(set, await spreadPositions(selection, SAMPLE, task), [column], task);
  const [failure] = unreadable;
  if (failure) throw new LakescopeError(failure.code, failure.message);
  const counts = new Map<string, number>();
  const lengths = new Map<number, number>();
  for (const [cell = null] of rows) {
    if (cell === null) continue;
    const text = cellText(cell);
    const length = Array.isArray(cell)
      ? cell.length
      : /^(BINARY|BSON|GEO)/.test(column.type)
        ? text.length / 2 - 1
        : text.length;
    counts.set(text, (counts.get(text) ?? 0) + 1);
    lengths.set(length, (lengths.get(length) ?? 0) + 1);
  }
  const type = await scalarTypeOf(set, column);
  const values = [...counts].flatMap(([text, count]): [Value, number][] => {
    const value = type && tryParseValue(type, text);
    return value === undefined ? [] : [[value, count]];
  });
  const show = (value: Value | undefined): string | null =>
    type && value !== undefined ? clip(String(toCell(type, value)), MAX_TEXT) : null;
  const extreme = (sign: number): Value | undefined =>
    values.reduce<Value | undefined>(
      (best, [value]) => (best === undefined || sign * compareValues(value, best) > 0 ? value : best),
      undefined,
    );
  const numbers = values.filter((entry): entry is [number | bigint, number] => typeof entry[0] !== 'object');
  return {
    rows: selection.rows,
    sampledRows: rows.length,
    nulls: rows.filter(([cell]) => cell === null).length,
    distinct: counts.size,
    min: show(extreme(-1)),
    max: show(extreme(1)),
    top: [...counts]
      .sort((a, b) => b[1] - a[1])
      .slice(0, TOP_VALUES)
      .map(([value, count]) => ({ value: clip(value, MAX_TEXT), rows: count })),
    histogram:
      numbers.length > 0
        ? { of: 'values', buckets: histogramOf(numbers, (value) => show(value) ?? '') }
        : { of: 'lengths', buckets: histogramOf([...lengths], String) },
  };
}
