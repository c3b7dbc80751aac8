// What the optimiser's jobs borrow for their length: a table's lock, an engine and a scratch folder.
import fs from 'node:fs';
import type { Task } from '../common/task';
import { DuckDbEngine } from '../engines/duckdb-engine';
import type { SparkChoice } from '../engines/spark/address';
import { writeError } from '../storage/durable';
import path from '../storage/paths';
import { createSpillFolder } from '../storage/spill-folder';
import { at } from '../common/errors';
import { ANY_CONTENT, withWriters, type TableWriter } from '../tables/commit/writer';
import type { Settings } from './options';
import { requireChangeable } from './scope';
import { threadsFor } from './sizing';
import type { Staging } from './stage/context';
import { pathsIn } from './stage/stage';

export interface Environment {
  task: Task;
  cacheFolder: string;
  spark?: SparkChoice;
}

/** Lends a place to stage in that is outside every table. Neither it nor DuckDB is set up until it is used. */
export async function withScratch<T>(
  { task, cacheFolder }: Environment,
  settings: Settings,
  use: (scratch: Staging) => Promise<T>,
): Promise<T> {
  const engine = new DuckDbEngine(cacheFolder, settings.memoryLimit, {
    preserve_insertion_order: 'true',
    enable_external_file_cache: 'false',
    threads: String(threadsFor(settings)),
  });
  let folder: string | undefined;
  let next: (() => string) | undefined;
  try {
    return await use({
      settings,
      engine,
      task,
      newPath: () => (next ??= pathsIn((folder = createSpillFolder(cacheFolder))))(),
    });
  } catch (error) {
    throw writeError(path.dirname((error as NodeJS.ErrnoException).path ?? cacheFolder), error);
  } finally {
    await engine.close();
    if (folder !== undefined) fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** Locks a table of anyone's files, and first finishes what a crashed writer left. */
export async function withTable<T>(root: string, use: (writer: TableWriter) => Promise<T>): Promise<T> {
  await requireChangeable(root);
  return withWriters([{ folder: root, content: ANY_CONTENT }], {}, (writers) => use(at(writers, 0)));
}
