// DuckDB's functions in Spark's terms. One that is not here has the same name and meaning in both.
import { at } from '../../../common/errors';
import { constantText, sparkText } from './spelling';

type Translation = (...args: string[]) => string;

const EXACT_JSON = `map('ignoreNullFields', 'false', 'timestampFormat', 'yyyy-MM-dd HH:mm:ss.SSSSSS', 'timestampNTZFormat', 'yyyy-MM-dd HH:mm:ss.SSSSSS')`;
const DATE_LETTERS: Partial<Record<string, [read: string, written: string]>> = {
  ...{ Y: ['yyyy', 'yyyy'], y: ['yy', 'yy'], m: ['M', 'MM'], d: ['d', 'dd'], b: ['MMM', 'MMM'], B: ['MMMM', 'MMMM'] },
};

export const exactJson = (value: string): string => `to_json(${value}, ${EXACT_JSON})`;

const datePattern = (format: string, use: 0 | 1): string =>
  sparkText(format.replace(/%(.)/g, (token, letter: string) => DATE_LETTERS[letter]?.[use] ?? token));

/** RE2's pattern as Java's, whose `$` also matches before a last line break and whose `.` knows more of those. */
function javaPattern(sql: string, [before, after] = ['', '']): string {
  const own = constantText(sql).replace(/\\.|\[\^?(?:\\.|[^\]])+\]|\$/gs, (token) => (token === '$' ? '\\z' : token));
  return sparkText(`(?d)${before}(?:${own})${after}`);
}

/** Spark replaces every match, so for the first alone the pattern takes in all before it. */
function regexpReplace(text: string, pattern: string, replacement: string, flags?: string): string {
  const shift = flags === undefined ? 1 : 0;
  const groups = [1, 2, 3].reduce((sql, group) => `replace(${sql}, '\\\\${group}', '$${group + shift}')`, replacement);
  return shift
    ? `regexp_replace(${text}, ${javaPattern(pattern, ['\\A((?s:.*?))', ''])}, concat('$1', ${groups}))`
    : `regexp_replace(${text}, ${javaPattern(pattern)}, ${groups})`;
}

function readDate(text: string, format: string): string {
  // Numbers with nothing between them need their full widths.
  const read = `CAST(try_to_timestamp(${text}, ${datePattern(format, /%.%/.test(format) ? 1 : 0)}) AS DATE)`;
  // Spark takes every two-digit year for one after 2000.
  return `CAST(${format.includes('%y') ? `add_months(${read}, IF(year(${read}) > 2068, -1200, 0))` : read} AS TIMESTAMP_NTZ)`;
}

/** The items of `array('a', 'b')`. */
const constantsOf = (sql: string): string[] => (sql.match(/'(?:\\.|[^'\\])*'/gs) ?? []).map(constantText);

function range(...args: string[]): string {
  const [start, end, step = '1'] = (args.length === 1 ? ['0', ...args] : args).map(
    (each) => `CAST(${each} AS BIGINT)`,
  ) as [string, string, string?];
  return `IF((${end} - ${start}) * sign(${step}) > 0, sequence(${start}, ${end} - CAST(sign(${step}) AS BIGINT), ${step}), array())`;
}

const renamed =
  (name: string): Translation =>
  (...args) =>
    `${name}(${args.join(', ')})`;
const micros = (value: string): string => `unix_micros(CAST(${value} AS TIMESTAMP))`;

const FUNCTIONS: Record<string, Translation> = {
  // What every session has
  utc_date: (instant) => `CAST(${instant} AS DATE)`,
  days_between: (first, last) => `date_diff(${last}, ${first})`,
  // xxhash64 passes over nulls, so it would not tell (1, NULL) from (NULL, 1).
  short_hash: (value) =>
    `(xxhash64(${value.startsWith('named_struct(') ? exactJson(value) : value}) & 9223372036854775807)`,
  verbatim: constantText,

  count_star: () => 'count(1)',
  sum: (value) => `sum(${value.startsWith('(xxhash64(') ? `CAST(${value} AS DECIMAL(20,0))` : value})`,
  error: renamed('raise_error'),
  '//': (a, b) => `(${a} div ${b})`,

  chr: (code) => sparkText(String.fromCodePoint(Number(code))),
  concat: (...parts) => `concat_ws('', ${parts.join(', ')})`,
  strlen: renamed('octet_length'),
  starts_with: renamed('startswith'),
  suffix: renamed('endswith'),
  trim: (text) => String.raw`regexp_replace(${text}, r'^\p{Zs}+|\p{Zs}+\z', '')`,
  ltrim: (text, characters = "' '") => `trim(LEADING ${characters} FROM ${text})`,
  rtrim: (text, characters = "' '") => `trim(TRAILING ${characters} FROM ${text})`,
  printf: renamed('format_string'),
  decode: (bytes) => `validate_utf8(CAST(${bytes} AS STRING))`,
  encode: (text) => `CAST(${text} AS BINARY)`,
  from_hex: renamed('unhex'),
  regexp_matches: (text, pattern) => `regexp_like(${text}, ${javaPattern(pattern)})`,
  regexp_full_match: (text, pattern) => `regexp_like(${text}, ${javaPattern(pattern, ['\\A', '\\z'])})`,
  regexp_extract: (text, pattern, group = '0') => `regexp_extract(${text}, ${javaPattern(pattern)}, ${group})`,
  regexp_replace: regexpReplace,
  json_object: (...pairs) => (pairs.length > 0 ? exactJson(`named_struct(${pairs.join(', ')})`) : "'{}'"),
  json_extract_string: (json, pointers) => {
    const keys = constantsOf(pointers).map((pointer) => pointer.slice(1).replaceAll('~1', '/').replaceAll('~0', '~'));
    return `array(${keys.map((key) => `try_element_at(from_json(${json}, 'MAP<STRING, STRING>'), ${sparkText(key)})`).join(', ')})`;
  },

  epoch_us: micros,
  make_timestamptz: renamed('timestamp_micros'),
  make_timestamp: (value) => `CAST(timestamp_micros(${value}) AS TIMESTAMP_NTZ)`,
  // DuckDB stores its infinite dates and times as the largest numbers.
  isfinite: (moment) => `(abs(year(${moment})) < 290000)`,
  strftime: (moment, format) => `date_format(${moment}, ${datePattern(constantText(format), 1)})`,
  try_strptime: (text, formats) =>
    `coalesce(${constantsOf(formats)
      .map((format) => readDate(text, format))
      .join(', ')})`,

  list_value: renamed('array'),
  list: renamed('collect_list'),
  len: renamed('size'),
  list_concat: renamed('concat'),
  list_filter: renamed('filter'),
  list_transform: renamed('transform'),
  list_position: (list, item) => `nullif(array_position(${list}, ${item}), 0)`,
  array_to_string: renamed('array_join'),
  unnest: renamed('explode'),
  range,
  row: (...values) => `named_struct(${values.map((value, index) => `'f${index}', ${value}`).join(', ')})`,
};

export function sparkCall(name: string, args: string[]): string {
  if (Object.hasOwn(FUNCTIONS, name)) return (FUNCTIONS[name] as Translation)(...args);
  if (/^\w/.test(name)) return renamed(name)(...args);
  return args.length === 1 ? `(${name} ${at(args, 0)})` : `(${args.join(` ${name} `)})`;
}
