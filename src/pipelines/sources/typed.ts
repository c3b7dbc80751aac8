// From an input's columns to a dataset's fields, and the reason why a row cannot be used.
import { at } from '../../common/errors';
import type { SqlFunction } from '../../engines/engine';
import { identifier, literal } from '../../engines/sql';
import { AMOUNT_FUNCTIONS, amountSql, MIN_SCALE, moneySql, type MoneyType } from './amounts';
import type { Dataset, DateOrder, DecimalMark, FieldSpec, SourceColumn } from './dataset';
import { dateSql, instantSql, TIME_FUNCTIONS } from './times';

export const READING_FUNCTIONS: SqlFunction[] = [
  {
    name: 'clean_text',
    parameters: ['value'],
    // Most values need no trimming, and looking at both ends is far cheaper than trimming them all.
    body: String.raw`CASE WHEN value >= '!' AND value < '~' AND NOT suffix(value, ' ') AND NOT suffix(value, chr(160)) AND NOT suffix(value, chr(9)) THEN value
      ELSE nullif(regexp_replace(value, '^[ \t\x{a0}]+|[ \t\x{a0}]+$', '', 'g'), '') END`,
  },
  ...AMOUNT_FUNCTIONS,
  ...TIME_FUNCTIONS,
];

export interface Reading {
  columns: SourceColumn[];
  /** For each field, the index of its column. */
  mapping: (number | undefined)[];
  decimalMark: DecimalMark;
  dateOrder: DateOrder | undefined;
  /** For each field, whether its column is known to need no cleaning and to have no unusable value. */
  clean?: boolean[];
}

/** What exports put in place of a missing number or date. A list, because IN would become a join of every row. */
const PLACEHOLDERS = "['', 'NULL', '\\N', 'N/A', 'NA', 'NAN', 'NONE', '-']";

export function textSql(column: string, type: string): string {
  if (type === 'BLOB') return `clean_text(coalesce(try(decode(${column})), hex(${column})))`;
  // An id that a data frame turned into a float, for having a null among its values, is still that id.
  if (type === 'DOUBLE' || type === 'FLOAT')
    return String.raw`nullif(regexp_replace(CAST(${column} AS VARCHAR), '\.0$', ''), 'nan')`;
  return type === 'VARCHAR' ? `clean_text(${column})` : `CAST(${column} AS VARCHAR)`;
}

function valueSql(
  { kind, aliases = {} }: FieldSpec,
  column: string,
  type: string,
  reading: Reading,
  money: MoneyType,
): string {
  switch (kind) {
    case 'text':
      return textSql(column, type);
    case 'code': {
      const code = `upper(${textSql(column, type)})`;
      const cases = Object.entries(aliases).map(([from, to]) => `WHEN ${literal(from)} THEN ${literal(to)}`);
      return cases.length === 0 ? code : `CASE ${code} ${cases.join(' ')} ELSE ${code} END`;
    }
    case 'money':
      return amountSql(column, type, reading.decimalMark, money);
    case 'instant':
      return instantSql(column, type, reading.dateOrder);
    case 'date':
      return dateSql(column, type, reading.dateOrder);
    case 'score': {
      // By way of text, so that the 32-bit 0.8 is not a little more than 0.8.
      const score = `TRY_CAST(replace(CAST(${column} AS VARCHAR), ',', '.') AS DOUBLE)`;
      return `CASE WHEN ${score} BETWEEN 0 AND 1 THEN ${score} END`;
    }
    case 'flag':
      return `TRY_CAST(${textSql(column, type)} AS BOOLEAN)`;
  }
}

function absentSql({ kind }: FieldSpec, money: MoneyType): string {
  const types = {
    text: 'VARCHAR',
    code: 'VARCHAR',
    money: moneySql(money),
    instant: 'TIMESTAMPTZ',
    date: 'DATE',
    score: 'DOUBLE',
    flag: 'BOOLEAN',
  };
  return `CAST(NULL AS ${types[kind]})`;
}

function rejections({ name, kind, needs }: FieldSpec, { type }: SourceColumn, column: string): string[] {
  const isNull = `${identifier(name)} IS NULL`;
  const missing = needs === 'value' ? [`WHEN ${isNull} THEN ${literal(`missing ${name}`)}`] : [];
  if (kind === 'text' || kind === 'code') return missing;
  const wasGiven = ['VARCHAR', 'DOUBLE', 'FLOAT'].includes(type)
    ? `list_position(${PLACEHOLDERS}, upper(trim(coalesce(CAST(${column} AS VARCHAR), '')))) IS NULL`
    : `${column} IS NOT NULL`;
  // As a CASE, so that only the few null values pay for the second test.
  return [`WHEN CASE WHEN ${isNull} THEN ${wasGiven} END THEN ${literal(`unreadable ${name}`)}`, ...missing];
}

/** The columns as a JSON object of texts, so that no number is rounded. */
function recordJson(columns: SourceColumn[], only: (index: number) => boolean = () => true): string {
  const pairs = columns.flatMap(({ name, misread }, index) =>
    only(index) && !misread ? [`${literal(name)}, CAST(c${index} AS VARCHAR)`] : [],
  );
  return `CAST(json_object(${pairs.join(', ')}) AS VARCHAR)`;
}

/**
 * Selects the fields, then `reject_reason` (null for a usable row), `raw_content`, `file` and `other_fields`,
 * the unmapped columns as JSON. The engine computes only those that a query goes on to use.
 */
export function typedQuery(
  { fields }: Dataset,
  query: string,
  reading: Reading,
  money: MoneyType,
  carried: string[] = [],
): string {
  const { columns, mapping } = reading;
  const values = fields.map((field, index) => {
    const column = mapping[index];
    if (column !== undefined && reading.clean?.[index] && field.kind !== 'money')
      return `c${column} AS ${identifier(field.name)}`;
    return `${column === undefined ? absentSql(field, money) : valueSql(field, `c${column}`, at(columns, column).type, reading, money)} AS ${identifier(field.name)}`;
  });
  const reasons = fields.flatMap((field, index) => {
    const column = mapping[index];
    return column === undefined || reading.clean?.[index] ? [] : rejections(field, at(columns, column), `c${column}`);
  });
  return `
    SELECT ${[...fields.map(({ name }) => identifier(name)), ...carried].join(', ')},
           CASE WHEN _fault IS NOT NULL THEN _fault ${reasons.join(' ')} END AS reject_reason,
           coalesce(_raw, ${recordJson(columns)}) AS raw_content, _name AS file, ${recordJson(columns, (index) => !mapping.includes(index))} AS other_fields
    FROM (SELECT *, ${values.join(', ')} FROM (${query}))`;
}

/** A dataset without rows, for an optional input that is not there. */
export function emptyQuery({ fields }: Dataset): string {
  const columns = fields.map(
    (field) => `${absentSql(field, { precision: 18, scale: MIN_SCALE })} AS ${identifier(field.name)}`,
  );
  return `SELECT ${columns.join(', ')}, CAST(NULL AS VARCHAR) AS reject_reason LIMIT 0`;
}
