// How far each file of a landing folder was read. A file is known by its content, since rotation passes names on.
import { createHash } from 'node:crypto';
import * as z from 'zod/mini';
import { about, hasCode } from '../../common/errors';
import { withFile, type ByteSource } from '../../storage/files';
import path from '../../storage/paths';

const MARK_BYTES = 1024;

/** `mark` is a hash of the start and the end of what was read. */
const place = z.object({ offset: z.int(), mark: z.string() });
export const storedPlaces = z.array(z.tuple([z.string(), place]));
export type Place = z.infer<typeof place>;
export type Places = Map<string, Place>;

export async function placeAt(file: ByteSource, offset: number): Promise<Place> {
  const length = Math.min(MARK_BYTES, offset);
  const hash = createHash('sha256')
    .update(await file.read(0, length))
    .update(await file.read(offset - length, length));
  return { offset, mark: hash.digest('hex').slice(0, 16) };
}

export async function continues(file: ByteSource, { offset, mark }: Place): Promise<boolean> {
  return offset <= file.size && (await placeAt(file, offset)).mark === mark;
}

/** Undefined for a file that went away since the folder was listed. */
export function ifPresent<T>(
  folder: string,
  name: string,
  use: (file: ByteSource) => Promise<T>,
): Promise<T | undefined> {
  const file = path.join(folder, name);
  return withFile(file, use).catch((error: unknown) =>
    hasCode(error, 'not-found') ? undefined : Promise.reject(about(file, error)),
  );
}

/** Gives each place the name that its file has now. `unfound` are those whose file is nowhere in the folder. */
export async function followRenames(
  folder: string,
  before: Places,
  present: ReadonlySet<string>,
  changed: string[],
): Promise<{ places: Places; unfound: Places }> {
  const unfound = new Map([...before].filter(([name]) => !present.has(name)));
  for (const name of changed) {
    const known = before.get(name);
    if (known && !(await ifPresent(folder, name, (file) => continues(file, known)))) unfound.set(name, known);
  }
  const places = new Map([...before].filter(([name]) => !unfound.has(name)));
  for (const name of changed.filter((each) => !places.has(each))) {
    if (unfound.size === 0) break;
    await ifPresent(folder, name, async (file) => {
      // The longest first: of two files that began alike, the shorter one's place fits both.
      for (const [former, earlier] of [...unfound].sort(([, a], [, b]) => b.offset - a.offset)) {
        if (!(await continues(file, earlier))) continue;
        places.set(name, earlier);
        unfound.delete(former);
        return;
      }
    });
  }
  return { places, unfound };
}
