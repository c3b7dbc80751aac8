// Splitting lines into fields. A broken quote costs its own line, and reading goes on with the next.
import { sumBy } from '../../common/collections';
import { isTooLong, MAX_RECORD_BYTES, tooLong, type FileRecord } from './records';

export const UNCLOSED_QUOTE = 'a quote that never closes';
export const TEXT_AFTER_QUOTE = 'a quote that never closes, or text after a closing quote';

type Parsed = { values: string[]; lastLine: number } | { fault: string };

/** Exports write `="0042"` so that a spreadsheet keeps the zeros. */
const unguarded = (field: string): string => (field.startsWith('="') ? field.replace(/^="([^"]*)"$/, '$1') : field);

/** A quote opens a field only at its start. Elsewhere, as in `5" disk`, it is text. */
function parseQuoted(lines: string[], first: number, delimiter: string, trim: boolean): Parsed {
  const values: string[] = [];
  let [index, text, at] = [first, lines[first] ?? '', 0];
  const pastSpaces = (from: number): number => {
    while (text[from] === ' ' && delimiter !== ' ') from++;
    return from;
  };
  for (; at <= text.length; at++) {
    if (text[pastSpaces(at)] !== '"') {
      const found = text.indexOf(delimiter, at);
      const field = text.slice(at, (at = found < 0 ? text.length : found));
      values.push(unguarded(trim ? field.trim() : field));
      continue;
    }
    let field = '';
    at = pastSpaces(at) + 1;
    for (;;) {
      const quote = text.indexOf('"', at);
      if (quote < 0) {
        const next = lines[++index];
        if (next === undefined) return { fault: UNCLOSED_QUOTE };
        [field, text, at] = [`${field}${text.slice(at)}\n`, next, 0];
        continue;
      }
      const isDoubled = text[quote + 1] === '"';
      field += text.slice(at, quote + Number(isDoubled));
      at = quote + 1 + Number(isDoubled);
      if (!isDoubled) break;
    }
    at = pastSpaces(at);
    if (at < text.length && text[at] !== delimiter) return { fault: TEXT_AFTER_QUOTE };
    values.push(unguarded(field));
  }
  return { values, lastLine: index };
}

/** The records that these lines hold whole, and how many lines they take. `isAll`: no more lines will come. */
export function splitRecords(
  lines: string[],
  firstLine: number,
  { delimiter, trim = false }: { delimiter: string; trim?: boolean },
  isAll: boolean,
): { records: FileRecord[]; used: number } {
  const records: FileRecord[] = [];
  for (let index = 0; index < lines.length; index++) {
    const [line, raw] = [firstLine + index, lines[index] ?? ''];
    if (!raw.includes('"')) {
      const values = raw.split(delimiter);
      records.push({ line, raw, values: trim ? values.map((field) => field.trim()) : values });
      continue;
    }
    const parsed = parseQuoted(lines, index, delimiter, trim);
    if ('values' in parsed) {
      const whole = parsed.lastLine > index ? lines.slice(index, parsed.lastLine + 1).join('\n') : raw;
      if (isTooLong(whole)) throw tooLong(`The record that starts on line ${line}`);
      records.push({ line, raw: whole, values: parsed.values });
      index = parsed.lastLine;
    } else if (isAll || parsed.fault !== UNCLOSED_QUOTE) records.push({ line, raw, values: [], fault: parsed.fault });
    else return { records, used: index };
  }
  return { records, used: lines.length };
}

export async function* csvRecords(
  batches: AsyncIterable<string[]>,
  dialect: { delimiter: string; trim?: boolean },
  skippedLines = 0,
): AsyncGenerator<FileRecord[]> {
  let [waiting, line, length] = [[] as string[], 1, 0];
  const lengthOf = (lines: string[]): number => sumBy(lines, (each) => each.length + 1);
  for await (const lines of batches) {
    for (const each of lines) waiting.push(each);
    // An open quote stays open until another comes.
    if (length > 0 && (length += lengthOf(lines)) <= MAX_RECORD_BYTES && !lines.some((each) => each.includes('"')))
      continue;
    const skipped = Math.min(waiting.length, Math.max(0, skippedLines + 1 - line));
    const { records, used } = splitRecords(waiting.slice(skipped), line + skipped, dialect, false);
    [waiting, line] = [waiting.slice(skipped + used), line + skipped + used];
    yield records;
    if ((length = lengthOf(waiting)) > MAX_RECORD_BYTES)
      throw tooLong(`Line ${line} has a quote that never closes, or a field that`);
  }
  yield splitRecords(waiting, line, dialect, true).records;
}
