// A row's new partition as text that DuckDB works out from masked values, and the way from that text to a folder's value.
import { isUtf8 } from 'node:buffer';
import { at } from '../../common/errors';
import type { Leaf, Schema } from '../../parquet/schema';
import { parseValue } from '../../parquet/values/parse';
import { FRACTION_DIGITS, type Value } from '../../parquet/values/scalar';
import { readStoredValue, storedWidth, toBigEndian, valueReaderFor } from '../../parquet/values/stored';
import { toCell } from '../../parquet/values/text';
import { required } from '../../parquet/thrift';
import type { DatePart, PartitionTerm } from '../plan/partition-terms';
import { leafAt } from '../reshape';
import { refused } from '../scope';
import { columnSql } from './mask';
import { isBytes, orderKeyLiteral, orderKeySql } from './order-keys';

/** Neither hex digits nor a date hold these. */
const NULL_KEY = '~';
const SEPARATOR = '/';
const DATE_FORMATS: Record<DatePart, string> = { year: '%Y', month: '%Y-%m', day: '%Y-%m-%d', hour: '%Y-%m-%d' };

const flooredSql = (dividend: string, divisor: bigint): string =>
  `(${dividend} // ${divisor} - CAST(${dividend} % ${divisor} < 0 AS INTEGER))`;

function datePartSql(column: string, leaf: Leaf, part: DatePart): string {
  const { type } = valueReaderFor(leaf);
  const hours =
    type.kind === 'timestamp' ? flooredSql(column, 3600n * 10n ** BigInt(FRACTION_DIGITS[type.unit])) : undefined;
  const days = hours ? flooredSql(hours, 24n) : column;
  const date = `strftime(DATE '1970-01-01' + CAST(${days} AS INTEGER), '${DATE_FORMATS[part]}')`;
  return part === 'hour' && hours ? `${date} || '-' || lpad(CAST(${hours} - 24 * ${days} AS VARCHAR), 2, '0')` : date;
}

/** A stored value as digits, or as hex. */
export function storedTextSql(schema: Schema, leaf: Leaf): string {
  const column = columnSql(schema, leaf);
  return isBytes(leaf)
    ? `hex(${column})`
    : `CAST(${leaf.physicalType === 'BOOLEAN' ? `CAST(${column} AS TINYINT)` : column} AS VARCHAR)`;
}

export function valueFromStoredText(leaf: Leaf, text: string): Value {
  const bytes = isBytes(leaf) ? Buffer.from(text, 'hex') : toBigEndian(BigInt(text), storedWidth(leaf) ?? 0).reverse();
  return valueReaderFor(leaf).toValue(required(readStoredValue(leaf, bytes), 'a partition value'));
}

function termSql(schema: Schema, leaf: Leaf, term: PartitionTerm): string {
  const column = columnSql(schema, leaf);
  switch (term.kind) {
    case 'column':
      return storedTextSql(schema, leaf);
    case 'bucket':
      // MD5, since any engine can work it out, and DuckDB's own hash changes between versions.
      return `CAST(CAST('0x' || left(md5(${isBytes(leaf) ? column : storedTextSql(schema, leaf)}), 8) AS BIGINT) % ${term.buckets} AS VARCHAR)`;
    case 'range': {
      const { type } = valueReaderFor(leaf);
      const key = orderKeySql(schema, leaf);
      const cases = term.bounds.map(
        (bound, index) => `WHEN ${key} < ${orderKeyLiteral(leaf, parseValue(type, bound))} THEN '${index}'`,
      );
      return `CASE ${cases.join(' ')} WHEN ${column} IS NOT NULL THEN '${cases.length}' END`;
    }
    default:
      return datePartSql(column, leaf, term.kind);
  }
}

/** In files that lack a term's column, its value is null. */
export function partitionKeySql(schema: Schema, terms: PartitionTerm[]): string {
  const parts = terms.map((term) => {
    const leaf = leafAt(schema, term.path);
    return leaf ? `coalesce(${termSql(schema, leaf, term)}, '${NULL_KEY}')` : `'${NULL_KEY}'`;
  });
  return parts.join(` || '${SEPARATOR}' || `) || "''";
}

/** The value of each term. */
export function partitionValuesOf(key: string, schema: Schema, terms: PartitionTerm[]): (string | null)[] {
  const texts = key.split(SEPARATOR);
  return terms.map((term, index) => {
    const [text, leaf] = [at(texts, index), leafAt(schema, term.path)];
    if (text === NULL_KEY || !leaf) return null;
    if (term.kind === 'range')
      return `${term.bounds[Number(text) - 1] ?? 'min'}_to_${term.bounds[Number(text)] ?? 'max'}`;
    if (term.kind !== 'column') return text;
    const { type } = valueReaderFor(leaf);
    const value = valueFromStoredText(leaf, text);
    if (type.kind === 'string' && !isUtf8(value as Uint8Array))
      throw refused(`Column "${term.name}" holds text that is not UTF-8, which a folder's name cannot keep.`);
    return String(toCell(type, value));
  });
}
