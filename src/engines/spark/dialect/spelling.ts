// Names, constants and types as Spark spells them.
import { at, LakescopeError } from '../../../common/errors';
import { decimalText } from '../../../parquet/values/text';
import { untranslatable, type Node, type TypeNode } from './tree';

export const sparkName = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

export const sparkText = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

const TYPES: Partial<Record<string, string>> = {
  ...{ BOOLEAN: 'BOOLEAN', VARCHAR: 'STRING', BLOB: 'BINARY', FLOAT: 'FLOAT', DOUBLE: 'DOUBLE', NULL: 'VOID' },
  ...{ TINYINT: 'TINYINT', SMALLINT: 'SMALLINT', INTEGER: 'INT', BIGINT: 'BIGINT', HUGEINT: 'DECIMAL(38,0)' },
  ...{ UTINYINT: 'SMALLINT', USMALLINT: 'INT', UINTEGER: 'BIGINT', UBIGINT: 'DECIMAL(20,0)' },
  ...{ DATE: 'DATE', TIMESTAMP: 'TIMESTAMP_NTZ', 'TIMESTAMP WITH TIME ZONE': 'TIMESTAMP' },
};

function sparkType({ id, type_info: info }: TypeNode): string {
  if (id === 'DECIMAL') return `DECIMAL(${info.width['#']},${info.scale['#']})`;
  if (id === 'LIST') return `ARRAY<${sparkType(info.child_type)}>`;
  if (id === 'MAP')
    return `MAP<${info.child_type.type_info.child_types.map(({ second }) => sparkType(second)).join(', ')}>`;
  if (id === 'STRUCT')
    return `STRUCT<${info.child_types.map(({ first, second }) => `${sparkName(first)}: ${sparkType(second)}`).join(', ')}>`;
  const type = TYPES[id];
  if (type) return type;
  throw new LakescopeError(
    'unsupported',
    `Spark has no type for ${id}. Run this without Spark, or make that column text.`,
  );
}

export function sparkConstant({ type, is_null: isNull, value }: Node['value']): string {
  if (isNull) return 'NULL';
  if (typeof value !== 'object') return typeof value === 'string' ? sparkText(value) : String(value);
  const digits = '#' in value ? value['#'] : String((BigInt(value.upper['#']) << 64n) + BigInt(value.lower['#']));
  if (type.id === 'DECIMAL') return `(${decimalText(BigInt(digits), Number(type.type_info.scale['#']))}BD)`;
  return type.id === 'DOUBLE' ? `(${digits}D)` : digits.startsWith('-') ? `(${digits})` : digits;
}

/** The text of an argument that must be a constant. */
export function constantText(sql: string): string {
  return at(/^'(.*)'$/s.exec(sql) ?? untranslatable(`${sql} in place of a constant`), 1).replace(/\\(.)/gs, '$1');
}

/** Any value as the text that DuckDB gives it, which dead letters and row digests store. Spark drops the branches for other types. */
function asText(value: string): string {
  const text = `CAST(${value} AS STRING)`;
  const exponent = `CAST(substring_index(${text}, 'E', -1) AS INT)`;
  const float = String.raw`CASE WHEN ${text} IN ('NaN', 'Infinity', '-Infinity') THEN replace(lower(${text}), 'inity', '')
    WHEN NOT contains(${text}, 'E') THEN ${text}
    WHEN ${exponent} BETWEEN -4 AND 15 THEN regexp_replace(CAST(CAST(${text} AS DECIMAL(38,21)) AS STRING), r'(\.\d+?)0*\z', '$1')
    ELSE concat(regexp_replace(${text}, r'(\.0)?E.*', ''), format_string('e%+03d', ${exponent})) END`;
  return `CASE WHEN typeof(${value}) = 'timestamp' THEN concat(${text}, '+00') WHEN typeof(${value}) IN ('double', 'float') THEN ${float} ELSE ${text} END`;
}

export function sparkCast(value: string, type: TypeNode, isTry: boolean): string {
  const target = sparkType(type);
  if (target === 'STRING' && /^(`[^`]*`\.?)+$/.test(value)) return asText(value);
  if (!isTry) return `CAST(${value} AS ${target})`;
  // DuckDB takes "1.0" for a whole number, and slashes in a date, but not a year alone.
  if (target.endsWith('INT')) return `try_cast(try_cast(${value} AS DECIMAL(38,10)) AS ${target})`;
  if (!/^(DATE|TIMESTAMP)/.test(target)) return `try_cast(${value} AS ${target})`;
  return String.raw`try_cast(regexp_replace(regexp_substr(CAST(${value} AS STRING), r'^\s*-?\d+[-/]\d+[-/]\d.*'), r'(?<=\d)/', '-') AS ${target})`;
}
