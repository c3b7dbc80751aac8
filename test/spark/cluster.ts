import { afterAll, beforeAll, inject } from 'vitest';
import { startSpark } from '../../scripts/lib/spark.mjs';
import { Task } from '../../src/common/task';
import type { SparkSession } from '../../src/engines/spark/session';
import { withSparkSession } from '../../src/engines/with-spark';
import { cacheFolder, call, using } from '../support/api';
import { tempFolder } from '../support/temp';

export const hasSpark = Boolean(inject('spark'));

export class Cluster {
  server!: Awaited<ReturnType<typeof startSpark>>;
  readonly token = 'a-token-of-the-tests';

  get choice() {
    return { url: this.server.address, token: this.token };
  }

  /** Lakescope's calls in `work` use it. */
  doing<T>(work: () => Promise<T>) {
    return using(this.choice, work);
  }

  call(method: string, params: object, task?: Task) {
    return this.doing(() => call(method, params, task));
  }

  session<T>(use: (session: SparkSession) => Promise<T>) {
    return withSparkSession(this.choice, tempFolder(), { task: new Task(), cacheFolder }, use);
  }

  /** Spark's own SQL, with nothing of Lakescope's in between. Returns the last result. */
  sql(...statements: string[]) {
    return this.session(async ({ link }) => {
      let result;
      for (const statement of statements) result = await link.query(statement);
      return result;
    });
  }
}

export function useCluster() {
  const cluster = new Cluster();
  beforeAll(async () => {
    cluster.server = await startSpark(tempFolder(), { token: cluster.token, isForTests: true });
  });
  afterAll(() => cluster.server?.stop());
  return cluster;
}
