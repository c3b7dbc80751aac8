// From a table and what is asked to the groups of files to rewrite. It writes nothing in the table.
import { groupBy } from '../../common/collections';
import { at } from '../../common/errors';
import path from '../../storage/paths';
import { IMPORTED } from '../../tables/commit/writer';
import { relativePath } from '../../tables/scan';
import type { DataFile } from '../../tables/table';
import type { FactReader, FileFacts } from '../facts';
import type { Settings } from '../options';
import { movableFiles, refused, requireNoSummaries, type Scope } from '../scope';
import { isSmall } from '../sizing';
import type { Staging } from '../stage/context';
import { hasManyDeleted, MIN_TINY_ROW_GROUPS } from './faults';
import { planRepartition, type Repartitioned } from './repartition';
import { requestOf, rowGroupsText, type Request } from './request';
import { planKin, type Planned } from './strategy';

export const KEEPS_COLUMNS =
  "Lakescope does not change a Delta table's columns or partitioning. A pipeline can write its rows to a new table.";

export interface Work extends Planned {
  /** All that were looked at. */
  files: FileFacts[];
  request: Request;
  repartitioned: Repartitioned | undefined;
  notes: string[];
}

/** For a plain compaction, a scan's summaries tell which files are fine, and their footers need not be read again. */
function candidatesIn(files: DataFile[], settings: Settings, hasLog: boolean): DataFile[] {
  const { sortBy, zOrder, bloom, dropColumns, partitionBy, compression } = settings;
  const concernsAll = [
    sortBy?.length,
    zOrder?.length,
    bloom?.length,
    dropColumns?.length,
    partitionBy,
    compression,
    settings.files,
    settings.reencode,
    rowGroupsText(settings),
  ];
  if (concernsAll.some(Boolean)) return files;
  return [...groupBy(files, (file) => (hasLog ? file.partition : path.dirname(file.path))).values()].flatMap(
    (inFolder) => {
      const small = inFolder.filter(({ summary }) => isSmall(summary.bytes, settings));
      const odd = inFolder.filter(
        ({ summary, deletions }) =>
          summary.bytes > settings.maxFileBytes ||
          summary.tinyRowGroups >= MIN_TINY_ROW_GROUPS ||
          hasManyDeleted({ rows: summary.rows, deletions }, settings),
      );
      const chosen = new Set([...small, ...odd]);
      return odd.length > 0 || small.length > 1 ? inFolder.filter((file) => chosen.has(file)) : [];
    },
  );
}

function requireReshapable(scope: Scope, { dropped, terms }: Request, files: FileFacts[]): void {
  if (dropped.length === 0 && !terms) return;
  const { head, root, leftAlone } = scope;
  if (head && head.content !== IMPORTED && files.some((file) => file.isOwn))
    throw refused(
      `${root} is written by the ${head.content} job, which expects its columns and partitions as they are.`,
    );
  if (!terms) return;
  if (!scope.isWhole)
    throw refused(`A new partitioning is of a whole table, as readers refuse a mix of two. Choose the folder ${root}.`);
  if (leftAlone.length === 0) return;
  const { path: file, message } = at(leftAlone, 0);
  throw refused(
    `A new partitioning must take in every file, and ${relativePath(root, file)} cannot be rewritten. ${message}`,
  );
}

/** Plans files by their folder and their kin, with no new partitioning. */
export async function planInPlace(
  files: FileFacts[],
  request: Request,
  { task }: Pick<Staging, 'task'>,
): Promise<Planned> {
  const planned: Planned[] = [];
  for (const kin of groupBy(files, (file) => `${file.kin} ${file.folder}`).values()) {
    await task.checkpoint();
    planned.push(await planKin(kin, request, task));
  }
  return { groups: planned.flatMap(({ groups }) => groups), offered: planned.flatMap(({ offered }) => offered) };
}

/** `scratch` writes outside the table. */
export async function planWork(scope: Scope, reader: FactReader, scratch: Staging): Promise<Work> {
  const { settings, task } = scratch;
  const notes: string[] = [];
  if (scope.hasLog && (settings.partitionBy ?? settings.dropColumns?.length))
    throw refused(`${scope.root}: ${KEEPS_COLUMNS}`);
  const files = await reader.read(
    candidatesIn(movableFiles(scope), settings, scope.hasLog),
    scope,
    scope.leftAlone,
    task,
  );
  const [problem] = scope.leftAlone;
  if (problem && files.length === 0 && movableFiles(scope).length === 0)
    throw refused(`${problem.path}: ${problem.message}`);
  const request = requestOf(settings, files, scope.table.partitionColumns, notes, scope.table.declaredFields);
  requireReshapable(scope, request, files);
  const repartitioned = request.terms && (await planRepartition(files, request.terms, request, scratch));
  const { groups, offered } = repartitioned
    ? { groups: repartitioned.groups, offered: [] }
    : await planInPlace(files, request, scratch);
  requireNoSummaries(
    scope.root,
    groups.flatMap((group) => group.files.map((file) => file.path)),
    groups.some(({ reshape }) => reshape.output !== reshape.stored),
  );
  return { files, request, groups, offered, repartitioned, notes };
}
