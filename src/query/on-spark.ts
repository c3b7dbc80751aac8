// A user's query, on Spark. It runs with the cluster's permissions, so only its being a query is checked.
import fs from 'node:fs';
import { LakescopeError } from '../common/errors';
import { formatCount } from '../common/format';
import type { DuckDbSession } from '../engines/duckdb-engine';
import type { SparkChoice } from '../engines/spark/address';
import { SparkError } from '../engines/spark/errors';
import type { SparkSession } from '../engines/spark/session';
import { identifier } from '../engines/sql';
import { withSparkSession } from '../engines/with-spark';
import { openFeather } from '../pipelines/files/feather';
import { textOf } from '../pipelines/files/records';
import { Spool } from '../pipelines/files/spool';
import { defineTablesFor, type LakeQueryResult } from '../pipelines/lake-query';
import path, { isUrl } from '../storage/paths';
import { defineFilesFor } from './files';
import type { LakeQuery } from './run';

/** On a cluster's storage nothing is listed here: a name is the folder of that name. */
async function defineFolders(session: SparkSession, root: string, sql: string): Promise<string[]> {
  for (const name of new Set(await session.tablesIn(sql))) {
    const candidates = [
      path.join(root, name),
      ...(name.toLowerCase() === path.basename(root).toLowerCase() ? [root] : []),
    ];
    for (const location of candidates) {
      if (!(await session.tables.formatOf(location))) continue;
      await session.defineView(name, await session.read(location));
      break;
    }
  }
  return [];
}

function withQuery<T>(
  query: LakeQuery,
  choice: SparkChoice,
  use: (session: SparkSession, sql: string, warnings: string[], scratch: string) => Promise<T>,
): Promise<T> {
  const { lake, sql, task } = query;
  return withSparkSession(choice, lake.root, query, async (session, scratch) => {
    await session.defineFunctions(query.functions);
    const warnings = isUrl(lake.root)
      ? await defineFolders(session, lake.root, sql)
      : [
          ...(await defineTablesFor({ session, scratch, task }, lake, sql)),
          ...(await defineFilesFor(session, lake, sql, scratch, task)),
        ];
    const own = session.asWritten(sql);
    session.activity = 'Running the query';
    // In brackets it can only be a query. The line break before it moves every position down by one.
    return use(session, `SELECT * FROM (\n${own}\n)`, warnings, scratch).catch((error: unknown) => {
      throw error instanceof SparkError && sql.startsWith(own) ? error.placedIn(sql, 1) : error;
    });
  });
}

export function rowsOnSpark(query: LakeQuery, choice: SparkChoice): Promise<LakeQueryResult> {
  return withQuery(query, choice, async ({ link }, sql, warnings) => ({ ...(await link.query(sql)), warnings }));
}

/** Fetches the result, and gives `use` a query of it for the embedded engine. */
export function withFetchedResult<T>(
  query: LakeQuery,
  choice: SparkChoice,
  maxRows: number,
  use: (local: DuckDbSession, rows: string, warnings: string[], scratch: string) => Promise<T>,
): Promise<T> {
  return withQuery(query, choice, async ({ link, local }, sql, warnings, scratch) => {
    const [file, typing] = [
      path.join(scratch, 'batch.arrow'),
      { notes: new Set<string>(), hasNanos: false, keepsNanos: false },
    ];
    let [spool, names]: [Spool | undefined, string[]] = [undefined, []];
    for await (const bytes of link.batches(sql)) {
      await fs.promises.writeFile(file, bytes);
      const batch = await openFeather(file, typing, query.task);
      [spool, names] = [spool ?? new Spool(scratch, batch.types ?? []), batch.names];
      for await (const records of batch.batches()) for (const { values } of records) spool.add(values.map(textOf));
      await spool.flush();
      if (spool.rows > maxRows)
        throw new LakescopeError('limit', `The result is past the limit of ${formatCount(maxRows)} rows. Add a LIMIT.`);
    }
    const columns = names.map((name, index) => `c${index} AS ${identifier(name)}`);
    return use(local, `SELECT ${columns.join(', ')} FROM (${spool?.query() ?? ''})`, warnings, scratch);
  });
}
