// Between a table's files on disk and the add actions that name them.
import fs from 'node:fs';
import { LakescopeError } from '../../common/errors';
import { readFooter } from '../../parquet/footer';
import { withFileInline } from '../../storage/files';
import path from '../../storage/paths';
import type { Action, FileAction, Metadata } from '../delta/actions';
import { uriOf } from '../delta/log-writer';
import type { DeltaState } from '../delta/state';
import { statisticsFor } from '../delta/statistics';
import { resolveUri } from '../log-text';
import { partitionValues } from '../partitions';
import { settleFolders, type StepHook } from './apply';

export interface NewDeltaFile {
  /** Where it is now. */
  staged: string;
  /** Where it will be, relative to the table. */
  path: string;
  partitionValues: FileAction['partitionValues'];
  knowsNaN: boolean;
}

/** By their absolute paths. */
export function liveFiles(root: string, state: DeltaState | undefined): Map<string, FileAction> {
  return new Map([...(state?.files.values() ?? [])].map((file) => [resolveUri(root, file.path), file]));
}

/** The values of a Hive-style folder, as a log holds them. */
export function valuesFromFolder(folder: string, columns: string[]): FileAction['partitionValues'] {
  const values = partitionValues(folder);
  const empty = columns.find((column) => values.get(column) === '');
  if (empty === undefined) return new Map(columns.map((column) => [column, values.get(column) ?? null]));
  throw new LakescopeError(
    'refused',
    `The partition column "${empty}" holds an empty text, which Delta would read as null.`,
  );
}

export async function additionsOf(files: NewDeltaFile[], metadata: Metadata, dataChange: boolean): Promise<Action[]> {
  const [statisticsOf, actions] = [statisticsFor(metadata), [] as Action[]];
  for (const file of files) {
    await withFileInline(file.staged, async (source) => {
      const stats = statisticsOf(await readFooter(source), file.knowsNaN);
      const stored = { size: source.size, modificationTime: Math.floor(source.modifiedMs) };
      actions.push({
        add: { path: uriOf(file.path), partitionValues: file.partitionValues, ...stored, dataChange, stats },
      });
    });
  }
  return actions;
}

/** No reader of the log sees them until a commit names them. Paths are relative to the table. */
export async function placeFiles(
  table: string,
  files: { staged: string; path: string }[],
  onStep: StepHook,
): Promise<void> {
  for (const file of files) {
    const [from, to] = [path.join(table, file.staged), path.join(table, file.path)];
    onStep('add');
    if (fs.existsSync(to) && !fs.existsSync(from)) continue;
    fs.mkdirSync(path.dirname(to), { recursive: true });
    fs.renameSync(from, to);
  }
  await settleFolders(
    table,
    files.map((file) => path.join(table, file.path)),
  );
}

/** For files that no commit has named, nor will. */
export async function removePlaced(table: string, files: { path: string }[]): Promise<void> {
  const paths = files.map((file) => path.join(table, file.path));
  for (const file of paths) fs.rmSync(file, { force: true });
  await settleFolders(table, paths);
}
