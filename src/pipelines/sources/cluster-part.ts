// A source that only Spark reads: ORC, or a table on storage that the cluster alone reaches.
import { randomUUID } from 'node:crypto';
import { LakescopeError } from '../../common/errors';
import type { SqlSession } from '../../engines/engine';
import { identifier, literal } from '../../engines/sql';
import path from '../../storage/paths';
import { NEEDS_SPARK } from '../../tables/orc';
import type { SourceFile, SourcePart } from './dataset';

/** Its files are not listed, so it counts as one, which has changed in every run. */
export const wholeAsFile = (location: string): SourceFile => ({
  path: location,
  name: path.basename(location),
  bytes: 0,
  version: randomUUID(),
});

export function readOnCluster({ cluster }: SqlSession, location: string): Promise<string> {
  if (cluster) return cluster.read(location);
  throw new LakescopeError('unsupported', `${location}: ${NEEDS_SPARK}`);
}

export async function clusterPart(session: SqlSession, file: SourceFile): Promise<SourcePart> {
  const query = await readOnCluster(session, file.path);
  const { columns } = await session.query(`${query} LIMIT 0`);
  const values = columns.map(({ name }, index) => `${identifier(name)} AS c${index}`).join(', ');
  return {
    files: [file],
    columns,
    read: (_, numbered) =>
      `SELECT ${values}, ${literal(file.name)} AS _name, CAST(NULL AS VARCHAR) AS _raw, CAST(NULL AS VARCHAR) AS _fault
              ${numbered ? ', monotonically_increasing_id() AS _row' : ''} FROM (${query})`,
  };
}
