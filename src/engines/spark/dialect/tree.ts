// The nodes of DuckDB's parse tree that Lakescope's own SQL has.
import type { Numeral } from '../../sql-tree';

export interface TypeNode {
  id: string;
  type_info: {
    width: Numeral;
    scale: Numeral;
    child_type: TypeNode;
    child_types: { first: string; second: TypeNode }[];
  };
}

export interface Ordering {
  type: string;
  null_order: string;
  expression: Node;
}

/** An expression. Which fields it has depends on its `class`. */
export interface Node {
  class: string;
  type: string;
  alias: string;
  children: Node[];
  child: Node;
  left: Node;
  right: Node;
  input: Node;
  lower: Node;
  upper: Node;
  column_names: string[];
  value: { type: TypeNode; is_null: boolean; value: string | boolean | Numeral | Record<'upper' | 'lower', Numeral> };
  cast_type: TypeNode;
  try_cast: boolean;
  case_checks: { when_expr: Node; then_expr: Node }[];
  else_expr: Node;
  function_name: string;
  distinct: boolean;
  filter: Node | null;
  lhs: Node;
  expr: Node;
  subquery: { node: Query };
  subquery_type: string;
  relation_name: string;
  exclude_list: string[];
  replace_list: { key: string; value: Node }[];
  partitions: Node[];
  orders: Ordering[];
  start: string;
  start_expr: Node | null;
}

export interface From {
  type: string;
  alias: string;
  column_name_alias?: string[];
  table_name: string;
  subquery: { node: Query };
  function: Node;
  left: From;
  right: From;
  join_type: string;
  condition: Node | null;
  using_columns: string[];
}

export interface Query {
  type: string;
  modifiers: { type: string; orders: Ordering[]; limit: Node | null; offset: Node | null }[];
  select_list: Node[];
  from_table: From;
  where_clause: Node | null;
  group_expressions: Node[];
  aggregate_handling: string;
  having: Node | null;
  qualify: Node | null;
  setop_type: string;
  setop_all: boolean;
  left: Query;
  right: Query;
  /** Ours: the names of its columns, where they had to be asked for. */
  columns?: string[];
}

export function untranslatable(what: string): never {
  throw new RangeError(`The Spark dialect lacks ${what}`);
}
