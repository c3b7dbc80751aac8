// A pipeline's source: listed first, which is quick, and then read in part or whole.
import * as z from 'zod/mini';
import { naturalOrder } from '../../common/collections';
import { at, LakescopeError } from '../../common/errors';
import { identifier } from '../../engines/sql';
import { statIfExists } from '../../storage/files';
import path, { isUrl } from '../../storage/paths';
import { readRecord } from '../../tables/commit/journal';
import { looseFiles } from '../../tables/loose-files';
import { managedTableAt } from '../../tables/markers';
import { hasParquetExtension, mayBeBareDataFile } from '../../tables/names';
import { relativePath } from '../../tables/scan';
import type { Table } from '../../tables/table';
import { NO_REJECTS } from '../dead-letters';
import { conformed, requireSameStructs, storedShape } from '../evolution';
import { dataFilesAmong, isDataFile } from '../files/open';
import type { Job, Reader } from '../job';
import { clusterPart, wholeAsFile } from '../sources/cluster-part';
import type { SourceFile, SourcePart } from '../sources/dataset';
import { describeInputs, wholeTable } from '../sources/open-parts';
import { parquetParts, sourceFileOf } from '../sources/parquet-parts';
import { folderTypeOf } from '../table-sql/table-query';
import {
  convertFiles,
  FILE,
  LINE,
  requireAnswers,
  surveyFiles,
  typedColumn,
  type ReadOptions,
  type TypedColumn,
} from '../typing/file-table';
import { commonType } from '../typing/sql-types';
import type { SourceSettings } from './schema';

export type Reading = NonNullable<ReadOptions['earlier']>;

export interface Listing {
  settings: SourceSettings;
  /** In natural order, which is taken for that of their arrival. */
  files: SourceFile[];
  table: Table | undefined;
  /** Spark reads it whole, as its one file. */
  isOnCluster?: boolean;
}

export interface Rows {
  reading: Reading;
  /** Selects the columns, `FILE` and `LINE`. */
  query: string;
  /** Those that could not be read, as dead letters take them. */
  rejects: string;
  /** The columns that only folders' names hold. */
  fromFolders: string[];
  notes: string[];
}

export async function listSource(
  settings: SourceSettings,
  { task, spark }: Pick<Job, 'task' | 'spark'>,
): Promise<Listing> {
  const location = settings.path;
  const whole = { settings, files: [wholeAsFile(location)], table: undefined, isOnCluster: true };
  if (spark && isUrl(location)) return whole;
  const stats = await statIfExists(location);
  if (stats?.isFile() && isDataFile(location))
    return {
      settings,
      files: await describeInputs(path.dirname(location), [path.basename(location)]),
      table: undefined,
    };
  const names = stats?.isDirectory() ? await looseFiles(location) : [];
  const isParquet =
    !stats?.isDirectory() ||
    (await managedTableAt(location)) !== undefined ||
    names.some((name) => hasParquetExtension(name) || mayBeBareDataFile(path.posix.basename(name), name.includes('=')));
  const table = isParquet ? await wholeTable(location, task) : undefined;
  if (table?.orcFiles) return whole;
  const files = [
    ...(table?.files.map((file) => sourceFileOf(table, file)) ?? []),
    ...(await describeInputs(location, dataFilesAmong(names))).filter(({ bytes }) => bytes > 0),
  ];
  return { settings, table, files: files.sort((a, b) => naturalOrder(a.name, b.name)) };
}

/** A folder's name does not say its type. The job that wrote it may, or an earlier run; otherwise its values do. */
async function partitionTypes(table: Table, earlier: TypedColumn[]): Promise<(name: string) => string> {
  const head = table.layout === 'folder' ? await readRecord(table.path, 'head.json') : undefined;
  const known = [...(z.object(storedShape).safeParse(head?.state).data?.columns ?? []), ...earlier];
  return (name) => known.find((column) => column.name === name)?.type ?? folderTypeOf(table.files, name);
}

interface Part {
  label: string;
  columns: TypedColumn[];
  query: string;
}

function partOf(label: string, part: SourcePart, columns: TypedColumn[] = part.columns): Part {
  const values = columns.map(({ name, type }, index) => `CAST(c${index} AS ${type}) AS ${identifier(name)}`);
  return {
    label,
    columns,
    query: `SELECT ${values.join(', ')}, _name AS ${FILE}, _row + 1 AS ${LINE} FROM (${part.read(part.files, true)})`,
  };
}

async function parquetRows(
  table: Table,
  files: SourceFile[],
  earlier: TypedColumn[],
  reader: Reader,
): Promise<{ parts: Part[]; fromFolders: string[]; notes: string[] }> {
  const wanted = new Set(files.map((file) => file.path));
  const chosen = { ...table, files: table.files.filter((file) => wanted.has(file.path)) };
  const stored = chosen.files.flatMap((file) => file.summary.schema.columns);
  const [typeOf, storedNames] = [await partitionTypes(table, earlier), new Set(stored.map(([name]) => name))];
  const isColumn = (name: string): boolean =>
    table.declaredFields?.some((field) => field.partitionOverrules && field.name === name) ?? !storedNames.has(name);
  const fromFolders = table.partitionColumns.filter(isColumn);
  const parts = (await parquetParts(reader, chosen)).map((part): Part => {
    const label = relativePath(path.dirname(table.path), part.files[0]?.path ?? table.path);
    const fault = part.columns.find(
      ({ name, misread }, index) =>
        misread ?? part.columns.slice(0, index).some((other) => other.name.toLowerCase() === name.toLowerCase()),
    );
    if (fault)
      throw new LakescopeError(
        'unsupported',
        `${label}: column "${fault.name}" cannot be used: ${fault.misread ?? 'another differs from it only in case'}.`,
      );
    const columns = part.columns.map(({ name, type }) => ({
      name,
      type: fromFolders.includes(name) && !table.declaredFields ? typeOf(name) : type,
    }));
    return partOf(label, part, columns);
  });
  const isCut = stored.some(
    ([, type]) =>
      type.includes(reader.session.cluster ? 'NANOS' : 'NANOS,UTC') ||
      (type.includes('INT96') && !table.declaredFields),
  );
  const cuts = reader.session.cluster
    ? 'Spark cuts nanosecond timestamps'
    : 'DuckDB cuts nanosecond timestamps with a zone';
  return { parts, fromFolders, notes: isCut ? [`${cuts} to microseconds.`] : [] };
}

/** `earlier` is how the files of earlier runs were read. These must agree with it, and get the columns that they lack. */
export async function readSource(
  { settings, table, isOnCluster }: Listing,
  files: SourceFile[],
  earlier: Reading | undefined,
  reader: Reader,
  typesIfEmpty: TypedColumn[] = [],
): Promise<Rows> {
  const { session } = reader;
  const inTable = new Set((isOnCluster ? files : table?.files)?.map((file) => file.path));
  const parquet = table && (await parquetRows(table, files, earlier?.columns ?? [], reader));
  const surveyed = await surveyFiles(
    files.filter((file) => !inTable.has(file.path)),
    { ...settings, earlier, typesIfEmpty, types: files.every((file) => inTable.has(file.path)) ? {} : settings.types },
    reader.task,
  );
  requireAnswers(surveyed);
  const text = surveyed.files.length > 0 ? await convertFiles(surveyed, reader.scratch, reader.task) : undefined;
  const parts = [...(parquet?.parts ?? [])];
  if (text) parts.push({ ...text, label: at(surveyed.files, 0).name, query: await session.fromLocal(text.query) });
  for (const file of isOnCluster ? files : []) parts.push(partOf(file.name, await clusterPart(session, file)));

  const columns = new Map(
    earlier?.columns.map((column) => [column.name.toLowerCase(), { ...column, label: 'earlier runs' }]),
  );
  for (const { label, columns: own } of parts) {
    for (const { name, type, isEmpty } of own) {
      const found = columns.get(name.toLowerCase());
      if (found && isEmpty) continue;
      const known = found && !found.isEmpty ? found : { name: found?.name ?? name, type, label, isEmpty };
      const common = commonType(known.type, type);
      if (common === undefined)
        throw new LakescopeError(
          'refused',
          `${settings.path}: ${name} is ${type} in ${label}, but ${known.type} in ${known.label}.${earlier ? ' If all its files have changed so, run with --full-refresh.' : ''}`,
        );
      columns.set(name.toLowerCase(), { ...known, type: common });
    }
  }
  const all = [...columns.values()].map(typedColumn);
  requireSameStructs(
    session,
    parts.flatMap((part) => part.columns),
    all,
  );
  const none = { columns: [], query: `SELECT '' AS ${FILE}, CAST(0 AS BIGINT) AS ${LINE} LIMIT 0` };
  return {
    reading: { ...surveyed.habits, columns: all },
    query: (parts.length > 0 ? parts : [none])
      .map((part) => `(${conformed(part.query, part.columns, all, [FILE, LINE])})`)
      .join(' UNION ALL '),
    rejects: text?.rejected ? await session.fromLocal(text.rejects) : NO_REJECTS,
    fromFolders: parquet?.fromFolders ?? [],
    notes: [...(parquet?.notes ?? []), ...surveyed.notes],
  };
}
