// What Spark's own plan says that it pushes down.
import { distinct } from '../../common/collections';
import { at } from '../../common/errors';
import type { SparkChoice } from '../../engines/spark/address';
import { requireQuery } from '../../engines/spark/users-sql';
import { withSparkSession } from '../../engines/with-spark';
import { tableQuery } from '../../pipelines/table-sql/table-query';
import type { QueryEnvironment } from '../../query/session';
import path from '../../storage/paths';
import type { Table } from '../../tables/table';

export interface SparkFilters {
  /** As the plan prints them, one entry for each scan that has any. */
  partitionFilters: string[];
  pushedFilters: string[];
}

export function sparkFilters(
  table: Table,
  where: string,
  choice: SparkChoice,
  environment: QueryEnvironment,
): Promise<SparkFilters> {
  return withSparkSession(choice, path.dirname(table.path), environment, async (session, scratch) => {
    await session.link.configure({ 'spark.sql.maxMetadataStringLength': '100000' });
    await session.defineView('t', await tableQuery(table, { session, scratch, task: environment.task }));
    const query = `SELECT * FROM t WHERE ${where}`;
    requireQuery(query);
    // EXPLAIN gives an error as its text, so the query is first checked by itself.
    await session.link.query(`SELECT * FROM (${session.asWritten(query)}\n) LIMIT 0`);
    const plan = at(
      at((await session.link.query(`EXPLAIN FORMATTED ${session.asWritten(query)}`)).rows, 0),
      0,
    ) as string;
    const listed = (name: string): string[] =>
      distinct(
        [...plan.matchAll(new RegExp(`^${name}: \\[(.+)\\]$`, 'gm'))].map((match) =>
          at(match, 1).replace(/#\d+L?/g, ''),
        ),
      );
    return { partitionFilters: listed('PartitionFilters'), pushedFilters: listed('PushedFilters') };
  });
}
