// The proleptic Gregorian calendar on day numbers. `Date` only ever sees a day within one 400-year cycle,
// so neither its range nor the machine's zone plays a part.

const DAYS_PER_CYCLE = 146_097;
const YEARS_PER_CYCLE = 400;
const MS_PER_DAY = 86_400_000;
export const SECONDS_PER_DAY = 86_400n;

const pad = (value: number | bigint, width: number): string => String(value).padStart(width, '0');

export function floorDivide(dividend: bigint, divisor: bigint): bigint {
  return dividend / divisor - (dividend % divisor < 0n ? 1n : 0n);
}

/** Years outside 0 to 9999 take ISO 8601's expanded form, with a sign. */
export function dateText(daysSinceEpoch: number): string {
  const cycles = Math.floor(daysSinceEpoch / DAYS_PER_CYCLE);
  const day = new Date((daysSinceEpoch - cycles * DAYS_PER_CYCLE) * MS_PER_DAY);
  const year = day.getUTCFullYear() + cycles * YEARS_PER_CYCLE;
  const yearText = year >= 0 && year <= 9999 ? pad(year, 4) : `${year < 0 ? '-' : '+'}${pad(Math.abs(year), 6)}`;
  return `${yearText}-${pad(day.getUTCMonth() + 1, 2)}-${pad(day.getUTCDate(), 2)}`;
}

/** Undefined for a day that does not exist. */
export function daysFromDate(year: number, month: number, dayOfMonth: number): number | undefined {
  const cycles = Math.floor((year - 2000) / YEARS_PER_CYCLE);
  const day = new Date(Date.UTC(year - cycles * YEARS_PER_CYCLE, month - 1, dayOfMonth));
  if (day.getUTCMonth() !== month - 1 || day.getUTCDate() !== dayOfMonth) return undefined;
  return day.getTime() / MS_PER_DAY + cycles * DAYS_PER_CYCLE;
}

/** A value outside the day is shown as stored (`25:00:00`), not wrapped into it. */
export function timeText(ticks: bigint, fractionDigits: number): string {
  if (ticks < 0n) return `-${timeText(-ticks, fractionDigits)}`;
  const perSecond = 10n ** BigInt(fractionDigits);
  const seconds = ticks / perSecond;
  return `${pad(seconds / 3600n, 2)}:${pad((seconds / 60n) % 60n, 2)}:${pad(seconds % 60n, 2)}.${pad(ticks % perSecond, fractionDigits)}`;
}

export function timestampText(ticks: bigint, fractionDigits: number): string {
  const perDay = SECONDS_PER_DAY * 10n ** BigInt(fractionDigits);
  const days = floorDivide(ticks, perDay);
  return `${dateText(Number(days))}T${timeText(ticks - days * perDay, fractionDigits)}`;
}
