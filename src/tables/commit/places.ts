// Where a table's journal lies. A scan needs only this, and not the code that reads one.
import { distinct } from '../../common/collections';
import path from '../../storage/paths';

export const JOURNAL_FOLDER = '_lakescope';

/** `pending` is a commit that is not yet wholly applied; `head` is the last that is. */
export function journalPath(table: string, name?: 'head.json' | 'pending.json' | 'staging' | 'retired'): string {
  return path.join(table, JOURNAL_FOLDER, name ?? '');
}

/** The folders that hold these files at any depth, up to and including the table's. */
export function foldersAbove(table: string, files: string[]): string[] {
  const upFrom = (folder: string): string[] =>
    folder.length > table.length ? [folder, ...upFrom(path.dirname(folder))] : [table];
  return distinct(distinct(files.map((file) => path.dirname(file))).flatMap(upFrom));
}
