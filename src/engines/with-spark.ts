import fs from 'node:fs';
import { GB } from '../common/format';
import type { Task } from '../common/task';
import path, { isUrl } from '../storage/paths';
import { createSpillFolder } from '../storage/spill-folder';
import { JOURNAL_FOLDER } from '../tables/commit/places';
import { DuckDbEngine } from './duckdb-engine';
import type { SparkChoice } from './spark/address';
import type { SparkEngine } from './spark/engine';
import type { SparkSession } from './spark/session';

async function newSpark(choice: SparkChoice, local: DuckDbEngine, home: string): Promise<SparkEngine> {
  return new (await import('./spark/engine')).SparkEngine(choice, local, path.join(home, JOURNAL_FOLDER, 'spark'));
}

/** Lends Spark, if it was chosen. Files are exchanged in a hidden folder of `home`, which lies in no table. */
export async function withSpark<T>(
  choice: SparkChoice | undefined,
  local: DuckDbEngine,
  home: string,
  use: (spark: SparkEngine | undefined) => Promise<T>,
): Promise<T> {
  if (!choice) return use(undefined);
  const spark = await newSpark(choice, local, home);
  try {
    return await use(spark);
  } finally {
    await spark.close();
  }
}

/** For a request that only reads what is at `location`. `scratch` is on this machine alone. */
export async function withSparkSession<T>(
  choice: SparkChoice,
  location: string,
  { task, cacheFolder, memoryLimit = 2 * GB }: { task: Task; cacheFolder: string; memoryLimit?: number },
  use: (session: SparkSession, scratch: string) => Promise<T>,
): Promise<T> {
  const [local, scratch] = [
    new DuckDbEngine(cacheFolder, memoryLimit, { preserve_insertion_order: 'true' }),
    createSpillFolder(cacheFolder),
  ];
  const isFolder = !isUrl(location) && fs.statSync(location, { throwIfNoEntry: false })?.isDirectory();
  const spark = await newSpark(
    choice,
    local,
    isUrl(location) ? cacheFolder : isFolder ? location : path.dirname(location),
  );
  try {
    return await spark.withSession(task, (session) => use(session, scratch));
  } finally {
    await spark.close();
    await local.close();
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}
