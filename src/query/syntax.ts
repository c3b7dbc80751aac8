// Expressions as DuckDB's own parser gives them, and running queries that are made of their parts.
import { at, LakescopeError } from '../common/errors';
import type { QueryResult, SqlSession } from '../engines/engine';
import { requireReadOnly } from '../engines/read-only';
import { literal, positionFacts } from '../engines/sql';
import { parseSql, treeText } from '../engines/sql-tree';

export interface Expression {
  class: string;
  type: string;
  children?: Expression[];
  left?: Expression;
  right?: Expression;
  input?: Expression;
  lower?: Expression;
  upper?: Expression;
  column_names?: string[];
  function_name?: string;
}

interface Select {
  type: string;
  where_clause: Expression | null;
  select_list: Expression[];
  modifiers: unknown[];
  group_expressions: unknown[];
}

interface Parsed {
  error_message?: string;
  position?: string;
  statements?: { node: Select & Record<string, unknown> }[];
}

async function textFrom(session: SqlSession, sql: string): Promise<string> {
  return at(at((await session.query(sql)).rows, 0), 0) as string;
}

export const parseQuery = async (session: SqlSession, sql: string): Promise<Parsed> =>
  (await parseSql(session, sql)) as Parsed;

/** Refuses anything but one condition. */
export async function parseCondition(session: SqlSession, text: string): Promise<Expression> {
  const prefix = 'SELECT 1 WHERE ';
  const { statements = [], error_message: message, position } = await parseQuery(session, prefix + text);
  if (position !== undefined) {
    const before = Array.from(text).slice(0, Math.max(0, Number(position) - prefix.length));
    throw new LakescopeError(
      'invalid-argument',
      `The filter has a ${message ?? 'syntax error'}.`,
      positionFacts(before.join('')),
    );
  }
  const node = statements.length === 1 ? statements[0]?.node : undefined;
  const hasMore =
    node &&
    (node.modifiers.length + node.group_expressions.length > 0 ||
      ['having', 'qualify', 'sample'].some((clause) => node[clause]));
  if (!node?.where_clause || hasMore)
    throw new LakescopeError('invalid-argument', 'Give one condition, as it would follow WHERE.');
  requireReadOnly(node);
  return node.where_clause;
}

/** Every expression within, itself included. */
export function partsOf(node: unknown): Expression[] {
  if (typeof node !== 'object' || node === null) return [];
  return [...('class' in node ? [node as Expression] : []), ...Object.values(node).flatMap(partsOf)];
}

/** The query, with the expression wherever it has the column `_`. */
async function filled(session: SqlSession, template: string, expression: Expression): Promise<string> {
  const fill = (node: unknown): unknown => {
    if (typeof node !== 'object' || node === null) return node;
    if ((node as Expression).column_names?.join() === '_') return expression;
    return Array.isArray(node)
      ? node.map(fill)
      : Object.fromEntries(Object.entries(node).map(([key, value]) => [key, fill(value)]));
  };
  return literal(treeText(fill(await parseQuery(session, template))));
}

export async function queryWith(session: SqlSession, template: string, expression: Expression): Promise<QueryResult> {
  return session.query(`SELECT * FROM json_execute_serialized_sql(${await filled(session, template, expression)})`);
}

export async function textOf(session: SqlSession, expression: Expression): Promise<string> {
  const sql = await textFrom(session, `SELECT json_deserialize_sql(${await filled(session, 'SELECT _', expression)})`);
  return sql.replace(/^SELECT \((.*)\)$|^SELECT (.*)$/s, '$1$2');
}
