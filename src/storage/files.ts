import fs from 'node:fs';
import { promisify } from 'node:util';
import { LakescopeError, messageOf } from '../common/errors';

// The callback functions cost half of what FileHandle does, which shows when scanning many small files.
const open = promisify(fs.open);
const fstat = promisify(fs.fstat);
const read = promisify(fs.read);
const close = promisify(fs.close);
const stat = promisify(fs.stat);

export interface FileInfo {
  size: number;
  modifiedMs: number;
  /** Changes whenever the content may have. */
  version: string;
}

/** All reading of data files goes through this: a length and slices. */
export interface ByteSource extends FileInfo {
  path: string;
  /** Exactly `length` bytes, in a buffer of their own. */
  read(offset: number, length: number): Promise<Uint8Array>;
}

export function fileInfo(stats: fs.Stats): FileInfo {
  // The change time catches a rewrite that restores the size and the modification time.
  return { size: stats.size, modifiedMs: stats.mtimeMs, version: `${stats.size}:${stats.mtimeMs}:${stats.ctimeMs}` };
}

/** Turns an operating-system error into one that names the cause. */
export function storageError(error: unknown): LakescopeError {
  if (error instanceof LakescopeError) return error;
  switch ((error as NodeJS.ErrnoException).code) {
    case 'ENOENT':
    case 'ENOTDIR':
      return new LakescopeError('not-found', 'No such file or folder.');
    case 'EACCES':
    case 'EPERM':
      return new LakescopeError('unreadable', 'Unreadable: permission denied. Give your user read access.');
    case 'ELOOP':
      return new LakescopeError('unreadable', 'Unreadable: it is a loop of symbolic links.');
    case 'EBUSY':
      return new LakescopeError(
        'unreadable',
        'Unreadable: another program has locked it. Try again when that is done.',
      );
    default:
      return new LakescopeError('unreadable', `Unreadable: ${messageOf(error)}`);
  }
}

export function rethrowStorageError(error: unknown): never {
  throw storageError(error);
}

/** Undefined where nothing exists. */
export async function statIfExists(path: string): Promise<fs.Stats | undefined> {
  try {
    return await stat(path);
  } catch (error) {
    const failure = storageError(error);
    if (failure.code === 'not-found') return undefined;
    throw failure;
  }
}

export function readWholeFile(path: string): Promise<Buffer> {
  return fs.promises.readFile(path).catch(rethrowStorageError);
}

export function listNames(folder: string): Promise<string[]> {
  return fs.promises.readdir(folder).catch(rethrowStorageError);
}

async function readExactly(descriptor: number, offset: number, length: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(Buffer.allocUnsafeSlow(length).buffer, 0, length);
  for (let filled = 0; filled < length;) {
    const { bytesRead } = await read(descriptor, bytes, filled, length - filled, offset + filled).catch(
      rethrowStorageError,
    );
    if (bytesRead === 0) throw new LakescopeError('changed', 'The file shrank while it was being read. Try again.');
    filled += bytesRead;
  }
  return bytes;
}

/** Opens a file for the length of `use`, so that looking never keeps one open. */
export async function withFile<T>(path: string, use: (source: ByteSource) => Promise<T>): Promise<T> {
  // Without O_NONBLOCK, opening a named pipe waits for a writer for ever.
  const descriptor = await open(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK).catch(rethrowStorageError);
  try {
    const stats = await fstat(descriptor).catch(rethrowStorageError);
    if (stats.isDirectory())
      throw new LakescopeError('not-parquet', 'This is a folder. Choose one of the Parquet files in it.');
    if (!stats.isFile()) throw new LakescopeError('not-parquet', 'Not a Parquet file: it is a pipe, socket or device.');
    return await use({
      path,
      ...fileInfo(stats),
      read: async (offset, length) => {
        if (offset >= 0 && length >= 0 && offset + length <= stats.size) return readExactly(descriptor, offset, length);
        throw new LakescopeError(
          'damaged',
          `Damaged: it points to ${length} bytes at offset ${offset}, but has only ${stats.size} bytes.`,
        );
      },
    });
  } finally {
    await close(descriptor);
  }
}

/** The same file, read in one go. Its many small slices then cost no system call. */
export async function loaded(source: ByteSource): Promise<ByteSource> {
  const bytes = await source.read(0, source.size);
  return {
    ...source,
    read: (offset, length) =>
      offset >= 0 && length >= 0 && offset + length <= bytes.length
        ? Promise.resolve(bytes.slice(offset, offset + length))
        : source.read(offset, length),
  };
}
