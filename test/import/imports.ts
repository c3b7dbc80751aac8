import path from 'node:path';
import { call, rowsOf } from '../support/api';
import { folderWith, tempFolder } from '../support/temp';

type Content = string | Uint8Array;

/** Imports a file, or a folder of several, and reads the table back. `letters` are [line, raw text, reason]. */
export async function imported(content: Content | Record<string, Content>, options = {}, name = 'data.csv') {
  const isOne = typeof content === 'string' || content instanceof Uint8Array;
  const source = isOne ? path.join(folderWith({ [name]: content }), name) : folderWith(content);
  const result = await call('importFiles', { path: source, destination: path.join(tempFolder(), 'table'), ...options });
  const letters = result.deadLetters ? await rowsOf(result.deadLetters) : [];
  return {
    result,
    notes: result.notes.join('\n'),
    types: Object.fromEntries(result.columns.map((column) => [column.name, column.type])),
    rows: await rowsOf(result.table),
    letters: letters.map(([, line, reason, raw]) => [Number(line), raw, reason]),
  };
}

/** One column, quoted beside another. Gives its type and its values. */
export async function column(values: string[], options = {}) {
  const { types, rows, letters, notes } = await imported(
    `k,v\n${values.map((value) => `x,"${value}"\n`).join('')}`,
    options,
  );
  return {
    type: types.v,
    values: rows.map(([, value]) => value),
    rejected: letters.map(([line]) => values[line - 2]),
    notes,
  };
}
