import { expect, test } from 'vitest';
import { asTyped, completionsAt } from '../../src/query/completion';
import { statementAt, statementsOf } from '../../src/query/statements';
import { duckdb } from '../support/parquet';

const textOf = (sql: string, span) => span && sql.slice(span.start, span.end);
/** `|` is the cursor. */
const at = (marked: string) => [marked.replace('|', ''), marked.indexOf('|')] as const;

test('a semicolon ends a statement only outside text, names and comments', async () => {
  const statements = [
    "SELECT ';', 'it''s;', e'\\';', $$;$$, $a$ $$; $a$;",
    'SELECT 1 AS "a;""b" /* ; /* nested; */ ; */ -- ;\n;',
    "SELECT 'é😀'",
  ];
  const sql = `-- first;\n${statements.join(' ;\n\n')} -- last`;
  expect(statementsOf(sql).map((span) => textOf(sql, span))).toEqual(statements);
  for (const statement of statements) expect(await duckdb(statement)).toHaveLength(1);
});

test.each([
  ['SELECT |1; SELECT 2', 'SELECT 1;'],
  ['SELECT 1;| SELECT 2', 'SELECT 1;'],
  ['SELECT 1;\n-- the |next\nSELECT 2', 'SELECT 2'],
  ['SELECT 1;\n\n|', 'SELECT 1;'],
  ['-- nothing|', undefined],
])('the statement at the cursor in %j', (marked, expected) => {
  expect(textOf(at(marked)[0], statementAt(...at(marked)))).toBe(expected);
});

const table = (name: string, ...columns: string[]) => ({
  name,
  path: `raw/${name}`,
  columns: columns.map((each) => ({ name: each, type: 'INT32' })),
});
const CATALOG = [table('orders', 'id', 'order', 'unit price'), table('my users', 'id', 'name')];

test.each([
  ['SELECT * FROM |', ['orders', '"my users"']],
  ['SELECT * FROM orders JOIN "my|"', ['orders', '"my users"']],
  ['FROM "my users"; SELECT i| FROM ORDERS', ['id', '"order"', '"unit price"', 'orders', '"my users"']],
  ['SELECT u.| FROM orders o JOIN "my users" AS u', ['id', 'name']],
  ['SELECT o."un| FROM "raw/orders" o', ['id', '"order"', '"unit price"']],
  ['SELECT nobody.| FROM orders', []],
  ["SELECT 'FROM |' FROM orders", []],
  ['-- FROM |', []],
])('completion in %j', (marked, expected) => {
  expect(completionsAt(...at(marked), CATALOG).items.map(({ text }) => text)).toEqual(expected);
});

test('a completion replaces the name with its quotes, and no more', () => {
  for (const [marked, replaced] of [
    ['FROM "my|" LIMIT 1', '"my"'],
    ['SELECT "un| FROM orders', '"un'],
    ['FROM or|d', 'ord'],
  ])
    expect(textOf(at(marked)[0], completionsAt(...at(marked), CATALOG).replaces)).toBe(replaced);
});

test("every one of DuckDB's keywords is a column as it is completed", async () => {
  const words = (await duckdb('SELECT keyword_name FROM duckdb_keywords()')).flat() as string[];
  const [row] = await duckdb(
    `SELECT ${words.map((word) => `${asTyped(word)} + 0`)} FROM (SELECT ${words.map((word) => `7 AS "${word}"`)})`,
  );
  expect(new Set(row)).toEqual(new Set([7]));
});
