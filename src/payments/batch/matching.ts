// Matches the views `events` and `lines`, and defines the three outputs as the views
// `new_batch_index`, `new_orphan_statements` and `duplicate_lines`.
//
// Nearly every transaction has one event and at most one line. One pass over the ids finds the others;
// only those are sorted and grouped, and the rest go through a plain join.
import { counts, type SqlSession } from '../../engines/engine';
import { literal } from '../../engines/sql';
import { moneySql, type MoneyType } from '../../pipelines/sources/amounts';
import { outcomeSql, type MatchSettings } from '../outcomes';

export const EVENT_COLUMNS = 'transaction_id, merchant_id, user_id, amount, currency, status, event_time, policy_id';
export const DUPLICATE_REASON = 'duplicate line';
const LINE_COLUMNS = 'statement_id, transaction_id, amount_posted, fee_charged, currency, posting_date';

/** Of events at the same moment, the one furthest along wins. The rest makes the choice the same in every run. */
export const LATEST_EVENT_FIRST = `event_time DESC,
  CASE status WHEN 'REFUNDED' THEN 3 WHEN 'DECLINED' THEN 2 WHEN 'APPROVED' THEN 1 ELSE 0 END DESC,
  status DESC, amount DESC, currency DESC, merchant_id DESC, user_id DESC, policy_id DESC`;

/** SQL that tests a transaction id. */
export type IdCondition = (id: string) => string;

export interface Matching extends MatchSettings {
  money: MoneyType;
  runTimestamp: string;
  /** What ids are grouped by in the first pass: a hash of them, or they themselves. */
  key: (id: string) => string;
  /** The usable lines whose id passes, with their raw content. Making that for all lines would cost more than the join. */
  linesWhere: (condition: IdCondition) => string;
}

/** Lines that name no transaction are grouped under the empty id, which no transaction has. */
const lineKey = ({ key }: Matching, id: string): string => key(`coalesce(${id}, '')`);

const unusualIds = (matching: Matching): string => `
  SELECT id_key, count(is_event) = 0 AS orphan, count(*) - count(is_event) > 1 AS several_lines
  FROM (SELECT ${matching.key('transaction_id')} AS id_key, true AS is_event FROM events
        UNION ALL
        SELECT ${lineKey(matching, 'transaction_id')}, NULL FROM lines)
  GROUP BY id_key
  HAVING count(is_event) <> 1 OR count(*) > 2`;

const GROUPED_KEYS = 'SELECT id_key FROM unusual_ids WHERE several_lines OR NOT orphan';

const numberedLines = (matching: Matching): string => `
  SELECT ${LINE_COLUMNS}, file, raw_content, row_number() OVER (PARTITION BY ${LINE_COLUMNS}, other_fields ORDER BY file, raw_content) AS delivery
  FROM (${matching.linesWhere((id) => `${lineKey(matching, id)} IN (${GROUPED_KEYS})`)})`;

const numberedEvents = ({ key }: Matching): string => `
  SELECT ${EVENT_COLUMNS}, row_number() OVER (PARTITION BY transaction_id ORDER BY ${LATEST_EVENT_FIRST}) AS recency
  FROM events SEMI JOIN (${GROUPED_KEYS}) ON ${key('transaction_id')} = id_key`;

const summedLines = (money: string): string => `
  SELECT transaction_id, max(latest).statement_id AS statement_id, max(latest).posting_date AS posting_date,
         CAST(sum(line_count) AS INTEGER) AS line_count, CAST(sum(amount_posted) AS ${money}) AS amount_posted, CAST(sum(fee_charged) AS ${money}) AS fee_charged,
         min(least_posted) AS least_posted, max(most_posted) AS most_posted, min(currency) AS first_currency, max(currency) AS last_currency,
         CASE WHEN count(*) > 1 THEN list_sort(list({'currency': currency, 'lines': line_count, 'amount': CAST(amount_posted AS ${money})})) END AS mixed_postings
  FROM (SELECT transaction_id, currency, max({'posting_date': posting_date, 'has_id': statement_id IS NOT NULL, 'statement_id': statement_id}) AS latest,
               count(*) AS line_count, sum(amount_posted) AS amount_posted, sum(fee_charged) AS fee_charged,
               min(amount_posted) AS least_posted, max(amount_posted) AS most_posted
        FROM numbered_lines WHERE delivery = 1 GROUP BY transaction_id, currency)
  GROUP BY transaction_id`;

const GROUPED_TRANSACTIONS = `
  SELECT latest.* EXCLUDE (recency), summed.* EXCLUDE (transaction_id) REPLACE (coalesce(line_count, 0) AS line_count)
  FROM (SELECT * FROM numbered_events WHERE recency = 1) AS latest LEFT JOIN summed_lines AS summed USING (transaction_id)`;

const plainTransactions = ({ key }: Matching): string => `
  SELECT plain.*, statement_id, posting_date, CAST(amount_posted IS NOT NULL AS INTEGER) AS line_count, amount_posted, fee_charged,
         NULL AS least_posted, NULL AS most_posted, lines.currency AS first_currency, NULL AS last_currency, NULL AS mixed_postings
  FROM (SELECT ${EVENT_COLUMNS} FROM events ANTI JOIN (${GROUPED_KEYS}) ON ${key('transaction_id')} = id_key) AS plain
  LEFT JOIN lines USING (transaction_id)`;

const batchIndex = (matching: Matching, transactions: string): string => `
  SELECT transaction_id, merchant_id, user_id, amount, currency, status, statement_id, posting_date, line_count, amount_posted, fee_charged,
         CAST(discrepancy(amount, amount_posted) AS ${moneySql(matching.money)}) AS discrepancy,
         CASE WHEN line_count > 0 THEN 'MATCHED' ELSE 'UNMATCHED' END AS reconciliation_status,
         ${outcomeSql(matching)} AS outcome,
         age_days, CAST(${literal(matching.runTimestamp)} AS TIMESTAMPTZ) AS batch_run_timestamp,
         event_time, policy_id, CASE WHEN mixed_postings IS NULL THEN first_currency END AS posted_currency, mixed_postings, trans_date
  FROM (SELECT *, days_between(trans_date, DATE ${literal(matching.asOf)}) AS age_days FROM (SELECT *, utc_date(event_time) AS trans_date FROM (${transactions})))`;

const orphans = (matching: Matching): string => `
  SELECT ${LINE_COLUMNS} FROM lines SEMI JOIN (SELECT id_key FROM unusual_ids WHERE orphan AND NOT several_lines) ON ${lineKey(matching, 'transaction_id')} = id_key
  UNION ALL
  SELECT ${LINE_COLUMNS} FROM (SELECT * FROM numbered_lines WHERE delivery = 1) ANTI JOIN numbered_events USING (transaction_id)`;

const DUPLICATES = `SELECT * EXCLUDE (delivery), '${DUPLICATE_REASON}' AS reject_reason FROM numbered_lines WHERE delivery > 1`;

/** Returns how many events a later one superseded. */
export async function match(session: SqlSession, matching: Matching): Promise<number> {
  // The planner takes the events for the smaller side, and holding them would also scatter each day's rows.
  await session.keepJoinsAsWritten();
  session.activity = 'Finding repeated and unknown ids';
  await session.defineTable('unusual_ids', unusualIds(matching));
  session.activity = 'Grouping lines and events';
  await session.defineTable('numbered_lines', numberedLines(matching));
  await session.defineTable('numbered_events', numberedEvents(matching));
  await session.defineTable('summed_lines', summedLines(moneySql(matching.money)));
  await session.defineView(
    'new_batch_index',
    `${batchIndex(matching, plainTransactions(matching))} UNION ALL ${batchIndex(matching, GROUPED_TRANSACTIONS)}`,
  );
  await session.defineView('new_orphan_statements', orphans(matching));
  await session.defineView('duplicate_lines', DUPLICATES);
  return (await counts(session, 'SELECT count(*) FROM numbered_events WHERE recency > 1'))[0] ?? 0;
}
