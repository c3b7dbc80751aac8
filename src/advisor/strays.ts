// What lies in a lake beside its tables: data in other formats, and what failed jobs left.
import type { Task } from '../common/task';
import { listEntries, listNames, statIfExists } from '../storage/files';
import path from '../storage/paths';
import { JOURNAL_FOLDER } from '../tables/commit/places';
import { isLocked } from '../tables/commit/lock';
import { isHidden } from '../tables/names';

const OTHER_FORMATS = /\.(csv|tsv|json|jsonl|ndjson|avro|orc|feather|arrow)(\.(gz|zst|bz2))?$/i;
const WORK_FOLDERS = /^(_temporary|_tmp\.|\.(spark|hive|trino)-staging|\.emrfs_staging)/;
const WORK_FILES = /(\.(tmp|inprogress|partial)(\.[\w-]+)?|\._COPYING_)$/;
/** Iceberg's `metadata` holds JSON and Avro that are no data. */
const isLog = (folder: string, names: string[]): boolean =>
  path.basename(folder) === 'metadata' && names.some((name) => name.includes('.metadata.json'));
const MAX_DEPTH = 100;

export interface Stray {
  path: string;
  bytes: number;
  modifiedMs: number;
}

export interface Strays {
  /** `format` is the ending, such as `csv`. */
  otherData: (Stray & { format: string })[];
  leftovers: Stray[];
  /** Tables whose commit was cut short, and which no job is writing. */
  interrupted: string[];
  /** Tables that have retired files. */
  retiring: string[];
}

export async function findStrays(root: string, skipped: string[], task: Task): Promise<Strays> {
  const found: Strays = { otherData: [], leftovers: [], interrupted: [], retiring: [] };
  const describe = async (file: string): Promise<Stray[]> =>
    statIfExists(file).then(
      (stats) => (stats ? [{ path: file, bytes: stats.size, modifiedMs: stats.mtimeMs }] : []),
      () => [],
    );

  async function visit(folder: string, depth: number, isWork: boolean): Promise<void> {
    await task.checkpoint();
    const entries = depth > MAX_DEPTH || skipped.includes(folder) ? [] : await listEntries(folder).catch(() => []);
    if (
      isLog(
        folder,
        entries.map(({ name }) => name),
      )
    )
      return;
    for (const entry of entries) {
      const { name } = entry;
      if (entry.isDirectory()) {
        const [child, isWorkFolder] = [path.join(folder, name), isWork || WORK_FOLDERS.test(name)];
        if (name === JOURNAL_FOLDER) await visitJournal(folder, depth);
        else if (isWorkFolder || !isHidden(name, true)) await visit(child, depth + 1, isWorkFolder);
      } else if (!isWork && name.endsWith('.parquet')) continue;
      else if (isWork || WORK_FILES.test(name)) found.leftovers.push(...(await describe(path.join(folder, name))));
      else if (OTHER_FORMATS.test(name) && !isHidden(name, false)) {
        const format = OTHER_FORMATS.exec(name)?.[1]?.toLowerCase() ?? '';
        found.otherData.push(...(await describe(path.join(folder, name))).map((stray) => ({ ...stray, format })));
      }
    }
  }

  async function visitJournal(table: string, depth: number): Promise<void> {
    const journal = path.join(table, JOURNAL_FOLDER);
    const names = await listNames(journal).catch((): string[] => []);
    if (names.includes('retired')) found.retiring.push(table);
    if (await isLocked(journal)) return;
    if (names.includes('pending.json')) found.interrupted.push(table);
    else if (names.includes('staging')) await visit(path.join(journal, 'staging'), depth + 2, true);
  }

  await visit(root, 0, false);
  return found;
}
