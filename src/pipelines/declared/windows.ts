import { LakescopeError } from '../../common/errors';
import type { SqlSession } from '../../engines/engine';
import { identifier, integer } from '../../engines/sql';
import { LINE, type TypedColumn } from '../typing/file-table';
import { INSTANT } from '../typing/sql-types';
import { ARRIVAL, requireColumn } from './checks';
import type { Definition } from './schema';

/** Windows count from a Monday's midnight, 29 December 1969, so that those of a week start on one. */
const ORIGIN_MICROS = -3 * 86_400e6;
const [AT, START] = ['"lakescope at"', '"lakescope start"'];

/** `rows` has the columns, `ARRIVAL` and `LINE`. A window holds its start, and not its end. */
export function windowQuery(
  window: NonNullable<Definition['window']>,
  rows: string,
  columns: TypedColumn[],
  session: SqlSession,
): string {
  const time = requireColumn(columns, window.time, 'The window');
  if (!/^(DATE|TIMESTAMP[^[]*)$/.test(time.type))
    throw new LakescopeError('config', `The window's time, ${time.name}, is ${time.type}. Add a cast check for it.`);
  const keys = window.by.map((name) => identifier(requireColumn(columns, name, 'The window').name));
  const taken =
    window.type === 'rolling' ? columns.map(({ name }) => name) : [...window.by, 'window_start', 'window_end'];
  const clash = Object.keys(window.aggregates).find((name) =>
    taken.some((each) => each.toLowerCase() === name.toLowerCase()),
  );
  if (clash !== undefined)
    throw new LakescopeError('config', `The window has a column ${clash} already. Give that aggregate another name.`);
  const timed = `SELECT *, epoch_us(${identifier(time.name)}) AS ${AT} FROM (${rows})`;
  const byKey = keys.length > 0 ? `PARTITION BY ${keys.join(', ')}` : '';
  const aggregates = (over = ''): string[] =>
    Object.entries(window.aggregates).map(
      ([name, sql]) => `${session.usersExpression(sql)}${over} AS ${identifier(name)}`,
    );
  const instant = (micros: string): string =>
    `${time.type === INSTANT ? 'make_timestamptz' : 'make_timestamp'}(CAST(${micros} AS BIGINT))`;
  const grouped = (from: string, start: string, end: string): string =>
    `SELECT ${[...keys, `${instant(start)} AS window_start`, `${instant(end)} AS window_end`, ...aggregates()].join(', ')} FROM (${from}) GROUP BY ${[...keys, START].join(', ')} ORDER BY ${[start, ...keys].join(', ')}`;

  if (window.type === 'rolling') {
    const frame =
      window.size === undefined
        ? `, ${ARRIVAL}, ${LINE} ROWS ${integer((window.rows ?? 1) - 1)} PRECEDING`
        : ` RANGE ${integer(window.size - 1)} PRECEDING`;
    return `SELECT ${[...columns.map(({ name }) => identifier(name)), ...aggregates('OVER recent')].join(', ')} FROM (${timed}) WINDOW recent AS (${byKey} ORDER BY ${AT}${frame}) ORDER BY ${AT}, ${ARRIVAL}, ${LINE}`;
  }
  if (window.type === 'session') {
    const opens = `SELECT *, CASE WHEN ${AT} - lag(${AT}) OVER (${byKey} ORDER BY ${AT}) <= ${integer(window.gap)} THEN NULL ELSE ${AT} END AS "lakescope opens" FROM (${timed})`;
    return grouped(
      `SELECT *, max("lakescope opens") OVER (${byKey} ORDER BY ${AT}) AS ${START} FROM (${opens})`,
      START,
      `max(${AT}) + ${integer(window.gap)}`,
    );
  }
  const [size, slide] = [integer(window.size), integer(window.type === 'sliding' ? window.slide : window.size)];
  // SQL's remainder is negative before the origin.
  const latest = `${AT} - (((${AT} - (${ORIGIN_MICROS})) % ${slide}) + ${slide}) % ${slide}`;
  return grouped(
    `SELECT *, ${window.type === 'sliding' ? `unnest(range(${latest}, ${AT} - ${size}, -${slide}))` : latest} AS ${START} FROM (${timed})`,
    START,
    `${START} + ${size}`,
  );
}
