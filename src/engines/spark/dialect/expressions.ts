import { at } from '../../../common/errors';
import { sparkCall } from './functions';
import { constantText, sparkCast, sparkConstant, sparkName, sparkText } from './spelling';
import { untranslatable, type Node, type Ordering, type Query } from './tree';

export interface Macro {
  parameters: string[];
  body: Node;
}

export interface Scope {
  macros: ReadonlyMap<string, Macro>;
  /** The SQL that stands for each parameter of the macro or lambda around. */
  bound: ReadonlyMap<string, string>;
  query(node: Query): string;
  newName(): string;
}

const COMPARISONS: Partial<Record<string, string>> = {
  ...{ COMPARE_EQUAL: '=', COMPARE_NOTEQUAL: '<>', COMPARE_LESSTHAN: '<', COMPARE_GREATERTHAN: '>' },
  ...{ COMPARE_LESSTHANOREQUALTO: '<=', COMPARE_GREATERTHANOREQUALTO: '>=' },
  ...{ COMPARE_DISTINCT_FROM: 'IS DISTINCT FROM', COMPARE_NOT_DISTINCT_FROM: 'IS NOT DISTINCT FROM' },
};
/** An argument longer than this is worked out once, and not wherever the macro names it: macros call macros, and the text would swell. */
const MAX_REPEATED_LENGTH = 80;

/** DuckDB puts nulls last in both directions. */
export const orderSql = (orders: Ordering[], scope: Scope): string =>
  orders
    .map(
      ({ expression, type, null_order: nulls }) =>
        `${expressionSql(expression, scope)} ${type === 'DESCENDING' ? 'DESC' : 'ASC'} NULLS ${nulls.endsWith('FIRST') ? 'FIRST' : 'LAST'}`,
    )
    .join(', ');

export function macroSql({ parameters, body }: Macro, args: string[], scope: Scope): string {
  const text = JSON.stringify(body);
  const names = args.map((sql, index) => {
    const uses = text.split(`"column_names":["${at(parameters, index)}"]`).length - 1;
    return uses > 2 && sql.length > MAX_REPEATED_LENGTH ? scope.newName() : undefined;
  });
  const bound = new Map(parameters.map((parameter, index) => [parameter, names[index] ?? at(args, index)]));
  return names.reduce<string>(
    (sql, name, index) => (name ? `transform(array(${at(args, index)}), ${name} -> ${sql})[0]` : sql),
    expressionSql(body, { ...scope, bound }),
  );
}

function lambdaSql({ lhs, expr }: Node, scope: Scope): string {
  const parameters = (lhs.class === 'COLUMN_REF' ? [lhs] : lhs.children).map((each) => at(each.column_names, 0));
  const names = parameters.map(() => scope.newName());
  // The second is the item's place, which Spark counts from 0.
  const own = parameters.map(
    (parameter, index) => [parameter, index === 0 ? at(names, 0) : `(${at(names, index)} + 1)`] as const,
  );
  return `(${names.join(', ')}) -> ${expressionSql(expr, { ...scope, bound: new Map([...scope.bound, ...own]) })}`.replace(
    /^\((\w+)\)/,
    '$1',
  );
}

/** `list_sort(list({…}))`, with null fields last. */
function sortedStructsSql(struct: Node, scope: Scope): string {
  const keys = struct.children.map((field) => expressionSql(field, scope)).flatMap((sql) => [`isnull(${sql})`, sql]);
  const item = scope.newName();
  return `transform(array_sort(collect_list(${sparkCall('row', [...keys, expressionSql(struct, scope)])})), ${item} -> ${item}.f${keys.length})`;
}

function callSql(node: Node, scope: Scope): string {
  const { function_name: name, children } = node;
  if (name === 'list_sort') return sortedStructsSql(at(at(children, 0).children, 0), scope);
  const args = children.map((child) => expressionSql(child, scope));
  // Spark allows no subquery within a function that takes a lambda.
  if (name === 'list_filter' && at(children, 1).expr.type === 'OPERATOR_IS_NOT_NULL')
    return `array_compact(${at(args, 0)})`;
  if (name === 'struct_pack')
    return `named_struct(${children.map(({ alias }, index) => `${sparkText(alias)}, ${at(args, index)}`).join(', ')})`;
  const macro = scope.macros.get(name);
  if (macro) return macroSql(macro, args, scope);
  const call = node.distinct ? `${name}(DISTINCT ${args.join(', ')})` : sparkCall(name, args);
  return node.filter ? `${call} FILTER (WHERE ${expressionSql(node.filter, scope)})` : call;
}

function windowSql(node: Node, scope: Scope): string {
  const { partitions, orders, start, start_expr: reach } = node;
  const clauses = [
    partitions.length > 0 && `PARTITION BY ${partitions.map((each) => expressionSql(each, scope)).join(', ')}`,
    orders.length > 0 && `ORDER BY ${orderSql(orders, scope)}`,
    reach &&
      `${start.endsWith('ROWS') ? 'ROWS' : 'RANGE'} BETWEEN ${expressionSql(reach, scope)} PRECEDING AND CURRENT ROW`,
  ];
  const call = callSql(
    node.function_name === 'count' && node.children.length === 0 ? { ...node, function_name: 'count_star' } : node,
    scope,
  );
  return `${call} OVER (${clauses.filter(Boolean).join(' ')})`;
}

function operatorSql({ type, children }: Node, scope: Scope): string {
  const [first = '', ...rest] = children.map((child) => expressionSql(child, scope));
  switch (type) {
    case 'OPERATOR_NOT':
      return `(NOT ${first})`;
    case 'OPERATOR_IS_NULL':
      return `(${first} IS NULL)`;
    case 'OPERATOR_IS_NOT_NULL':
      return `(${first} IS NOT NULL)`;
    case 'COMPARE_IN':
      return `(${first} IN (${rest.join(', ')}))`;
    case 'COMPARE_NOT_IN':
      return `(${first} NOT IN (${rest.join(', ')}))`;
    case 'OPERATOR_COALESCE':
      return `coalesce(${[first, ...rest].join(', ')})`;
    case 'ARRAY_EXTRACT':
      return `try_element_at(${first}, CAST(${at(rest, 0)} AS INT))`;
    case 'STRUCT_EXTRACT':
      return `(${first}).${sparkName(constantText(at(rest, 0)))}`;
    case 'OPERATOR_TRY':
      return first.startsWith('validate_utf8(') ? `try_${first}` : untranslatable('TRY');
    default:
      return untranslatable(type);
  }
}

function castSql({ child, cast_type: type, try_cast: isTry }: Node, scope: Scope): string {
  const value = expressionSql(child, scope);
  const [, hex] = /^\('0x' \|\| (.*)\)$/s.exec(value) ?? [];
  return sparkCast(hex === undefined ? value : `conv(${hex}, 16, 10)`, type, isTry);
}

export function expressionSql(node: Node, scope: Scope): string {
  const sql = (part: Node): string => expressionSql(part, scope);
  switch (node.class) {
    case 'COLUMN_REF': {
      const [first = '', ...fields] = node.column_names;
      return [scope.bound.get(first) ?? sparkName(first), ...fields.map(sparkName)].join('.');
    }
    case 'CONSTANT':
      return sparkConstant(node.value);
    case 'CAST':
      return castSql(node, scope);
    case 'COMPARISON':
      return `(${sql(node.left)} ${COMPARISONS[node.type] ?? untranslatable(node.type)} ${sql(node.right)})`;
    case 'CONJUNCTION':
      return `(${node.children.map(sql).join(node.type.endsWith('AND') ? ' AND ' : ' OR ')})`;
    case 'BETWEEN':
      return `(${sql(node.input)} BETWEEN ${sql(node.lower)} AND ${sql(node.upper)})`;
    case 'CASE':
      return `CASE ${node.case_checks.map((check) => `WHEN ${sql(check.when_expr)} THEN ${sql(check.then_expr)}`).join(' ')} ELSE ${sql(node.else_expr)} END`;
    case 'SUBQUERY': {
      const query = `(${scope.query(node.subquery.node)})`;
      // Never null: Spark answers a NOT IN that could be by comparing every pair of rows. No query of ours asks it of a null.
      if (node.subquery_type === 'ANY') return `((${sql(node.child)} IN ${query}) <=> true)`;
      return node.subquery_type === 'EXISTS' ? `EXISTS ${query}` : query;
    }
    case 'OPERATOR':
      return operatorSql(node, scope);
    case 'FUNCTION':
      return callSql(node, scope);
    case 'WINDOW':
      return windowSql(node, scope);
    case 'LAMBDA':
      return lambdaSql(node, scope);
    default:
      return untranslatable(node.class);
  }
}
