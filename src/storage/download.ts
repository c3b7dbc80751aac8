// Copies of objects on this machine's disk, for readers that need a file.
import { createHash } from 'node:crypto';
import fs from 'node:fs/promises';
import { LakescopeError } from '../common/errors';
import { MB } from '../common/format';
import type { Task } from '../common/task';
import { temporaryNameFor, writeError } from './durable';
import { statIfExists, withFile, type ByteSource } from './files';
import path, { isRemote } from './paths';
import { downloadsFolder } from './remote';

const SLICE_BYTES = 16 * MB;
const SLICES_AHEAD = 3;

/** All of a file, with the next slices already on their way. */
export async function* slicesAhead(source: ByteSource, task: Task): AsyncGenerator<Uint8Array> {
  const coming: Promise<Uint8Array>[] = [];
  for (let offset = 0; offset < source.size || coming.length > 0;) {
    await task.checkpoint();
    for (; offset < source.size && coming.length < SLICES_AHEAD; offset += SLICE_BYTES) {
      const slice = source.read(offset, Math.min(SLICE_BYTES, source.size - offset));
      // Its failure is met when its turn comes.
      slice.catch(() => undefined);
      coming.push(slice);
    }
    yield* coming.splice(0, 1);
  }
}

export async function copyOf(source: ByteSource, file: string, task: Task): Promise<void> {
  const temporary = temporaryNameFor(file);
  try {
    await fs.mkdir(path.dirname(file), { recursive: true });
    await fs.writeFile(temporary, slicesAhead(source, task));
    await fs.rename(temporary, file);
  } catch (error) {
    throw error instanceof LakescopeError ? error : writeError(path.dirname(file), error);
  }
}

/** A local file is itself. A copy has its object's name, and lasts as long as the request. */
export async function onDisk(location: string, task: Task): Promise<string> {
  if (!isRemote(location)) return location;
  return withFile(location, async (source) => {
    const id = createHash('sha256').update(`${source.version}${location}`).digest('hex').slice(0, 24);
    const file = path.join(
      downloadsFolder(),
      id,
      path
        .basename(location)
        .replace(/[\\:*?"<>|]/g, '_')
        .slice(-100),
    );
    if (!(await statIfExists(file))) await copyOf(source, file, task);
    return file;
  });
}
