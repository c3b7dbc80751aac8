// Which columns and row groups of a table a whole query can touch. Wherever that is in doubt, the answer is all of them.
import type { DuckDbSession } from '../../engines/duckdb-engine';
import type { Needs } from '../../pipelines/table-sql/fetch';
import { withConfinedSession, type QueryEnvironment } from '../../query/session';
import { parseQuery, partsOf, type Expression } from '../../query/syntax';
import { findColumn, RowSet } from '../../rows/row-set';
import type { Table } from '../../tables/table';
import { firstRowGroups } from '../sampling';
import { compileFilter } from './filter';
import { funnelOf } from './funnel';

type Node = Record<string, unknown>;

/** These take a table by its name, or all of its columns. */
const OPAQUE_FUNCTIONS = /^(query_table|histogram(_values)?|summary)$/i;
const CLOCK = /^(current_(date|time|timestamp)|localtime(stamp)?)$/i;

function nodesOf(value: unknown): Node[] {
  if (typeof value !== 'object' || value === null) return [];
  return [...(Array.isArray(value) ? [] : [value as Node]), ...Object.values(value).flatMap(nodesOf)];
}

const texts = (value: unknown): string[] =>
  Array.isArray(value) ? value.map((each) => String(each).toLowerCase()) : [];
const qualifierOf = (mention: Node): string => String(mention.alias || mention.table_name).toLowerCase();
const hasAliases = (node: Node): boolean => texts(node.column_name_alias).length > 0;

function columnsNamed(nodes: Node[], mentions: Node[]): Set<string> | undefined {
  const qualifiers = mentions.map(qualifierOf);
  const takesAll = (node: Node): boolean =>
    ['STAR', 'POSITIONAL_REFERENCE'].includes(String(node.class)) ||
    ['PIVOT', 'SHOW_REF'].includes(String(node.type)) ||
    node.ref_type === 'NATURAL' ||
    // A table's name stands for its whole row.
    qualifiers.includes(texts(node.column_names).at(-1) ?? '');
  if (nodes.some(takesAll) || mentions.some(hasAliases)) return undefined;
  return new Set(nodes.flatMap((node) => [...texts(node.column_names), ...texts(node.using_columns)]));
}

/** Whether dropping rows of the table before the joins is the same as dropping them after. */
function isFilteredThrough(from: Node, mention: Node): boolean {
  if (from === mention) return !mention.sample && !hasAliases(mention);
  if (from.type !== 'JOIN' || from.sample || !['REGULAR', 'CROSS'].includes(String(from.ref_type))) return false;
  const sides = { INNER: [from.left, from.right], LEFT: [from.left], SEMI: [from.left], ANTI: [from.left] }[
    String(from.join_type)
  ];
  return sides?.some((side) => isFilteredThrough(side as Node, mention)) === true;
}

/** The parts of the WHERE that speak of this table alone, with its name taken off their columns. */
function conditionOn(select: Node, mention: Node, set: RowSet): Expression | undefined {
  const [qualifier, where] = [qualifierOf(mention), structuredClone(select.where_clause) as Expression | null];
  const sharesNames = nodesOf(select.from_table).some((node) => texts(node.using_columns).length > 0);
  const isOwn = (part: Expression): boolean => {
    const [first, ...rest] = part.column_names ?? [];
    if (first === undefined) return true;
    if (first.toLowerCase() === qualifier && rest[0] !== undefined && !findColumn(set, first)) {
      part.column_names = rest;
      return findColumn(set, rest[0]) !== undefined;
    }
    // With more to it, the name could also be another table's.
    const isPlain = rest.length === 0 || (select.from_table === mention && first.toLowerCase() !== qualifier);
    return findColumn(set, first) ? isPlain && !sharesNames : rest.length === 0 && CLOCK.test(first);
  };
  const children = (where?.type === 'CONJUNCTION_AND' ? (where.children ?? []) : where ? [where] : []).filter(
    (part) => partsOf(part).every((inner) => inner.class !== 'SUBQUERY') && partsOf(part).every(isOwn),
  );
  return children.length > 0 ? { class: 'CONJUNCTION', type: 'CONJUNCTION_AND', children } : undefined;
}

/** For a query that only shows some rows, how many it goes through. */
function rowsShown(select: Node, mention: Node): number | undefined {
  const [limit, ...others] = select.modifiers as Node[];
  const isPlain =
    select.from_table === mention &&
    others.length + (select.group_expressions as unknown[]).length === 0 &&
    select.aggregate_handling === 'STANDARD_HANDLING' &&
    !['where_clause', 'having', 'qualify'].some((clause) => select[clause]) &&
    partsOf(select.select_list).every((part) => ['STAR', 'COLUMN_REF'].includes(part.class));
  const count = (node: unknown): number =>
    Number((node as { value?: { value?: { '#'?: string } } } | null)?.value?.value?.['#']);
  const rows =
    isPlain && limit?.type === 'LIMIT_MODIFIER' ? count(limit.limit) + (limit.offset ? count(limit.offset) : 0) : NaN;
  return Number.isSafeInteger(rows) ? rows : undefined;
}

async function needsIn(
  session: DuckDbSession,
  sql: string,
  name: string,
  set: RowSet,
  { task }: QueryEnvironment,
): Promise<Needs> {
  const nodes = nodesOf(await parseQuery(session, sql));
  const mentions = nodes.filter(
    (node) => node.type === 'BASE_TABLE' && String(node.table_name).toLowerCase() === name.toLowerCase(),
  );
  if (
    mentions.length === 0 ||
    nodes.some((node) => OPAQUE_FUNCTIONS.test(String((node.function as Node | undefined)?.function_name)))
  )
    return {};
  const columns = columnsNamed(nodes, mentions);
  const described = nodesOf(nodes.filter((node) => node.type === 'SHOW_REF' && node.show_type === 'DESCRIBE'));
  const kept = new Map<string, Set<number>>();
  for (const mention of mentions.filter((each) => !described.includes(each))) {
    const select = nodes.find(
      (node) => node.type === 'SELECT_NODE' && !node.sample && isFilteredThrough(node.from_table as Node, mention),
    );
    const [condition, rows] = select ? [conditionOn(select, mention, set), rowsShown(select, mention)] : [];
    const funnel = condition && (await funnelOf(set, await compileFilter(session, set, condition), [], task));
    const groups = funnel
      ? [...funnel.kept].map(([file, indexes]): [string, number[]] => [file.path, indexes])
      : rows === undefined
        ? undefined
        : await firstRowGroups(set, set.files, rows);
    if (!groups) return { columns };
    for (const [file, indexes] of groups) kept.set(file, new Set([...(kept.get(file) ?? []), ...indexes]));
  }
  return {
    columns,
    rowGroups: new Map([...kept].map(([file, indexes]) => [file, [...indexes].sort((a, b) => a - b)])),
  };
}

/** `name` is what the query calls the table. */
export function queryNeeds(sql: string, name: string, table: Table, environment: QueryEnvironment): Promise<Needs> {
  return withConfinedSession({ tables: [] }, environment, (session) =>
    needsIn(session, sql, name, new RowSet(table, []), environment),
  );
}
