import { naturalOrder } from '../common/collections';
import { about, at, hasCode, LakescopeError, tolerate } from '../common/errors';
import type { Task } from '../common/task';
import { withParquetFile } from '../parquet/file';
import { statIfExists } from '../storage/files';
import path, { isRemote } from '../storage/paths';
import { remoteStore } from '../storage/remote';
import { pastTableAt, type PastTable } from './as-of';
import { summarizeFile, summaryOf, type FileSummary } from './file-summary';
import { findFolderTables, plainTable } from './folder-tables';
import { listManagedTable, withSummaries, type ListedTable } from './managed-tables';
import { managedTableAt } from './markers';
import { hasOrcExtension, hasParquetExtension } from './names';
import { orcTables } from './orc';
import type { SummaryCache } from './summary-cache';
import type { Lake, Problem, Table } from './table';
import { allFolders, walk } from './walk';

const CONCURRENT_FILES = 32;
const FILES_A_CHECKPOINT = 16;

export interface ScanOptions {
  task: Task;
  /** Without one, every footer is read and nothing is written. */
  cache?: Pick<SummaryCache, 'load' | 'summarize' | 'save'>;
}

interface Candidate {
  path: string;
  /** A log names it, so it is a problem if it is gone. */
  promised: boolean;
}

async function summarizeAll(
  candidates: Candidate[],
  problems: Problem[],
  { task, cache }: ScanOptions,
): Promise<Map<string, FileSummary>> {
  const summaries = new Map<string, FileSummary>();
  const summarize = async ({ path: file, promised }: Candidate): Promise<void> => {
    try {
      summaries.set(file, await (cache ? cache.summarize(file) : summarizeFile(file)));
    } catch (error) {
      // These say nothing of the file, and to go on would pass a part of the table off as all of it.
      if (hasCode(error, 'network', 'credentials')) throw error;
      const { code, message } = tolerate(error);
      const neverWasData = !hasParquetExtension(file) && (code === 'not-parquet' || code === 'empty');
      if (promised && code === 'not-found')
        problems.push({ path: file, code, message: "The table's log lists this file, but it is missing." });
      else if (promised || !(neverWasData || code === 'not-found')) problems.push({ path: file, code, message });
    }
  };
  // A pool with a promise for each file would cost as much as their stat calls.
  let [next, pause] = [0, Promise.resolve()];
  const work = async (): Promise<void> => {
    while (next < candidates.length) {
      const index = next++;
      if (index % FILES_A_CHECKPOINT === 0) {
        task.report('Reading footers', index, candidates.length);
        pause = task.checkpoint();
      }
      await pause;
      await summarize(at(candidates, index));
    }
  };
  await Promise.all(Array.from({ length: CONCURRENT_FILES }, work)).finally(() => (next = Infinity));
  return summaries;
}

async function scanFolder(root: string, problems: Problem[], options: ScanOptions, past?: PastTable): Promise<Table[]> {
  const { task, cache } = options;
  const enclosing = past ?? (await managedTableAt(root));
  const tree = enclosing ? undefined : await walk(root, problems, task);
  const folders = tree ? allFolders(tree) : [];
  const managed: ListedTable[] = enclosing ? [await listManagedTable(enclosing, root, problems, task)] : [];
  for (const { path: folder, format } of folders) {
    if (format) managed.push(await listManagedTable({ root: folder, format }, folder, problems, task));
  }

  await cache?.load(root);
  const candidates = [
    ...folders.flatMap((folder) => folder.files.map((file) => ({ path: file, promised: false }))),
    ...managed.flatMap((table) => table.files.map((file) => ({ path: file.path, promised: true }))),
  ];
  const summaries = await summarizeAll(candidates, problems, options);
  const tables = [
    ...(tree ? findFolderTables(tree, summaries) : []),
    ...managed.map((table) => withSummaries(table, summaries)),
  ];
  await cache?.save(
    root,
    tables.flatMap((table) => table.files),
  );
  return [
    ...tables,
    ...(await orcTables(
      folders.flatMap((folder) => folder.orcFiles),
      root,
      tables,
    )),
  ];
}

async function scanFile(file: string, problems: Problem[]): Promise<Table[]> {
  if (hasOrcExtension(file)) return orcTables([file], file, []);
  try {
    return [plainTable(file, 'file', [{ path: file, partition: '', summary: await withParquetFile(file, summaryOf) }])];
  } catch (error) {
    problems.push({ path: file, ...tolerate(error) });
    return [];
  }
}

async function scanListed(root: string, problems: Problem[], options: ScanOptions, past?: PastTable): Promise<Table[]> {
  if (!isRemote(root)) return scanFolder(root, problems, options, past);
  return (await remoteStore()).whileListed(root, options.task, (unreachable) => {
    const message = 'Its key has an empty or dotted part, or is also the name of a folder, so no path leads to it.';
    for (const url of unreachable) problems.push({ path: url, code: 'unsupported', message });
    return scanFolder(root, problems, options, past);
  });
}

/** Finds the tables at or under `location`. A bad file becomes a problem; only a bad root is an error. */
export async function scanLake(location: string, options: ScanOptions): Promise<Lake> {
  const problems: Problem[] = [];
  try {
    const stats = await statIfExists(location);
    const past = await pastTableAt(location, stats);
    if (!stats && !past) throw new LakescopeError('not-found', 'No such file or folder.');
    const root = past?.root ?? location;
    const tables = await ((past ?? stats?.isDirectory())
      ? scanListed(root, problems, options, past)
      : scanFile(root, problems));
    const byPath = (a: { path: string }, b: { path: string }): number => naturalOrder(a.path, b.path);
    return { root, tables: tables.sort(byPath), problems: problems.sort(byPath) };
  } catch (error) {
    throw about(location, error);
  }
}

/** Paths in results use `/` on every platform; the root itself is `.`. */
export function relativePath(root: string, location: string): string {
  return path.relative(root, location).split(path.sep).join('/') || '.';
}
