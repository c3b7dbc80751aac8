// The stages' tables, where only the cluster reaches them.
import type { Cluster, SqlSession } from '../engines/engine';
import { required } from '../parquet/thrift';
import type { Job } from '../pipelines/job';
import type { Layout } from '../pipelines/outputs';
import type { TableToWrite } from '../tables/commit/writer';

const clusterOf = (session: SqlSession): Cluster => required(session.cluster, 'a cluster');

export async function requireOwnTables(session: SqlSession, { overwrite }: Job, tables: TableToWrite[]): Promise<void> {
  if (!overwrite) for (const { folder, content } of tables) await clusterOf(session).requireOwn(folder, content);
}

/** Returns a note for the run's history. */
export async function writeDirectly(
  session: SqlSession,
  query: string,
  { folder, content }: TableToWrite,
  { partitionBy, codec }: Layout,
): Promise<string> {
  session.activity = `Writing ${content}`;
  const format = await clusterOf(session).write(query, folder, {
    mode: 'full',
    partitionBy: partitionBy.map(([name]) => name),
    content,
    codec,
  });
  return `Spark wrote ${folder}, as ${format}.`;
}
