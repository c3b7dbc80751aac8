// What every way of reconciling does first and last.
import { sumBy } from '../../common/collections';
import { hasCode, messageOf } from '../../common/errors';
import { counts, records, type SqlSession } from '../../engines/engine';
import { literal } from '../../engines/sql';
import type { SourceFile } from '../../pipelines/sources/dataset';
import type { Source } from '../../pipelines/sources/source';
import { TRANSACTIONS } from '../datasets';
import { outcomeCounts } from '../outcomes';
import { proveBalance, unbalanced } from './balance';
import type { Built } from './build';
import type { Matching } from './matching';
import type { BatchSummary } from './state';

const OVERFLOW = /^(Out of Range|Conversion) Error|^Spark: .*(_OVERFLOW|NUMERIC_VALUE_OUT_OF_RANGE)/;

/** Defines the views `read_transactions` and `read_statements`, of all files or of `only` these. */
export async function prepareMatching(
  session: SqlSession,
  [transactions, statements]: [Source, Source],
  {
    key = (id) => `short_hash(${id})`,
    ...terms
  }: Omit<Matching, 'runTimestamp' | 'linesWhere' | 'key'> & Partial<Pick<Matching, 'key'>>,
  only?: ReadonlySet<SourceFile>,
): Promise<Matching> {
  const { money } = terms;
  await session.defineView('read_transactions', await transactions.query(money, only));
  await session.defineView('read_statements', await statements.query(money, only));
  await statements.prepareSearch(money);
  return {
    ...{ ...terms, key, runTimestamp: new Date().toISOString() },
    linesWhere: (condition) =>
      `SELECT * FROM (${statements.queryWhere(money, 'transaction_id', condition)}) WHERE reject_reason IS NULL`,
  };
}

/** Reads the views named after the three outputs, and proves that they account for every event and every line. */
export async function proveRun(
  session: SqlSession,
  outputRows: number[],
  built: Omit<Built, 'changes'>,
  before: BatchSummary | undefined,
  scale: number,
): Promise<BatchSummary> {
  const input = [
    ...built.lines,
    ...(before?.balance ?? []).map(({ currency, input: tally }) => ({ currency, ...tally })),
  ];
  const balance = await proveBalance(session, input, scale);
  const [transactions = 0, orphans = 0, rejected = 0] = outputRows;
  const events = built.events + (before?.events ?? 0);
  const supersededEvents = built.supersededEvents + (before?.supersededEvents ?? 0);
  const [rejectedEvents = 0] = await counts(
    session,
    `SELECT count(*) FROM dead_letters WHERE source = ${literal(TRANSACTIONS.name)}`,
  );
  const accounted = transactions + supersededEvents + rejectedEvents;
  if (accounted !== events)
    throw unbalanced(`${events} transaction events came in, but ${accounted} are accounted for`);
  const found = await records<{ outcome: string; rows: string }>(
    session,
    'SELECT outcome, count(*) AS rows FROM batch_index GROUP BY outcome',
  );
  const outcomes = outcomeCounts(found.map(({ outcome, rows }) => [outcome, Number(rows)]));
  const statementLines = sumBy(input, (total) => total.lines);
  return { transactions, outcomes, orphans, rejected, events, supersededEvents, statementLines, balance };
}

/** Two ids with one hash leave the balance open, and a sum past 18 digits overflows. Both are rare, and both have a slower cure. */
export function withCareIfNeeded<T>(attempt: (careful: boolean) => Promise<T>): Promise<T> {
  return attempt(false).catch((error: unknown) =>
    hasCode(error, 'unbalanced') || OVERFLOW.test(messageOf(error)) ? attempt(true) : Promise.reject(error as Error),
  );
}
