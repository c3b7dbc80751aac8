// Cold partitions, and the S3 lifecycle policy that moves them to a cheaper storage class.
import { groupBy } from '../common/collections';
import { LakescopeError } from '../common/errors';
import { formatCount, KB } from '../common/format';
import path from '../storage/paths';
import { relativePath } from '../tables/scan';
import { totalsOf, type Lake, type Table } from '../tables/table';
import { modifiedMsOf } from './rewrite-memory';

const DAY_MS = 86_400_000;
/** S3 takes no more rules for a bucket. */
const MAX_RULES = 1000;
/** The class bills every object as at least this. */
const MIN_OBJECT_BYTES = 128 * KB;

interface ColdPartition {
  partition: string;
  bytes: number;
  /** Of the files that are large enough for the cold class. */
  movableBytes: number;
  modifiedMs: number;
}

export function coldPartitions(table: Table, days: number): ColdPartition[] {
  return [...groupBy(table.files, (file) => file.partition)]
    .map(([partition, files]) => ({
      partition,
      bytes: totalsOf(files).bytes,
      movableBytes: totalsOf(files.filter((file) => file.summary.bytes > MIN_OBJECT_BYTES)).bytes,
      modifiedMs: files.reduce((last, file) => Math.max(last, modifiedMsOf(file)), 0),
    }))
    .filter(({ modifiedMs }) => Date.now() - modifiedMs > days * DAY_MS);
}

/** The fewest prefixes that hold all the cold files of a table and no others. */
function coldPrefixes(root: string, table: Table, days: number): string[] {
  const cold = new Set(coldPartitions(table, days).map(({ partition }) => partition));
  // A log must stay where it is, so a table format's own folder is never a prefix.
  const top =
    table.layout === 'folder' && table.format === 'parquet'
      ? path.dirname(table.path)
      : table.layout === 'folder'
        ? table.path
        : undefined;
  const chainOf = (file: string): string[] =>
    top === undefined || path.dirname(file).length <= top.length ? [file] : [...chainOf(path.dirname(file)), file];
  const warm = new Set(table.files.filter((file) => !cold.has(file.partition)).flatMap((file) => chainOf(file.path)));
  const prefixes = table.files
    .filter((file) => cold.has(file.partition))
    .map((file) => {
      const prefix = chainOf(file.path).find((each) => !warm.has(each)) ?? file.path;
      return prefix === root ? '' : relativePath(root, prefix) + (prefix === file.path ? '' : '/');
    });
  return [...new Set(prefixes)];
}

/** As `aws s3api put-bucket-lifecycle-configuration` takes it. `prefix` is where the lake lies in its bucket. */
export function lifecyclePolicy(
  { root, tables }: Lake,
  daysFor: (table: Table) => number | undefined,
  prefix = '',
): { Rules: object[] } {
  const base = prefix.replace(/^\/+|\/+$/g, '');
  const rules = tables.flatMap((table) => {
    const days = daysFor(table);
    return (days === undefined ? [] : coldPrefixes(root, table, days)).map((cold) => ({
      Status: 'Enabled',
      Filter: { And: { Prefix: base ? `${base}/${cold}` : cold, ObjectSizeGreaterThan: MIN_OBJECT_BYTES } },
      // Instant Retrieval, as the other archive classes must be restored before any query.
      Transitions: [{ Days: Math.ceil(days ?? 0), StorageClass: 'GLACIER_IR' }],
    }));
  });
  if (rules.length > MAX_RULES)
    throw new LakescopeError(
      'limit',
      `The cold partitions need ${formatCount(rules.length)} rules, and S3 takes ${formatCount(MAX_RULES)}. Export one table at a time, or use one rule by age for each table.`,
    );
  return { Rules: rules.map((rule, index) => ({ ID: `lakescope-cold-${index + 1}`, ...rule })) };
}
