// Lakescope's rewrites of a Delta table, as its log has them. A rewrite's id is its version.
import { sumBy } from '../../common/collections';
import type { Task } from '../../common/task';
import { asBuffer } from '../../storage/bytes';
import { withFile } from '../../storage/files';
import { loggedRewrite, type LoggedRewrite } from '../../tables/commit/delta-rewrite';
import type { FileAction } from '../../tables/delta/actions';
import { infoOf } from '../../tables/delta/history';
import { listLog, logPath, readCommit } from '../../tables/delta/log';
import type { RewriteInfo } from '../rewrites';

/** So many of the latest commits are searched. */
const MAX_COMMITS = 2000;
const INFO_BYTES = 8192;

export interface DeltaRewrite extends LoggedRewrite {
  version: number;
  added: FileAction[];
  removed: FileAction[];
}

export function describeRewrite({ version, operation, description, committedAt, removed }: DeltaRewrite): RewriteInfo {
  return {
    id: String(version),
    operation,
    description,
    committedAt,
    files: removed.length,
    bytes: sumBy(removed, (file) => file.size ?? 0),
  };
}

/** Newest first, without those that have been undone. */
export async function readDeltaRewrites(root: string, task: Task): Promise<DeltaRewrite[]> {
  const [rewrites, undone] = [[] as DeltaRewrite[], new Set<string | undefined>()];
  for (const version of (await listLog(root)).commits.slice(-MAX_COMMITS).reverse()) {
    await task.checkpoint();
    const start = await withFile(logPath(root, version), (source) => source.read(0, Math.min(source.size, INFO_BYTES)));
    if (undone.has(String(version)) || !asBuffer(start).includes('"kind":"rewrite"')) continue;
    const actions = await readCommit(root, version, task);
    const record = loggedRewrite.safeParse(infoOf(actions).lakescope).data;
    undone.add(record?.undoes);
    if (record)
      rewrites.push({
        ...record,
        version,
        added: actions.flatMap(({ add }) => add ?? []),
        removed: actions.flatMap(({ remove }) => remove ?? []),
      });
  }
  return rewrites;
}
