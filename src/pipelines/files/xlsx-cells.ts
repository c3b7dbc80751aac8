// What a worksheet's number stands for, by its format.
import { Literal, type Value } from './records';

const DAY_MS = 86_400_000;
/** Days from a date system's day 0 to 1970. */
const EPOCHS = { 1900: 25_569, 1904: 24_107 };
const BUILT_IN: Partial<Record<number, string>> = {
  ...{ 2: '0.00', 4: '0.00', 7: '0.00', 8: '0.00', 39: '0.00', 40: '0.00', 43: '0.00', 44: '0.00' },
  ...Object.fromEntries(
    [14, 15, 16, 17, 27, 28, 29, 30, 31, 34, 35, 36, 50, 51, 52, 53, 54, 55, 56, 57, 58].map((id) => [id, 'd']),
  ),
  ...Object.fromEntries([18, 19, 20, 21, 32, 33, 45, 47].map((id) => [id, 'h'])),
  ...{ 22: 'd h', 46: '[h]' },
};

export interface NumberFormat {
  shows: 'number' | 'date' | 'date and time' | 'time';
  fractionDigits: number;
  /** With zeros in front, as for postcodes. */
  wholeDigits: number;
}

export function numberFormatOf(id: number, code = BUILT_IN[id] ?? ''): NumberFormat {
  const signs = (
    code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General/gi, '').split(';')[0] ?? ''
  ).toLowerCase();
  const [hasTime, hasDate] = [/[hs]/.test(signs), /[dy]/.test(signs) || /^[^hs]*m[^hs]*$/.test(signs)];
  return {
    shows: hasDate ? (hasTime ? 'date and time' : 'date') : hasTime ? 'time' : 'number',
    fractionDigits: /[%e]|,$/.test(signs) ? 0 : (/\.(0+)/.exec(signs)?.[1]?.length ?? 0),
    wholeDigits: /^0+$/.test(signs) ? signs.length : 0,
  };
}

const two = (number: number): string => String(Math.floor(number)).padStart(2, '0');

export function momentOf(days: number, shows: NumberFormat['shows'], system: keyof typeof EPOCHS): string | undefined {
  const ms = Math.round(days * DAY_MS);
  if (days < 0 || days >= 2_958_466) return undefined;
  if (shows === 'time')
    return `${two(ms / 3_600_000)}:${two((ms / 60_000) % 60)}:${two((ms / 1000) % 60)}${ms % 1000 === 0 ? '' : `.${String(ms % 1000).padStart(3, '0')}`}`;
  // The 1900 system counts a 29 February that never was.
  if (system === 1900 && Math.floor(days) === 60) return '1900-02-29';
  const iso = new Date(ms - (EPOCHS[system] - Number(system === 1900 && days < 60)) * DAY_MS).toISOString();
  return shows === 'date' && ms % DAY_MS === 0 ? iso.slice(0, 10) : iso.replace(/(\.000)?Z$/, '');
}

/** A spreadsheet keeps 15 digits, and what its file has beyond them is noise. */
export function numberCell(stored: string, format: NumberFormat | undefined, system: keyof typeof EPOCHS): Value {
  const number = Number(stored);
  if (!Number.isFinite(number)) return stored;
  const moment = format && format.shows !== 'number' ? momentOf(number, format.shows, system) : undefined;
  if (moment !== undefined) return moment;
  const text = /^-?\d+$/.test(stored) ? stored : String(Number(number.toPrecision(15)));
  if (/^\d+$/.test(text) && text.length < (format?.wholeDigits ?? 0))
    return text.padStart(format?.wholeDigits ?? 0, '0');
  const [whole = '', fraction = ''] = text.split('.');
  const digits = text.includes('e') ? 0 : (format?.fractionDigits ?? 0);
  return new Literal(digits > fraction.length ? `${whole}.${fraction.padEnd(digits, '0')}` : text);
}
