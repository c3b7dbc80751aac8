// The rows behind a figure, on screen and as CSV.
import fs from 'node:fs';
import { LakescopeError } from '../../common/errors';
import { counts, type QueryResult } from '../../engines/engine';
import { identifier, integer, literal, unionAll, spreadsheetText } from '../../engines/sql';
import { writeAtomically } from '../../storage/durable';
import path from '../../storage/paths';
import { MATCHED, ORPHANED, REJECTED } from '../batch/balance';
import { STATEMENTS } from '../datasets';
import type { Outcome } from '../outcomes';
import { moneyText, type Results } from './open';
import { IS_EXCEPTION } from './summary';

/** Which rows. Every field that is given narrows them; null stands for a missing value. */
export interface RowFilter {
  /** `lines` is where all statement lines went; a transaction's lines in one currency are one row. */
  table?: 'transactions' | 'lines' | 'orphans' | 'dead-letters';
  outcome?: Outcome;
  exceptions?: boolean;
  matched?: boolean;
  currency?: string | null;
  /** The currency that the statement lines name. For dead letters, it also leaves out those that are no lines. */
  lineCurrency?: string | null;
  merchant?: string | null;
  day?: string;
  minAge?: number | null;
  maxAge?: number | null;
  riskLabel?: string;
  /** Part of a transaction's or a statement line's id. */
  search?: string;
}

export interface ResultRows extends QueryResult {
  total: number;
}

const MONEY_COLUMNS = ['amount', 'amount_posted', 'fee_charged', 'discrepancy'];
const TRANSACTION_COLUMNS =
  'transaction_id outcome amount currency amount_posted fee_charged discrepancy line_count status trans_date age_days merchant_id user_id statement_id posting_date'.split(
    ' ',
  );

const ALL_LINES = unionAll(
  Object.entries({ matched: MATCHED, orphans: ORPHANED, 'dead letters': REJECTED }).map(
    ([place, lines]) =>
      `SELECT transaction_id, ${literal(place)} AS went_to, lines AS line_count, amount AS amount_posted, currency FROM (${lines})`,
  ),
);

interface Listing {
  from: string;
  columns: string[];
  order: string[];
  conditions: (string | false)[];
}

function listingFor(filter: RowFilter, hasFinalIndex: boolean): Listing {
  const is = (column: string, value: string | null | undefined): string | false =>
    value !== undefined && `${column} IS NOT DISTINCT FROM ${literal(value)}`;
  const search = (...columns: string[]): string | false =>
    Boolean(filter.search) &&
    `(${columns.map((column) => `contains(lower(${column}), lower(${literal(filter.search?.trim() ?? '')}))`).join(' OR ')})`;
  if (filter.table === 'lines') {
    const columns = ['transaction_id', 'went_to', 'line_count', 'amount_posted', 'currency'];
    return {
      from: `(${ALL_LINES})`,
      columns,
      order: columns,
      conditions: [is('currency', filter.lineCurrency), search('transaction_id')],
    };
  }
  if (filter.table === 'orphans') {
    const columns = 'transaction_id statement_id posting_date amount_posted fee_charged currency'.split(' ');
    return {
      from: 'orphan_statements',
      columns,
      order: ['posting_date', 'statement_id', 'transaction_id', 'amount_posted'],
      conditions: [is('currency', filter.lineCurrency), search('transaction_id', 'statement_id')],
    };
  }
  if (filter.table === 'dead-letters') {
    const conditions = [
      is('currency', filter.lineCurrency),
      filter.lineCurrency !== undefined && is('source', STATEMENTS.name),
      search('transaction_id'),
    ];
    return {
      from: 'dead_letters',
      columns: 'transaction_id reason source amount currency file raw_content'.split(' '),
      order: ['source', 'reason', 'file', 'raw_content'],
      conditions,
    };
  }
  if (filter.riskLabel !== undefined && !hasFinalIndex)
    throw new LakescopeError('changed', 'Risk labels need a final index of the latest run. Build it again.');
  const inMixed = `len(list_filter(mixed_postings, lambda part: ${is('part.currency', filter.lineCurrency) || 'true'})) > 0`;
  return {
    from: hasFinalIndex ? 'final_index' : 'batch_index',
    columns: hasFinalIndex ? [...TRANSACTION_COLUMNS, 'risk_label', 'fraud_score'] : TRANSACTION_COLUMNS,
    order: ['event_time', 'transaction_id'],
    conditions: [
      ...[
        is('outcome', filter.outcome),
        is('currency', filter.currency),
        is('merchant_id', filter.merchant),
        is('risk_label', filter.riskLabel),
        is('CAST(trans_date AS VARCHAR)', filter.day),
      ],
      filter.exceptions !== undefined && `${filter.exceptions ? '' : 'NOT '}${IS_EXCEPTION}`,
      filter.matched !== undefined && `line_count ${filter.matched ? '>' : '='} 0`,
      filter.lineCurrency !== undefined &&
        `CASE WHEN mixed_postings IS NULL THEN line_count > 0 AND ${is('posted_currency', filter.lineCurrency) || ''} ELSE ${inMixed} END`,
      typeof filter.minAge === 'number' && `age_days >= ${integer(filter.minAge)}`,
      typeof filter.maxAge === 'number' && `age_days <= ${integer(filter.maxAge)}`,
      search('transaction_id', 'statement_id'),
    ],
  };
}

function shown(column: string, unmasked: boolean): string {
  if (MONEY_COLUMNS.includes(column)) return moneyText(column);
  if (column === 'user_id' && !unmasked) return 'mask(user_id)';
  // A rejected transaction's raw content holds its user id, under whatever name.
  return column === 'raw_content' && !unmasked
    ? `CASE WHEN source = ${literal(STATEMENTS.name)} THEN raw_content ELSE '(hidden while user ids are masked)' END`
    : column;
}

const rowsOf = ({ from, conditions }: Listing): string =>
  `${from} AS listed WHERE ${conditions.filter(Boolean).join(' AND ') || 'true'}`;
/** Qualified, so that it is the stored value that orders, and not its text of the same name. */
const orderOf = ({ order }: Listing): string => `ORDER BY ${order.map((column) => `listed.${column}`).join(', ')}`;

export async function resultRows(
  { session, finalIndex }: Results,
  filter: RowFilter,
  window: { offset: number; limit: number; unmasked?: boolean },
): Promise<ResultRows> {
  const listing = listingFor(filter, finalIndex === 'current');
  const page = `SELECT * FROM ${rowsOf(listing)} ${orderOf(listing)} LIMIT ${integer(window.limit)} OFFSET ${integer(window.offset)}`;
  const selected = listing.columns.map(
    (column) => `${shown(column, window.unmasked === true)} AS ${identifier(column)}`,
  );
  const [total = 0] = await counts(session, `SELECT count(*) FROM ${rowsOf(listing)}`);
  return {
    ...(await session.query(`SELECT ${selected.join(', ')} FROM (${page}) AS listed ${orderOf(listing)}`)),
    total,
  };
}

/** Returns the number of rows. */
export async function exportRows(
  { session, finalIndex }: Results,
  filter: RowFilter,
  target: { file: string; scratch: string; unmasked?: boolean },
): Promise<number> {
  const listing = listingFor(filter, finalIndex === 'current');
  const selected = listing.columns.map((column) => {
    const value = `CAST(${shown(column, target.unmasked === true)} AS VARCHAR)`;
    return `${[...MONEY_COLUMNS, 'age_days'].includes(column) ? value : spreadsheetText(value)} AS ${identifier(column)}`;
  });
  const staged = path.join(target.scratch, 'export.csv');
  session.activity = 'Exporting';
  const count = await session.writeText(
    `SELECT ${selected.join(', ')} FROM ${rowsOf(listing)} ${orderOf(listing)}`,
    staged,
    'csv',
  );
  async function* withMark(): AsyncGenerator<Uint8Array> {
    // Without a byte-order mark, Excel reads UTF-8 as the machine's code page.
    yield Buffer.from('\ufeff');
    yield* fs.createReadStream(staged);
  }
  await writeAtomically(target.file, withMark());
  return count;
}
