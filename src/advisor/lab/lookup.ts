// A search for one value, in the sample with and without a bloom filter.
import fs from 'node:fs/promises';
import { sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import type { Task } from '../../common/task';
import type { DuckDbSession } from '../../engines/duckdb-engine';
import { counts } from '../../engines/engine';
import { fileList, identifier, literal } from '../../engines/sql';
import { DEFAULT_BLOOM_RATE } from '../../optimize/options';
import { VECTOR_ROWS } from '../../optimize/sizing';
import { probeValue } from '../../parquet/describe/probe';
import { withParquetFile } from '../../parquet/file';
import { required } from '../../parquet/thrift';
import { buildBloomFilter } from '../../parquet/write/bloom-filter';
import { cellText } from '../../parquet/values/text';
import path from '../../storage/paths';
import { copyEdited, writeParquet } from './formats';

const SEARCHES = 9;
const ROW_GROUPS = 24;
const ID_TYPES = /^(VARCHAR|UUID|U?(BIGINT|INTEGER))$/;

export interface LookupFigures {
  bytes: number;
  /** Averages over the searches. */
  rowGroupsRead: number;
  ms: number;
}

export interface Lookup {
  column: string;
  rowGroups: number;
  without: LookupFigures;
  with: LookupFigures;
}

/** The one with the most distinct values, and of those one whose values are not in order already. */
async function likeliestId(
  session: DuckDbSession,
  columns: { name: string; type: string }[],
): Promise<string | undefined> {
  const names = columns.filter(({ type }) => ID_TYPES.test(type)).map(({ name }) => name);
  if (names.length === 0) return undefined;
  const scoreSql = (column: string): string =>
    `count(DISTINCT ${column}) * (CASE WHEN arg_min(${column}, rowid) = min(${column}) AND arg_max(${column}, rowid) = max(${column}) THEN 1 ELSE 2 END)`;
  const scores = await counts(
    session,
    `SELECT ${names.map((name) => scoreSql(identifier(name))).join(', ')} FROM sample`,
  );
  return names[scores.indexOf(Math.max(...scores))];
}

export async function compareLookups(
  session: DuckDbSession,
  scratch: string,
  rows: number,
  given: string | undefined,
  task: Task,
): Promise<Lookup | null> {
  const { columns } = await session.query('SELECT * FROM sample LIMIT 0');
  const column = given ?? (await likeliestId(session, columns));
  if (column === undefined) return null;
  const name = identifier(column);
  const picked = await session.query(
    `SELECT ${name} FROM (FROM sample WHERE ${name} IS NOT NULL) USING SAMPLE reservoir(${SEARCHES} ROWS) REPEATABLE (1)`,
  );
  const values = picked.rows.map((row) => cellText(at(row, 0)));
  if (values.length === 0) return null;

  const [plain, filtered] = [path.join(scratch, 'plain.parquet'), path.join(scratch, 'filtered.parquet')];
  await writeParquet(session, plain, { codec: 'snappy' }, Math.max(VECTOR_ROWS, Math.floor(rows / ROW_GROUPS)));
  const isIt = ({ path: own }: { path: string[] }): boolean => own.length === 1 && own[0] === column;
  await copyEdited(plain, filtered, async (chunk, file) => ({
    bloomFilter: isIt(chunk.leaf) ? await buildBloomFilter(file, chunk, DEFAULT_BLOOM_RATE) : undefined,
  }));

  const measure = (file: string): Promise<LookupFigures & { rowGroups: number }> =>
    withParquetFile(file, async (parquet) => {
      const leaf = required(parquet.footer.schema.leaves.find(isIt), 'the column');
      const searches: { ms: number; read: number }[] = [];
      for (const value of values) {
        const { verdicts } = await probeValue(parquet, leaf, value, task);
        const startedAt = performance.now();
        await session.query(
          `SELECT max(hash(*COLUMNS(*))) FROM read_parquet(${fileList([file])}) WHERE ${name} = ${literal(value)}`,
        );
        searches.push({
          ms: performance.now() - startedAt,
          read: verdicts.filter((verdict) => verdict === 'possible' || verdict === 'bloom-match').length,
        });
      }
      const mean = (key: 'ms' | 'read'): number => sumBy(searches, (search) => search[key]) / searches.length;
      return {
        bytes: (await fs.stat(file)).size,
        rowGroups: parquet.footer.rowGroups.length,
        rowGroupsRead: mean('read'),
        ms: mean('ms'),
      };
    });
  const [{ rowGroups, ...without }, { bytes, rowGroupsRead, ms }] = [await measure(plain), await measure(filtered)];
  return { column, rowGroups, without, with: { bytes, rowGroupsRead, ms } };
}
