// The files of a folder, whatever they hold.
import { about, hasCode } from '../common/errors';
import { listEntries } from '../storage/files';
import path from '../storage/paths';
import { managedFormatOf } from './markers';
import { isHidden } from './names';

async function filesBelow(root: string, below: string, entersManaged: boolean): Promise<string[]> {
  const folder = path.join(root, below);
  // A folder that cannot be listed must not pass for an empty one.
  const entries = await listEntries(folder).catch((error: unknown) =>
    hasCode(error, 'not-found') ? [] : Promise.reject(about(folder, error)),
  );
  const has = (name: string): boolean => entries.some((entry) => entry.name === name && !entry.isFile());
  if (!entersManaged && (await managedFormatOf(folder, has))) return [];
  const found: string[][] = [];
  for (const entry of entries.filter((each) => !isHidden(each.name, each.isDirectory()))) {
    const name = below + entry.name;
    found.push(entry.isDirectory() ? await filesBelow(root, `${name}/`, entersManaged) : [name]);
  }
  return found.flat().sort();
}

/** The files that readers see, relative to the folder and with `/`. */
export const visibleFiles = (folder: string): Promise<string[]> => filesBelow(folder, '', true);

/** Those of them that are in no table with a log. What such a table holds is for its log to say. */
export const looseFiles = (folder: string): Promise<string[]> => filesBelow(folder, '', false);
