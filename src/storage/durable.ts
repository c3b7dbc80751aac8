// Writes that survive a crash or a power cut.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import pMap from 'p-map';
import { LakescopeError, messageOf } from '../common/errors';
import { requireLocal } from './paths';

export function errorCodeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** Names the cause of a failed write. Anything that is not a system error passes through. */
export function writeError(target: string, error: unknown): unknown {
  const code = errorCodeOf(error);
  if (error instanceof LakescopeError || !code?.startsWith('E')) return error;
  const causes: Partial<Record<string, string>> = {
    ENOSPC: 'the disk is full',
    EDQUOT: 'the disk quota is used up',
    EROFS: 'the file system is read-only',
    EACCES: 'permission denied',
    EPERM: 'permission denied, or another program holds a file open',
    ENOTDIR: 'a file is in the way of the folder',
  };
  return new LakescopeError('unwritable', `Cannot write to ${target}: ${causes[code] ?? messageOf(error)}.`);
}

export async function syncFile(file: string): Promise<void> {
  const handle = await fs.open(file, 'r+');
  await handle.sync().finally(() => handle.close());
}

/** Makes a folder's entries durable. Windows, and some network file systems, offer no way to. */
export async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return;
  const handle = await fs.open(folder, 'r');
  try {
    await handle.sync();
  } catch (error) {
    if (errorCodeOf(error) !== 'EINVAL' && errorCodeOf(error) !== 'ENOTSUP') throw error;
  } finally {
    await handle.close();
  }
}

export const CONCURRENT_SYNCS = 8;

export async function syncFolders(folders: string[]): Promise<void> {
  await pMap(folders, syncFolder, { concurrency: CONCURRENT_SYNCS });
}

/** A name beside `file` that readers skip. */
export function temporaryNameFor(file: string): string {
  return path.join(path.dirname(file), `.${randomUUID()}.tmp`);
}

/** Afterwards the file has either its old content or all of the new. */
export async function writeAtomically(file: string, content: string | AsyncIterable<Uint8Array>): Promise<void> {
  requireLocal(file);
  const temporary = temporaryNameFor(file);
  try {
    await fs.mkdir(path.dirname(file), { recursive: true });
    await fs.writeFile(temporary, content);
    await syncFile(temporary);
    await fs.rename(temporary, file);
    await syncFolder(path.dirname(file));
  } catch (error) {
    await fs.rm(temporary, { force: true }).catch(() => undefined);
    throw writeError(file, error);
  }
}

/** Gives a file its name only if no other has it, and only once it is whole and has passed `verify`. Returns whether it did. */
export async function createOnce(
  file: string,
  content: string | Uint8Array,
  verify?: (written: string) => Promise<void>,
): Promise<boolean> {
  const temporary = temporaryNameFor(file);
  try {
    await fs.writeFile(temporary, content);
    await syncFile(temporary);
    await verify?.(temporary);
    const refusal = await fs.link(temporary, file).catch((error: unknown) => error);
    // Over NFS, a link that was made can be reported as failed.
    if (refusal !== undefined && (await fs.stat(temporary)).nlink < 2) {
      if (errorCodeOf(refusal) === 'EEXIST') return false;
      if (!['EPERM', 'ENOTSUP', 'ENOSYS'].includes(errorCodeOf(refusal) ?? '')) throw refusal as Error;
      throw new LakescopeError(
        'refused',
        `Cannot write to ${file}: its file system has no hard links, without which two writers could overwrite each other.`,
      );
    }
    await syncFolder(path.dirname(file));
    return true;
  } catch (error) {
    throw writeError(file, error);
  } finally {
    await fs.rm(temporary, { force: true }).catch(() => undefined);
  }
}
