// JSON Lines, one array of objects, or objects one after another on as many lines as they like.
import { LakescopeError } from '../../common/errors';
import { NotJson, parseJsonValue } from './json-value';
import { linesOf } from './lines';
import { isTooLong, requireFewColumns, tooLong, type FileRecord, type RecordFile, type Value } from './records';
import type { TextFile } from './text';

type Piece = Required<Pick<FileRecord, 'line' | 'raw'>>;

async function* byLines(chunks: AsyncIterable<string>): AsyncGenerator<Piece[]> {
  let line = 0;
  for await (const lines of linesOf(chunks))
    yield lines.map((raw) => ({ line: ++line, raw })).filter(({ raw }) => raw.trim() !== '');
}

/** The values at the top, or in the arrays at the top. A broken one could end anywhere, so it fails the file. */
async function* byBrackets(chunks: AsyncIterable<string>): AsyncGenerator<Piece[]> {
  let [line, depth, isInArray, isInText, isEscaped] = [1, 0, false, false, false];
  let open: Piece | undefined;
  for await (const chunk of chunks) {
    const pieces: Piece[] = [];
    let start = 0;
    const close = (end: number): void => {
      if (open) pieces.push({ line: open.line, raw: (open.raw + chunk.slice(start, end)).trimEnd() });
      open = undefined;
    };
    for (let at = 0; at < chunk.length; at++) {
      const sign = chunk.charAt(at);
      if (sign === '\n') line++;
      if (isInText) [isInText, isEscaped] = [isEscaped || sign !== '"', !isEscaped && sign === '\\'];
      else if (depth === 0 && (sign === ',' || (sign === ']' && isInArray))) {
        close(at);
        isInArray &&= sign === ',';
      } else if (sign === '[' && !open && !isInArray) isInArray = true;
      else if (sign > ' ') {
        if (!open) [open, start] = [{ line, raw: '' }, at];
        if (sign === '"') isInText = true;
        else if (sign === '{' || sign === '[') depth++;
        else if ((sign === '}' || sign === ']') && --depth <= 0) {
          close(at + 1);
          depth = 0;
        }
      }
    }
    if (open) open.raw += chunk.slice(start);
    const long = [...pieces, ...(open ? [open] : [])].find(({ raw }) => isTooLong(raw));
    if (long) throw tooLong(`The record that starts on line ${long.line}`);
    yield pieces;
  }
  if (isInArray) throw new LakescopeError('damaged', 'Its JSON array never closes. The file may have been cut short.');
  if (open)
    throw new LakescopeError(
      'damaged',
      `The JSON that starts on line ${open.line} never closes. The file may have been cut short.`,
    );
}

async function headOf(text: TextFile): Promise<string> {
  let head = '';
  for await (const chunk of text.chunks()) if ((head = (head + chunk).trimStart()).length > 4096) break;
  return head;
}

export async function openJson(text: TextFile): Promise<RecordFile> {
  const head = await headOf(text);
  const [first = '', second = ''] = head.split('\n', 2);
  // In JSON Lines, even after a broken line, the next starts an object.
  const isSpread =
    head.startsWith('[') ||
    (head.startsWith('{') && !first.trimEnd().endsWith('}') && !second.startsWith('{') && second !== '');
  const [names, places] = [[] as string[], new Map<string, number>()];

  function recordOf({ line, raw }: Piece): FileRecord {
    let parsed: Value;
    try {
      parsed = parseJsonValue(raw);
    } catch (error) {
      if (error instanceof NotJson) return { line, raw, values: [], fault: error.message };
      throw error;
    }
    if (!(parsed instanceof Map)) return { line, raw, values: [], fault: 'not a JSON object' };
    const values = Array<Value>(names.length).fill(null);
    for (const [key, value] of parsed) {
      if (!places.has(key)) requireFewColumns(places.set(key, names.push(key) - 1).size);
      values[places.get(key) ?? 0] = value;
    }
    return { line, raw, values };
  }

  return {
    dialect: { format: 'json', encoding: text.encoding },
    names,
    notes: [],
    async *batches() {
      for await (const pieces of (isSpread ? byBrackets : byLines)(text.chunks())) yield pieces.map(recordOf);
    },
  };
}
