// Tables that Spark finds, reads and writes by itself, without Lakescope's commit path.
import { at, LakescopeError } from '../../common/errors';
import { isUrl } from '../../storage/paths';
import type { DirectWrite } from '../engine';
import { sparkName } from './dialect/spelling';
import { cannotSee, hasCondition } from './errors';
import type { Link } from './link';
import { fileUrl, literally } from './parquet-scan';
import { sqlRelation, WRITE_MODES, type Relation, type Source } from './protocol';

/** Says which job wrote the table. Readers and Delta's vacuum pass over a folder that starts with `_`. */
const OWNER = '_lakescope/owner';

type ClusterFormat = 'delta' | 'iceberg' | 'parquet' | 'orc';

export const clusterUrl = (location: string): string =>
  isUrl(location) ? location.replace(/^s3:/, 's3a:') : fileUrl(location);

export class ClusterTables {
  constructor(private readonly link: Link) {}

  /** Undefined where there are no files. */
  async formatOf(location: string): Promise<ClusterFormat | undefined> {
    if (await this.firstFile(`${location}/_delta_log`)) return 'delta';
    if (await this.firstFile(`${location}/metadata`, '*.metadata.json')) return 'iceberg';
    const file = await this.firstFile(location);
    if (file === undefined) return undefined;
    if (!/\.(csv|tsv|txt|jsonl?|ndjson|avro|xlsx|feather)(\.\w+)?$/i.test(file))
      return /\.orc$/i.test(file) ? 'orc' : 'parquet';
    throw new LakescopeError(
      'unsupported',
      `${file} is read by Lakescope's own reader, which cannot reach it. Copy it to this machine, or make it Parquet.`,
    );
  }

  async requireFormat(location: string): Promise<ClusterFormat> {
    const format = await this.formatOf(location);
    if (format) return format;
    throw isUrl(location)
      ? new LakescopeError('not-found', `Spark finds no files at ${location}.`)
      : cannotSee(location);
  }

  /** The name of a view, as SQL. */
  async read(location: string): Promise<string> {
    return this.link.view(this.source(location, await this.requireFormat(location), { mergeSchema: 'true' }));
  }

  /** Refuses a location that holds anything but this job's own table. */
  async requireOwn(location: string, content: string): Promise<void> {
    if (!(await this.formatOf(location))) return;
    const owner = await this.firstRow(this.source(`${location}/${OWNER}`, 'text'), 'value');
    if (owner !== content)
      throw new LakescopeError(
        'foreign-data',
        `${location} holds data that this job did not write. With --overwrite it is replaced, and on the cluster's storage it is not kept aside.`,
      );
  }

  async write(
    sparkSql: string,
    location: string,
    { mode, partitionBy, content, codec }: DirectWrite,
  ): Promise<ClusterFormat> {
    const format = (await this.formatOf(location)) ?? ((await this.hasDelta()) ? 'delta' : 'parquet');
    if (format !== 'delta' && format !== 'parquet')
      throw new LakescopeError('refused', `${location} is a table of ${format}, which no job writes.`);
    const keys = partitionBy.map(sparkName).join(', ');
    await this.link.write({
      input: sqlRelation(`SELECT /*+ REBALANCE${keys && `(${keys})`} */ * FROM (${sparkSql})`),
      ...{ format, path: clusterUrl(location), partitionBy },
      mode: mode === 'append' ? WRITE_MODES.append : WRITE_MODES.overwrite,
      options: {
        ...(codec && { compression: sparkCodec(codec) }),
        partitionOverwriteMode: mode === 'overwrite-partitions' && keys ? 'dynamic' : 'static',
        [mode === 'full' ? 'overwriteSchema' : 'mergeSchema']: 'true',
      },
    });
    const owner = {
      input: sqlRelation(`SELECT CAST(unhex('${Buffer.from(content).toString('hex')}') AS STRING)`),
      format: 'text',
    };
    await this.link.write({ ...owner, path: clusterUrl(`${location}/${OWNER}`), mode: WRITE_MODES.overwrite });
    return format;
  }

  private async hasDelta(): Promise<boolean> {
    const { rows } = await this.link.query('SET spark.sql.extensions');
    return (at(rows, 0)[1] as string).includes('DeltaSparkSessionExtension');
  }

  private source(location: string, format: string, options: Source['options'] = {}): Relation {
    const url = clusterUrl(location);
    return {
      read: { source: { format, options, paths: [format === 'delta' || format === 'iceberg' ? url : literally(url)] } },
    };
  }

  private firstFile(location: string, pathGlobFilter = '*'): Promise<string | undefined> {
    return this.firstRow(this.source(location, 'binaryFile', { recursiveFileLookup: 'true', pathGlobFilter }), 'path');
  }

  private async firstRow(relation: Relation, column: string): Promise<string | undefined> {
    try {
      return (await this.link.query(`SELECT ${column} FROM ${await this.link.view(relation)} LIMIT 1`)).rows[0]?.[0] as
        string | undefined;
    } catch (error) {
      if (hasCondition(error, /PATH_NOT_FOUND/)) return undefined;
      throw error;
    }
  }
}

export function sparkCodec(codec: string): string {
  if (codec.toLowerCase() === 'brotli')
    throw new LakescopeError('unsupported', 'Spark does not write Brotli. Choose zstd, or run this without Spark.');
  return codec.toLowerCase().replace(/^lz4$/, 'lz4_raw');
}
