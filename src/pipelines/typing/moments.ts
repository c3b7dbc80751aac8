// Dates and times as they are written around the world.
import type { DateOrder } from '../sources/dataset';

export interface Moment extends Record<DateOrder, string | undefined> {
  /** `hh:mm:ss`, with any fraction. */
  time?: string;
  /** `+hh:mm`. */
  offset?: string;
  /** Nobody writes the month first with dots. */
  isDotted?: boolean;
  /** What stands before a year of two digits. */
  shortYearAfter?: string;
}

const MAX_LENGTH = 80;
const LANGUAGES = ['en', 'en-GB', 'de', 'fr', 'es', 'it', 'pt', 'nl', 'sv', 'da', 'nb'];
const CLOCK =
  /(?:T|,?\s+(?:at |um |à )?)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|GMT)?\s*(?:([+-]\d\d)(?::?(\d\d))?)?$/i;
/** What most files have, where it needs no calendar to be valid. */
const PLAIN = /^[1-9]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])(?:[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d)?$/;
/** As POSIX has it: 68 is 2068, and 69 is 1969. */
const FIRST_SHORT_YEAR = 69;

let words: { months: Map<string, number>; weekdays: Set<string> } | undefined;

const bare = (word: string): string =>
  word
    .normalize('NFD')
    .replace(/[\p{M}.]/gu, '')
    .toLowerCase();

function loadWords(): NonNullable<typeof words> {
  const namesOf = (part: 'month' | 'weekday', date: number): string[] =>
    LANGUAGES.flatMap((language) =>
      (['long', 'short'] as const).map((width) =>
        bare(new Intl.DateTimeFormat(language, { [part]: width, timeZone: 'UTC' }).format(date)),
      ),
    );
  const months = Array.from({ length: 12 }, (_, month) =>
    namesOf('month', Date.UTC(2001, month, 15)).map((name): [string, number] => [name, month + 1]),
  );
  const weekdays = Array.from({ length: 7 }, (_, day) => namesOf('weekday', Date.UTC(2001, 0, day + 1)));
  return { months: new Map([...months.flat(), ['mrz', 3]]), weekdays: new Set(weekdays.flat()) };
}

function isoDay(year: string, month: number | string, day: string): string | undefined {
  const [y, m, d] = [
    year.length === 2 ? Number(year) + (Number(year) < FIRST_SHORT_YEAR ? 2000 : 1900) : Number(year),
    Number(month),
    Number(day),
  ];
  const days = m === 2 ? 28 + Number(y % 4 === 0 && (y % 100 !== 0 || y % 400 === 0)) : 30 + ((m + (m >> 3)) & 1);
  if (!(y >= 1 && m >= 1 && m <= 12 && d >= 1 && d <= days)) return undefined;
  return `${String(y).padStart(4, '0')}-${m < 10 ? '0' : ''}${m}-${d < 10 ? '0' : ''}${d}`;
}

function namedDay(text: string): string | undefined {
  if (!/^[\p{L}\p{M}\d\s.,/-]+$/u.test(text) || !/\d\d$|^\d{4}/.test(text)) return undefined;
  const { months, weekdays } = (words ??= loadWords());
  const parts = (text.replace(/(\d)(st|nd|rd|th|er)\b/i, '$1').match(/[\p{L}\p{M}]+|\d+/gu) ?? [])
    .map(bare)
    .filter((part) => part !== 'de' && part !== 'of');
  const [first = '', second = '', third = '', more] =
    parts.length === 4 && weekdays.has(parts[0] ?? '') ? parts.slice(1) : parts;
  const [day, name, year] = months.has(first)
    ? [second, first, third]
    : first.length === 4
      ? [third, second, first]
      : [first, second, third];
  const month = months.get(name);
  return month && more === undefined && /^\d\d?$/.test(day) && /^(\d\d){1,2}$/.test(year)
    ? isoDay(year, month, day)
    : undefined;
}

function parseDay(text: string): Moment | undefined {
  const yearFirst = /^(\d{4})(?:([-/.]) ?(\d\d?)\2 ?(\d\d?)\.?|年(\d\d?)月(\d\d?)日)$/.exec(text);
  const [, first = '', sign, second = '', year = ''] = yearFirst
    ? []
    : (/^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)$/.exec(text) ?? []);
  if (sign === undefined) {
    const day = yearFirst
      ? isoDay(yearFirst[1] ?? '', yearFirst[3] ?? yearFirst[5] ?? '', yearFirst[4] ?? yearFirst[6] ?? '')
      : namedDay(text);
    return day === undefined ? undefined : { 'day-first': day, 'month-first': day };
  }
  // `1.2.10` is a version.
  if (sign === '.' && year.length === 2 && first.length + second.length < 4) return undefined;
  const moment = {
    'day-first': isoDay(year, second, first),
    'month-first': isoDay(year, first, second),
    isDotted: sign === '.',
    ...(year.length === 2 && { shortYearAfter: sign }),
  };
  return (moment['day-first'] ?? moment['month-first']) === undefined ? undefined : moment;
}

/** What trimmed text is in each order of day and month. Undefined if it is a date in neither. */
export function parseMoment(text: string): Moment | undefined {
  if (text.length < 6 || text.length > MAX_LENGTH) return undefined;
  if (PLAIN.test(text)) {
    const day = text.slice(0, 10);
    return { 'day-first': day, 'month-first': day, time: text.length > 10 ? text.slice(11) : undefined };
  }
  const clock = text.includes(':') ? CLOCK.exec(text) : null;
  const moment = parseDay(clock ? text.slice(0, clock.index) : text);
  if (!moment || !clock) return moment;
  const [, hours, minutes = '', seconds = '00', fraction = '', half, zone, offsetHours, offsetMinutes = '00'] = clock;
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : Number(hours);
  if (
    Number(hours) > (half ? 12 : minutes + seconds + fraction === '0000' ? 24 : 23) ||
    minutes > '59' ||
    seconds > '59' ||
    Math.abs(Number(offsetHours ?? 0)) > 18 ||
    offsetMinutes > '59'
  )
    return undefined;
  const digits = fraction.replace(/0+$/, '');
  moment.time = `${String(hour).padStart(2, '0')}:${minutes}:${seconds}${digits && `.${digits}`}`;
  moment.offset = offsetHours ? `${offsetHours}:${offsetMinutes}` : zone && '+00:00';
  return moment;
}
