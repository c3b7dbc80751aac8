import fs from 'node:fs';
import { promisify } from 'node:util';
import { LakescopeError, messageOf } from '../common/errors';
import { asBuffer } from './bytes';
import { isRemote, requireReachable } from './paths';
import { remoteStore } from './remote';
import type { ObjectInfo } from './s3/client';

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
  /** Exactly `length` bytes. They may be put in `spare`, which must be long enough. */
  read(offset: number, length: number, spare?: Uint8Array): Promise<Uint8Array>;
}

export interface Stats extends Pick<fs.Stats, 'size' | 'mtimeMs' | 'ctimeMs' | 'isFile' | 'isDirectory'> {
  etag?: string;
  ino?: number;
}

export type Entry = Pick<fs.Dirent, 'name' | 'isFile' | 'isDirectory' | 'isSymbolicLink'>;

function remoteStats(found: ObjectInfo | 'folder'): Stats {
  const { size = 0, modifiedMs = 0, etag } = found === 'folder' ? {} : found;
  const isFolder = found === 'folder';
  return { size, mtimeMs: modifiedMs, ctimeMs: 0, etag, isFile: () => !isFolder, isDirectory: () => isFolder };
}

export function fileInfo(stats: Stats): FileInfo {
  if (stats.etag !== undefined)
    return { size: stats.size, modifiedMs: stats.mtimeMs, version: `${stats.size}:${stats.etag}:` };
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
export async function statIfExists(path: string): Promise<Stats | undefined> {
  if (isRemote(path)) {
    const found = await (await remoteStore()).stat(path);
    return found && remoteStats(found);
  }
  requireReachable(path);
  try {
    return await stat(path);
  } catch (error) {
    const failure = storageError(error);
    if (failure.code === 'not-found') return undefined;
    throw failure;
  }
}

export function readWholeFile(path: string): Promise<Buffer> {
  return isRemote(path)
    ? withFile(path, async (source) => asBuffer(await source.read(0, source.size)))
    : fs.promises.readFile(path).catch(rethrowStorageError);
}

export async function listNames(folder: string): Promise<string[]> {
  if (isRemote(folder)) return (await listEntries(folder)).map(({ name }) => name);
  return fs.promises.readdir(folder).catch(rethrowStorageError);
}

export async function listEntries(folder: string): Promise<Entry[]> {
  if (!isRemote(folder)) return fs.promises.readdir(folder, { withFileTypes: true }).catch(rethrowStorageError);
  return [...(await (await remoteStore()).entries(folder))].map(([name, found]) => ({
    name,
    isFile: () => !(found instanceof Map),
    isDirectory: () => found instanceof Map,
    isSymbolicLink: () => false,
  }));
}

/** With links followed. */
export function realPath(path: string): Promise<string> {
  return isRemote(path) ? Promise.resolve(path) : fs.promises.realpath(path).catch(rethrowStorageError);
}

/** The system calls that reading takes. */
interface Calls {
  open(path: string, flags: number): number | Promise<number>;
  fstat(descriptor: number): fs.Stats | Promise<fs.Stats>;
  read(descriptor: number, into: Uint8Array, start: number, length: number, position: number): number | Promise<number>;
  close(descriptor: number): unknown;
}

const IN_THREAD_POOL: Calls = { open, fstat, close, read: async (...call) => (await read(...call)).bytesRead };
const INLINE: Calls = {
  open: fs.openSync,
  fstat: (descriptor) => fs.fstatSync(descriptor),
  read: fs.readSync,
  close: fs.closeSync,
};

async function system<T>(call: () => T | Promise<T>): Promise<T> {
  try {
    return await call();
  } catch (error) {
    throw storageError(error);
  }
}

async function readExactly(
  calls: Calls,
  descriptor: number,
  offset: number,
  length: number,
  spare?: Uint8Array,
): Promise<Uint8Array> {
  const bytes = spare?.subarray(0, length) ?? new Uint8Array(Buffer.allocUnsafeSlow(length).buffer, 0, length);
  for (let filled = 0; filled < length;) {
    const bytesRead = await system(() => calls.read(descriptor, bytes, filled, length - filled, offset + filled));
    if (bytesRead === 0) throw new LakescopeError('changed', 'The file shrank while it was being read. Try again.');
    filled += bytesRead;
  }
  return bytes;
}

function sourceOf(path: string, stats: Stats, readWithin: ByteSource['read']): ByteSource {
  return {
    path,
    ...fileInfo(stats),
    read: async (offset, length, spare) => {
      if (offset >= 0 && length >= 0 && offset + length <= stats.size) return readWithin(offset, length, spare);
      throw new LakescopeError(
        'damaged',
        `Damaged: it points to ${length} bytes at offset ${offset}, but has only ${stats.size} bytes.`,
      );
    },
  };
}

async function withOpened<T>(calls: Calls, path: string, use: (source: ByteSource) => Promise<T>): Promise<T> {
  if (isRemote(path)) {
    const object = await (await remoteStore()).open(path);
    return use(sourceOf(path, remoteStats(object.info), (offset, length) => object.read(offset, length)));
  }
  // Without O_NONBLOCK, opening a named pipe waits for a writer for ever.
  const descriptor = await system(() => calls.open(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK));
  try {
    const stats = await system(() => calls.fstat(descriptor));
    if (stats.isDirectory())
      throw new LakescopeError('not-parquet', 'This is a folder. Choose one of the Parquet files in it.');
    if (!stats.isFile()) throw new LakescopeError('not-parquet', 'Not a Parquet file: it is a pipe, socket or device.');
    return await use(sourceOf(path, stats, (...slice) => readExactly(calls, descriptor, ...slice)));
  } finally {
    await calls.close(descriptor);
  }
}

/** Opens a file for the length of `use`, so that looking never keeps one open. */
export function withFile<T>(path: string, use: (source: ByteSource) => Promise<T>): Promise<T> {
  return withOpened(IN_THREAD_POOL, path, use);
}

/** With calls that block. For a job that keeps every core busy, where handing each call to a thread costs more than the call. */
export function withFileInline<T>(path: string, use: (source: ByteSource) => Promise<T>): Promise<T> {
  return withOpened(INLINE, path, use);
}

/** Slower than this, calls are waiting for a disk or a server, and many should wait at once. */
const QUICK_CALL_MS = 0.2;
const pace = { meanMs: 0, skipped: 0 };

/** For scans of many files: `inline` while that is quick, as the thread pool costs several times a cached call, and else `pooled`. */
function paced<T>(inline: () => T, pooled: () => Promise<T>): T | Promise<T> {
  if (pace.meanMs > QUICK_CALL_MS && ++pace.skipped % 64 > 0) return pooled();
  const startedAt = performance.now();
  try {
    return inline();
  } finally {
    pace.meanMs += (Math.min(performance.now() - startedAt, 20 * QUICK_CALL_MS) - pace.meanMs) / 8;
  }
}

const PACED: Calls = {
  open: (path, flags) =>
    paced(
      () => fs.openSync(path, flags),
      () => open(path, flags),
    ),
  fstat: (descriptor) =>
    paced(
      () => fs.fstatSync(descriptor),
      () => fstat(descriptor),
    ),
  read: (...call) =>
    paced(
      () => fs.readSync(...call),
      async () => (await read(...call)).bytesRead,
    ),
  close: (descriptor) => (pace.meanMs > QUICK_CALL_MS ? close(descriptor) : fs.closeSync(descriptor)),
};

export function withScannedFile<T>(path: string, use: (source: ByteSource) => Promise<T>): Promise<T> {
  return withOpened(PACED, path, use);
}

/** The `version` of one of many files. Undefined where it cannot be had. */
export async function scannedVersion(path: string): Promise<string | undefined> {
  if (isRemote(path)) return statIfExists(path).then((stats) => stats && fileInfo(stats).version);
  try {
    return fileInfo(
      await paced(
        () => fs.statSync(path),
        () => stat(path),
      ),
    ).version;
  } catch {
    return undefined;
  }
}

/** The same file, read in one go. Its slices then cost no system call, and share one buffer. */
export async function loaded(source: ByteSource): Promise<ByteSource> {
  const bytes = await source.read(0, source.size);
  return {
    ...source,
    read: (offset, length) =>
      offset >= 0 && length >= 0 && offset + length <= bytes.length
        ? Promise.resolve(bytes.subarray(offset, offset + length))
        : source.read(offset, length),
  };
}
