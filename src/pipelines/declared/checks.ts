// Every check is tried on every row, so that a dead letter has all its reasons.
import { LakescopeError } from '../../common/errors';
import { clip } from '../../common/format';
import type { SqlSession } from '../../engines/engine';
import { identifier, list, literal } from '../../engines/sql';
import { FILE, LINE, type TypedColumn } from '../typing/file-table';
import { decimalOf, isExactNumber } from '../typing/sql-types';
import { digestSql } from './new-rows';
import type { Check } from './schema';

/** Rows come in the order of this, then of `LINE`. */
export const ARRIVAL = '"lakescope arrival"';
const REASONS = '"lakescope reasons"';

/** `isUsers`: its SQL is in the engine's own dialect. `unless` is a condition under which it passes. */
type OwnCheck = Check & { isUsers?: boolean; unless?: string };

export interface Checked {
  columns: TypedColumn[];
  /** The rows that passed, with `ARRIVAL` and `LINE`. */
  passed: string;
  rejects: string;
  /** The keys that rows have now taken, for the table of seen rows. */
  claims: string[];
}

export function requireColumn(columns: TypedColumn[], name: string, user: string): TypedColumn {
  const column = columns.find((each) => each.name.toLowerCase() === name.toLowerCase());
  if (column) return column;
  throw new LakescopeError(
    'config',
    `${user} names the column "${name}", which the source does not have. Its columns are ${clip(columns.map((each) => each.name).join(', '), 600)}.`,
  );
}

/** DuckDB's casts round numbers and cut the time off a timestamp. */
function isSameAfterCast(was: string, from: string, now: string, to: string): string {
  if (to === 'DATE' && from !== 'DATE') return `TRY_CAST(${was} AS TIMESTAMP) = ${now}`;
  if (!isExactNumber(to) || from === 'BOOLEAN') return 'true';
  if (isExactNumber(from)) return `${was} = ${now}`;
  const fraction = `length(rtrim(regexp_extract(CAST(${was} AS VARCHAR), '\\.(\\d*)\\s*$', 1), '0'))`;
  return `TRY_CAST(CAST(${was} AS VARCHAR) AS DOUBLE) = CAST(CAST(${now} AS VARCHAR) AS DOUBLE) AND ${fraction} <= ${decimalOf(to)?.scale ?? 0}`;
}

/** Conditions, each with the reason for a row that does not meet it. */
function testsOf(check: OwnCheck, columns: TypedColumn[], session: SqlSession): [condition: string, reason: string][] {
  const columnOf = (name: string): TypedColumn => requireColumn(columns, name, 'A check');
  if (check.notNull)
    return check.notNull.map((name) => [`${identifier(columnOf(name).name)} IS NOT NULL`, `${name} is null`]);
  if (check.sql !== undefined) {
    const condition = check.isUsers ? session.usersExpression(`(${check.sql}\n)`) : check.sql;
    return [
      [check.allowNull ? `(${condition}) IS NOT FALSE` : condition, `not ${clip(check.sql.replace(/\s+/g, ' '), 200)}`],
    ];
  }
  const name = check.range ?? check.pattern ?? check.allowed ?? check.reference;
  if (name === undefined) return [];
  const { min, max, matches, values, in: source, allowNull } = check;
  const { type, isEmpty } = columnOf(name);
  const column = identifier(name);
  // As a number, 0.5 is not rounded to the column's type.
  const bound = (text: string): string =>
    /^-?\d+(\.\d+)?$/.test(text) && type !== 'VARCHAR' ? `(${text})` : literal(text);
  if (
    check.range !== undefined &&
    type === 'VARCHAR' &&
    !isEmpty &&
    [min, max].some((each) => /^-?\d+(\.\d+)?$/.test(each ?? ''))
  )
    throw new LakescopeError('config', `${name} is text, so its range would be alphabetical. Add a cast check for it.`);
  const tests: [string | false | undefined, string][] = [
    [min !== undefined && `${column} >= ${bound(min)}`, `${name} is below ${min ?? ''}`],
    [max !== undefined && `${column} <= ${bound(max)}`, `${name} is above ${max ?? ''}`],
    [
      matches !== undefined && `regexp_full_match(CAST(${column} AS VARCHAR), ${literal(matches)})`,
      `${name} does not match ${matches ?? ''}`,
    ],
    [
      values && `${column} IN (${values.map(bound).join(', ')})`,
      `${name} is not one of ${clip(values?.join(', ') ?? '', 200)}`,
    ],
    [
      source !== undefined &&
        `${column} IN (SELECT other.${identifier(check.column ?? name)} FROM ${identifier(source)} AS other)`,
      `${name} is not in ${source ?? ''}`,
    ],
  ];
  return [
    ...(allowNull ? [] : [[`${column} IS NOT NULL`, `${name} is null`] as [string, string]]),
    ...tests.flatMap(([test, reason]): [string, string][] => (test ? [[`${column} IS NULL OR ${test}`, reason]] : [])),
  ];
}

/** `rows` has the columns, `FILE`, `LINE` and `ARRIVAL`. `seen` has the keys of earlier runs. */
export async function applyChecks(
  session: SqlSession,
  rows: string,
  given: TypedColumn[],
  checks: OwnCheck[],
  seen: string,
): Promise<Checked> {
  const casts = checks.flatMap(({ cast, to = '', name }, index) =>
    cast === undefined
      ? []
      : [{ ...requireColumn(given, cast, 'A cast'), to, reason: name, was: `"lakescope was ${index}"` }],
  );
  const castOf = (name: string): (typeof casts)[number] | undefined => casts.find((cast) => cast.name === name);
  const values = given.map(
    ({ name }) =>
      `${castOf(name) ? `TRY_CAST(${identifier(name)} AS ${castOf(name)?.to ?? ''})` : identifier(name)} AS ${identifier(name)}`,
  );
  const cast = `SELECT ${[...values, FILE, LINE, ARRIVAL, ...casts.map(({ name, was }) => `source.${identifier(name)} AS ${was}`)].join(', ')} FROM (${rows}) AS source`;
  const columns = (await session.query(`${cast} LIMIT 0`)).columns
    .slice(0, given.length)
    .map((column, index) => ({ ...given[index], ...column }));

  const tests = [
    ...casts.map(({ name, type, was, reason }): [string, string] => {
      const to = requireColumn(columns, name, 'A cast').type;
      return [
        `${was} IS NULL OR (${identifier(name)} IS NOT NULL AND ${isSameAfterCast(was, type, identifier(name), to)})`,
        reason ?? `${name} does not fit ${to}`,
      ];
    }),
    ...checks.flatMap((check) =>
      [
        ...testsOf(check, columns, session),
        ...(check.unique && !check.allowNull ? testsOf({ notNull: check.unique }, columns, session) : []),
      ].map(([test, reason]): [string, string] => [
        check.unless ? `${check.unless} OR (${test})` : test,
        check.name ?? reason,
      ]),
    ),
  ];
  const failures = (each: [string, string][]): string =>
    `CAST([${each.map(([test, reason]) => `CASE WHEN (${test}) IS NOT TRUE THEN ${literal(reason)} END`).join(', ')}] AS VARCHAR[])`;
  const keys = checks.flatMap(({ unique, name, unless = 'false' }, index) => {
    const own = unique?.map((each) => requireColumn(columns, each, 'A unique check')) ?? [];
    const key = `CASE WHEN NOT ${unless} AND ${own.map((column) => `${identifier(column.name)} IS NOT NULL`).join(' AND ')} THEN ${digestSql(own)} END`;
    return unique
      ? [
          {
            column: `"lakescope key ${index}"`,
            key,
            kind: literal(
              `unique ${own
                .map((column) => column.name.toLowerCase())
                .sort()
                .join()}`,
            ),
            reason: name ?? `${unique.join(', ')} is not unique`,
          },
        ]
      : [];
  });
  // The first row to pass all other checks takes its key.
  const place = `row(${ARRIVAL}, ${LINE})`;
  const uniqueTests = keys.map(({ column, kind, reason }): [string, string] => [
    `${column} IS NULL OR NOT (${column} IN (SELECT digest FROM (${seen}) WHERE kind = ${kind}) OR coalesce(min(CASE WHEN len(${REASONS}) = 0 THEN ${place} END) OVER (PARTITION BY ${column}), ${place}) < ${place})`,
    reason,
  ]);
  const present = (reasons: string): string => `list_filter(${reasons}, lambda reason: reason IS NOT NULL)`;
  const first = `SELECT ${['*', `${present(failures(tests))} AS ${REASONS}`, ...keys.map(({ key, column }) => `${key} AS ${column}`)].join(', ')} FROM (${cast})`;
  const query = `SELECT * REPLACE (list_concat(${REASONS}, ${present(failures(uniqueTests))}) AS ${REASONS}), len(${REASONS}) = 0 AS "lakescope claims" FROM (${first})`;
  await session.tablesIn(query);
  session.activity = 'Checking rows';
  await session.defineTable('lakescope_checked', query);

  const pairs = given.map(({ name }) => `${literal(name)}, CAST(${castOf(name)?.was ?? identifier(name)} AS VARCHAR)`);
  const once = `list_filter(${REASONS}, lambda reason, place: list_position(${REASONS}, reason) = place)`;
  return {
    columns,
    passed: `SELECT ${[...columns.map(({ name }) => identifier(name)), ARRIVAL, LINE].join(', ')} FROM lakescope_checked WHERE len(${REASONS}) = 0`,
    rejects: `SELECT ${FILE} AS file, ${LINE} AS line, CAST(json_object(${pairs.join(', ')}) AS VARCHAR) AS raw_content, array_to_string(${once}, '; ') AS reason, 'check' AS stage
      FROM lakescope_checked WHERE len(${REASONS}) > 0`,
    claims: keys.map(
      ({ column, kind }) => `SELECT DISTINCT ${kind} AS kind, '' AS file, ${column} AS digest FROM lakescope_checked
      WHERE "lakescope claims" AND ${column} IS NOT NULL AND ${column} NOT IN (SELECT digest FROM (${seen}) WHERE kind = ${kind})`,
    ),
  };
}

/** The dead letters that failed a check, as rows of the source again. They count as having come first. */
export function replayed(letters: string, columns: TypedColumn[]): string {
  const pointers = columns.map(({ name }) => `/${name.replaceAll('~', '~0').replaceAll('/', '~1')}`);
  const values = columns.map(({ name, type }, index) => `CAST(texts[${index + 1}] AS ${type}) AS ${identifier(name)}`);
  return `SELECT ${values.join(', ')}, file AS ${FILE}, line AS ${LINE}, row_number() OVER (ORDER BY rejected_at, file, line) - count(*) OVER () - 1 AS ${ARRIVAL}
    FROM (SELECT *, json_extract_string(raw_content, ${list(pointers)}) AS texts FROM (${letters}) WHERE stage = 'check')`;
}
