import { LRUCache } from 'lru-cache';
import type { Task } from '../common/task';
import { DuckDb } from '../engines/duckdb';
import type { SparkChoice } from '../engines/spark/address';
import type { RowViews } from '../rows/views';
import type { Connection } from '../storage/s3/connection';
import { SummaryCache } from '../tables/summary-cache';
import type { Lake } from '../tables/table';

/** What outlives a request. It is all a cache: a new process answers the same, only slower at first. */
export class Services {
  readonly summaries: SummaryCache;
  readonly views: Pick<RowViews, 'open' | 'select'>;
  /** The latest scan of each root, which the tree pages through. */
  readonly lakes = new LRUCache<string, Lake>({ max: 32 });
  connections: Connection[] = [];
  /** Where the user has chosen it over the embedded engine. */
  spark: SparkChoice | undefined;
  private readonly engine: DuckDb;

  constructor(readonly cacheFolder: string) {
    this.summaries = new SummaryCache(cacheFolder);
    this.engine = new DuckDb(cacheFolder);
    let loading: Promise<RowViews> | undefined;
    const loaded = (): Promise<RowViews> =>
      (loading ??= import('../rows/views').then((module) => new module.RowViews(this.engine, this.summaries)));
    this.views = {
      open: async (...call) => (await loaded()).open(...call),
      select: async (...call) => (await loaded()).select(...call),
    };
  }

  close(): Promise<void> {
    return this.engine.close();
  }
}

export interface Context {
  services: Services;
  task: Task;
}
