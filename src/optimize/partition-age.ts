// The last day whose rows a partition can hold, from its name.
import { distinct } from '../common/collections';
import { daysFromDate } from '../parquet/values/calendar';
import { isPartitionName, partitionValues, segmentsOf } from '../tables/partitions';
import { invalid } from './options';

/** In days since 1970. */
type LastDay = (partition: string) => number | undefined;

const PARTS = ['year', 'month', 'day'];

function lastDayOf(year: string | undefined, month?: string, day?: string): number | undefined {
  if (!/^(19|2\d)\d\d$/.test(year ?? '') || [month, day].some((part) => part !== undefined && !/^\d\d?$/.test(part)))
    return undefined;
  const days = day === undefined ? [31, 30, 29, 28] : [Number(day)];
  return days.map((each) => daysFromDate(Number(year), Number(month ?? 12), each)).find((found) => found !== undefined);
}

/** A bare year or `20240131` may be any number, so those count only in a column that was named, or is called like a date. */
function lastDayOfValue(value: string | null | undefined, allowsNumbers: boolean): number | undefined {
  const patterns = [
    /^(\d{4})-(\d\d)(?:-(\d\d)(?:[-T ]\d\d.*)?)?$/,
    ...(allowsNumbers ? [/^(\d{4})(?:(\d\d)(?:(\d\d)(?:\d\d)?)?)?$/] : []),
  ];
  const match = patterns.map((pattern) => pattern.exec(value ?? '')).find(Boolean);
  return match ? lastDayOf(match[1], match[2], match[3]) : undefined;
}

/** Returns what the age goes by, in words, and how to tell it. */
export function ageOf(partitions: string[], named: string | undefined): { by: string; lastDay: LastDay } {
  const columns = distinct(partitions.flatMap((partition) => [...partitionValues(partition).keys()]));
  const ofColumn =
    (column: string): LastDay =>
    (partition) =>
      lastDayOfValue(
        partitionValues(partition).get(column),
        column === named || /date|day|month|year|hour|time|^d[st]$|^ymd$/i.test(column),
      );
  const candidates = new Map(columns.map((column) => [column, ofColumn(column)]));

  const parts = PARTS.map((part) => columns.find((column) => column.toLowerCase() === part));
  const [year, month, day] = parts;
  if (year !== undefined && month !== undefined) {
    const together: LastDay = (partition) => {
      const values = partitionValues(partition);
      return lastDayOf(
        ...([year, month, day].map((column) => (column === undefined ? undefined : (values.get(column) ?? '?'))) as [
          string,
        ]),
      );
    };
    if (partitions.some((partition) => together(partition) !== undefined)) {
      for (const column of parts) candidates.delete(column ?? '');
      candidates.set(year, together);
    }
  }
  if (columns.length === 0) {
    candidates.set('folder names', (partition) => {
      const segments = segmentsOf(partition);
      if (segments.some(isPartitionName)) return undefined;
      return /^\d{4}$/.test(segments[0] ?? '')
        ? lastDayOf(segments[0], segments[1], segments[2])
        : lastDayOfValue(segments[0], true);
    });
  }

  const dated = [...candidates].filter(
    ([by, lastDay]) => (named ?? by) === by && partitions.some((partition) => lastDay(partition) !== undefined),
  );
  const [only] = dated;
  if (only && dated.length === 1) return { by: only[0], lastDay: only[1] };
  if (only)
    throw invalid(
      `Several partition columns hold dates: ${dated.map(([by]) => by).join(', ')}. Choose the one that tells the age.`,
    );
  throw invalid(
    named === undefined
      ? "The table's partitions are not named by date, so they have no age."
      : `No partition column "${named}" holds dates. The table is partitioned by ${columns.join(', ') || 'nothing'}.`,
  );
}
