import { groupBy } from '../common/collections';
import { tolerate } from '../common/errors';
import type { Staging } from './stage/context';
import { scanOf } from './stage/masked-rows';

/** How long DuckDB takes to read every value of the files, in milliseconds; undefined where it cannot read them. */
export async function timeScan(
  files: { path: string; schema: string }[],
  { engine, task }: Pick<Staging, 'engine' | 'task'>,
): Promise<number | undefined> {
  try {
    return await engine.withBareSession(task, async (session) => {
      session.activity = 'Timing a scan';
      const startedAt = performance.now();
      for (const alike of groupBy(files, (file) => file.schema).values())
        await session.query(`SELECT max(hash(*COLUMNS(*))) FROM ${scanOf(alike.map((file) => file.path))}`);
      return performance.now() - startedAt;
    });
  } catch (error) {
    tolerate(error);
    return undefined;
  }
}
