// Reading dates and times. One without a zone is in UTC.
import { LakescopeError } from '../../common/errors';
import type { SqlFunction, SqlSession } from '../../engines/engine';
import type { DateOrder } from './dataset';

const ISO = String.raw`\d{4}-\d\d-\d\d([T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d(:?\d\d)?)?)?`;
/** A time of day at the end of the text: hours, minutes, seconds, half of the day, zone. */
const CLOCK = String.raw`(?i)(?:T|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AP]M)?\s*(?:Z|UTC|GMT)?([+-]\d\d(?::?\d\d)?)?$`;
const NUMERIC_DATE = String.raw`(\d{1,2})[./-](\d{1,2})[./-](\d{4}|\d\d)`;
const NAMED_MONTH_FORMATS = ['%d %b %Y', '%d %B %Y', '%d-%b-%Y', '%b %d, %Y', '%B %d, %Y', '%b %d %Y', '%B %d %Y'];

export const TIME_FUNCTIONS: SqlFunction[] = [
  { name: 'date_part_of', parameters: ['value'], body: `regexp_replace(trim(value), '${CLOCK}', '')` },
  {
    name: 'clock_part',
    parameters: ['value', 'part'],
    body: `nullif(regexp_extract(trim(value), '${CLOCK}', part), '')`,
  },
  {
    name: 'read_day',
    parameters: ['day', 'day_and_month'],
    // The patterns come first because strptime would take "24" for the year 24.
    body: String.raw`CASE
      WHEN regexp_full_match(day, '\d{4}[./-]\d{1,2}[./-]\d{1,2}') THEN try_strptime(translate(day, './', '--'), '%Y-%m-%d')
      WHEN regexp_full_match(day, '(19|20)\d{6}') THEN try_strptime(day, '%Y%m%d')
      WHEN regexp_full_match(day, '${NUMERIC_DATE}') THEN try_strptime(
        regexp_replace(day, '${NUMERIC_DATE}', day_and_month || CASE WHEN regexp_matches(day, '\d{4}$') THEN ' \3' ELSE ' 20\3' END), '%d %m %Y')
      WHEN regexp_full_match(day, '\d{1,2}-[A-Za-z]{3}-\d\d') THEN try_strptime(day, '%d-%b-%y')
      WHEN regexp_matches(day, '\d{4}$') THEN try_strptime(day, [${NAMED_MONTH_FORMATS.map((format) => `'${format}'`).join(', ')}]) END`,
  },
  {
    name: 'read_clock',
    parameters: ['value'],
    body: `CASE WHEN clock_part(value, 4) IS NULL THEN coalesce(CAST(clock_part(value, 1) AS INTEGER), 0)
                WHEN CAST(clock_part(value, 1) AS INTEGER) <= 12 THEN CAST(clock_part(value, 1) AS INTEGER) % 12 + CASE upper(clock_part(value, 4)) WHEN 'PM' THEN 12 ELSE 0 END END
           || ':' || coalesce(clock_part(value, 2), '00') || ':' || replace(coalesce(clock_part(value, 3), '00'), ',', '.') || coalesce(clock_part(value, 5), '')`,
  },
  {
    name: 'read_instant',
    parameters: ['value', 'day_and_month'],
    body: String.raw`CASE WHEN value >= '0001' AND regexp_full_match(value, '${ISO}') THEN TRY_CAST(value AS TIMESTAMPTZ)
      WHEN starts_with(ltrim(value), '0000') THEN NULL
      WHEN regexp_full_match(value, '1\d{9}(\d{3})?') THEN make_timestamptz(CAST(rpad(value, 16, '0') AS BIGINT))
      ELSE TRY_CAST(strftime(read_day(date_part_of(value), day_and_month), '%Y-%m-%d ') || read_clock(value) AS TIMESTAMPTZ) END`,
  },
];

/** Which of the two leading numbers are the day and the month, as a replacement. Without an order, such dates are unreadable. */
const dayAndMonth = (order: DateOrder | undefined): string =>
  order === undefined ? "'?'" : order === 'day-first' ? String.raw`'\1 \2'` : String.raw`'\2 \1'`;

export function instantSql(column: string, type: string, order: DateOrder | undefined): string {
  if (type === 'DATE' || type.startsWith('TIMESTAMP')) return `make_timestamptz(epoch_us(${column}))`;
  return `read_instant(${type === 'BLOB' ? `try(decode(${column}))` : `CAST(${column} AS VARCHAR)`}, ${dayAndMonth(order)})`;
}

export function dateSql(column: string, type: string, order: DateOrder | undefined): string {
  return type === 'DATE'
    ? `CASE WHEN isfinite(${column}) THEN ${column} END`
    : `utc_date(${instantSql(column, type, order)})`;
}

/** Goes by dates that can be read only one way. A few stray ones among ISO dates decide nothing, and are rejected as rows. */
export async function detectDateOrder(
  session: SqlSession,
  query: string,
  columns: string[],
  given: DateOrder | undefined,
): Promise<DateOrder | undefined> {
  if (columns.length === 0) return undefined;
  const values = `SELECT unnest([${columns.join(', ')}]) AS value FROM (${query})`;
  const days = `SELECT CASE WHEN NOT regexp_matches(value, '^\\d{4}-') THEN date_part_of(value) END AS day FROM (${values}) WHERE trim(value) <> ''`;
  const readings = `SELECT day, regexp_full_match(day, '${NUMERIC_DATE}') AS numeric, read_day(day, ${dayAndMonth('day-first')}) AS dmy, read_day(day, ${dayAndMonth('month-first')}) AS mdy FROM (${days})`;
  const summary = `SELECT min(day) FILTER (dmy <> mdy), count(*), count_if(numeric), count_if(numeric AND contains(day, '.')),
    count_if(dmy IS NOT NULL AND mdy IS NULL), count_if(mdy IS NOT NULL AND dmy IS NULL) FROM (${readings})`;
  const [example, ...figures] = (await session.query(summary)).rows[0] ?? [];
  const [all = 0, numeric = 0, dotted = 0, dayFirst = 0, monthFirst = 0] = figures.map(Number);
  if (given !== undefined) {
    // It may be meant for another file, so it yields where no date bears it out and more than a stray few go against it.
    const [agreeing, contrary] = given === 'day-first' ? [dayFirst, monthFirst] : [monthFirst, dayFirst];
    if (agreeing > 0 || 10 * contrary <= all) return given;
    return given === 'day-first' ? 'month-first' : 'day-first';
  }
  if (2 * numeric <= all) return undefined;
  if (dayFirst > 0 !== monthFirst > 0) return dayFirst > 0 ? 'day-first' : 'month-first';
  // Nobody writes the month first with dots.
  if (monthFirst === 0 && (dotted === numeric || typeof example !== 'string')) return 'day-first';
  const which = typeof example === 'string' ? `The date "${example}"` : 'Its dates';
  throw new LakescopeError(
    'config',
    `${which} could have the day or the month first. Set "dateOrder" in lakescope.yaml, or pass --date-order.`,
  );
}
