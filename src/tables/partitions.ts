// Hive-style partition folders. Values are parsed here and nowhere else.
import { isUtf8 } from 'node:buffer';
import { distinct } from '../common/collections';
import { tryParseValue } from '../parquet/values/parse';
import type { ScalarType } from '../parquet/values/scalar';

export const NULL_VALUE = '__HIVE_DEFAULT_PARTITION__';

export function isPartitionName(name: string): boolean {
  return name.indexOf('=') > 0;
}

/** A `%` that starts no escape stays as it is; writers leave such ones alone. */
export function unescapeName(text: string): string {
  if (!text.includes('%')) return text;
  return text.replace(/(%[0-9a-f]{2})+/gi, (escapes) => {
    const bytes = Buffer.from(escapes.replaceAll('%', ''), 'hex');
    return isUtf8(bytes) ? bytes.toString('utf8') : escapes;
  });
}

function escapeName(text: string): string {
  if (!/[%/=_]/.test(text)) return text;
  return text === NULL_VALUE ? `%5F${text.slice(1)}` : text.replace(/[%/=]/g, encodeURIComponent);
}

/** The partition of a file whose values come from a log and not from its folder. */
export function partitionFromValues(values: [column: string, value: string | null][]): string {
  return values
    .map(([column, value]) => `${escapeName(column)}=${value === null ? NULL_VALUE : escapeName(value)}`)
    .join('/');
}

// Neither escapes UTF-8: Spark undoes an escape byte by byte, and would garble it.
// DuckDB takes a bare `null` for NULL, and Windows trims a name's end.
const UNSAFE_FOR_SPARK = /[^ -~\x80-\uffff]|["#%'*/:=?\\{[\]^<>|]|[ .]$|^n(?=ull$)/gi;
const UNSAFE_IN_URLS = /[^\w.~\x80-\uffff-]|\.$|^n(?=ull$)/gi;

function spelling(unsafe: RegExp): (column: string, value: string | null) => string {
  const escape = (text: string, pattern = unsafe): string =>
    text.replace(pattern, (character) => `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`);
  // Readers skip a name that starts with a dot or an underscore.
  return (column, value) => `${escape(escape(column), /^[._]/)}=${value === null ? NULL_VALUE : escape(value)}`;
}

/** A new partition's folder in a table that others write too, as Spark would name it. */
export const folderName = spelling(UNSAFE_FOR_SPARK);
/** One in a job's own output, as DuckDB would name it. Programs rely on these names, whichever engine ran. */
export const outputFolderName = spelling(UNSAFE_IN_URLS);

export function segmentsOf(partition: string): string[] {
  return partition === '' ? [] : partition.split('/');
}

export function parseSegment(segment: string): [column: string, value: string | null] {
  const split = segment.indexOf('=');
  const value = segment.slice(split + 1);
  return [unescapeName(segment.slice(0, split)), value === NULL_VALUE ? null : unescapeName(value)];
}

export function partitionValues(partition: string): Map<string, string | null> {
  return new Map(segmentsOf(partition).filter(isPartitionName).map(parseSegment));
}

/** For reading, not for finding: escapes are undone. */
export function partitionLabel(partition: string): string {
  const label = (segment: string): string => {
    const [column, value] = parseSegment(segment);
    return `${column}=${value ?? '(null)'}`;
  };
  return segmentsOf(partition)
    .map((segment) => (isPartitionName(segment) ? label(segment) : segment))
    .join('/');
}

export function isWithinPartition(partition: string, ancestor: string): boolean {
  return ancestor === '' || partition === ancestor || partition.startsWith(`${ancestor}/`);
}

export function partitionColumnsOf(files: { partition: string }[]): string[] {
  return distinct(
    distinct(files.map((file) => file.partition)).flatMap((partition) => [...partitionValues(partition).keys()]),
  );
}

/** A type is chosen only if it prints every value as the folder spells it, so `month=01` stays the text "01". */
export function inferPartitionType(values: (string | null)[]): ScalarType {
  const texts = values.filter((value) => value !== null);
  const all = (test: (text: string) => boolean): boolean => texts.length > 0 && texts.every(test);
  if (all((text) => /^(0|-?[1-9]\d{0,17})$/.test(text))) return { kind: 'integer', bits: 64, signed: true };
  if (all((text) => /^\d{4}-\d\d-\d\d$/.test(text) && tryParseValue({ kind: 'date' }, text) !== undefined))
    return { kind: 'date' };
  return { kind: 'string' };
}
