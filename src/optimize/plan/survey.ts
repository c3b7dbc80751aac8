// Reads the columns that a new partitioning goes by, to learn which folders it makes.
import { at, LakescopeError } from '../../common/errors';
import { formatCount } from '../../common/format';
import { records, type SqlSession } from '../../engines/engine';
import type { Leaf } from '../../parquet/schema';
import { tryParseValue } from '../../parquet/values/parse';
import { compareValues } from '../../parquet/values/scalar';
import { valueReaderFor } from '../../parquet/values/stored';
import { partitionValues } from '../../tables/partitions';
import type { FileFacts } from '../facts';
import { leafAt, type Reshape } from '../reshape';
import { refused } from '../scope';
import type { Staging } from '../stage/context';
import { maskRows, type MaskedRows } from '../stage/masked-rows';
import { isBytes } from '../stage/order-keys';
import { partitionKeySql, partitionValuesOf, storedTextSql, valueFromStoredText } from '../stage/partition-keys';
import { fieldsHolding } from '../stage/reencode';
import type { PartitionTerm } from './partition-terms';

const MAX_FOLDERS = 1_000_000;

type Rows = Pick<MaskedRows, 'query' | 'folders'>;

interface Survey {
  /** For each new partition: what the terms' SQL gives, the terms' values, and its rows. */
  parts: { key: string; values: (string | null)[]; rows: number }[];
  /** Every row is in its partition already. */
  isInPlace: boolean;
}

/** For each file of the masked copy, the one value that `sql` takes in it; undefined if some file has several. */
async function valueByFolder(
  session: SqlSession,
  { query, folders }: Rows,
  sql: string,
): Promise<[folder: string, value: string | null][] | undefined> {
  const found = await records<{ file: string; value: string | null }>(
    session,
    `SELECT DISTINCT file_index AS file, ${sql} AS value FROM (${query}) LIMIT ${folders.length + 1}`,
  );
  return found.length > folders.length ? undefined : found.map(({ file, value }) => [at(folders, Number(file)), value]);
}

/** A column that is both stored and a folder keeps only one of the two, so they must say the same. */
async function requireSameAsFolder(session: SqlSession, rows: Rows, { working }: Reshape, leaf: Leaf): Promise<void> {
  const found = await valueByFolder(session, rows, storedTextSql(working, leaf));
  const agree = found?.every(([folder, stored]) => {
    const text = partitionValues(folder).get(leaf.name);
    if (text === undefined || text === null || stored === null) return text === undefined || text === stored;
    const value = tryParseValue(valueReaderFor(leaf).type, text);
    return value !== undefined && compareValues(value, valueFromStoredText(leaf, stored)) === 0;
  });
  if (!agree)
    throw refused(
      `Column "${leaf.name}" has one value in the files and another in the names of their folders. Repartitioning would lose one of them.`,
    );
}

export async function survey(
  files: FileFacts[],
  reshape: Reshape,
  terms: PartitionTerm[],
  inFolders: string[],
  staging: Staging,
): Promise<Survey> {
  if (files.every((file) => file.rows === 0)) return { parts: [], isInPlace: true };
  const { working, stored } = reshape;
  const twins = inFolders
    .filter((name) => leafAt(stored, [name])?.repetitionLevel === 0)
    .flatMap((name) => leafAt(working, [name]) ?? []);
  const key = partitionKeySql(working, terms);
  const inSession = async (session: SqlSession, rows: Rows): Promise<Survey> => {
    session.activity = 'Finding the new partitions';
    for (const leaf of twins) await requireSameAsFolder(session, rows, reshape, leaf);
    const found = await records<Record<'key' | 'rows', string>>(
      session,
      `SELECT key, count(*) AS rows FROM (SELECT ${key} AS key FROM (${rows.query})) GROUP BY key LIMIT ${MAX_FOLDERS + 1}`,
    );
    if (found.length > MAX_FOLDERS)
      throw new LakescopeError(
        'limit',
        `That would make more than ${formatCount(MAX_FOLDERS)} folders, which is past the limit. Partition by a date part or a bucket.`,
      );
    const isIn = ([folder, own]: [string, string | null]): boolean =>
      JSON.stringify([...partitionValues(folder)]) ===
      JSON.stringify(
        partitionValuesOf(own ?? '', working, terms).map((value, index) => [at(terms, index).name, value]),
      );
    return {
      parts: found.map((part) => ({
        key: part.key,
        values: partitionValuesOf(part.key, working, terms),
        rows: Number(part.rows),
      })),
      isInPlace: (await valueByFolder(session, rows, key))?.every(isIn) === true,
    };
  };
  const paths = [...terms, ...twins].map(({ path }) => path);
  if (staging.spark) {
    const inexact = paths
      .flatMap((path) => leafAt(working, path) ?? [])
      .find(
        (leaf) =>
          /^(FLOAT|DOUBLE|FIXED)/.test(leaf.physicalType) || (isBytes(leaf) && leaf.logicalType?.name === 'DECIMAL'),
      );
    if (inexact)
      throw refused(
        `Spark does not partition by "${inexact.name}", a float or a wide decimal. Without --engine, DuckDB can.`,
      );
    const { rowsOnSpark } = await import('../on-spark/rows');
    return staging.spark.withSession(staging.task, (session) =>
      inSession(session, rowsOnSpark(session, files, stored, reshape.folderColumns)),
    );
  }
  const rows = await maskRows(files, reshape, fieldsHolding(reshape, paths), staging);
  return staging.engine
    .withBareSession(staging.task, (session) => inSession(session, rows))
    .finally(() => rows.remove());
}
