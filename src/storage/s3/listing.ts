// All objects below a prefix, as the folders and files that their keys spell.
import { LakescopeError } from '../../common/errors';
import { formatCount, plural } from '../../common/format';
import type { Task } from '../../common/task';
import { splitUrl } from '../paths';
import type { BucketClient, ObjectInfo } from './client';

const MAX_OBJECTS = 2_000_000;

export type Folder = Map<string, Folder | ObjectInfo>;

export interface Listing {
  root: Folder;
  /** URLs whose keys no path can spell, or that are also the name of a folder. */
  unreachable: string[];
}

function place(listing: Listing, url: string, relative: string, info: ObjectInfo): void {
  const names = relative.split('/');
  const last = names.pop() ?? '';
  const lose = (lost: string, { size }: ObjectInfo): void => {
    // An empty one is how some programs mark a folder.
    if (size > 0) listing.unreachable.push(`${url}/${lost}`);
  };
  if (names.includes('') || [...names, last].some((name) => name === '.' || name === '..')) {
    lose(relative, info);
    return;
  }
  let folder = listing.root;
  for (const [depth, name] of names.entries()) {
    let child = folder.get(name);
    if (child && !(child instanceof Map)) lose(names.slice(0, depth + 1).join('/'), child);
    if (!(child instanceof Map)) folder.set(name, (child = new Map()));
    folder = child;
  }
  if (last === '' || folder.has(last)) lose(relative, info);
  else folder.set(last, info);
}

/** Without a delimiter, so that it takes a request for every 1,000 objects and not one for every folder. */
export async function listAll(client: BucketClient, url: string, task?: Task): Promise<Listing> {
  const listing: Listing = { root: new Map(), unreachable: [] };
  const prefix = splitUrl(`${url}/`).key;
  let [count, after]: [number, string | undefined] = [0, undefined];
  do {
    await task?.checkpoint();
    const { objects, next } = await client.list(`${url}/`, { after });
    for (const { key, ...info } of objects) place(listing, url, key.slice(prefix.length), info);
    [count, after] = [count + objects.length, next];
    task?.report(`Listing: ${plural(count, 'object')}`);
    if (count > MAX_OBJECTS)
      throw new LakescopeError('limit', `It has more than ${formatCount(MAX_OBJECTS)} objects. Give a longer prefix.`);
  } while (after !== undefined);
  return listing;
}

export function findIn({ root }: Listing, relative: string): Folder | ObjectInfo | undefined {
  let found: Folder | ObjectInfo | undefined = root;
  for (const name of relative.split('/').filter(Boolean)) found = found instanceof Map ? found.get(name) : undefined;
  return found;
}
