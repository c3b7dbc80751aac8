// Lakescope's own SQL is written once, in DuckDB's dialect. DuckDB parses it, and this writes the tree out for Spark.
import { distinct } from '../../../common/collections';
import { at } from '../../../common/errors';
import type { SqlFunction, SqlSession } from '../../engine';
import { parseSql } from '../../sql-tree';
import { expressionSql, macroSql, orderSql, type Macro, type Scope } from './expressions';
import { constantText, sparkName } from './spelling';
import { untranslatable, type From, type Node, type Query } from './tree';

const JOINS: Partial<Record<string, string>> = {
  INNER: 'JOIN',
  LEFT: 'LEFT JOIN',
  SEMI: 'LEFT SEMI JOIN',
  ANTI: 'LEFT ANTI JOIN',
};
const QUALIFIES = '`lakescope qualifies`';

export class Dialect {
  private readonly macros = new Map<string, Macro>();
  private names = 0;
  private readonly scope: Scope = {
    macros: this.macros,
    bound: new Map(),
    query: (node) => this.querySql(node),
    newName: () => `lakescope_item${this.names++}`,
  };

  /** `columnsOf` asks Spark for the names of a query's columns. */
  constructor(
    private readonly parser: SqlSession,
    private readonly columnsOf: (sparkSql: string) => Promise<string[]>,
  ) {}

  async define({ name, parameters, body }: SqlFunction): Promise<void> {
    this.macros.set(name, { parameters, body: at((await this.parse(`SELECT ${body}`)).select_list, 0) });
  }

  /** A call of a defined function, with arguments in Spark's dialect. Undefined for any other. */
  call(name: string, args: string[]): string | undefined {
    const macro = this.macros.get(name.toLowerCase());
    return macro?.parameters.length === args.length ? `(${macroSql(macro, args, this.scope)})` : undefined;
  }

  async translate(sql: string): Promise<string> {
    const query = await this.parse(sql);
    if (sql.includes('BY NAME')) await this.findColumns(query);
    return this.querySql(query);
  }

  private async parse(sql: string): Promise<Query> {
    const parsed = (await parseSql(this.parser, sql)) as { statements?: { node: Query }[]; error_message?: string };
    return (
      parsed.statements?.[0]?.node ?? untranslatable(`a query that DuckDB cannot parse (${parsed.error_message ?? ''})`)
    );
  }

  /** Spark's SQL has no union by name, so each side's columns are needed. */
  private async findColumns(tree: unknown): Promise<void> {
    if (typeof tree !== 'object' || tree === null) return;
    for (const part of Object.values(tree)) await this.findColumns(part);
    const query = tree as Query;
    if (query.setop_type !== 'UNION_BY_NAME') return;
    for (const side of [query.left, query.right]) side.columns ??= await this.columnsOf(this.querySql(side));
    const all = [query.left, query.right].flatMap((side) => side.columns ?? []);
    query.columns = distinct(all.map((name) => all.find((each) => each.toLowerCase() === name.toLowerCase()) ?? name));
  }

  private sql(node: Node): string {
    return expressionSql(node, this.scope);
  }

  private itemSql(node: Node): string {
    if (node.class !== 'STAR') return node.alias ? `${this.sql(node)} AS ${sparkName(node.alias)}` : this.sql(node);
    // A replaced column moves to the end, which no query of ours minds.
    const left = [...node.exclude_list, ...node.replace_list.map(({ key }) => key)];
    const star = `${node.relation_name ? `${sparkName(node.relation_name)}.` : ''}*${left.length > 0 ? ` EXCEPT (${left.map(sparkName).join(', ')})` : ''}`;
    return [star, ...node.replace_list.map(({ key, value }) => `${this.sql(value)} AS ${sparkName(key)}`)].join(', ');
  }

  private fromSql(from: From): string {
    if (from.type === 'JOIN') {
      // Spark moves the columns of a USING to the front, so no query of ours depends on their place.
      const on = from.condition
        ? `ON ${this.sql(from.condition)}`
        : `USING (${from.using_columns.map(sparkName).join(', ')})`;
      return `${this.fromSql(from.left)} ${JOINS[from.join_type] ?? untranslatable(from.join_type)} ${this.fromSql(from.right)} ${on}`;
    }
    const columns = from.column_name_alias?.length ? `(${from.column_name_alias.map(sparkName).join(', ')})` : '';
    const alias = from.alias ? ` AS ${sparkName(from.alias)}${columns}` : '';
    if (from.type === 'BASE_TABLE') return sparkName(from.table_name) + alias;
    if (from.type === 'SUBQUERY') return `(${this.querySql(from.subquery.node)})${alias}`;
    if (from.type !== 'TABLE_FUNCTION' || from.function.function_name !== 'query')
      untranslatable(`this kind of FROM (${from.type})`);
    return `(${constantText(this.sql(at(from.function.children, 0)))}\n)${alias}`;
  }

  private selectSql(query: Query): string {
    const { from_table: from, where_clause: where, group_expressions: groups, having, qualify } = query;
    const isDistinct = query.modifiers.some(({ type }) => type === 'DISTINCT_MODIFIER');
    const items = [
      ...query.select_list.map((node) => this.itemSql(node)),
      ...(qualify ? [`${this.sql(qualify)} AS ${QUALIFIES}`] : []),
    ];
    const select = [
      `SELECT ${isDistinct ? 'DISTINCT ' : ''}${items.join(', ')}`,
      from.type !== 'EMPTY' && `FROM ${this.fromSql(from)}`,
      where && `WHERE ${this.sql(where)}`,
      query.aggregate_handling === 'FORCE_AGGREGATES' && 'GROUP BY ALL',
      groups.length > 0 && `GROUP BY ${groups.map((node) => this.sql(node)).join(', ')}`,
      having && `HAVING ${this.sql(having)}`,
    ]
      .filter(Boolean)
      .join(' ');
    return qualify ? `SELECT * EXCEPT (${QUALIFIES}) FROM (${select}) WHERE ${QUALIFIES}` : select;
  }

  private unionSql({ left, right, setop_type: type, setop_all: isAll, columns = [] }: Query): string {
    const sideSql = (side: Query): string => {
      if (type !== 'UNION_BY_NAME') return this.querySql(side);
      const own = new Set(side.columns?.map((name) => name.toLowerCase()));
      const items = columns.map(
        (name) => `${own.has(name.toLowerCase()) ? sparkName(name) : 'NULL'} AS ${sparkName(name)}`,
      );
      return `SELECT ${items.join(', ')} FROM (${this.querySql(side)})`;
    };
    return `(${sideSql(left)}) ${type.replace('_BY_NAME', '')}${isAll ? ' ALL' : ''} (${sideSql(right)})`;
  }

  private querySql(query: Query): string {
    const clauses = query.modifiers.flatMap(({ type, orders, limit, offset }) =>
      type === 'ORDER_MODIFIER'
        ? [`ORDER BY ${orderSql(orders, this.scope)}`]
        : [limit && `LIMIT ${this.sql(limit)}`, offset && `OFFSET ${this.sql(offset)}`].filter(Boolean),
    );
    return [query.type === 'SELECT_NODE' ? this.selectSql(query) : this.unionSql(query), ...clauses].join(' ');
  }
}
