// Staging the groups in a table, and committing their new files in place of the old.
import fs from 'node:fs';
import path from 'node:path';
import { sumBy } from '../common/collections';
import { at } from '../common/errors';
import type { StepHook } from '../tables/commit/apply';
import type { RewriteRecord } from '../tables/commit/journal';
import { commitRewrite, newRewriteId, type Exchange, type Rewrite } from '../tables/commit/rewrite';
import type { TableWriter } from '../tables/commit/writer';
import { firstOf } from './facts';
import type { Group } from './group';
import type { NewFile, Staging } from './stage/context';
import { pathsIn, stageGroups } from './stage/stage';
import { requireEqual } from './stage/verify-file';

export interface Hooks extends Pick<Staging, 'onWritten'> {
  onStep?: StepHook;
}

export interface Staged {
  id: string;
  exchanges: Exchange[];
  files: NewFile[];
}

/** New files are no easier to read than the old ones, and where that can be set, have the same owner. */
function copyPermissions(from: string[], to: string[]): void {
  const all = from.flatMap((file) => fs.statSync(file, { throwIfNoEntry: false }) ?? []);
  const mode = all.reduce((common, stats) => common & stats.mode, 0o666);
  for (const file of all.length > 0 ? to : []) {
    const { uid, gid } = at(all, 0);
    for (const change of [
      () => fs.chownSync(file, -1, gid),
      () => fs.chownSync(file, uid, -1),
      () => fs.chmodSync(file, mode),
    ]) {
      try {
        change();
      } catch {
        // Only root may give a file away, and some file systems know no owners or modes.
      }
    }
  }
}

function nameFor(writer: TableWriter, id: string, group: Group, index: number): string {
  const { isOwn, bucket } = firstOf(group.files);
  const random = id.slice(-12);
  // A job knows its files by the table's id, and they stay in the order of its commits.
  const stem = isOwn
    ? `part-${writer.tableId}-${String(writer.version).padStart(6, '0')}-${random}`
    : `part-${random}-000000`;
  return `${stem}-${String(index).padStart(5, '0')}${bucket === undefined ? '' : `_${bucket}.c000`}.parquet`;
}

export async function stageExchanges(
  writer: TableWriter,
  groups: Group[],
  context: Omit<Staging, 'newPath'>,
  keepsName = false,
): Promise<Staged> {
  const id = newRewriteId();
  const staged = await stageGroups(groups, { ...context, newPath: pathsIn(await writer.newStagingFolder()) });
  let index = 0;
  const exchanges = groups.map((group): Exchange => {
    const files = staged.get(group) ?? [];
    requireEqual(
      'the row count',
      sumBy(files, (file) => file.rows),
      sumBy(group.files, (file) => file.rows),
    );
    return {
      add: files.map((file) => ({
        staged: file.path,
        path:
          keepsName && files.length === 1
            ? firstOf(group.files).path
            : path.join(writer.folder, file.folder, nameFor(writer, id, group, index++)),
      })),
      retire: group.files.map(({ path: file, version }) => ({ path: file, version })),
    };
  });
  return { id, exchanges, files: groups.flatMap((group) => staged.get(group) ?? []) };
}

export function commitExchanges(
  writer: TableWriter,
  { id, exchanges }: Staged,
  about: Pick<Rewrite, 'operation' | 'description'>,
  onStep?: StepHook,
): Promise<RewriteRecord> {
  for (const { add, retire } of exchanges)
    copyPermissions(
      retire.map((file) => file.path),
      add.map((file) => file.staged),
    );
  return commitRewrite(writer, { id, exchanges, ...about }, onStep);
}
