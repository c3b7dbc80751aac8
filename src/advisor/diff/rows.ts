// Rows that were added, removed and changed, between the views `a` and `b`.
import { at, LakescopeError } from '../../common/errors';
import { clip, formatCount } from '../../common/format';
import { counts, type SqlSession } from '../../engines/engine';
import type { Cell } from '../../parquet/values/scalar';
import { cellText } from '../../parquet/values/text';

const MAX_EXAMPLES = 100;

export interface ChangedRow {
  key: Cell[];
  changes: { column: string; before: Cell; after: Cell }[];
}

export interface RowDifferences {
  /** Those that both sides have, and that are compared. */
  columns: string[];
  key: string[];
  added: number;
  removed: number;
  /** Without a key, a changed row is one removed and one added, and this is 0. */
  changed: number;
  same: number;
  changedByColumn: { column: string; rows: number }[];
  /** The first of each. */
  examples: { added: Cell[][]; removed: Cell[][]; changed: ChangedRow[] };
}

const sqlOf = (indexes: number[], side = ''): string => indexes.map((index) => `${side}c${index}`).join(', ');

async function withoutKey(session: SqlSession, columns: string[]): Promise<RowDifferences> {
  const all = sqlOf([...columns.keys()]);
  await session.defineTable(
    'surplus',
    `SELECT ${all}, sum(side) AS more FROM (SELECT *, -1 AS side FROM a UNION ALL SELECT *, 1 FROM b) GROUP BY ${all} HAVING more <> 0`,
  );
  const [added = 0, removed = 0, before = 0] = await counts(
    session,
    'SELECT coalesce(sum(more) FILTER (more > 0), 0), coalesce(-sum(more) FILTER (more < 0), 0), (SELECT count(*) FROM a) FROM surplus',
  );
  const examples = async (test: string): Promise<Cell[][]> =>
    (await session.query(`SELECT ${all} FROM surplus WHERE more ${test} 0 ORDER BY ALL LIMIT ${MAX_EXAMPLES}`)).rows;
  return {
    columns,
    key: [],
    added,
    removed,
    changed: 0,
    same: before - removed,
    changedByColumn: [],
    examples: { added: await examples('>'), removed: await examples('<'), changed: [] },
  };
}

async function requireUnique(
  session: SqlSession,
  side: string,
  label: string,
  keys: number[],
  names: string[],
): Promise<void> {
  const [repeated] = (
    await session.query(
      `SELECT count(*), ${sqlOf(keys)} FROM ${side} GROUP BY ${sqlOf(keys)} HAVING count(*) > 1 LIMIT 1`,
    )
  ).rows;
  if (!repeated) return;
  const values = names.map((name, index) => `${name} = ${clip(cellText(repeated[index + 1] ?? null), 60)}`).join(', ');
  throw new LakescopeError(
    'invalid-argument',
    `${label} has ${formatCount(Number(repeated[0]))} rows with ${values}, so that is no key. Add a column to it, or compare without one.`,
  );
}

/** `keys` are places in `columns`. Null is a key like any other. */
export async function compareRows(
  session: SqlSession,
  columns: string[],
  keys: number[],
  labels: string[],
): Promise<RowDifferences> {
  session.activity = 'Comparing rows';
  if (keys.length === 0) return withoutKey(session, columns);
  const key = keys.map((index) => at(columns, index));
  for (const [index, side] of ['a', 'b'].entries()) await requireUnique(session, side, at(labels, index), keys, key);
  const all = [...columns.keys()];
  const others = all.filter((index) => !keys.includes(index));
  const differs = (index: number): string => `a${index} IS DISTINCT FROM b${index}`;
  const isChanged = others.map(differs).join(' OR ') || 'false';
  const side = (name: string): string =>
    `(SELECT ${all.map((index) => `c${index} AS ${name}${index}`).join(', ')}, true AS in_${name} FROM ${name})`;
  await session.defineTable(
    'differing',
    `SELECT * FROM ${side('a')} FULL JOIN ${side('b')} ON ${keys.map((index) => `a${index} IS NOT DISTINCT FROM b${index}`).join(' AND ')} WHERE in_a IS NULL OR in_b IS NULL OR ${isChanged}`,
  );
  const tests = [
    'in_a IS NULL',
    'in_b IS NULL',
    'in_a AND in_b',
    ...others.map((index) => `in_a AND in_b AND ${differs(index)}`),
  ];
  const [before = 0, added = 0, removed = 0, changed = 0, ...byColumn] = await counts(
    session,
    `SELECT (SELECT count(*) FROM a), ${tests.map((test) => `count(*) FILTER (${test})`).join(', ')} FROM differing`,
  );

  const of = (name: string, indexes = all): string => indexes.map((index) => `${name}${index}`).join(', ');
  const first = async (selected: string, test: string, name: string): Promise<Cell[][]> =>
    (
      await session.query(
        `SELECT ${selected} FROM differing WHERE ${test} ORDER BY ${of(name, keys)} LIMIT ${MAX_EXAMPLES}`,
      )
    ).rows;
  const pairs = await first([of('a'), of('b'), ...all.map(differs)].join(', '), 'in_a AND in_b', 'a');
  const cellAt = (row: Cell[], part: number, index: number): Cell => row[part * all.length + index] ?? null;
  return {
    ...{ columns, key, added, removed, changed, same: before - removed - changed },
    changedByColumn: others
      .map((index, place) => ({ column: at(columns, index), rows: at(byColumn, place) }))
      .filter(({ rows }) => rows > 0),
    examples: {
      added: await first(of('b'), 'in_a IS NULL', 'b'),
      removed: await first(of('a'), 'in_b IS NULL', 'a'),
      changed: pairs.map((row) => ({
        key: keys.map((index) => cellAt(row, 0, index)),
        changes: others
          .filter((index) => cellAt(row, 2, index) === true)
          .map((index) => ({
            column: at(columns, index),
            before: cellAt(row, 0, index),
            after: cellAt(row, 1, index),
          })),
      })),
    },
  };
}
