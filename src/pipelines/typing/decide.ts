// A column's type, from the surveys of all its values in all the files.
import { distinct, sumBy } from '../../common/collections';
import { clip, plural } from '../../common/format';
import { uniqueNames } from '../files/names';
import type { Value } from '../files/records';
import { scalarConverter, type Converter } from './converters';
import { markOf, orderOf, type Asking, type Habits, type Question } from './habits';
import { decimalOf, fieldsOf, INSTANT, isExactNumber, itemOf, structOf } from './sql-types';
import { MARKS, ORDERS, type Survey } from './survey';

/** A column of amounts or dates stays one while at most this share of it is neither. Those rows are rejected. */
const MISFIT_SHARE = 1 / 3;
/** With more fraction digits than this, and not always as many, numbers are measurements. */
const MAX_FIXED_FRACTION = 9;

const CODE_NAME = /(^|_)(sort|code|sortcode|ref|id|no|number)(_|$)/i;
/** Such as a diagnosis, V58.6, or a section, 1.2.3. */
const DOTTED_CODE = /^([A-Z]\d+(\.\d+)*|\d+(\.\d+){2,})$/;

export interface SurveyedFile {
  name: string;
  delimiter: string | undefined;
  /** Its format quotes text, so digits in quotes are text on purpose. */
  quotesText: boolean;
  surveys: Survey[];
}

export interface Seen {
  survey: Survey;
  file: SurveyedFile;
}

export interface Context {
  given: Habits;
  earlier: Habits;
  all: Survey[];
  /** Whether the row is rejected anyway, for another column. */
  isLost(file: SurveyedFile, line: number): boolean;
  questions: Question[];
  notes: string[];
}

interface Wish {
  /** By the user. */
  forced?: string;
  /** In earlier files of the same source. */
  known?: string;
}

export interface Decision {
  type: string;
  converterFor(file: SurveyedFile): Converter;
}

const total = (seen: Seen[], count: (survey: Survey) => number): number => sumBy(seen, ({ survey }) => count(survey));

function numberType(seen: Seen[], marks: Habits[], { forced, known }: Wish): string | undefined {
  const facts = seen.map(({ survey }, index) => survey.numbers[marks[index]?.decimalMark ?? '.']);
  const most = (key: 'whole' | 'fraction'): number => facts.reduce((max, each) => Math.max(max, each[key]), 0);
  const earlier = decimalOf(known ?? '');
  const [whole, scale] = [most('whole'), Math.max(most('fraction'), earlier?.scale ?? 0)];
  const isFixed = forced === 'DECIMAL' || (known !== undefined && isExactNumber(known));
  // A data frame writes whole numbers as 7.0 once one of them is missing.
  const isWhole = scale === 0 || (scale === 1 && facts.every((each) => each.areWhole));
  if (isWhole && !earlier && forced !== 'DECIMAL')
    return facts.every((each) => each.fitInteger) || isFixed ? 'BIGINT' : undefined;
  const varies = facts.some((each) => each.leastFraction < scale);
  const isMeasured = (scale > MAX_FIXED_FRACTION && varies) || whole + scale > 38;
  if (isMeasured && !isFixed && facts.every((each) => each.fitDouble)) return 'DOUBLE';
  if (whole + scale > 38 && !isFixed) return undefined;
  return `DECIMAL(${whole + scale > 18 || earlier?.precision === 38 ? 38 : 18},${Math.min(scale, 38)})`;
}

function momentType(seen: Seen[], column: string, known: string | undefined, notes: string[]): string | undefined {
  const [times, zones] = [total(seen, (survey) => survey.times), total(seen, (survey) => survey.zones)];
  const short = seen.find(({ survey }) => survey.shortYear)?.survey.shortYear;
  if (short) notes.push(`${column}: years of two digits, as in "${short.text}", are taken as 1969 to 2068.`);
  if (zones > 0 && zones < times) notes.push(`${column}: times without a zone are taken as UTC.`);
  if (known?.startsWith('TIMESTAMP')) return known;
  if (!seen.some(({ survey }) => survey.hasNanos)) return zones > 0 ? INSTANT : times > 0 ? 'TIMESTAMP' : 'DATE';
  if (zones > 0) notes.push(`${column}: to keep its nanoseconds, it is a timestamp without a zone, in UTC.`);
  return seen.every(({ survey }) => survey.fitsNanos) ? 'TIMESTAMP_NS' : undefined;
}

/** Why a column that is mostly numbers is text all the same. */
function whyNoNumber(seen: Seen[], context: Context): string | undefined {
  const code = seen.find(({ survey }) => survey.code)?.survey.code;
  const currencies = distinct(seen.flatMap(({ survey }) => [...survey.currencies]));
  if (code) return `a number would not keep "${code.text}"`;
  if (currencies.length > 1) return `it has several currencies (${currencies.slice(0, 5).join(', ')})`;
  const dotted = seen
    .flatMap(({ survey }) =>
      survey.numbers['.'].leastFraction < survey.numbers['.'].fraction ? survey.firstStrays : [],
    )
    .find(({ text }) => DOTTED_CODE.test(text));
  if (dotted && currencies.length === 0) return `line ${dotted.line} has "${dotted.text}"`;
  // Whole numbers are often ids, and one that is not a number shows that.
  const isWhole =
    currencies.length === 0 &&
    seen.every(({ survey }) =>
      MARKS.some(
        (mark) =>
          survey.numbers[mark].fraction === 0 &&
          survey.numbers[mark].count >= Math.max(survey.numbers['.'].count, survey.numbers[','].count),
      ),
    );
  for (const { survey, file } of isWhole ? seen : []) {
    const stray = survey.firstStrays.find(({ line }) => !context.isLost(file, line));
    if (stray) return `line ${stray.line} has "${clip(stray.text, 40)}"`;
    if (survey.strays > survey.firstStrays.length || survey.truths + survey.dates['day-first'].count > 0)
      return 'not all its values are numbers';
  }
  return undefined;
}

function kindOf(
  seen: Seen[],
  column: string,
  wish: Wish,
  context: Context,
): 'number' | 'moment' | 'BOOLEAN' | 'VARCHAR' {
  const set = wish.forced ?? wish.known;
  if (set !== undefined)
    return /^(DATE|TIMESTAMP[^[]*)$/.test(set)
      ? 'moment'
      : set === 'BOOLEAN'
        ? set
        : set === 'DOUBLE' || set === 'DECIMAL' || isExactNumber(set)
          ? 'number'
          : 'VARCHAR';
  const filled = total(seen, ({ count, missing }) => count - missing);
  if (filled === 0 || seen.some(({ survey }) => survey.isText || survey.objects + survey.lists > 0)) return 'VARCHAR';
  if (total(seen, ({ truths }) => truths) === filled) return 'BOOLEAN';
  const isMost = (count: number): boolean =>
    count > 0 && filled - count <= Math.max(MISFIT_SHARE * filled, Number(count > 1));
  if (isMost(total(seen, ({ dates }) => Math.max(...ORDERS.map((order) => dates[order].count))))) {
    // A bank's sort code, 20-11-45, has the shape of a date.
    const dashed = seen.find(({ survey }) => survey.shortYear?.isDashed)?.survey.shortYear;
    const isCode =
      dashed &&
      (CODE_NAME.test(column) ||
        seen.some(({ survey }) => survey.firstStrays.some(({ text }) => /^\d\d-\d\d-\d\d$/.test(text))));
    if (isCode)
      context.notes.push(`${column} is text, as "${dashed.text}" may be a code. If it is a date, give it that type.`);
    return isCode ? 'VARCHAR' : 'moment';
  }
  if (
    !isMost(
      total(seen, ({ numbers, infinities }) => infinities + Math.max(...MARKS.map((mark) => numbers[mark].count))),
    )
  )
    return 'VARCHAR';
  const isQuotedId = seen.every(
    ({ file, survey }) =>
      file.quotesText && survey.literals === 0 && survey.numbers['.'].fraction + survey.numbers[','].fraction === 0,
  );
  const cause = isQuotedId ? undefined : whyNoNumber(seen, context);
  if (cause) context.notes.push(`${column} is text, as ${cause}.`);
  return isQuotedId || cause ? 'VARCHAR' : 'number';
}

function decideScalar(column: string, seen: Seen[], wish: Wish, context: Context): Decision {
  const kind = kindOf(seen, column, wish, context);
  const [everywhere, questions] = [seen.map(({ survey }) => survey), [] as Question[]];
  const habits = seen.map(({ survey, file }): Habits => {
    const asking: Asking = { ...context, column, file: file.name, delimiter: file.delimiter, questions };
    const circles = [[survey], everywhere, file.surveys, context.all];
    return kind === 'number'
      ? { decimalMark: markOf(survey, circles, asking) }
      : kind === 'moment'
        ? { dateOrder: orderOf(survey, circles, asking) }
        : {};
  });
  const given =
    wish.forced === 'DECIMAL' ? undefined : (wish.forced ?? (wish.known === 'DOUBLE' ? wish.known : undefined));
  const found =
    kind === 'number'
      ? numberType(seen, habits, wish)
      : kind === 'moment'
        ? momentType(seen, column, wish.known, given ? [] : context.notes)
        : kind;
  const type = given ?? found ?? 'VARCHAR';
  if (type !== 'VARCHAR') {
    context.questions.push(...questions.slice(0, 1));
    const example = seen.find(({ survey }) => survey.missingExample)?.survey.missingExample;
    const [currency] = seen.flatMap(({ survey }) => [...survey.currencies]);
    if (example && !(type === 'DOUBLE' && /^nan$/i.test(example)))
      context.notes.push(
        `${column}: ${plural(
          total(seen, ({ missing }) => missing),
          'value',
        )} such as "${example}" became null.`,
      );
    if (currency && kind === 'number') context.notes.push(`${column} is in ${currency}, which is not kept.`);
    const areSerials =
      type === 'BIGINT' &&
      seen.every(({ survey }) => survey.numbers['.'].whole === 5) &&
      /(^|[^a-z])(date|datum|day)([^a-z]|$)/i.test(column);
    if (areSerials)
      context.notes.push(`${column} may be dates as a spreadsheet counts them. If so, give it the type date.`);
  } else if (found === undefined) context.notes.push(`${column} is text, as no type holds all its digits.`);
  const converters = new Map(
    seen.map(({ file }, index) => [file, scalarConverter(type, habits[index] ?? {}, wish.forced !== undefined)]),
  );
  return { type, converterFor: (file) => converters.get(file) ?? scalarConverter(type, {}, false) };
}

function decideList(column: string, seen: Seen[], known: string | undefined, context: Context): Decision {
  const items = seen.flatMap(({ survey: { item }, file }) => (item ? [{ survey: item, file }] : []));
  const item = decide(`${column}[]`, items, { known: itemOf(known ?? '') }, context);
  return {
    type: `${item.type}[]`,
    converterFor(file) {
      const convert = item.converterFor(file);
      return (value) => {
        const all = (value as Value[]).map((each) => (each === null ? null : convert(each)));
        return all.includes(undefined) ? undefined : (all as Value[]);
      };
    },
  };
}

function decideStruct(column: string, seen: Seen[], known: string | undefined, context: Context): Decision {
  const earlier = fieldsOf(known ?? '');
  const keys = distinct([...(earlier?.keys() ?? []), ...seen.flatMap(({ survey }) => [...survey.fields.keys()])]);
  // SQL could not tell such keys apart, or name them.
  if (keys.length === 0 || uniqueNames(keys).some((name, index) => name !== keys[index]))
    return decideScalar(column, seen, { known: 'VARCHAR' }, context);
  const fields = keys.map((key) => {
    const own = seen.flatMap(({ survey, file }) =>
      [survey.fields.get(key)].flatMap((field) => (field ? [{ survey: field, file }] : [])),
    );
    return { key, ...decide(`${column}.${key}`, own, { known: earlier?.get(key) }, context) };
  });
  return {
    type: structOf(fields.map(({ key, type }) => [key, type])),
    converterFor(file) {
      const converters = fields.map((field) => ({ key: field.key, convert: field.converterFor(file) }));
      return (value) => {
        const all = converters.map(({ key, convert }) => {
          const own = (value as Map<string, Value>).get(key) ?? null;
          return [key, own === null ? null : convert(own)] as const;
        });
        return all.some(([, each]) => each === undefined) ? undefined : new Map(all as [string, Value][]);
      };
    },
  };
}

export function decide(column: string, seen: Seen[], wish: Wish, context: Context): Decision {
  const count = total(seen, (survey) => survey.count);
  const areAll = (kind: 'lists' | 'objects', fits: unknown): boolean =>
    !wish.forced &&
    total(seen, (survey) => survey[kind]) === count &&
    !seen.some(({ survey }) => survey.isText) &&
    (wish.known === undefined ? count > 0 : fits !== undefined);
  if (areAll('lists', itemOf(wish.known ?? ''))) return decideList(column, seen, wish.known, context);
  return areAll('objects', fieldsOf(wish.known ?? ''))
    ? decideStruct(column, seen, wish.known, context)
    : decideScalar(column, seen, wish, context);
}
