// The one S3 store of a process, made when it is first needed.
import fs from 'node:fs';
import { defaultCacheFolder } from './cache-folder';
import type { Connection } from './s3/connection';
import type { S3Store } from './s3/store';
import { createSpillFolder } from './spill-folder';

interface RemoteSettings {
  cacheFolder: string;
  connections: Connection[];
}

let settings: RemoteSettings | undefined;
let store: S3Store | undefined;
let running = 0;
let downloads: string | undefined;

export async function remoteStore(): Promise<S3Store> {
  const { S3Store } = await import('./s3/store');
  store ??= new S3Store(settings?.cacheFolder ?? defaultCacheFolder());
  store.connections = settings?.connections ?? [];
  return store;
}

/** For copies of objects. It lasts until no request is running. */
export function downloadsFolder(): string {
  return (downloads ??= createSpillFolder(settings?.cacheFolder ?? defaultCacheFolder()));
}

/** Runs one request of the user's. It sees the objects as they are from now on, and not as an earlier one found them. */
export async function asOneRequest<T>(given: RemoteSettings, work: () => Promise<T>): Promise<T> {
  if (store?.cacheFolder !== given.cacheFolder) store = undefined;
  settings = given;
  store?.beginRequest();
  running++;
  try {
    return await work();
  } finally {
    if (--running === 0 && downloads !== undefined) fs.rmSync(downloads, { recursive: true, force: true });
    if (running === 0) downloads = undefined;
    await store?.endRequest();
  }
}
