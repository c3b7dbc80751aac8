import { InvalidArgumentError, Option } from 'commander';
import { parseHours, parseSize, splitList } from '../common/format';
import { tryParseValue } from '../parquet/values/parse';

export function countArgument(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number of 0 or more.');
}

export function sizeArgument(text: string): number {
  const bytes = parseSize(text);
  if (bytes !== undefined) return bytes;
  throw new InvalidArgumentError('Give a size such as 128MB.');
}

export const jsonOption = (): Option => new Option('--json', 'print one JSON document');
export const noCacheOption = (): Option => new Option('--no-cache', 'read every footer again, and write no cache');
export const smallSizeOption = (): Option =>
  new Option('--small-size <size>', 'a file under this is small (default: 64MB)').argParser(sizeArgument);

export function dateArgument(text: string): string {
  if (/^\d{4}-\d\d-\d\d$/.test(text) && tryParseValue({ kind: 'date' }, text) !== undefined) return text;
  throw new InvalidArgumentError('Give a date such as 2024-01-31.');
}

export function amountArgument(text: string): string {
  if (/^\d{1,12}(\.\d{1,18})?$/.test(text)) return text;
  throw new InvalidArgumentError('Give a number of 0 or more, such as 0.05.');
}

/** A setting's keys in lakescope.yaml, and its value for this run; undefined leaves it as it is. */
export type Setting = [path: string[], value: unknown];

export interface RunFlags {
  json?: boolean;
  overwrite?: boolean;
  memoryLimit?: number;
}

export const memoryLimitOption = (): Option =>
  new Option('--memory-limit <size>', 'past this, DuckDB spills to disk (default: 2GB)').argParser(sizeArgument);

export const runOptions = (): Option[] => [
  new Option('--overwrite', "move others' files out of an output folder, instead of refusing to write there"),
  memoryLimitOption(),
];

export function listArgument(text: string, earlier: string[] = []): string[] {
  if (splitList(text).length > 0) return [...earlier, ...splitList(text)];
  throw new InvalidArgumentError('Name at least one column.');
}

export function hoursArgument(text: string): number {
  const hours = parseHours(text);
  if (hours !== undefined) return hours;
  throw new InvalidArgumentError('Give a time such as 7d, 12h or 2w.');
}
