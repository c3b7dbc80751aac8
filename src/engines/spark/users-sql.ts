// The little that is done with SQL that a user wrote for Spark. It is cut into tokens, and never parsed.
import { LakescopeError } from '../../common/errors';

const TOKEN =
  /--.*|\/\*[^]*?\*\/|[rR](?:'[^']*'|"[^"]*")|'(?:\\[^]|[^'\\])*'|"(?:\\[^]|[^"\\])*"|`(?:``|[^`])*`|[\p{L}\d_]+|\s+|[^]/gu;
const isBlank = (token: string): boolean => /^(\s|--|\/\*)/.test(token);
const tokensOf = (sql: string): string[] => sql.match(TOKEN) ?? [];

/** Every name that stands where a table could. */
export function namesIn(sql: string): string[] {
  const tokens = tokensOf(sql).filter((token) => !isBlank(token));
  return tokens
    .filter((token, index) => /^(from|join|table|,)$/i.test(tokens[index - 1] ?? '') && /^[`\p{L}\d_]/u.test(token))
    .map((token) => (token.startsWith('`') ? token.slice(1, -1).replaceAll('``', '`') : token));
}

export function withoutEnding(sql: string): string {
  const tokens = tokensOf(sql);
  return tokens.slice(0, tokens.findLastIndex((token) => !isBlank(token) && token !== ';') + 1).join('');
}

/** What can stand in brackets after FROM is a query, and writes nothing. Spark checks that; this gives the likely cases a better message. */
export function requireQuery(sql: string): void {
  const tokens = tokensOf(withoutEnding(sql)).filter((token) => !isBlank(token));
  if (/^(select|with|from|values|table|\()$/i.test(tokens[0] ?? '') && !tokens.includes(';')) return;
  throw new LakescopeError('invalid-argument', 'Give one query. Statements that write or change settings are not run.');
}

/** Puts in what `expand` gives for a call. Spark's own SQL functions have fixed types, which would round a decimal. */
export function withCallsExpanded(sql: string, expand: (name: string, args: string[]) => string | undefined): string {
  const tokens = tokensOf(sql).reverse();
  /** Up to the bracket that closes them, as a list of arguments. */
  const readArguments = (): { args: string[]; closing: string } => {
    const args: string[][] = [[]];
    for (let token = tokens.pop(); token !== undefined; token = tokens.pop()) {
      const own = args.at(-1) ?? [];
      if (token === ')') return { args: args.map((each) => each.join('')), closing: token };
      if (token === ',') args.push([]);
      else if (token === '(') {
        const inner = readArguments();
        const name = own.at(-2) === '.' ? undefined : own.at(-1);
        const expanded =
          name === undefined
            ? undefined
            : expand(
                name,
                inner.args.map((each) => `(${each})`),
              );
        if (expanded === undefined) own.push(`(${inner.args.join()}${inner.closing}`);
        else own.splice(-1, 1, expanded);
      } else own.push(token);
    }
    return { args: args.map((each) => each.join('')), closing: '' };
  };
  let text = '';
  while (tokens.length > 0) {
    const { args, closing } = readArguments();
    text += args.join() + closing;
  }
  return text;
}
