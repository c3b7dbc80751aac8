// Finding the table in rows of cells, as CSV files and worksheets have them: its header, and what is no row of it.
import { groupBy } from '../../common/collections';
import { at, LakescopeError } from '../../common/errors';
import { plural } from '../../common/format';
import { parseMoment } from '../typing/moments';
import { parseNumeral } from '../typing/numerals';
import { looseName } from './names';
import { requireFewColumns, textOf, type FileOptions, type FileRecord, type Value } from './records';

/** A title, an account number and the like may stand above the header. */
const MAX_HEADER_RECORD = 50;
export const SAMPLED_RECORDS = 500;
export const MORE_FIELDS = 'more fields than the header';
const TOTAL =
  /^\s*((grand|sub)[ -]?)?(totals?|sum|summe|gesamt(summe)?|totaal|totale|somme|итого|合计|合計)\s*(\([^()]*\))?\s*:?\s*$/i;

export interface Header {
  /** Undefined where the rows start at once. */
  record: FileRecord | undefined;
  names: string[];
  /** How many of the names are expected ones, if that is more than a coincidence. */
  known: number;
}

const isEmpty = (cell: Value | undefined): boolean =>
  cell === null || cell === undefined || cell === '' || (typeof cell === 'string' && cell.trim() === '');
export const isBlank = ({ values, fault }: FileRecord): boolean => fault === undefined && values.every(isEmpty);
const extentOf = ({ values }: FileRecord): number => values.findLastIndex((cell) => !isEmpty(cell)) + 1;
const filledOf = ({ values }: FileRecord): string[] =>
  values.flatMap((cell) => (isEmpty(cell) ? [] : (textOf(cell)?.trim() ?? [])));
export const isFigure = (text: string): boolean => parseNumeral(text) !== undefined || parseMoment(text) !== undefined;
/** Years can be names. */
export const holdsData = (record: FileRecord): boolean =>
  filledOf(record).some((text) => isFigure(text) && !/^(19|20)\d\d$/.test(text));

/** The most frequent; of those, the largest. */
export function commonest(numbers: number[]): number {
  return (
    [...groupBy(numbers, (number) => number)].sort((a, b) => b[1].length - a[1].length || b[0] - a[0])[0]?.[0] ?? 0
  );
}

const isLabelled = (record: FileRecord): boolean => filledOf(record)[0]?.endsWith(':') === true;

/** Without a last block that is shorter than the table above it, and not much wider. */
function withoutSummary(sample: FileRecord[]): FileRecord[] {
  let gaps = 0;
  const blocks = [...groupBy(sample, (record) => (isBlank(record) ? -++gaps : gaps))].filter(([key]) => key >= 0);
  const [table = [], last] = blocks.slice(-2).map(([, records]) => records);
  const [head, next] = [table.at(-1), last?.[0]];
  if (!head || !last || !next) return sample;
  const rows = table.filter(
    (each) =>
      each.values.length === head.values.length &&
      !isLabelled(each) &&
      2 * extentOf(each) > Math.max(2, extentOf(next)),
  );
  return rows.length > Math.max(2, last.length) ? sample.filter(({ line }) => line <= head.line) : sample;
}

function likeliest(sample: FileRecord[]): FileRecord | undefined {
  const rows = sample.filter((record) => !isBlank(record) && !record.fault);
  const later = rows.slice(Math.min(MAX_HEADER_RECORD, rows.length >> 1));
  const [extent, filled] = [
    -commonest(later.map((record) => -extentOf(record))),
    commonest(later.map((record) => filledOf(record).length)),
  ];
  const isWide = (record: FileRecord): boolean => filledOf(record).length > filled / 2;
  const isApart = (record: FileRecord): boolean => {
    // A block of its own, above a blank row and another that could be the header.
    const gap = sample.findIndex((each) => each.line > record.line && isBlank(each));
    const [block, [next, below]] = [
      rows.filter(({ line }) => line < (sample[gap]?.line ?? 0)),
      rows.filter(({ line }) => line > (sample[gap]?.line ?? Infinity)),
    ];

    const isNarrower = next !== undefined && block.every((each) => filledOf(each).length < filledOf(next).length);
    return (
      next !== undefined &&
      !holdsData(next) &&
      isWide(next) &&
      (isNarrower || (below !== undefined && holdsData(below) && !block.some(holdsData)))
    );
  };
  const isRemark = (record: FileRecord): boolean => filledOf(record)[0]?.startsWith('# ') === true;
  const [firstPlain, ...plain] = rows.filter((record) => !isRemark(record));
  // `# id,amount` above figures is a header.
  const hasRemarks = firstPlain !== undefined && !holdsData(firstPlain) && plain.some(holdsData);
  const top = rows
    .slice(0, MAX_HEADER_RECORD)
    .filter((record) => isWide(record) && !isLabelled(record) && !isApart(record) && !(hasRemarks && isRemark(record)));
  const full = top.filter((record) => extentOf(record) >= extent);
  const [first] = full;
  if (first && !holdsData(first)) {
    // Above rows of text, a header may just lack its last name.
    const before = top.find(({ line, values }) => line === first.line - 1 && values.length === first.values.length);
    return before && !holdsData(before) && !full.some(holdsData) ? before : first;
  }
  const above = top.findLast((record) => !holdsData(record) && record.line < (first?.line ?? Infinity));
  // Names such as dates, over figures: a header if some column holds another kind of thing than its name is.
  const isNamed = first?.values.some((cell, index) => {
    const below = full
      .slice(1)
      .flatMap(({ values }) => (isEmpty(values[index]) ? [] : (textOf(values[index])?.trim() ?? [])));
    const name = textOf(cell)?.trim() ?? '';
    const differs = (text: string): boolean =>
      parseMoment(name)
        ? parseNumeral(text) !== undefined
        : /\p{L}{2}/u.test(name) && !isFigure(name) && isFigure(text);
    return below.length > 0 && below.every(differs);
  });
  return above ?? (isNamed ? first : undefined);
}

export function findHeader(sample: FileRecord[], { headerLine, expected = [] }: FileOptions): Header {
  const wanted = new Set(expected.map(looseName));
  const knownIn = (record: FileRecord | undefined): number => {
    const count = record ? filledOf(record).filter((name) => wanted.has(looseName(name))).length : 0;
    return count > 1 ? count : 0;
  };
  const [best] = sample.slice(0, wanted.size > 0 ? MAX_HEADER_RECORD : 0).toSorted((a, b) => knownIn(b) - knownIn(a));
  const record =
    headerLine === undefined
      ? knownIn(best) > 0
        ? best
        : likeliest(sample.length < SAMPLED_RECORDS ? withoutSummary(sample) : sample)
      : sample.find(({ line }) => line === headerLine);
  if (headerLine && (!record || isBlank(record) || record.fault))
    throw new LakescopeError(
      'invalid-argument',
      `Line ${headerLine} is no header: no names start there, within the first ${SAMPLED_RECORDS} rows.`,
    );
  const widest = (count: (each: FileRecord) => number): number =>
    commonest(sample.filter((each) => !isBlank(each)).map(count));
  const names =
    record?.values.map((cell) => textOf(cell)?.trim() ?? '') ??
    Array<string>(widest(({ values }) => values.length)).fill('');
  return { record, names, known: knownIn(record) };
}

export function headerNotes(sample: FileRecord[], { record }: Header, options: FileOptions): string[] {
  const above = sample.filter(
    (each) => each.line < (record?.line ?? 0) && !isBlank(each) && !/^"?sep=/i.test(each.raw ?? ''),
  );
  if (options.headerLine !== undefined) return [];
  if (!record)
    return [
      'It seems to have no header, so its columns are numbered. If it has one, give its line with --header-line.',
    ];
  return above.length > 0
    ? [
        `The header is on line ${record.line}; ${plural(above.length, 'row')} above it ${above.length === 1 ? 'is' : 'are'} left out.`,
      ]
    : [];
}

export function looksLikeTotals(record: FileRecord): boolean {
  const label = record.values.find((cell) => !isEmpty(cell));
  return (
    typeof label === 'string' &&
    TOTAL.test(label) &&
    filledOf(record)
      .slice(1)
      .every((text) => parseNumeral(text) !== undefined)
  );
}

/** The records below the header, with an empty field as null. */
export async function* rowsBelow(
  batches: AsyncIterable<FileRecord[]>,
  { record: header, names }: Header,
  { padRows, keepTotals }: FileOptions,
): AsyncGenerator<FileRecord[]> {
  const needed = header ? extentOf(header) : names.length;
  requireFewColumns(needed);
  const faultOf = (record: FileRecord): string | undefined => {
    const { values } = record;
    if (values.length > names.length && extentOf(record) > names.length) return MORE_FIELDS;
    if (values.length < needed && !padRows) return `${plural(values.length, 'field')}, where the header has ${needed}`;
    return header && needed > 1 && header.values.every((name, index) => index >= needed || name === values[index])
      ? 'the header again'
      : undefined;
  };
  // Possible totals, and the footer below them.
  let held: FileRecord[] = [];
  const isFooter = (record: FileRecord): boolean =>
    held.length > 0 && held.length < MAX_HEADER_RECORD && needed > 1 && filledOf(record).length === 1;
  for await (const batch of batches) {
    const rows: FileRecord[] = [];
    for (const record of batch) {
      if (record.line <= (header?.line ?? 0) || isBlank(record)) continue;
      record.fault ??= faultOf(record);
      const { values } = record;
      for (let index = 0; index < values.length; index++) if (at(values, index) === '') values[index] = null;
      if (record.fault === undefined && !keepTotals && (looksLikeTotals(record) || isFooter(record))) held.push(record);
      else if (record.fault !== undefined || held.length === 0) rows.push(record);
      else {
        // Rows follow, so those were rows too.
        for (const each of [...held, record]) rows.push(each);
        held = [];
      }
    }
    yield rows;
  }
  yield held.map((record) => ({
    ...record,
    fault: `${looksLikeTotals(record) ? 'a row of totals' : 'a line below the totals'} (--keep-totals takes it as data)`,
  }));
}
