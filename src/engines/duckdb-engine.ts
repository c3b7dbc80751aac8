import path from 'node:path';
import type { DuckDBType, DuckDBValue } from '@duckdb/node-api';
import { at, LakescopeError } from '../common/errors';
import type { Task } from '../common/task';
import { DuckDb, type Session } from './duckdb';
import { cellOf } from './duckdb-cells';
import {
  requireFewCells,
  type Engine,
  type ParquetInput,
  type QueryResult,
  type ReadOptions,
  type SqlFunction,
  type SqlSession,
  type WriteOptions,
} from './engine';
import { requireReadOnly } from './read-only';
import { fileList, identifier, integer, list, literal, positionFacts } from './sql';

/** By itself DuckDB takes a fifth of a row group, and spends a third of its time on dictionaries that it then gives up. */
const MAX_DICTIONARY = 2 ** 14;
const PROGRESS_EVERY_MS = 250;

const BUILT_IN: SqlFunction[] = [
  // A plain cast would go through the calendar library, at twenty times the cost.
  { name: 'utc_date', parameters: ['instant'], body: 'CAST(make_timestamp(epoch_us(instant)) AS DATE)' },
  { name: 'days_between', parameters: ['first_day', 'last_day'], body: 'CAST(last_day - first_day AS INTEGER)' },
  { name: 'short_hash', parameters: ['value'], body: 'hash(value)' },
];

export interface StreamedRows {
  api: Session['api'];
  names: string[];
  types: DuckDBType[];
  /** Each a list of columns. */
  batches: AsyncIterable<DuckDBValue[][]>;
}

export class DuckDbSession implements SqlSession {
  activity = 'Working';
  readonly cluster = undefined;
  readonly local = this;

  constructor(
    private readonly session: Session,
    private readonly task: Task,
  ) {}

  fromLocal(query: string): Promise<string> {
    return Promise.resolve(query);
  }

  /** It may end in a comment. */
  usersExpression(sql: string): string {
    return `${sql}\n`;
  }

  /** As a subquery, whatever comments and semicolons it ends in. */
  usersQuery(sql: string): string {
    return `SELECT * FROM query(${literal(sql)})`;
  }

  async keepJoinsAsWritten(): Promise<void> {
    await this.run("SET disabled_optimizers = 'build_side_probe_side,join_order'");
  }

  /** Reports then say how far a statement is. */
  async measureProgress(): Promise<void> {
    await this.run('SET enable_progress_bar = true; SET enable_progress_bar_print = false');
  }

  async defineView(name: string, query: string): Promise<void> {
    await this.run(`CREATE OR REPLACE TEMP VIEW ${identifier(name)} AS ${query}`);
  }

  defineTable(name: string, query: string): Promise<number> {
    return this.run(`CREATE OR REPLACE TEMP TABLE ${identifier(name)} AS ${query}`);
  }

  async defineFunctions(functions: SqlFunction[]): Promise<void> {
    for (const { name, parameters, body } of functions)
      await this.run(`CREATE OR REPLACE TEMP MACRO ${name}(${parameters.join(', ')}) AS ${body}`);
  }

  async query(sql: string): Promise<QueryResult> {
    const { api, connection } = this.session;
    const result = await this.watched(() => connection.run(sql));
    requireFewCells(result.rowCount, result.columnCount);
    const types = result.columnTypes();
    return {
      columns: result.columnNames().map((name, index) => ({ name, type: at(types, index).toString() })),
      rows: (await result.getRows()).map((row) => row.map((value, index) => cellOf(api, value, at(types, index)))),
    };
  }

  async tablesIn(sql: string): Promise<string[]> {
    const json = (await this.query(`SELECT CAST(json_serialize_sql(${literal(sql)}) AS VARCHAR)`))
      .rows[0]?.[0] as string;
    const tables: string[] = [];
    const parsed = JSON.parse(json, (key, value: unknown) => {
      if (key === 'table_name' && typeof value === 'string') tables.push(value);
      return value;
    }) as { error_type?: string; error_message?: string; position?: string; statements?: unknown[] };
    if (parsed.error_type === 'parser')
      throw new LakescopeError(
        'invalid-argument',
        `The query has a ${parsed.error_message ?? 'syntax error'}.`,
        positionFacts(
          Array.from(sql)
            .slice(0, Number(parsed.position ?? 0))
            .join(''),
        ),
      );
    requireReadOnly(parsed.statements);
    if (parsed.statements?.length === 1) return tables;
    throw new LakescopeError(
      'invalid-argument',
      'Give one query. Statements that write or change settings are not run.',
    );
  }

  writeParquet(
    query: string,
    folder: string,
    { partitionBy = [], codec = 'snappy', extension, rowGroupRows, ordered, rotateBytes }: WriteOptions,
  ): Promise<number> {
    const options = [
      `FORMAT parquet, COMPRESSION ${literal(codec)}`,
      rowGroupRows &&
        `ROW_GROUP_SIZE ${integer(rowGroupRows)}, DICTIONARY_SIZE_LIMIT ${integer(Math.min(MAX_DICTIONARY, Math.ceil(rowGroupRows / 5)))}`,
      ordered && partitionBy.length === 0 && 'PRESERVE_ORDER true',
    ]
      .filter(Boolean)
      .join(', ');
    if (rotateBytes)
      return this.run(
        `COPY (${query}) TO ${literal(folder)} (${options}, FILE_SIZE_BYTES ${integer(rotateBytes)}, FILE_EXTENSION ${literal(extension)})`,
      );
    if (partitionBy.length === 0)
      return this.run(`COPY (${query}) TO ${literal(path.join(folder, `data.${extension}`))} (${options})`);
    const partitioning = `PARTITION_BY (${partitionBy.map(identifier).join(', ')}), FILE_EXTENSION ${literal(extension)}`;
    return this.run(`COPY (${query}) TO ${literal(folder)} (${options}, ${partitioning})`);
  }

  writeText(query: string, file: string, format: 'csv' | 'jsonl'): Promise<number> {
    return this.run(
      `COPY (${query}) TO ${literal(file)} (FORMAT ${format === 'csv' ? 'csv, HEADER' : 'json'}, COMPRESSION none)`,
    );
  }

  readParquet(
    files: ParquetInput[],
    partitionTypes: [name: string, type: string][],
    { columns, isOutput, numbered }: ReadOptions = {},
  ): string {
    const paths = files.map((file) => file.path);
    const positional = columns !== undefined;
    // `file_index` is far quicker, but a stored column of that name would take its place.
    const place = isOutput ? 'CAST(file_index AS BIGINT) + 1' : `list_position(${list(paths)}, _file)`;
    // Partition values are looked up by file: DuckDB's own reading of folder names guesses types, and takes in folders above the table.
    const partitions = partitionTypes.map(([name, type]) => {
      const values = list(files.map((file) => file.partition.get(name) ?? null));
      return `CAST(${values} AS ${type}[])[${place}] AS ${identifier(name)}`;
    });
    const names = positional ? `(${Array.from({ length: columns }, (_, index) => `c${index}`).join(', ')})` : '';
    const scan = `read_parquet(${fileList(paths)}, hive_partitioning = false, filename = '_file') AS stored${names}`;
    return `SELECT ${[positional ? '*' : '* EXCLUDE (_file)', ...partitions, ...(numbered ? ['file_row_number AS _row'] : [])].join(', ')} FROM ${scan}`;
  }

  /** Checks a query's names and types, without running it. */
  async bind(sql: string): Promise<void> {
    (await this.session.connection.prepare(sql)).destroySync();
  }

  /** Runs a query, and hands its rows over as they come. */
  async stream(sql: string, use: (rows: StreamedRows) => Promise<void>): Promise<void> {
    const { api, connection } = this.session;
    const result = await this.watched(() => connection.stream(sql));
    const { task } = this;
    async function* batches(): AsyncGenerator<DuckDBValue[][]> {
      for (let chunk = await result.fetchChunk(); chunk?.rowCount; chunk = await result.fetchChunk()) {
        await task.checkpoint();
        yield chunk.getColumns();
      }
    }
    await use({ api, names: result.columnNames(), types: result.columnTypes(), batches: batches() });
  }

  /** Returns how many rows the statement wrote. */
  async run(sql: string): Promise<number> {
    const result = await this.watched(() => this.session.connection.runAndReadAll(sql));
    return Number(result.getRows()[0]?.[0] ?? 0);
  }

  private async watched<T>(work: () => Promise<T>): Promise<T> {
    await this.task.checkpoint();
    const reporter = setInterval(() => {
      const { percentage } = this.session.connection.progress;
      this.task.report(this.activity, Math.max(0, percentage), percentage > 0 ? 100 : undefined);
    }, PROGRESS_EVERY_MS);
    return work().finally(() => clearInterval(reporter));
  }
}

export class DuckDbEngine implements Engine {
  private readonly duckDb: DuckDb;

  /** Keeping the input's order holds whole row groups back while writing, so it must be asked for. */
  constructor(cacheFolder: string, memoryBytes: number, settings: Record<string, string> = {}) {
    this.duckDb = new DuckDb(cacheFolder, {
      memory_limit: `${memoryBytes}B`,
      preserve_insertion_order: 'false',
      ...settings,
    });
  }

  withSession<T>(task: Task, use: (session: DuckDbSession) => Promise<T>): Promise<T> {
    return this.duckDb.withSession(task, async (raw) => {
      const session = new DuckDbSession(raw, task);
      await session.run("SET TimeZone = 'UTC'; SET Calendar = 'gregorian'");
      await session.measureProgress();
      await session.defineFunctions(BUILT_IN);
      return use(session);
    });
  }

  /** A session with nothing defined or set, for thousands of short jobs whose SQL needs no time zone. */
  withBareSession<T>(task: Task, use: (session: DuckDbSession) => Promise<T>): Promise<T> {
    return this.duckDb.withSession(task, (raw) => use(new DuckDbSession(raw, task)));
  }

  close(): Promise<void> {
    return this.duckDb.close();
  }
}
