import fs from 'node:fs';
import type * as DuckDbApi from '@duckdb/node-api';
import { cancelled, LakescopeError, messageOf } from '../common/errors';
import type { Task } from '../common/task';
import { errorCodeOf } from '../storage/durable';
import { createSpillFolder } from '../storage/spill-folder';

const MEMORY_LIMIT = '1GiB';
const INTERRUPT_EVERY_MS = 50;

export interface Session {
  api: typeof DuckDbApi;
  connection: DuckDbApi.DuckDBConnection;
}

interface Started {
  api: typeof DuckDbApi;
  instance: DuckDbApi.DuckDBInstance;
  spillFolder: string;
}

const firstLine = (error: unknown): string => messageOf(error).split('\n')[0] ?? '';

/** The embedded engine. It is loaded on first use, so everything else works where its native library does not. */
export class DuckDb {
  private started: Promise<Started> | undefined;

  constructor(
    private readonly cacheFolder: string,
    private readonly settings: Record<string, string> = {},
  ) {}

  /** Lends a connection whose queries stop when the task is cancelled. */
  async withSession<T>(task: Task, use: (session: Session) => Promise<T>): Promise<T> {
    const { api, instance } = await (this.started ??= this.start()).catch((error: unknown) => {
      this.started = undefined;
      throw error;
    });
    const connection = await instance.connect();
    // An interrupt is lost if it comes just before a query starts, so it is repeated.
    const watch = setInterval(() => {
      if (task.signal.aborted) connection.interrupt();
    }, INTERRUPT_EVERY_MS);
    try {
      return await use({ api, connection });
    } catch (error) {
      if (task.signal.aborted) throw cancelled();
      // System errors come from the caller's own file work, and have a code.
      throw error instanceof LakescopeError || errorCodeOf(error)
        ? error
        : new LakescopeError('engine', `DuckDB failed: ${firstLine(error)}`);
    } finally {
      clearInterval(watch);
      connection.closeSync();
    }
  }

  async close(): Promise<void> {
    const started = await this.started?.catch(() => undefined);
    this.started = undefined;
    if (!started) return;
    started.instance.closeSync();
    fs.rmSync(started.spillFolder, { recursive: true, force: true });
  }

  private async start(): Promise<Started> {
    // In a bundle's chunk, a CommonJS package has only its default export.
    const loading = import('@duckdb/node-api') as Promise<typeof DuckDbApi & { default?: typeof DuckDbApi }>;
    const api = await loading
      .then((module) => module.default ?? module)
      .catch((error: unknown) => {
        throw new LakescopeError(
          'engine',
          `DuckDB's native library did not load on ${process.platform}-${process.arch} (${firstLine(error)}). Sorting, SQL and pipelines need it; inspecting does not. Install the Lakescope package for this platform.`,
        );
      });
    try {
      const spillFolder = createSpillFolder(this.cacheFolder);
      const instance = await api.DuckDBInstance.create(':memory:', {
        autoinstall_known_extensions: 'false',
        autoload_known_extensions: 'false',
        memory_limit: MEMORY_LIMIT,
        temp_directory: spillFolder,
        ...this.settings,
      });
      return { api, instance, spillFolder };
    } catch (error) {
      throw new LakescopeError(
        'engine',
        `DuckDB did not start with its temporary files in ${this.cacheFolder}: ${firstLine(error)}`,
      );
    }
  }
}
