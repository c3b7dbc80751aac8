// The proof of a run: what came in is counted from the inputs, and what went out from the files that will be committed.
import * as z from 'zod/mini';
import { distinct, naturalOrder, sumBy } from '../../common/collections';
import { LakescopeError } from '../../common/errors';
import { records, type SqlSession } from '../../engines/engine';
import { literal } from '../../engines/sql';
import { parseValue } from '../../parquet/values/parse';
import { decimalText } from '../../parquet/values/text';
import { STATEMENTS } from '../datasets';

const tally = z.object({ lines: z.number(), amount: z.string() });
export const currencyBalance = z.object({
  currency: z.nullable(z.string()),
  input: tally,
  matched: tally,
  orphans: tally,
  deadLetters: tally,
});

export type Tally = z.infer<typeof tally>;
/** For the lines that name this currency, or with null for those that name none. */
export type CurrencyBalance = z.infer<typeof currencyBalance>;
export type Totals = (Tally & { currency: string | null })[];

const unscaled = (amount: string, scale: number): bigint =>
  parseValue({ kind: 'decimal', precision: 38, scale }, amount) as bigint;

function add(tallies: Tally[], scale: number): Tally {
  return {
    lines: sumBy(tallies, (each) => each.lines),
    amount: decimalText(
      tallies.reduce((sum, each) => sum + unscaled(each.amount, scale), 0n),
      scale,
    ),
  };
}

/** `query` selects currency, lines and amount. A line whose amount is unreadable counts, with no money. */
async function totalsOf(session: SqlSession, query: string): Promise<Totals> {
  const sql = `SELECT currency, sum(lines) AS lines, coalesce(sum(amount), 0) AS amount FROM (${query}) GROUP BY currency`;
  return (await records<{ currency: string | null; lines: string; amount: string }>(session, sql)).map((row) => ({
    ...row,
    lines: Number(row.lines),
  }));
}

/** Of statement lines as they were read, usable or not. */
export async function inputTotals(
  session: SqlSession,
  statements: string,
): Promise<{ totals: Totals; rejected: number }> {
  const sql = `SELECT currency, count(*) AS lines, coalesce(sum(amount_posted), 0) AS amount, count(reject_reason) AS rejected FROM ${statements} GROUP BY currency`;
  const rows = await records<{ currency: string | null; lines: string; amount: string; rejected: string }>(
    session,
    sql,
  );
  return {
    totals: rows.map(({ currency, lines, amount }) => ({ currency, amount, lines: Number(lines) })),
    rejected: sumBy(rows, (row) => Number(row.rejected)),
  };
}

// Where the statement lines went. The results list these same rows.
export const MATCHED = `
  SELECT transaction_id, posted_currency AS currency, line_count AS lines, amount_posted AS amount FROM batch_index WHERE line_count > 0 AND mixed_postings IS NULL
  UNION ALL
  SELECT transaction_id, part.currency, part.lines, part.amount FROM (SELECT transaction_id, unnest(mixed_postings) AS part FROM batch_index WHERE mixed_postings IS NOT NULL)`;
export const ORPHANED = 'SELECT transaction_id, currency, 1 AS lines, amount_posted AS amount FROM orphan_statements';
export const REJECTED = `SELECT transaction_id, currency, 1 AS lines, amount FROM dead_letters WHERE source = ${literal(STATEMENTS.name)}`;

export function unbalanced(cause: string): LakescopeError {
  return new LakescopeError(
    'unbalanced',
    `The run does not balance, so nothing was committed: ${cause}. If an input changed while it was read, run it again.`,
  );
}

/** Reads the views named after the three outputs, and throws unless every line and every unit of money is in one of them. */
export async function proveBalance(session: SqlSession, input: Totals, scale: number): Promise<CurrencyBalance[]> {
  const [matched, orphans, deadLetters] = [
    await totalsOf(session, MATCHED),
    await totalsOf(session, ORPHANED),
    await totalsOf(session, REJECTED),
  ];
  const currencies = distinct([input, matched, orphans, deadLetters].flat().map((total) => total.currency));
  return currencies
    .sort((a, b) => naturalOrder(a ?? '\uffff', b ?? '\uffff'))
    .map((currency) => {
      const of = (totals: Totals): Tally =>
        add(
          totals.filter((total) => total.currency === currency),
          scale,
        );
      const balance = {
        currency,
        input: of(input),
        matched: of(matched),
        orphans: of(orphans),
        deadLetters: of(deadLetters),
      };
      const out = add([balance.matched, balance.orphans, balance.deadLetters], scale);
      if (out.lines === balance.input.lines && out.amount === balance.input.amount) return balance;
      throw unbalanced(
        `${balance.input.lines} lines for ${balance.input.amount} ${currency ?? 'in no stated currency'} came in, but ${out.lines} lines for ${out.amount} are accounted for`,
      );
    });
}
