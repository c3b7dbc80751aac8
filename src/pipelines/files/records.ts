// What every format of file is read into: records of values that nothing has rounded or guessed at yet.
import { LakescopeError } from '../../common/errors';
import { formatBytes, formatCount, MB } from '../../common/format';

export const MAX_RECORD_BYTES = 16 * MB;
export const MAX_COLUMNS = 2000;
export const MAX_NESTING = 100;

/** A number or a truth value that its format marks as one, as JSON writes it. */
export class Literal {
  constructor(readonly text: string) {}
}

export type Value = null | string | Literal | Value[] | Map<string, Value>;

export interface FileRecord {
  /** Where it starts, from 1. In a format without lines, its row. */
  line: number;
  values: Value[];
  /** As the file has it, where that is text. */
  raw?: string;
  /** Why it is no row. */
  fault?: string;
}

export type FileFormat = 'csv' | 'json' | 'xlsx' | 'avro' | 'feather' | 'orc';

/** How a file is written. Each of these can be given, and is otherwise detected. */
export interface Dialect {
  format?: FileFormat;
  encoding?: string;
  delimiter?: string;
  /** 0 if there is no header. */
  headerLine?: number;
  /** Whether spaces around a field are only padding. */
  trim?: boolean;
  sheet?: string;
}

export interface FileOptions extends Dialect {
  /** Names that mark the header. */
  expected?: string[];
  /** A short row is one whose last fields are empty. */
  padRows?: boolean;
  /** A last row that starts with "Total" is data. */
  keepTotals?: boolean;
  /** Judges the encoding by the file's start alone. */
  headOnly?: boolean;
}

export interface RecordFile {
  dialect: Dialect & { format: FileFormat; sheets?: string[] };
  /** Of JSON, they grow as it is read. */
  names: string[];
  /** SQL types, where the format declares them. Values are then text that casts to those. */
  types?: string[];
  notes: string[];
  /** Can be called again, and starts over. */
  batches(): AsyncIterable<FileRecord[]>;
}

export function tooLong(what: string): LakescopeError {
  return new LakescopeError('limit', `${what} is past the limit of ${formatBytes(MAX_RECORD_BYTES)}.`);
}

export const isTooLong = (text: string): boolean =>
  3 * text.length > MAX_RECORD_BYTES && Buffer.byteLength(text) > MAX_RECORD_BYTES;

export function requireFewColumns(count: number): void {
  if (count > MAX_COLUMNS)
    throw new LakescopeError('limit', `It has more than ${formatCount(MAX_COLUMNS)} columns, which is past the limit.`);
}

export function jsonText(value: Value): string {
  if (value instanceof Literal) return value.text;
  if (Array.isArray(value)) return `[${value.map(jsonText).join(',')}]`;
  if (value instanceof Map)
    return `{${[...value].map(([key, each]) => `${JSON.stringify(key)}:${jsonText(each)}`).join(',')}}`;
  return JSON.stringify(value);
}

export const textOf = (value: Value | undefined): string | null =>
  value === null || value === undefined ? null : typeof value === 'string' ? value : jsonText(value);

export const rawOf = ({ raw, values }: FileRecord): string => raw ?? jsonText(values);
