import { naturalOrder } from '../common/collections';
import { LakescopeError, tolerate } from '../common/errors';
import { plural } from '../common/format';
import type { Task } from '../common/task';
import { listEntries, realPath, statIfExists, type Entry } from '../storage/files';
import path from '../storage/paths';
import { JOURNAL_FOLDER, journalPath } from './commit/places';
import { managedFormatOf } from './markers';
import { hasOrcExtension, hasParquetExtension, isHidden, mayBeBareDataFile } from './names';
import { isPartitionName } from './partitions';
import type { ManagedFormat, Problem } from './table';

const MAX_DEPTH = 100;
const JOB_MARKERS = ['_SUCCESS', '_metadata', '_common_metadata'];

export interface Folder {
  path: string;
  name: string;
  /** Paths of what may be data, in natural order. */
  files: string[];
  orcFiles: string[];
  folders: Folder[];
  /** A job wrote this folder as one table. */
  hasJobMarker: boolean;
  /** If set, the folder was not entered: its log says what is in it. */
  format?: ManagedFormat;
}

export function isInside(child: string, parent: string): boolean {
  const relative = path.relative(parent, child);
  return relative.split(path.sep)[0] !== '..' && !path.isAbsolute(relative);
}

export function allFolders(folder: Folder): Folder[] {
  return [folder, ...folder.folders.flatMap(allFolders)];
}

/** A lake's root has a journal folder too, for its runs, but only a table's has a last commit. */
async function hasJobMarker(folder: string, entries: Entry[]): Promise<boolean> {
  if (entries.some(({ name }) => JOB_MARKERS.includes(name))) return true;
  if (!entries.some(({ name }) => name === JOURNAL_FOLDER)) return false;
  return (await statIfExists(journalPath(folder, 'head.json')).catch(() => undefined)) !== undefined;
}

class Walker {
  private readonly followedLinks = new Set<string>();
  private filesFound = 0;

  constructor(
    private readonly realRoot: string,
    private readonly problems: Problem[],
    private readonly task: Task,
  ) {}

  async folder(location: string, depth: number, inPartition: boolean, enterManaged = false): Promise<Folder> {
    await this.task.checkpoint();
    if (depth > MAX_DEPTH)
      throw new LakescopeError('limit', `Folders are nested past the limit of ${MAX_DEPTH} levels.`);
    const entries = await listEntries(location);
    const name = path.basename(location);
    const folder: Folder = {
      path: location,
      name,
      files: [],
      orcFiles: [],
      folders: [],
      hasJobMarker: await hasJobMarker(location, entries),
    };
    if (!enterManaged)
      folder.format = await managedFormatOf(location, (marker) =>
        entries.some((entry) => entry.name === marker && !entry.isFile()),
      );
    if (folder.format) return folder;

    const partitioned = inPartition || isPartitionName(name);
    for (const entry of entries.sort((a, b) => naturalOrder(a.name, b.name))) {
      if (isHidden(entry.name, !entry.isFile())) continue;
      const child = path.join(location, entry.name);
      try {
        const kind = await this.kindOf(entry, child);
        if (kind === 'folder') folder.folders.push(await this.folder(child, depth + 1, partitioned));
        else if (kind === 'file' && (hasParquetExtension(entry.name) || mayBeBareDataFile(entry.name, partitioned)))
          folder.files.push(child);
        else if (kind === 'file' && hasOrcExtension(entry.name)) folder.orcFiles.push(child);
      } catch (error) {
        this.problems.push({ path: child, ...tolerate(error) });
      }
    }
    this.filesFound += folder.files.length;
    this.task.report(`Listing: ${plural(this.filesFound, 'file')}`);
    return folder;
  }

  private async kindOf(entry: Entry, location: string): Promise<'file' | 'folder' | undefined> {
    if (!entry.isSymbolicLink()) return entry.isDirectory() ? 'folder' : 'file';
    const target = await statIfExists(location).catch(() => undefined);
    if (!target && hasParquetExtension(entry.name))
      throw new LakescopeError('unreadable', 'Unreadable: it is a symbolic link that leads to no file.');
    if (!target?.isDirectory()) return target && 'file';
    return (await this.shouldFollow(location)) ? 'folder' : undefined;
  }

  /** Follows each target once, and never one that loops back or that the walk reaches anyway. */
  private async shouldFollow(link: string): Promise<boolean> {
    const [target, parent] = await Promise.all([realPath(link), realPath(path.dirname(link))]);
    if (isInside(parent, target) || isInside(this.realRoot, target)) return false;
    // A linked partition is part of its table, wherever else its files are counted.
    const isPartition = isPartitionName(path.basename(link));
    const key = isPartition ? path.join(parent, path.basename(link)) : target;
    if (this.followedLinks.has(key) || (!isPartition && isInside(target, this.realRoot))) return false;
    this.followedLinks.add(key);
    return true;
  }
}

/** Lists what may be data under `root`. What cannot be listed below it is added to `problems`. */
export async function walk(
  root: string,
  problems: Problem[],
  task: Task,
  options: { enterManagedRoot?: boolean } = {},
): Promise<Folder> {
  const realRoot = await realPath(root);
  return new Walker(realRoot, problems, task).folder(root, 0, false, options.enterManagedRoot);
}

/** The folders between `root` and a file, as a partition. */
export function partitionOfPath(root: string, file: string): string {
  return path.relative(root, path.dirname(file)).split(path.sep).join('/');
}
