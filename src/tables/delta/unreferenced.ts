// The data files in a Delta table's folder that its latest version does not use.
import type { Task } from '../../common/task';
import { listEntries, realPath, statIfExists } from '../../storage/files';
import path from '../../storage/paths';
import { JOURNAL_FOLDER } from '../commit/places';
import { resolveUri } from '../log-text';
import { managedFormatOf } from '../markers';
import { hasParquetExtension, isHidden } from '../names';
import type { UnreferencedFile } from '../table';
import type { FileAction } from './actions';
import { vectorFile } from './deletion-vectors';
import type { DeltaState } from './state';

const CHANGE_DATA = '_change_data';
const VECTOR_FILE = /^deletion_vector_[\da-f-]{36}\.bin$/;

/** The data file, and the one that holds its deletion vector. */
export function filesOf(root: string, { path: uri, deletionVector: vector }: FileAction): string[] {
  return [resolveUri(root, uri), ...(vector && vector.storageType !== 'i' ? [vectorFile(root, vector)] : [])];
}

/** It follows no link, and enters no folder that is a table of its own. */
async function storedFiles(folder: string, task: Task, isRoot = true): Promise<string[]> {
  await task.checkpoint();
  const entries = await listEntries(folder);
  const has = (name: string): boolean => entries.some((entry) => entry.name === name && !entry.isFile());
  if (!isRoot && (has(JOURNAL_FOLDER) || (await managedFormatOf(folder, has)))) return [];
  const found: string[][] = [];
  for (const entry of entries) {
    if (isHidden(entry.name, entry.isDirectory()) && !(isRoot && entry.name === CHANGE_DATA)) continue;
    const child = path.join(folder, entry.name);
    if (entry.isDirectory()) found.push(await storedFiles(child, task, false));
    else if (entry.isFile()) found.push([child]);
  }
  return found.flat();
}

/** Some file systems take names that differ in case or in Unicode form for one. */
const folded = (file: string): string => file.normalize('NFC').toLowerCase();

/** `state` must be of the whole log. A file that is neither Parquet nor known to the log is somebody's own, and is left out. */
export async function findUnreferenced(root: string, state: DeltaState, task: Task): Promise<UnreferencedFile[]> {
  const [stored, realRoot] = [await storedFiles(root, task), await realPath(root)];
  const plain = new Set(stored);
  // The log may name a file through a link, or by another way to the same folder.
  const nameOf = async (file: string): Promise<string> =>
    folded(plain.has(file) ? file : path.join(root, path.relative(realRoot, await realPath(file).catch(() => file))));
  const [live, removedAt] = [new Set<string>(), new Map<string, number>()];
  for (const action of state.files.values()) for (const file of filesOf(root, action)) live.add(await nameOf(file));
  for (const action of state.tombstones.values()) {
    for (const file of filesOf(root, action)) {
      const name = await nameOf(file);
      removedAt.set(name, Math.max(removedAt.get(name) ?? 0, action.deletionTimestamp ?? 0));
    }
  }
  const found: UnreferencedFile[] = [];
  for (const file of stored.filter((each) => !live.has(folded(each)))) {
    await task.checkpoint();
    const [removed, name] = [removedAt.get(folded(file)), path.basename(file)];
    const stats =
      (removed !== undefined || hasParquetExtension(name) || VECTOR_FILE.test(name)) && (await statIfExists(file));
    if (stats)
      found.push({
        path: file,
        bytes: stats.size,
        sinceMs: Math.max(removed ?? 0, stats.mtimeMs),
        isKnown: removed !== undefined,
      });
  }
  return found;
}
