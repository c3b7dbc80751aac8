// Files of one schema, each with its own partition values, as a view of Spark's.
import path from 'node:path';
import { groupBy } from '../../common/collections';
import { about, at } from '../../common/errors';
import { withParquetFile } from '../../parquet/file';
import { fieldsOf, shapeText, type Field } from '../../parquet/shape';
import { isPartitionName, parseSegment } from '../../tables/partitions';
import type { ParquetInput, ReadOptions } from '../engine';
import { sparkName, sparkText } from './dialect/spelling';
import { asSparkDoes, asStored, sparkTypeOf } from './parquet-types';
import { expressions, type Relation } from './protocol';

const FILE = String.raw`url_decode(replace(regexp_replace(_metadata.file_path, '^file:(//)?', ''), '+', '%2B'))`;
/** Spark refuses an empty value, undoes escapes byte by byte, and reads a broken escape in its own way. */
const MISREAD_FOLDER = /=$|%(?![0-7][\da-f])|=.*=/i;

interface Scan {
  files: ParquetInput[];
  /** With Spark's types. */
  constants: [name: string, type: string][];
  options: ReadOptions;
}

/** Spark reads a path as a pattern. */
export const literally = (url: string): string => url.replace(/[\\[\]{}*?]/g, '\\$&');

export const fileUrl = (file: string): string => `file:${file}`;

interface Column {
  /** In the schema that Spark is given. Undefined where it cannot read the column. */
  declared: string | undefined;
  value: string;
}

function columnOf({ name, shape }: Field, { columns, asStored: isStored }: ReadOptions): Column {
  const column = sparkName(name);
  const type = sparkTypeOf(shape, isStored ? asStored : asSparkDoes);
  const moment = shape.kind === 'scalar' && shape.type.kind === 'timestamp' && !isStored ? shape.type : undefined;
  // A pipeline's source has the type that DuckDB gives it, which for INT96 has no zone.
  const typed = (instant: string): string => (moment?.utc ? instant : `CAST(${instant} AS TIMESTAMP_NTZ)`);
  if (type) return { declared: `${column} ${type}`, value: moment && columns !== undefined ? typed(column) : column };
  if (moment)
    return {
      declared: `${column} BIGINT`,
      value: typed(`timestamp_micros((${column} - pmod(${column}, 1000)) div 1000)`),
    };
  const message = sparkText(`Spark cannot read ${name}, which is ${shapeText(shape)}. DuckDB can.`);
  return { declared: undefined, value: `CAST(raise_error(${message}) AS STRING)` };
}

/** The folder above a file's partition folders, and their values. */
function foldersOf(file: string, stored: Set<string>): { base: string; values: [string, string | null][] } {
  const values: [string, string | null][] = [];
  let base = path.dirname(file);
  for (; isPartitionName(path.basename(base)) && !MISREAD_FOLDER.test(path.basename(base)); base = path.dirname(base)) {
    const [name, value] = parseSegment(path.basename(base));
    if (stored.has(name.toLowerCase()) || values.some(([other]) => other.toLowerCase() === name.toLowerCase())) break;
    values.unshift([name, value]);
  }
  return { base, values };
}

/** `define` makes a view, and returns its name. A value that folders hold is read from them, so that Spark can prune by it. */
export async function scanSql(
  { files, constants, options }: Scan,
  define: (relation: Relation) => Promise<string>,
): Promise<string> {
  const first = at(files, 0).path;
  const fields = await withParquetFile(first, ({ footer }) => fieldsOf(footer.schema)).catch((error: unknown) =>
    Promise.reject(about(first, error)),
  );
  const columns = fields.map((field) => columnOf(field, options));
  const names = fields.map(({ name }, index) => (options.columns === undefined ? sparkName(name) : `c${index}`));
  const stored = new Set(fields.map(({ name }) => name.toLowerCase()));
  const placed = files.map((file) => ({ ...file, ...foldersOf(file.path, stored) }));
  const parts: string[] = [];
  for (const own of groupBy(placed, ({ base, values }) =>
    JSON.stringify(values.length > 0 && [base, values.map(([name]) => name)]),
  ).values()) {
    const { base, values } = at(own, 0);
    const levels = constants.map(([name, type]) => {
      const fits = (level: number): boolean =>
        own.every((file) => at(file.values, level)[1] === (file.partition.get(name) ?? null));
      const named = values.findIndex(([folder]) => folder === name);
      return /^(STRING|DATE|\w*INT)$/.test(type)
        ? ([named, ...values.keys()].find((level) => level >= 0 && fits(level)) ?? -1)
        : -1;
    });
    const folders = values.map(
      ([name], level) => `${sparkName(name)} ${constants[levels.indexOf(level)]?.[1] ?? 'STRING'}`,
    );
    const source = {
      format: 'parquet',
      schema: [...columns.flatMap(({ declared }) => declared ?? []), ...folders].join(', '),
      options: Object.fromEntries([
        values.length > 0 ? ['basePath', fileUrl(base)] : ['recursiveFileLookup', 'true'],
      ]) as Record<string, string>,
      paths: own.map((file) => literally(fileUrl(file.path))),
    };
    const selected = [
      ...columns.map(({ value }, index) => `${value} AS c${index}`),
      ...values.map(([name], level) => `${sparkName(name)} AS p${level}`),
      `${FILE} AS _file`,
      '_metadata.row_index AS _row',
    ];
    const view = await define({ project: { input: { read: { source } }, columns: expressions(selected) } });
    const listed = constants.filter((_, index) => at(levels, index) < 0);
    const rowOf = (file: ParquetInput): string =>
      `(${[file.path, ...listed.map(([name]) => file.partition.get(name) ?? null)].map((text) => (text === null ? 'NULL' : sparkText(text))).join(', ')})`;
    const items = [
      ...names.map((name, index) => `c${index} AS ${name}`),
      ...(options.columns === undefined ? [] : ['_file']),
      ...constants.map(
        (constant, index) =>
          `CAST(${at(levels, index) < 0 ? `k${listed.indexOf(constant)}` : `p${at(levels, index)}`} AS ${constant[1]}) AS ${sparkName(constant[0])}`,
      ),
      ...(options.numbered ? ['_row'] : []),
    ];
    const join = ` LEFT JOIN (VALUES ${own.map(rowOf).join(', ')}) AS listed(file, ${listed.map((_, index) => `k${index}`).join(', ')}) ON file = _file`;
    parts.push(`SELECT ${items.join(', ')} FROM ${view}${listed.length > 0 ? join : ''}`);
  }
  return parts.join(' UNION ALL ');
}
