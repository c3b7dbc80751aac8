import fs from 'node:fs/promises';
import path from 'node:path';
import { naturalOrder } from '../../common/collections';
import { at, LakescopeError, messageOf } from '../../common/errors';
import { MB } from '../../common/format';
import { visibleFiles } from '../../tables/loose-files';
import { folderName, partitionValues } from '../../tables/partitions';
import type { DuckDbSession } from '../duckdb-engine';
import type {
  Cluster,
  DirectWrite,
  ParquetInput,
  QueryResult,
  ReadOptions,
  SqlFunction,
  SqlSession,
  WriteOptions,
} from '../engine';
import { literal } from '../sql';
import { ClusterTables, sparkCodec } from './cluster-tables';
import { Dialect } from './dialect/dialect';
import { sparkName } from './dialect/spelling';
import { cannotSee, hasCondition } from './errors';
import type { Link } from './link';
import { fileUrl, scanSql } from './parquet-scan';
import { sqlRelation, WRITE_MODES } from './protocol';
import { move, type SharedFolder } from './shared-folder';
import { namesIn, requireQuery, withCallsExpanded, withoutEnding } from './users-sql';

const SCAN = /`lakescope_scan_\d+`/g;

interface SparkFile {
  path: string;
  /** The value of each key that the rows were split by. */
  keys: (string | null)[];
}

/** Takes Lakescope's SQL, as any session does. `link` takes Spark's. */
export class SparkSession implements SqlSession, Cluster {
  readonly cluster = this;
  readonly tables: ClusterTables;
  private readonly dialect: Dialect;
  /** Each is defined when a query first names it. */
  private readonly scans = new Map<string, () => Promise<unknown>>();

  constructor(
    readonly link: Link,
    readonly local: DuckDbSession,
    private readonly shared: SharedFolder,
    /** Resolves once the cluster is known to read and write the shared folder. */
    private readonly probe: (link: Link) => Promise<void>,
  ) {
    this.tables = new ClusterTables(link);
    this.dialect = new Dialect(local, async (sql) =>
      (await link.query(await this.withScans(`SELECT * FROM (${sql}) LIMIT 0`))).columns.map(({ name }) => name),
    );
  }

  get activity(): string {
    return this.link.activity;
  }

  set activity(activity: string) {
    this.link.activity = this.local.activity = activity;
  }

  /** Spark chooses sides by their sizes, as it runs. */
  keepJoinsAsWritten(): Promise<void> {
    return Promise.resolve();
  }

  async translate(sql: string): Promise<string> {
    return this.withScans(await this.dialect.translate(sql));
  }

  async defineView(name: string, query: string): Promise<void> {
    await this.link.view(sqlRelation(await this.translate(query)), name);
  }

  async defineTable(name: string, query: string): Promise<number> {
    const view = await this.link.view(await this.link.keep(sqlRelation(await this.translate(query))), name);
    return Number(at((await this.link.query(`SELECT count(1) FROM ${view}`)).rows, 0)[0]);
  }

  async defineFunctions(functions: SqlFunction[]): Promise<void> {
    await this.local.defineFunctions(functions);
    for (const each of functions) await this.dialect.define(each);
  }

  async query(sql: string): Promise<QueryResult> {
    return this.link.query(await this.translate(sql));
  }

  tablesIn(sql: string): Promise<string[]> {
    requireQuery(sql);
    return Promise.resolve(namesIn(sql));
  }

  /** As it was written, but for the calls of defined functions. */
  asWritten(sql: string): string {
    return withCallsExpanded(withoutEnding(sql), (name, args) => this.dialect.call(name, args));
  }

  usersExpression(sql: string): string {
    return `verbatim(${literal(`${this.asWritten(sql)}\n`)})`;
  }

  usersQuery(sql: string): string {
    return `SELECT * FROM query(${literal(this.asWritten(sql))})`;
  }

  async fromLocal(query: string): Promise<string> {
    const folder = await this.newSharedPath();
    await fs.mkdir(folder);
    await this.local.writeParquet(query, folder, { extension: 'parquet' });
    return this.readParquet([{ path: path.join(folder, 'data.parquet'), partition: new Map() }], []);
  }

  readParquet(
    files: ParquetInput[],
    partitionTypes: [name: string, type: string][],
    options: ReadOptions = {},
  ): string {
    const name = `lakescope_scan_${this.scans.size}`;
    let defined: Promise<unknown> | undefined;
    const define = async (): Promise<unknown> => {
      const constants: [string, string][] = [];
      for (const [column, type] of partitionTypes) constants.push([column, await this.typeName(type)]);
      const sql = await scanSql({ files, constants, options }, (relation) => this.link.view(relation)).catch(
        (error: unknown) => {
          throw hasCondition(error, /PATH_NOT_FOUND/)
            ? cannotSee(/file:(.*?)\.?$/.exec(messageOf(error))?.[1] ?? at(files, 0).path)
            : error;
        },
      );
      return this.link.view(sqlRelation(sql), name);
    };
    this.scans.set(sparkName(name), () => (defined ??= define()));
    return `SELECT * FROM ${name}`;
  }

  async writeParquet(
    query: string,
    folder: string,
    { partitionBy = [], codec = 'snappy', extension, ordered, fileBytes = 128 * MB }: WriteOptions,
  ): Promise<number> {
    const columns = partitionBy.map(sparkName).join(', ');
    // As hex, since Spark would take an empty text for null. The folders get their names below.
    const keys = partitionBy.map(
      (name, index) => `concat('x', hex(CAST(${sparkName(name)} AS STRING))) AS lakescope_key${index}`,
    );
    const rows = await this.translate(query);
    const sql = columns
      ? `SELECT * EXCEPT (${columns}), ${keys.join(', ')} FROM (SELECT /*+ REBALANCE(${columns}) */ * FROM (${rows}))`
      : ordered
        ? rows
        : `SELECT /*+ REBALANCE */ * FROM (${rows})`;
    await this.link.configure({ 'spark.sql.adaptive.advisoryPartitionSizeInBytes': String(fileBytes) });
    const written = await this.writeShared(sql, partitionBy.length, { compression: sparkCodec(codec) });
    for (const [index, file] of written.files.entries()) {
      const values = file.keys.map((key) => (key === null ? null : Buffer.from(key.slice(1), 'hex').toString()));
      const folders = values.map((value, level) => folderName(at(partitionBy, level), value));
      await move(file.path, path.join(folder, ...folders, `data_${index}.${extension}`));
    }
    return written.rows;
  }

  /** The query's last columns, `lakescope_key0` and on, split its rows. The files are in the shared folder, in their order. */
  async writeShared(
    sparkSql: string,
    keys: number,
    options: Record<string, string>,
    format = 'parquet',
  ): Promise<{ files: SparkFile[]; rows: number }> {
    const folder = await this.newSharedPath();
    const partitionBy = Array.from({ length: keys }, (_, index) => `lakescope_key${index}`);
    const rows = await this.link.write({
      input: sqlRelation(sparkSql),
      format,
      path: fileUrl(folder),
      mode: WRITE_MODES.create,
      partitionBy,
      options,
    });
    const files = (await visibleFiles(folder)).sort(naturalOrder).map((name) => ({
      path: path.join(folder, name),
      keys: [...partitionValues(path.posix.dirname(name)).values()],
    }));
    return { files, rows };
  }

  writeText(): Promise<number> {
    return Promise.reject(new LakescopeError('unsupported', 'Text files are written by the embedded engine.'));
  }

  async read(location: string): Promise<string> {
    return `SELECT * FROM ${(await this.tables.read(location)).slice(1, -1)}`;
  }

  requireOwn(location: string, content: string): Promise<void> {
    return this.tables.requireOwn(location, content);
  }

  async write(query: string, location: string, options: DirectWrite): Promise<string> {
    return this.tables.write(await this.translate(query), location, options);
  }

  private async newSharedPath(): Promise<string> {
    await this.probe(this.link);
    return this.shared.newPath();
  }

  private async typeName(type: string): Promise<string> {
    return (await this.dialect.translate(`SELECT CAST(NULL AS ${type})`)).replace(
      /^SELECT CAST\(NULL AS (.*)\)$/s,
      '$1',
    );
  }

  private async withScans(sparkSql: string): Promise<string> {
    for (const name of sparkSql.match(SCAN) ?? []) await this.scans.get(name)?.();
    return sparkSql;
  }
}
