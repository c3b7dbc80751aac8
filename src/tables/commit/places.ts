// Where a table's journal lies. A scan needs only this, and not the code that reads one.
import path from '../../storage/paths';

export const JOURNAL_FOLDER = '_lakescope';

/** `pending` is a commit that is not yet wholly applied; `head` is the last that is. */
export function journalPath(table: string, name?: 'head.json' | 'pending.json' | 'staging' | 'retired'): string {
  return path.join(table, JOURNAL_FOLDER, name ?? '');
}
