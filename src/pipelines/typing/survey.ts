// What all the values of one column, in one file, could be.
import { Literal, textOf, type Value } from '../files/records';
import type { DateOrder, DecimalMark } from '../sources/dataset';
import { parseMoment, type Moment } from './moments';
import { fitsDouble, fitsInteger, parseLiteral, parseNumeral, type Numeral } from './numerals';

const MAX_NOTED_LINES = 1000;
/** An object with more keys than this is a lookup table, not a record. */
const MAX_FIELDS = 500;

/** What exports put in place of a missing number or date. */
const PLACEHOLDER = /^(null|\\n|#?n\/a|na|nan|nat|none|-|)$/i;
export const isPlaceholder = (text: string): boolean => text.length <= 4 && PLACEHOLDER.test(text);
export const isTruth = (text: string): boolean => text.length <= 5 && /^(true|false)$/i.test(text);
export const isInfinity = (text: string): boolean => /^[-+]?inf(inity)?$/i.test(text);
const isSheetError = (text: string): boolean => /^#[A-Z/0]+[!?]$/.test(text);

export const MARKS: DecimalMark[] = ['.', ','];
export const ORDERS: DateOrder[] = ['day-first', 'month-first'];

/** Of the values that are numbers with one decimal mark. */
class NumberFacts {
  count = 0;
  /** Those that are none with the other mark. */
  only = 0;
  whole = 0;
  fraction = 0;
  leastFraction = Infinity;
  fitDouble = true;
  fitInteger = true;
  /** With at most `.0` after them. */
  areWhole = true;
}

export interface Example {
  line: number;
  text: string;
}

export class Survey {
  /** Values other than null, and of those the placeholders, the truth values and the infinities. */
  count = 0;
  missing = 0;
  truths = 0;
  infinities = 0;
  missingExample: string | undefined;
  /** So plainly text that looking on would only cost time. */
  isText = false;

  readonly numbers = { '.': new NumberFacts(), ',': new NumberFacts() };
  literals = 0;
  code: Example | undefined;
  readonly currencies = new Set<string>();
  /** One that is another number with the other mark. */
  doubtfulNumber: Example | undefined;

  readonly dates = { 'day-first': { count: 0, only: 0 }, 'month-first': { count: 0, only: 0 } };
  doubtfulDate: Example | undefined;
  shortYear: (Example & { isDashed: boolean }) | undefined;
  times = 0;
  zones = 0;
  hasNanos = false;
  /** Whether all its days lie where nanoseconds can count them. */
  fitsNanos = true;

  /** Values that are no number and no date, spreadsheet errors apart: how many, and the first of them. */
  strays = 0;
  readonly firstStrays: Example[] = [];

  objects = 0;
  lists = 0;
  readonly fields = new Map<string, Survey>();
  item: Survey | undefined;

  add(value: Value | undefined, line: number): void {
    if (value === null || value === undefined) return;
    this.count++;
    if (this.isText) return;
    if (Array.isArray(value)) {
      this.lists++;
      for (const each of value) (this.item ??= new Survey()).add(each, line);
    } else if (value instanceof Map) {
      this.objects++;
      for (const [key, each] of value) {
        if (!this.fields.has(key)) this.fields.set(key, new Survey());
        this.fields.get(key)?.add(each, line);
      }
      this.isText = this.fields.size > MAX_FIELDS;
    } else this.addScalar(textOf(value)?.trim() ?? '', value instanceof Literal, line);
  }

  private addScalar(text: string, isLiteral: boolean, line: number): void {
    const numeral = isLiteral
      ? parseLiteral(text)
      : text[4] === '-' && text[7] === '-'
        ? undefined
        : parseNumeral(text);
    const moment = numeral ? undefined : parseMoment(text);
    if (numeral) {
      this.literals += Number(isLiteral);
      this.addNumber(numeral, text, line);
    } else if (moment) this.addMoment(moment, text, line);
    else if (isPlaceholder(text)) {
      this.missing++;
      if (text !== '') this.missingExample ??= text;
    } else if (isTruth(text)) this.truths++;
    else if (isInfinity(text)) this.infinities++;
    else if (!isSheetError(text)) {
      if (++this.strays <= MAX_NOTED_LINES) this.firstStrays.push({ line, text: text.slice(0, 100) });
      else this.isText = this.strays > 0.9 * this.count;
    }
  }

  private addNumber(numeral: Numeral, text: string, line: number): void {
    for (const mark of MARKS) {
      const [digits, facts] = [numeral[mark], this.numbers[mark]];
      if (!digits) continue;
      facts.count++;
      facts.only += Number(!numeral[mark === '.' ? ',' : '.']);
      facts.whole = Math.max(facts.whole, digits.whole);
      facts.fraction = Math.max(facts.fraction, digits.fraction);
      facts.leastFraction = Math.min(facts.leastFraction, digits.fraction);
      facts.fitDouble &&= fitsDouble(digits);
      facts.areWhole &&= digits.fraction === 0 || digits.text.endsWith('.0');
      facts.fitInteger &&= facts.areWhole && (digits.whole < 19 || fitsInteger(digits.text.replace('.0', '')));
    }
    if (numeral['.'] && numeral[','] && numeral['.'].text !== numeral[','].text) this.doubtfulNumber ??= { line, text };
    if (numeral.isCode) this.code ??= { line, text };
    if (numeral.currency !== undefined) this.currencies.add(numeral.currency);
  }

  private addMoment(moment: Moment, text: string, line: number): void {
    const { 'day-first': dayFirst, 'month-first': monthFirst, time, offset, isDotted } = moment;
    for (const order of ORDERS) this.dates[order].count += Number(moment[order] !== undefined);
    if (dayFirst === undefined) this.dates['month-first'].only++;
    else if (monthFirst === undefined) this.dates['day-first'].only++;
    else if (dayFirst !== monthFirst && !isDotted) this.doubtfulDate ??= { line, text };
    if (moment.shortYearAfter)
      this.shortYear ??= { line, text, isDashed: moment.shortYearAfter === '-' && time === undefined };
    this.times += Number(time !== undefined);
    this.zones += Number(offset !== undefined);
    this.hasNanos ||= (time?.length ?? 0) > 'hh:mm:ss.ffffff'.length;
    const day = dayFirst ?? monthFirst ?? '';
    this.fitsNanos &&= day >= '1678' && day < '2262';
  }
}
