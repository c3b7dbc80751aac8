// Methods that query a lake's reconciliation results. None writes to the lake.
import { requireCount } from '../../common/errors';
import type { SqlSession } from '../../engines/engine';
import { withWorkspace } from '../../payments/pipeline';
import { loadProject, type Project } from '../../payments/project';
import { openResults } from '../../payments/results/open';
import { exportRows, resultRows as listRows, type ResultRows, type RowFilter } from '../../payments/results/rows';
import { tellStory, type Story } from '../../payments/results/story';
import { summarize, type ResultsSummary } from '../../payments/results/summary';
import path from '../../storage/paths';
import type { Context } from '../services';

const MAX_PAGE_ROWS = 1000;

interface LakeParams {
  path: string;
  /** Show user ids as they are. */
  unmasked?: boolean;
}

async function withLake<T>(
  lake: string,
  { services, task }: Context,
  use: (session: SqlSession, project: Project, scratch: string) => Promise<T>,
): Promise<T> {
  const project = await loadProject(path.resolve(lake));
  return withWorkspace(services.cacheFolder, project.config.engine.memoryLimit, ({ engine, scratch }) =>
    engine.withSession(task, (session) => use(session, project, scratch)),
  );
}

export function results(params: LakeParams, context: Context): Promise<ResultsSummary> {
  return withLake(params.path, context, async (session, project) => summarize(await openResults(session, project)));
}

export function resultRows(
  params: LakeParams & { filter: RowFilter; offset: number; limit: number },
  context: Context,
): Promise<ResultRows> {
  const window = {
    offset: requireCount('The offset', params.offset),
    limit: requireCount('The limit', params.limit, MAX_PAGE_ROWS),
    unmasked: params.unmasked,
  };
  return withLake(params.path, context, async (session, project) =>
    listRows(await openResults(session, project), params.filter, window),
  );
}

export function story(params: LakeParams & { id: string }, context: Context): Promise<Story> {
  return withLake(params.path, context, async (session, project, scratch) =>
    tellStory(await openResults(session, project), params.id, params.unmasked === true, {
      task: context.task,
      scratch,
    }),
  );
}

export function exportResults(
  params: LakeParams & { filter: RowFilter; file: string },
  context: Context,
): Promise<{ file: string; rows: number }> {
  const file = path.resolve(params.file);
  return withLake(params.path, context, async (session, project, scratch) => ({
    file,
    rows: await exportRows(await openResults(session, project), params.filter, {
      file,
      scratch,
      unmasked: params.unmasked,
    }),
  }));
}
