import type { Task } from '../../common/task';
import { whyNoCheckpoint, writeCheckpoint } from '../../tables/delta/checkpoint';
import { journalRootOf } from '../rewrites';
import { refused } from '../scope';
import { withTable } from '../workspace';

export interface CheckpointResult {
  table: string;
  version: number;
  /** Those that readers no longer replay. With 0, there was a checkpoint already. */
  commits: number;
  actions: number;
  bytes: number;
}

export async function checkpoint(location: string, task: Task): Promise<CheckpointResult> {
  const table = await journalRootOf(location, task);
  return withTable(table, async ({ log }) => {
    const state = log?.requireState();
    if (!state) throw refused(`${location} is no Delta table, and only those have checkpoints.`);
    const [commits, cause] = [state.version - state.checkpointVersion, whyNoCheckpoint(state)];
    if (cause) throw refused(`${table}: ${cause}`);
    const written = commits > 0 ? await writeCheckpoint(table, state, task) : { actions: 0, bytes: 0 };
    return { table, version: state.version, commits, ...written };
  });
}
