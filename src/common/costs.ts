// What a table costs a month, by a model simple enough to check by hand.
import { sumBy } from './collections';
import { formatCount, GB, MB, plural } from './format';

const DAYS = 30;
const KEYS_PER_LIST = 1000;

export type Prices = Record<
  | 'storagePerGbMonth'
  | 'coldStoragePerGbMonth'
  | 'listPer1000'
  | 'getPer1000'
  | 'computePerHour'
  | 'readsPerDay'
  | 'secondsPerFile'
  | 'megabytesPerSecond',
  number
>;

/** What the cost of a table depends on. */
export interface Usage {
  files: number;
  folders: number;
  rowGroups: number;
  bytes: number;
  /** The share of the data that a read cannot skip. */
  readShare: number;
  /** Stored beside the table and never read. */
  deadBytes: number;
  /** Of `bytes`, those in the cold storage class. */
  coldBytes: number;
}

export interface CostLine {
  name: 'Storage' | 'Requests' | 'Compute';
  dollars: number;
  arithmetic: string;
}

export interface Cost {
  dollars: number;
  lines: CostLine[];
}

const figure = (value: number): string =>
  value >= 1000 ? formatCount(Math.round(value)) : value.toLocaleString('en-US', { maximumSignificantDigits: 4 });

export function costOf(
  { files, folders, rowGroups, bytes, readShare, deadBytes, coldBytes }: Usage,
  prices: Prices,
): Cost {
  const reads = DAYS * prices.readsPerDay;
  const [warm, cold] = [(bytes + deadBytes - coldBytes) / GB, coldBytes / GB];
  const [lists, gets] = [Math.max(folders, Math.ceil(files / KEYS_PER_LIST)), files + Math.ceil(rowGroups * readShare)];
  const megabytes = (bytes * readShare) / MB;
  const seconds = files * prices.secondsPerFile + megabytes / prices.megabytesPerSecond;
  const lines: CostLine[] = [
    {
      name: 'Storage',
      dollars: warm * prices.storagePerGbMonth + cold * prices.coldStoragePerGbMonth,
      arithmetic: `${figure(warm)} GB × $${figure(prices.storagePerGbMonth)}${cold > 0 ? ` + ${figure(cold)} GB × $${figure(prices.coldStoragePerGbMonth)}` : ''}`,
    },
    {
      name: 'Requests',
      dollars: (reads * (lists * prices.listPer1000 + gets * prices.getPer1000)) / 1000,
      arithmetic: `${figure(reads)} reads × (${figure(lists)} LIST × $${figure(prices.listPer1000)} + ${figure(gets)} GET × $${figure(prices.getPer1000)}) / 1,000`,
    },
    {
      name: 'Compute',
      dollars: ((reads * seconds) / 3600) * prices.computePerHour,
      arithmetic: `${figure(reads)} reads × (${plural(files, 'file')} × ${figure(prices.secondsPerFile)} s + ${figure(megabytes)} MB / ${figure(prices.megabytesPerSecond)} MB/s) / 3,600 × $${figure(prices.computePerHour)}`,
    },
  ];
  return { dollars: sumBy(lines, (line) => line.dollars), lines };
}
