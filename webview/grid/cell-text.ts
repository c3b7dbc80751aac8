import type { Cell, RowColumn } from '../../src/api/types';

export function cellText(cell: Cell): string {
  return typeof cell === 'string' ? cell : JSON.stringify(cell);
}

export function isNumeric({ type }: RowColumn): boolean {
  return /^(U?INT\d|DECIMAL|FLOAT|DOUBLE)/.test(type);
}

/** A spreadsheet would run text that starts like a formula; an apostrophe keeps it text. Numbers need none. */
function spreadsheetField(text: string): string {
  const safe = /^\s*[=+\-@]|^[\t\r]/.test(text) && !/^-\d+(\.\d+)?(e[+-]\d+)?$/.test(text) ? `'${text}` : text;
  return /[\t\r\n]|^"/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** Tab-separated, for pasting into a spreadsheet. Null is an empty field. */
export function toTabSeparated(rows: Cell[][]): string {
  return rows
    .map((row) => row.map((cell) => (cell === null ? '' : spreadsheetField(cellText(cell)))).join('\t'))
    .join('\n');
}

/** One object a row. Written as text, because an object would reorder some column names and merge repeated ones. */
export function toJson(names: string[], rows: Cell[][]): string {
  const objects = rows.map(
    (row) => `  {${row.map((cell, column) => `${JSON.stringify(names[column])}: ${JSON.stringify(cell)}`).join(', ')}}`,
  );
  return `[\n${objects.join(',\n')}\n]`;
}

/** Offset, hex and ASCII, 16 bytes a line. */
export function hexDump(hex: string, maxBytes: number): string {
  const lines = hex.slice(2, 2 + 2 * maxBytes).match(/.{1,32}/g) ?? [];
  return lines
    .map((line, index) => {
      const bytes = line.match(/../g) ?? [];
      const ascii = bytes.map((byte) => String.fromCharCode(parseInt(byte, 16)).replace(/[^ -~]/, '.')).join('');
      return `${(16 * index).toString(16).padStart(4, '0')}  ${bytes.join(' ').padEnd(47)}  ${ascii}`;
    })
    .join('\n');
}
