// A query as DuckDB's parser gives it. A JS number would round a 64-bit constant, so numbers stay text, under a key that DuckDB does not use.
import { at } from '../common/errors';
import type { SqlSession } from './engine';
import { literal } from './sql';

const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;

export interface Numeral {
  '#': string;
}

export async function parseSql(duckDb: SqlSession, sql: string): Promise<unknown> {
  const { rows } = await duckDb.query(`SELECT CAST(json_serialize_sql(${literal(sql)}) AS VARCHAR)`);
  return JSON.parse(
    (at(at(rows, 0), 0) as string).replace(new RegExp(`${STRING}|-?\\d[\\d.eE+-]*|-?Infinity|NaN`, 'g'), (token) =>
      token.startsWith('"') ? token : `{"#":"${token}"}`,
    ),
  );
}

/** The JSON that DuckDB takes back. */
export const treeText = (tree: unknown): string =>
  JSON.stringify(tree).replace(
    new RegExp(`\\{"#":"([^"]*)"\\}|${STRING}`, 'g'),
    (token, number: string | undefined) => number ?? token,
  );
