// Staging the groups in a table, and committing their new files in place of the old.
import { sumBy } from '../common/collections';
import path from '../storage/paths';
import type { StepHook } from '../tables/commit/apply';
import { newRewriteId, type Exchange } from '../tables/commit/rewrite';
import type { TableWriter } from '../tables/commit/writer';
import { firstOf, liveRowsOf } from './facts';
import type { Group } from './group';
import type { NewFile, Staging } from './stage/context';
import { pathsIn, stageGroups } from './stage/stage';
import { requireEqual } from './stage/verify-file';

export interface Hooks extends Pick<Staging, 'onWritten'> {
  onStep?: StepHook;
}

interface Staged {
  id: string;
  exchanges: Exchange[];
  files: NewFile[];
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
    // A Delta table's folders need not be named after its partitions.
    const folderOf = (file: NewFile): string =>
      writer.log ? path.dirname(firstOf(group.files).path) : path.join(writer.folder, file.folder);
    requireEqual(
      'the row count',
      sumBy(files, (file) => file.rows),
      liveRowsOf(group.files),
    );
    return {
      add: files.map((file) => ({
        staged: file.path,
        isReencoded: group.strategy === 're-encode',
        path:
          keepsName && files.length === 1
            ? firstOf(group.files).path
            : path.join(folderOf(file), nameFor(writer, id, group, index++)),
      })),
      retire: group.files.map(({ path: file, version }) => ({ path: file, version })),
    };
  });
  return { id, exchanges, files: groups.flatMap((group) => staged.get(group) ?? []) };
}
