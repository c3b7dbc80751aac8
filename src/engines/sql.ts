// The one place where names, values and paths become SQL.
import type { Fact } from '../common/errors';

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

export function literal(text: string | null): string {
  if (text === null) return 'NULL';
  // A NUL would end the statement early.
  return text.includes('\0')
    ? `(${text.split('\0').map(literal).join(' || chr(0) || ')})`
    : `'${text.replaceAll("'", "''")}'`;
}

export function integer(value: number): string {
  if (!Number.isSafeInteger(value)) throw new RangeError(`${value} is not a whole number`);
  return String(value);
}

/** From text such as `0.05`, so that it never is a float. */
export function decimal(text: string): string {
  if (!/^-?\d{1,18}(\.\d{1,18})?$/.test(text)) throw new RangeError(`${text} is not a decimal number`);
  return `(${text})`;
}

export function list(texts: (string | null)[]): string {
  return `[${texts.map(literal).join(', ')}]`;
}

/** DuckDB reads paths as globs; in brackets, a special character stands for itself. */
export function escapeGlob(path: string): string {
  return path.replace(/[[*?]/g, '[$&]');
}

export function fileList(paths: string[]): string {
  return list(paths.map(escapeGlob));
}

export function unionAll(queries: string[]): string {
  return queries.map((query) => `(${query})`).join('\nUNION ALL\n');
}

export const POSITION = 'Position';

/** Where in a query an error is, from all the text before it. */
export function positionFacts(before: string): Fact[] {
  const lines = before.split('\n');
  return [{ label: POSITION, value: `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}` }];
}

/** A spreadsheet would run text that starts like a formula, and round or strip an id of digits. An apostrophe keeps both text. */
export function spreadsheetText(value: string): string {
  return String.raw`CASE WHEN regexp_matches(${value}, '^\s*[=+\-@]|^[\t\r]|^(0\d+|\d{12,}|\d+[eE]\d+)$') THEN '''' || ${value} ELSE ${value} END`;
}
