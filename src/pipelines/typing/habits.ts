// Which decimal mark and which order of day and month a column has. What cannot be told is asked, never guessed.
import { sumBy } from '../../common/collections';
import type { DateOrder, DecimalMark } from '../sources/dataset';
import { MARKS, ORDERS, type Example, type Survey } from './survey';

export interface Habits {
  decimalMark?: DecimalMark;
  dateOrder?: DateOrder;
}

export interface Question {
  option: keyof Habits;
  message: string;
}

/** The surveys to go by, the nearest first: the column in its file, the column in all files, the file, all. */
type Circles = Survey[][];

/** Values that show the other way are taken for mistakes while they are no more than this share. */
const STRAY_SHARE = 0.2;

/** `mixed` where both ways are shown too often. */
function shownBy<T extends string>(
  ways: T[],
  surveys: Survey[],
  only: (survey: Survey, way: T) => number,
): T | 'mixed' | undefined {
  const [first = 0, second = 0] = ways.map((way) => sumBy(surveys, (survey) => only(survey, way)));
  if (first + second === 0) return undefined;
  return Math.min(first, second) > Math.max(1, STRAY_SHARE * (first + second)) || first === second
    ? 'mixed'
    : ways[Number(second > first)];
}

function settle<T extends string>(
  ways: T[],
  [own = [], ...wider]: Circles,
  only: (survey: Survey, way: T) => number,
  given: T | undefined,
  earlier: T | undefined,
): T | 'mixed' | undefined {
  const shown = shownBy(ways, own, only);
  // What was given may be meant for another file, so it yields where no value bears it out and some go against it.
  if (given !== undefined) return shown === undefined || own.some((survey) => only(survey, given) > 0) ? given : shown;
  for (const circle of [own, ...wider]) {
    const way = shownBy(ways, circle, only);
    if (way !== undefined) return way;
  }
  return earlier;
}

const quote = (column: string, { line, text }: Example, file: string): string =>
  `In column "${column}", "${text}" (${file}, line ${line})`;

export interface Asking {
  column: string;
  file: string;
  delimiter: string | undefined;
  given: Habits;
  /** What earlier files of the same source showed. */
  earlier: Habits;
  questions: Question[];
  notes: string[];
}

function noteBorrowed({ column, notes }: Asking, { text }: Example, way: string): void {
  if (!notes.some((note) => note.startsWith(`${column}: "`)))
    notes.push(`${column}: "${text}" is read ${way}, as other columns or files are written.`);
}

export function markOf(own: Survey, circles: Circles, asking: Asking): DecimalMark {
  const mark = settle(
    MARKS,
    circles,
    (survey, way) => survey.numbers[way].only,
    asking.given.decimalMark,
    asking.earlier.decimalMark,
  );
  const { doubtfulNumber: example, numbers } = own;
  if (mark !== undefined && mark !== 'mixed') {
    if (example && !asking.given.decimalMark && numbers[mark].only === 0)
      noteBorrowed(asking, example, `with a decimal ${mark === '.' ? 'point' : 'comma'}`);
    return mark;
  }
  // Where the delimiter is no semicolon, `1.234` has a decimal point.
  if (example && (mark === 'mixed' || asking.delimiter === ';' || example.text.includes(',')))
    asking.questions.push({
      option: 'decimalMark',
      message: `${quote(asking.column, example, asking.file)} could have a decimal point or a decimal comma. Pass --decimal-mark . or --decimal-mark , (in lakescope.yaml: decimalMark).`,
    });
  return numbers[','].only > numbers['.'].only ? ',' : '.';
}

export function orderOf(own: Survey, circles: Circles, asking: Asking): DateOrder {
  const order = settle(
    ORDERS,
    circles,
    (survey, way) => survey.dates[way].only,
    asking.given.dateOrder,
    asking.earlier.dateOrder,
  );
  if (order !== undefined && order !== 'mixed') {
    if (own.doubtfulDate && !asking.given.dateOrder && own.dates[order].only === 0)
      noteBorrowed(asking, own.doubtfulDate, order);
    return own.doubtfulDate || own.dates[order].only > 0 || asking.given.dateOrder ? order : 'day-first';
  }
  if (own.doubtfulDate)
    asking.questions.push({
      option: 'dateOrder',
      message: `${quote(asking.column, own.doubtfulDate, asking.file)} could have the day or the month first. Pass --date-order day-first or --date-order month-first (in lakescope.yaml: dateOrder).`,
    });
  return own.dates['month-first'].only > own.dates['day-first'].only ? 'month-first' : 'day-first';
}

/** What all the surveys show, for later files that do not. */
export function habitsOf(surveys: Survey[]): Habits {
  const [mark, order] = [
    shownBy(MARKS, surveys, (survey, way) => survey.numbers[way].only),
    shownBy(ORDERS, surveys, (survey, way) => survey.dates[way].only),
  ];
  return {
    ...(mark && mark !== 'mixed' && { decimalMark: mark }),
    ...(order && order !== 'mixed' && { dateOrder: order }),
  };
}
