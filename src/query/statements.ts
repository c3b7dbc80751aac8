// Just enough of SQL's spelling to tell where a statement ends, and what is a name in it.

export interface Token {
  kind: 'comment' | 'text' | 'name' | 'sign';
  /** For a name, without its quotes. */
  value: string;
  start: number;
  end: number;
}

export interface Span {
  start: number;
  end: number;
}

const TOKEN =
  /(?<comment>--.*|\/\*)|(?<text>[eE]'(?:\\[^]|''|[^'])*'?|'[^']*'?|\$(?<tag>[\p{L}_][\p{L}\d_]*|)\$[^]*?(?:\$\k<tag>\$|$))|"(?<quoted>(?:""|[^"])*)"?|(?<word>[\p{L}_][\p{L}\d_$]*)|\S/gu;

/** Block comments nest. */
function endOfComment(sql: string, from: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = from;
  for (let depth = 1; depth > 0;) {
    const mark = marks.exec(sql);
    if (!mark) return sql.length;
    depth += mark[0] === '/*' ? 1 : -1;
  }
  return marks.lastIndex;
}

export function tokensOf(sql: string): Token[] {
  const [pattern, tokens] = [new RegExp(TOKEN), [] as Token[]];
  for (let match = pattern.exec(sql); match; match = pattern.exec(sql)) {
    const { comment, text, quoted, word } = match.groups ?? {};
    if (comment === '/*') pattern.lastIndex = endOfComment(sql, pattern.lastIndex);
    const name = quoted?.replaceAll('""', '"') ?? word;
    const kind = comment ? 'comment' : text ? 'text' : name === undefined ? 'sign' : 'name';
    tokens.push({ kind, value: name ?? match[0], start: match.index, end: pattern.lastIndex });
  }
  return tokens;
}

/** Each from its first word to its last, or to its semicolon. */
export function statementsOf(sql: string): Span[] {
  const statements: Span[] = [];
  let open: Span | undefined;
  for (const { kind, value, start, end } of tokensOf(sql)) {
    const isEnd = kind === 'sign' && value === ';';
    if (kind === 'comment' || (isEnd && !open)) continue;
    if (!open) statements.push((open = { start, end }));
    open.end = end;
    if (isEnd) open = undefined;
  }
  return statements;
}

/** The one that the cursor is in. Between two, the one that ends on its line, or else the next. */
export function statementAt(sql: string, offset: number): Span | undefined {
  const statements = statementsOf(sql);
  const before = statements.findLast(({ start }) => start <= offset);
  if (before && !sql.slice(before.end, Math.max(before.end, offset)).includes('\n')) return before;
  return statements.find(({ start }) => start > offset) ?? before;
}
