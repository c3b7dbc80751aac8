import { InvalidArgumentError, Option } from 'commander';
import { parseSize } from '../common/format';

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
