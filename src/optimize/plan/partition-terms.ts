// What a table is to be partitioned by: `region`, `month(at)`, `bucket(id, 16)` or `range(amount, 100, 1000)`.
import { at } from '../../common/errors';
import { formatCount, splitList } from '../../common/format';
import type { Leaf } from '../../parquet/schema';
import { parseValue } from '../../parquet/values/parse';
import { compareValues, scalarTypeText } from '../../parquet/values/scalar';
import { valueReaderFor } from '../../parquet/values/stored';
import { invalid } from '../options';
import { unquoted, type Columns } from './columns';

const DATE_PARTS = ['year', 'month', 'day', 'hour'] as const;
const MAX_BUCKETS = 1_000_000;
const MAX_BOUNDS = 1000;

export type DatePart = (typeof DATE_PARTS)[number];

export type PartitionTerm = {
  path: string[];
  /** The partition column. */
  name: string;
} & (
  { kind: 'column' } | { kind: DatePart } | { kind: 'bucket'; buckets: number } | { kind: 'range'; bounds: string[] }
);

/** Such a column leaves the files, as readers refuse one that is both stored and a folder. */
export const movesColumn = (term: PartitionTerm): boolean => term.kind === 'column' && term.path.length === 1;

/** Throws unless the term suits the type that the column has in some file. */
export function requireSuitable(term: PartitionTerm, leaf: Leaf): void {
  const { type } = valueReaderFor(leaf);
  const unsuitable = (advice: string): Error =>
    invalid(`Column "${term.path.join('.')}" is ${scalarTypeText(type)}, ${advice}`);
  if (term.kind === 'column' && (type.kind === 'binary' || type.kind === 'interval'))
    throw unsuitable("which a folder's name cannot hold. Partition by a bucket of it.");
  if (term.kind === 'hour' && type.kind !== 'timestamp') throw unsuitable('and only a timestamp has an hour.');
  if (['year', 'month', 'day'].includes(term.kind) && type.kind !== 'timestamp' && type.kind !== 'date')
    throw unsuitable(`and only a date or a timestamp has a ${term.kind}.`);
  if (term.kind !== 'range') return;
  const bounds = term.bounds.map((bound) => parseValue(type, bound));
  if (bounds.some((bound, index) => index > 0 && compareValues(at(bounds, index - 1), bound) >= 0))
    throw invalid(`The bounds of range(${term.path.join('.')}, …) must ascend.`);
}

export function parseTerm(text: string, columns: Columns): PartitionTerm {
  const [, typed, inner] = (columns.find(text) ? undefined : /^(\w+)\s*\((.*)\)$/s.exec(text)) ?? [];
  if (typed === undefined || inner === undefined) {
    const path = columns.requireScalar(text, 'partitioned by');
    return { kind: 'column', path, name: path.join('_') };
  }
  const kind = typed.toLowerCase().replace(/^date$/, 'day');
  const [column = '', ...rest] = splitList(inner);
  const path =
    kind === 'range'
      ? columns.requireOrdered(column, 'cut into ranges')
      : columns.requireScalar(column, 'partitioned by');
  const base = { path, name: `${path.join('_')}_${kind}` };
  const part = DATE_PARTS.find((each) => each === kind);
  if (part && rest.length === 0) return { ...base, kind: part };
  if (kind === 'range' && rest.length > 0 && rest.length <= MAX_BOUNDS)
    return { ...base, kind, bounds: rest.map(unquoted) };
  const buckets = rest.length === 1 && /^\d+$/.test(rest[0] ?? '') ? Number(rest[0]) : 0;
  if (kind === 'bucket' && buckets >= 1 && buckets <= MAX_BUCKETS) return { ...base, kind, buckets };
  throw invalid(
    `Cannot partition by "${text}". Give a column; year, month, day or hour(column); bucket(column, N) with N up to ${formatCount(MAX_BUCKETS)}; or range(column, BOUND, …) with up to ${formatCount(MAX_BOUNDS)} bounds.`,
  );
}
