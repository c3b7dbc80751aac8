// The one place where names, values and paths become SQL.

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
export function fileList(paths: string[]): string {
  return list(paths.map((path) => path.replace(/[[*?]/g, '[$&]')));
}

export function unionAll(queries: string[]): string {
  return queries.map((query) => `(${query})`).join('\nUNION ALL\n');
}
