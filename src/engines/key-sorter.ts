// Sorts row numbers by keys of any total size. DuckDB sees only these keys, never the files,
// so the types that it would misread are ordered as exactly as the rest.
import type { DuckDBValue } from '@duckdb/node-api';
import type { Task } from '../common/task';
import type { DuckDb, Session } from './duckdb';

export type KeyType = 'BIGINT' | 'DOUBLE' | 'BLOB';
export type Key = bigint | number | Uint8Array | null;

export interface KeyColumn {
  type: KeyType;
  descending: boolean;
}

export type AddKeys = (rows: number[], keys: Key[][]) => void;

export interface SortedRows {
  slice(offset: number, limit: number, task: Task): Promise<number[]>;
  drop(task: Task): Promise<void>;
}

const VECTOR_ROWS = 2048;
let sortsStarted = 0;

async function loadKeys(
  { api, connection }: Session,
  columns: KeyColumn[],
  feed: (add: AddKeys) => Promise<void>,
): Promise<void> {
  await connection.run(
    `CREATE TEMP TABLE keys (position DOUBLE, ${columns.map(({ type }, index) => `key${index} ${type}`).join(', ')})`,
  );
  const appender = await connection.createAppender('keys', 'main', 'temp');
  const chunk = api.DuckDBDataChunk.create([api.DOUBLE, ...columns.map(({ type }) => api[type])]);
  const toDuckDb = (key: Key): DuckDBValue => (key instanceof Uint8Array ? api.blobValue(key) : key);
  try {
    await feed((rows, keys) => {
      for (let start = 0; start < rows.length; start += VECTOR_ROWS) {
        chunk.reset();
        chunk.setColumns([rows, ...keys].map((column) => column.slice(start, start + VECTOR_ROWS).map(toDuckDb)));
        appender.appendDataChunk(chunk);
      }
    });
  } finally {
    appender.closeSync();
  }
}

/** Nulls come last in both directions, and equal keys keep their order. */
export async function sortByKeys(
  engine: DuckDb,
  columns: KeyColumn[],
  task: Task,
  feed: (add: AddKeys) => Promise<void>,
): Promise<SortedRows> {
  const table = `sorted${sortsStarted++}`;
  const order = columns
    .map(({ descending }, index) => `key${index} ${descending ? 'DESC' : 'ASC'} NULLS LAST`)
    .join(', ');
  await engine.withSession(task, async (session) => {
    await loadKeys(session, columns, feed);
    const reporter = setInterval(() => {
      const { percentage } = session.connection.progress;
      task.report('Sorting', Math.max(0, percentage), percentage > 0 ? 100 : undefined);
    }, 200);
    try {
      await session.connection.run('SET enable_progress_bar = true; SET enable_progress_bar_print = false');
      await session.connection.run(`CREATE TABLE ${table} AS SELECT position FROM keys ORDER BY ${order}, position`);
    } finally {
      clearInterval(reporter);
    }
  });
  return {
    slice: (offset, limit, reading) =>
      engine.withSession(reading, async ({ connection }) => {
        const sql = `SELECT position FROM ${table} WHERE rowid >= $1 AND rowid < $2 ORDER BY rowid`;
        const result = await connection.runAndReadAll(sql, [BigInt(offset), BigInt(offset + limit)]);
        return result.getRows().map(([position]) => Number(position));
      }),
    drop: (dropping) =>
      engine.withSession(dropping, async ({ connection }) => {
        await connection.run(`DROP TABLE ${table}`);
      }),
  };
}
