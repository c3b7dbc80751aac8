// The upkeep of tables that Lakescope does not change itself: Spark runs the format's own procedure, which commits.
import { at } from '../../common/errors';
import type { SparkChoice } from '../../engines/spark/address';
import { clusterUrl } from '../../engines/spark/cluster-tables';
import { sparkName, sparkText } from '../../engines/spark/dialect/spelling';
import { hasCondition } from '../../engines/spark/errors';
import type { Link } from '../../engines/spark/link';
import { withSparkSession } from '../../engines/with-spark';
import type { Cell } from '../../parquet/values/scalar';
import path, { isUrl } from '../../storage/paths';
import { managedTableAt } from '../../tables/markers';
import type { Totals } from '../../tables/table';
import { resolveTable } from '../../tables/target';
import { invalid, type OptimizeOptions } from '../options';
import { refused } from '../scope';
import { DEFAULT_RETENTION_HOURS } from '../vacuum';
import type { Environment } from '../workspace';

export interface MaintainOptions extends OptimizeOptions {
  action: 'optimize' | 'vacuum';
  apply?: boolean;
  retentionHours?: number;
  /** The name of an Iceberg table in the cluster's catalog. */
  catalogTable?: string;
}

export interface Maintenance {
  table: string;
  format: 'delta' | 'iceberg';
  /** What Spark runs. */
  statement: string;
  applied: boolean;
  before: Totals;
  after: Totals | null;
  /** The procedure's own report. */
  report: Record<string, Cell> | null;
}

interface Plan {
  statement: string;
  /** Selects the table's files and bytes. */
  sizeSql: string;
  name: string;
}

const unquoted = (text: string): string =>
  text.trim().replace(/^"(.*)"$/s, (_, name: string) => name.replaceAll('""', '"'));

function requireOnly(options: MaintainOptions, allowed: (keyof OptimizeOptions)[], procedure: string): void {
  const asked: (keyof OptimizeOptions)[] = [
    'partitions',
    'targetFileBytes',
    'files',
    'codec',
    'rowGroupRows',
    'rowGroupBytes',
    'sortBy',
    'zOrder',
    'bloom',
    'dropColumns',
    'partitionBy',
    'reencode',
    'purge',
  ];
  const other = asked.find((option) => options[option] !== undefined && !allowed.includes(option));
  if (other) throw invalid(`${procedure} has no ${other}. It takes ${allowed.join(', ')}.`);
}

async function deltaPlan(link: Link, location: string, options: MaintainOptions): Promise<Plan> {
  const { action, zOrder, purge, targetFileBytes, retentionHours } = options;
  requireOnly(options, ['targetFileBytes', 'zOrder', 'purge'], "Delta's OPTIMIZE");
  if (targetFileBytes !== undefined)
    await link.configure({
      'spark.databricks.delta.optimize.maxFileSize': String(targetFileBytes),
      'spark.databricks.delta.optimize.minFileSize': String(Math.floor(targetFileBytes / 2)),
    });
  const name = `delta.${sparkName(clusterUrl(location))}`;
  const order = zOrder?.length ? ` ZORDER BY (${zOrder.map((column) => sparkName(unquoted(column))).join(', ')})` : '';
  const optimize = purge ? `REORG TABLE ${name} APPLY (PURGE)` : `OPTIMIZE ${name}${order}`;
  const vacuum = `VACUUM ${name}${retentionHours === undefined ? '' : ` RETAIN ${retentionHours} HOURS`}`;
  return { name, statement: action === 'optimize' ? optimize : vacuum, sizeSql: `DESCRIBE DETAIL ${name}` };
}

/** A table that no catalog manages is found through one of this session's own, over its parent folder. */
async function icebergName(link: Link, location: string, catalogTable: string | undefined): Promise<string[]> {
  const own = 'spark.sql.catalog.lakescope';
  if (catalogTable === undefined)
    await link.configure({
      [own]: 'org.apache.iceberg.spark.SparkCatalog',
      [`${own}.type`]: 'hadoop',
      [`${own}.warehouse`]: clusterUrl(path.dirname(location)),
      [`${own}.cache-enabled`]: 'false',
    });
  const parts = catalogTable?.split('.') ?? ['lakescope', path.basename(location)];
  const { rows } = await link
    .query(`DESCRIBE TABLE EXTENDED ${parts.map(sparkName).join('.')}`)
    .catch((error: unknown) => {
      if (catalogTable !== undefined || !hasCondition(error, /TABLE_OR_VIEW_NOT_FOUND/)) throw error;
      throw refused(
        `A catalog manages ${location}, and a commit must go through it. Give the table's name there with --catalog-table catalog.schema.table.`,
      );
    });
  const stated = rows.findLast(([label]) => label === 'Location')?.[1] as string;
  const plain = (url: string): string =>
    url
      .replace(/^file:\/*/, '/')
      .replace(/^s3a?:/, 's3:')
      .replace(/\/+$/, '');
  if (plain(stated) === plain(location)) return parts;
  throw refused(
    `The table says that it lies at ${stated}, and not at ${location}. Spark would change the files there.`,
  );
}

async function icebergPlan(link: Link, location: string, options: MaintainOptions): Promise<Plan> {
  const { action, sortBy, zOrder, targetFileBytes, retentionHours = DEFAULT_RETENTION_HOURS } = options;
  requireOnly(options, ['targetFileBytes', 'sortBy', 'zOrder'], "Iceberg's rewrite_data_files");
  const parts = (await icebergName(link, location, options.catalogTable)).map(sparkName);
  const sorted = sortBy?.map((key) => {
    const [, column = key, direction = 'asc'] = /^(.*)\s+(asc|desc)$/is.exec(key.trim()) ?? [];
    return `${sparkName(unquoted(column))} ${direction.toUpperCase()} NULLS LAST`;
  });
  const order = zOrder?.length
    ? `zorder(${zOrder.map((column) => sparkName(unquoted(column))).join()})`
    : sorted?.join();
  const settings = [
    order ? "'rewrite-all', 'true'" : "'min-input-files', '2'",
    targetFileBytes && `'target-file-size-bytes', '${targetFileBytes}'`,
  ];
  const olderThan = new Date(Date.now() - retentionHours * 3_600_000).toISOString();
  const [procedure, rest] =
    action === 'vacuum'
      ? ['expire_snapshots', `older_than => TIMESTAMP '${olderThan}'`]
      : [
          'rewrite_data_files',
          `${order ? `strategy => 'sort', sort_order => ${sparkText(order)}, ` : ''}options => map(${settings.filter(Boolean).join(', ')})`,
        ];
  const name = parts.join('.');
  return {
    name,
    statement: `CALL ${at(parts, 0)}.system.${procedure}(table => ${sparkText(name)}, ${rest})`,
    sizeSql: `SELECT count(1) AS numFiles, sum(file_size_in_bytes) AS sizeInBytes FROM ${name}.data_files`,
  };
}

async function firstRecord(link: Link, sql: string): Promise<Record<string, Cell>> {
  const { columns, rows } = await link.query(sql);
  return Object.fromEntries(columns.map(({ name }, index) => [name, rows[0]?.[index] ?? null]));
}

async function totalsOf(link: Link, { name, sizeSql }: Plan): Promise<Totals> {
  const [{ numFiles, sizeInBytes }, { rows }] = [
    await firstRecord(link, sizeSql),
    await firstRecord(link, `SELECT count(1) AS rows FROM ${name}`),
  ];
  return { files: Number(numFiles), bytes: Number(sizeInBytes), rows: Number(rows) };
}

export async function isForSpark(
  location: string,
  action: MaintainOptions['action'],
  environment: Environment,
): Promise<boolean> {
  const managed = await managedTableAt(location);
  if (managed?.root !== location || !['delta', 'iceberg'].includes(managed.format)) return false;
  const { table } = await resolveTable({ path: location }, environment);
  return table.readOnly !== undefined || (action === 'optimize' && table.files.some((file) => file.deletions));
}

/** Null for a table that Lakescope's own commit path changes. */
export async function maintain(
  location: string,
  options: MaintainOptions,
  choice: SparkChoice,
  environment: Environment,
): Promise<Maintenance | null> {
  if (!isUrl(location) && !(await isForSpark(location, options.action, environment))) return null;
  return withSparkSession(choice, location, environment, async ({ link, tables }) => {
    const format = await tables.requireFormat(location);
    if (format !== 'delta' && format !== 'iceberg')
      throw refused(
        `${location} is no Delta or Iceberg table, so nothing could switch its files safely on the cluster's storage.`,
      );
    const plan = await (format === 'delta' ? deltaPlan : icebergPlan)(link, location, options);
    const planned = { table: location, format, statement: plan.statement, before: await totalsOf(link, plan) };
    if (!options.apply) return { ...planned, applied: false, after: null, report: null };
    link.activity = options.action === 'optimize' ? 'Optimizing' : 'Vacuuming';
    const report = await firstRecord(link, plan.statement);
    return { ...planned, applied: true, after: await totalsOf(link, plan), report };
  });
}
