// What a run's counts alone would not tell, such as that every date of a file was unreadable.
import { groupBy } from '../../common/collections';
import { clip, formatCount } from '../../common/format';
import { records, type SqlSession } from '../../engines/engine';

const MAX_STATUSES = 10;

type Count = Record<'name' | 'rows', string>;

const listed = (counts: Count[]): string =>
  counts.map(({ name, rows }) => `${clip(name, 60)} (${formatCount(Number(rows))})`).join(', ');

/** Reads the views `dead_letters` and `batch_index`. */
export async function notesOnOutput(session: SqlSession): Promise<string[]> {
  const reasons = await records<Count & { source: string }>(
    session,
    'SELECT source, reason AS name, count(*) AS rows FROM dead_letters GROUP BY source, reason ORDER BY source, reason',
  );
  const statuses = await records<Count>(
    session,
    `SELECT status AS name, count(*) AS rows FROM batch_index WHERE status NOT IN ('PENDING', 'APPROVED', 'DECLINED', 'REFUNDED')
     GROUP BY status ORDER BY count(*) DESC, status LIMIT ${MAX_STATUSES}`,
  );
  return [
    ...[...groupBy(reasons, ({ source }) => source)].map(
      ([source, own]) => `Dead letters of ${source}: ${listed(own)}.`,
    ),
    ...(statuses.length > 0 ? [`Unknown statuses, for which money is due as if APPROVED: ${listed(statuses)}.`] : []),
  ];
}
