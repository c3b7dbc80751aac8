import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { parse } from 'csv-parse/sync';
import { LakescopeError } from '../../common/errors';
import { fileList, integer, literal } from '../../engines/sql';
import type { Job } from '../job';
import type { SourceFile, SourcePart } from './dataset';
import { looseName } from './mapping';
import type { TextFile } from './text-file';
import { requireClosedQuotes } from './whole-text';

const DELIMITERS = [',', ';', '\t', '|'];
/** A title, an account number and the like may stand above the header. */
const MAX_HEADER_LINE = 50;
/** Room for fields past the header's, so that such a row is rejected by itself and does not fail the file. */
const SPARE_COLUMNS = 16;
const MAX_LINE_BYTES = 8_000_000;

interface Header {
  /** From 0. A quoted name may hold a line break, so the header may end on a later line than it starts. */
  lastLine: number;
  delimiter: string;
  names: string[];
  /** How many of the names are expected ones. */
  known: number;
}

function fieldsOf(line: string, delimiter: string): string[] {
  try {
    const names = (parse(line, { delimiter, relax_quotes: true, trim: true })[0] ?? []).map((name) => name.trim());
    return names.slice(0, names.findLastIndex((name) => name !== '') + 1);
  } catch {
    return [];
  }
}

function endOfRecord(lines: string[], first: number): number {
  let quotes = 0;
  const last = lines.findIndex((text, line) => line >= first && (quotes += text.split('"').length - 1) % 2 === 0);
  return Math.max(first, last);
}

/** The line with the most expected names, or else the first with the most fields. */
function findHeader(head: string, delimiter: string | undefined, expected: Set<string>): Header | undefined {
  const lines = head.split('\n').slice(0, MAX_HEADER_LINE);
  const announced = delimiter ?? /^"?sep=(.)"?$/i.exec(lines[0] ?? '')?.[1];
  const candidates = lines.flatMap((_, line) => {
    const lastLine = endOfRecord(lines, line);
    const text = lines.slice(line, lastLine + 1).join('\n');
    return (announced ? [announced] : DELIMITERS).map((each): Header => {
      const names = fieldsOf(text, each);
      return { lastLine, delimiter: each, names, known: names.filter((name) => expected.has(looseName(name))).length };
    });
  });
  const rank = (header: Header): number => (header.known > 1 ? header.known : 0);
  const best = candidates.sort(
    (a, b) => rank(b) - rank(a) || b.names.length - a.names.length || a.lastLine - b.lastLine,
  )[0];
  return best?.names.length ? best : undefined;
}

/** The engine skips records, not lines. Where quotes could make the two differ, it gets a copy with those lines blanked. */
async function skippable(text: TextFile, count: number, scratch: string): Promise<string> {
  const skipped = text.head.split('\n', count).join('\n');
  if (count === 1 || !skipped.includes('"')) return text.path;
  const copy = path.join(scratch, `${randomUUID()}.txt`);
  await fs.promises.writeFile(copy, '-\n'.repeat(count));
  await fs.promises.writeFile(copy, fs.createReadStream(text.path, { start: Buffer.byteLength(skipped) + 1 }), {
    flag: 'a',
  });
  return copy;
}

/** Exports write `="0042"` so that a spreadsheet keeps the zeros. */
const withoutGuard = (column: string): string =>
  String.raw`CASE WHEN starts_with(${column}, '="') THEN regexp_replace(${column}, '^="([^"]*)"$', '\1') ELSE ${column} END AS ${column}`;

export async function csvPart(
  file: SourceFile,
  text: TextFile,
  delimiter: string | undefined,
  expectedNames: string[],
  { scratch, task }: Pick<Job, 'scratch' | 'task'>,
): Promise<SourcePart> {
  const header = findHeader(text.head, delimiter, new Set(expectedNames.map(looseName)));
  if (!header) throw new LakescopeError('empty', 'It has no header line.');
  const columns = header.names.map((name) => ({ name, type: 'VARCHAR' }));
  const all = Array.from({ length: columns.length + SPARE_COLUMNS }, (_, index) => `c${index}`);
  const [own, spare] = [all.slice(0, columns.length), all.slice(columns.length)];
  const anyValue = (names: string[]): string => `trim(concat(${names.join(', ')})) <> ''`;
  const skip = header.lastLine + 1;
  const location = await skippable(text, skip, scratch);
  await requireClosedQuotes(location, header.delimiter, task);
  // Strict, so that a stray quote is an error and does not swallow the rows up to the next one.
  const scan = `read_csv(${fileList([location])}, auto_detect = false, header = false, skip = ${integer(skip)},
    delim = ${literal(header.delimiter)}, quote = '"', escape = '"', new_line = '\\n', strict_mode = true, compression = 'none',
    null_padding = true, parallel = false, max_line_size = ${MAX_LINE_BYTES}, hive_partitioning = false,
    columns = {${all.map((name) => `${name}: 'VARCHAR'`).join(', ')}})`;
  return {
    files: [file],
    columns,
    isText: true,
    delimiter: header.delimiter,
    read: () => `
      SELECT ${own.map(withoutGuard).join(', ')}, ${literal(file.name)} AS _name,
             CASE WHEN ${anyValue(spare)} THEN concat_ws(${literal(header.delimiter)}, ${[...own.map((name) => `coalesce(${name}, '')`), ...spare].join(', ')}) END AS _raw,
             CASE WHEN ${anyValue(spare)} THEN 'more fields than the header' END AS _fault
      FROM ${scan}
      WHERE ${anyValue(all)}`,
  };
}
