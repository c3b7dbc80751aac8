// DuckDB evaluates each filter row by row, on a copy in memory, so that no statistics have a say in the answer.
import path from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { defineTableView, explainIn } from '../../src/advisor/explain/explain';
import { Task } from '../../src/common/task';
import { withConfinedSession } from '../../src/query/session';
import { RowSet } from '../../src/rows/row-set';
import { resolveTable } from '../../src/tables/target';
import { tableOf } from '../optimize/tables';
import { cacheFolder, call } from '../support/api';
import { parquet, range } from '../support/parquet';
import { folderWith } from '../support/temp';

const ROWS = 240;
const RUNS = Number(process.env.RUNS ?? 300);

const NUMBERS = [
  '0',
  '1',
  '-1',
  '7',
  '20',
  '-20',
  '39',
  '1.5',
  '-2.5',
  '0.1',
  '0.1e0',
  '7e0',
  "'7'",
  '9007199254740993',
  '9007199254740992e0',
];
const FLOATS = [...NUMBERS, "'nan'::DOUBLE", "'inf'::DOUBLE", '-0e0', '0.1::FLOAT', '2.3', '2.3e0'];
const TEXTS = ["''", "'a'", "'ab'", "'b7'", "'é'", "'éa'", "'z'", "'😀'", "'\uffff'", "repeat('x', 300)"];
const TIMES = [
  "'2024-01-05'",
  "DATE '2024-01-20'",
  "TIMESTAMP '2024-01-05 12:00:00'",
  "TIMESTAMPTZ '2024-01-09 23:30:00-03'",
  "TIMESTAMP_NS '2024-01-05 00:00:00.000000001'",
  "'2024-01-07 18:00:00'::TIMESTAMP - INTERVAL 1 DAY",
];

/** Each column's values rise with `v`, so that there is something to skip. */
const COLUMNS: Record<string, [sql: string, constants: string[]]> = {
  whole: ['CAST(v - 20 AS INTEGER)', NUMBERS],
  wide: ['9007199254740980 + v', NUMBERS],
  unsigned: ['CAST(v * 300000000000000000::HUGEINT AS UBIGINT)', [...NUMBERS, '9300000000000000000']],
  money: ['CAST((v - 20) / 2 AS DECIMAL(20, 2))', NUMBERS],
  single: ['CAST(v / 10 AS FLOAT)', FLOATS],
  double: ["CASE WHEN n % 53 = 0 THEN 'nan'::DOUBLE WHEN v = 20 THEN -0e0 ELSE v - 20 END", FLOATS],
  text: ["['', 'a', 'ab', 'b7', repeat('x', 300), 'é', 'éa', '\uffff', '😀'][1 + v // 7]", TEXTS],
  day: ["DATE '2024-01-01' + CAST(v AS INTEGER)", TIMES],
  local: ["TIMESTAMP '2024-01-01' + to_hours(12 * v)", TIMES],
  instant: ["TIMESTAMPTZ '2024-01-01 00:00:00+00' + to_hours(6 * v)", TIMES],
  nanos: ['make_timestamp_ns(1704067200000000000 + v // 2 * 86400000000000 + v % 2)', TIMES],
  flag: ['v > 30', ['true', 'false']],
  scattered: ['CAST(hash(n) % 40 AS INTEGER)', NUMBERS],
};

async function byDuckDb() {
  const values = Object.entries(COLUMNS).map(
    ([name, [sql]], index) => `CASE WHEN (n + 9 * ${index}) % 80 >= 14 THEN ${sql} END AS "${name}"`,
  );
  const rows = (part: number) =>
    `SELECT n, ${values.join(', ')}, {x: v} AS nested FROM (SELECT n, n // 4 AS v FROM range(${ROWS}) AS numbers(n) WHERE n // 80 = ${part})`;
  const table = await tableOf({
    'part=1/part-0.parquet': rows(0),
    'part=20/part-0.parquet': rows(1),
    'part=__HIVE_DEFAULT_PARTITION__/part-0.parquet': rows(2),
  });
  await call('optimize', {
    path: table,
    rowGroupRows: 6,
    bloom: ['scattered', 'text', 'single', 'double', 'money', 'day', 'nanos', 'wide'],
  });
  const constants = Object.entries(COLUMNS).map(([name, [, own]]) => [`"${name}"`, own]);
  return { table, constants: [...constants, ['part', NUMBERS], ['nested.x', NUMBERS], ['part + whole', NUMBERS]] };
}

/** Another writer, whose bounds leave NaN out; a file that lacks a column, and one without statistics. */
function byHyparquet() {
  const columns = (first: number) => ({
    n: range(80, first),
    double: range(80, first).map((n) => (n % 17 === 0 ? NaN : n % 23 === 0 ? null : n / 4 - 20.5)),
    text: range(80, first).map((n) => ['a', 'ab', 'b7', 'x'.repeat(300), 'é', '😀'][Math.floor(n / 40)]),
  });
  const { n, double } = columns(80);
  const table = folderWith({
    'part-0.parquet': parquet(columns(0), { rowGroupSize: 8 }),
    'part-1.parquet': parquet({ n, double }, { rowGroupSize: 8 }),
    'part-2.parquet': parquet(columns(160), { rowGroupSize: 8, statistics: false }),
  });
  return {
    table,
    constants: [
      ['"double"', FLOATS],
      ['"text"', TEXTS],
      ['n', NUMBERS],
    ],
  };
}

function filters(constants) {
  const leaves = constants.map(([column, own]) => {
    const value = fc.constantFrom(...own, 'NULL');
    const not = fc.constantFrom('', 'NOT ');
    const operator = fc.constantFrom('=', '<>', '<', '<=', '>', '>=');
    return fc.oneof(
      fc.tuple(operator, value).map(([sign, a]) => `${column} ${sign} ${a}`),
      fc.tuple(operator, value).map(([sign, a]) => `${a} ${sign} ${column}`),
      fc.tuple(not, value, value).map(([no, a, b]) => `${column} ${no}BETWEEN ${a} AND ${b}`),
      fc
        .tuple(not, fc.array(value, { minLength: 1, maxLength: 3 }))
        .map(([no, all]) => `${column} ${no}IN (${all.join(', ')})`),
      not.map((no) => `${column} IS ${no}NULL`),
      ...(own === TEXTS
        ? [
            fc
              .tuple(not, value, fc.constantFrom('%', '_', '', '%7'))
              .map(([no, a, end]) => `${column} ${no}LIKE ${a} || '${end}'`),
          ]
        : []),
    );
  });
  return fc.letrec<{ filter: string }>((tie) => ({
    filter: fc.oneof(
      { maxDepth: 2 },
      { weight: 3, arbitrary: fc.oneof(...leaves) },
      tie('filter').map((child) => `NOT (${child})`),
      fc.tuple(tie('filter'), fc.constantFrom('AND', 'OR'), tie('filter')).map((parts) => `(${parts.join(' ')})`),
    ),
  })).filter;
}

test.each([byDuckDb, byHyparquet])(
  'no row group that holds a match is skipped: %o',
  { timeout: 1500 * RUNS },
  async (make) => {
    const { table, constants } = await make();
    const environment = { task: new Task(), cacheFolder };
    const set = new RowSet((await resolveTable({ path: table }, environment)).table, []);
    const groupOf = new Map<string, string>();
    for (const file of set.files) {
      const { rows } = await call('rows', { path: file.path, limit: ROWS });
      for (const [index, group] of (await call('inspect', { path: file.path })).rowGroups.entries())
        for (const [n] of rows.splice(0, group.rows)) groupOf.set(n, `${path.relative(table, file.path)} ${index}`);
    }
    const seen = { filters: 0, pruning: 0 };

    const outcome = await withConfinedSession({ tables: [set.table] }, environment, async (session, scratch) => {
      expect(await defineTableView({ session, scratch, task: environment.task }, set, {})).toBeUndefined();
      await session.defineTable('copied', 'FROM t');
      return fc.check(
        fc.asyncProperty(filters(constants), async (where) => {
          const answers = await session.query(`SELECT n, ${where} FROM copied`).catch(() => undefined);
          fc.pre(answers !== undefined);
          const { kept } = await explainIn(session, set, { where }, true, environment);
          await session.run('DROP TABLE partitions');
          const read = [...kept].flatMap(([file, groups]) =>
            groups.map((index) => `${path.relative(table, file.path)} ${index}`),
          );
          const matching = answers.rows
            .filter(([, matches]) => matches === true)
            .map(([n]) => groupOf.get(n as string));
          expect(matching.filter((group) => !read.includes(group))).toEqual([]);
          seen.filters++;
          seen.pruning += Number(read.length < new Set(groupOf.values()).size);
        }),
        { numRuns: RUNS },
      );
    });
    expect([outcome.counterexample, outcome.errorInstance, outcome.failed]).toEqual([null, null, false]);
    expect(seen.pruning / seen.filters, 'the share of filters that skip something').toBeGreaterThan(0.6);
  },
);
