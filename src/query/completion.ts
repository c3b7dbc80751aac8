// What can be typed at a place in a query: the lake's tables, or the columns of those that the statement names.
import { quoted } from '../common/format';
import type { CatalogTable } from './run';
import { tokensOf, type Span, type Token } from './statements';

/** The words that DuckDB does not take as a bare column name. A test checks them against its own list. */
const RESERVED = new Set(
  `all analyse analyze and anti any array as asc asof asymmetric at authorization binary both by case cast check
  collate collation column columns concurrently constraint create cross default deferrable desc describe
  distinct do else end except false fetch for foreign freeze from full generated glob group having ilike in
  initially inner intersect into is isnull join lambda lateral leading left like limit map natural not notnull
  null offset on only or order outer overlaps pivot pivot_longer pivot_wider placing positional primary qualify
  references returning right select semi show similar some struct summarize symmetric table tablesample then to
  trailing true try_cast union unique unpack unpivot using variadic verbose when where window with`.split(/\s+/),
);

interface Completion {
  kind: 'table' | 'column';
  name: string;
  /** As it must be typed. */
  text: string;
  detail: string;
}

export function asTyped(name: string): string {
  return /^[a-z_]\w*$/i.test(name) && !RESERVED.has(name.toLowerCase()) ? name : quoted(name);
}

const is = (token: Token | undefined, ...values: string[]): boolean =>
  token !== undefined && token.kind !== 'text' && values.includes(token.value.toLowerCase());

/** `replaces` is the name that is being typed, with its quotes. */
export function completionsAt(
  sql: string,
  offset: number,
  catalog: CatalogTable[],
): { replaces: Span; items: Completion[] } {
  const all = tokensOf(sql);
  const current = all.find(({ kind, start, end }) => kind !== 'sign' && start < offset && offset <= end);
  // An open quote runs to the end of the text, which must not be replaced.
  const isClosed = current && !/\s/.test(sql.slice(offset, current.end));
  const replaces = { start: current?.start ?? offset, end: isClosed ? current.end : offset };
  if (current && current.kind !== 'name') return { replaces, items: [] };

  const statementPart = (tokens: Token[]): Token[] => {
    const end = tokens.findIndex(({ kind, value }) => kind === 'sign' && value === ';');
    return tokens.slice(0, end < 0 ? undefined : end).filter(({ kind }) => kind !== 'comment');
  };
  const backwards = statementPart(tokensOf(sql.slice(0, replaces.start)).reverse());
  const tokens = [...backwards.toReversed(), ...statementPart(tokensOf(sql.slice(replaces.end)))];
  const tableOf = (token: Token | undefined): CatalogTable | undefined =>
    catalog.find(({ name, path }) => is(token, name.toLowerCase(), path.toLowerCase()));
  const columnsOf = ({ name: table, columns }: CatalogTable): Completion[] =>
    columns.map(({ name, type }) => ({ kind: 'column', name, text: asTyped(name), detail: `${type}, in ${table}` }));
  const tables = catalog.map(({ name, path }): Completion => ({
    kind: 'table',
    name,
    text: asTyped(name),
    detail: path,
  }));

  const [previous, qualifier] = backwards;
  if (is(previous, '.')) {
    const aliased = tokens.flatMap((token, index) =>
      is(token, qualifier?.value.toLowerCase() ?? '')
        ? (tableOf(tokens[index - (is(tokens[index - 1], 'as') ? 2 : 1)]) ?? [])
        : [],
    );
    const table = aliased[0] ?? tableOf(qualifier);
    return { replaces, items: table ? columnsOf(table) : [] };
  }
  if (is(previous, 'from', 'join', 'describe', 'summarize')) return { replaces, items: tables };
  const named = [...new Set(tokens.flatMap((token) => tableOf(token) ?? []))];
  const columns = new Map(
    (named.length > 0 ? named : catalog).flatMap(columnsOf).map((column) => [column.name, column]),
  );
  return { replaces, items: [...columns.values(), ...tables] };
}
