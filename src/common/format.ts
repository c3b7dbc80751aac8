// Pure text helpers. The webviews share this file, so it must not use Node.

const UNITS = ['B', 'KB', 'MB', 'GB', 'TB', 'PB'];
/** Making it takes a tenth of a short command's time, so it waits until it is needed. */
let grouping: Intl.NumberFormat | undefined;

export const KB = 1024;
export const MB = 1024 * KB;
export const GB = 1024 * MB;

export function formatCount(count: number): string {
  return (grouping ??= new Intl.NumberFormat('en-US')).format(count);
}

export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : nouns}`;
}

/** Binary units, to three significant digits. */
export function formatBytes(bytes: number): string {
  let unit = 0;
  let amount = bytes;
  while (amount >= 1023.5 && unit < UNITS.length - 1) {
    amount /= 1024;
    unit++;
  }
  return `${amount >= 100 ? Math.round(amount) : Number(amount.toPrecision(3))} ${UNITS[unit] ?? ''}`;
}

/** Never rounds to 0% or 100%, which would claim "none" or "all". */
export function formatPercent(part: number, whole: number): string {
  if (part === 0 || whole === 0) return '0%';
  if (part === whole) return '100%';
  const percent = (100 * part) / whole;
  if (percent < 0.1) return '<0.1%';
  if (percent > 99.9 && percent < 100) return '>99.9%';
  return `${Number(percent.toFixed(1))}%`;
}

/** Reads `128MB`, `1.5 GiB` or `4096`; undefined if it is not a size of at least one byte. */
export function parseSize(text: string): number | undefined {
  const match = /^(\d+(?:\.\d+)?)\s*(?:([KMGTP])(?:I?B)?|B)?$/.exec(text.trim().toUpperCase());
  if (!match) return undefined;
  const bytes = Math.round(Number(match[1]) * 1024 ** UNITS.indexOf(`${match[2] ?? ''}B`));
  return bytes >= 1 && Number.isSafeInteger(bytes) ? bytes : undefined;
}

/** Cuts text to `length` UTF-16 units without splitting a surrogate pair. */
export function clip(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** Replaces control and direction characters, so that data cannot steer a terminal or hide in a view. */
export function showControls(text: string): string {
  return text.replace(/[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x20 ? String.fromCharCode(0x2400 + code) : `\\u${code.toString(16).padStart(4, '0')}`;
  });
}

export function formatDuration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  if (ms < 59_950) return `${(ms / 1000).toFixed(1)} s`;
  const seconds = Math.round(ms / 1000);
  return seconds < 3600
    ? `${Math.floor(seconds / 60)} min ${seconds % 60} s`
    : `${Math.floor(seconds / 3600)} h ${Math.floor((seconds % 3600) / 60)} min`;
}

/** Splits at commas that are outside brackets and double quotes: `day, bucket(id, 8), "a,b"` has three items. */
export function splitList(text: string): string[] {
  return (text.match(/(?:"[^"]*"|\((?:"[^"]*"|[^()"])*\)|[^,])+/g) ?? []).map((item) => item.trim()).filter(Boolean);
}

const HOURS = { h: 1, d: 24, w: 168 };

/** Reads `7d`, `12h` or `2w`, or a bare number of days, as hours; undefined if it is none of them. */
export function parseHours(text: string): number | undefined {
  if (/^0+\s*[a-z]*$/i.test(text.trim())) return 0;
  const match = /^(\d{1,6})\s*(?:(h)(?:ours?)?|(d)(?:ays?)?|(w)(?:eeks?)?)?$/.exec(text.trim().toLowerCase());
  return match ? Number(match[1]) * HOURS[(match[2] ?? match[4] ?? 'd') as keyof typeof HOURS] : undefined;
}

/** Small amounts keep two significant digits, so that they do not all read as nothing. */
export function formatDollars(dollars: number): string {
  const size = Math.abs(dollars);
  const digits =
    size >= 0.1 || size === 0
      ? { minimumFractionDigits: 2, maximumFractionDigits: 2 }
      : { maximumSignificantDigits: 2 };
  return `${dollars < 0 ? '-' : ''}$${size.toLocaleString('en-US', digits)}`;
}

/** What mending a finding saves, in figures. Empty where there are none. */
export function gainText({
  files,
  bytes,
  dollarsPerMonth,
}: Record<'files' | 'bytes' | 'dollarsPerMonth', number>): string {
  const parts = [
    files !== 0 &&
      `${formatCount(Math.abs(files))} ${files > 0 ? 'fewer' : 'more'} ${Math.abs(files) === 1 ? 'file' : 'files'}`,
    bytes !== 0 && `${formatBytes(Math.abs(bytes))} ${bytes > 0 ? 'less' : 'more'}`,
    dollarsPerMonth !== 0 &&
      `${formatDollars(Math.abs(dollarsPerMonth))} a month ${dollarsPerMonth > 0 ? 'saved' : 'more'}`,
  ].filter(Boolean);
  return parts.length > 0 ? `About ${parts.join(', ')}.` : '';
}

/** A column's name, as SQL and the optimiser's options take any. */
export const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

export const DEFAULT_ROW_LIMIT = 100;
