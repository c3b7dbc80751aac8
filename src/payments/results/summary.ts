import { groupBy, sumBy } from '../../common/collections';
import { records, type SqlSession } from '../../engines/engine';
import { literal } from '../../engines/sql';
import type { BatchSummary } from '../batch/state';
import { IN_OWN_CURRENCY } from '../indexes/merchant-kpis';
import { EXCEPTIONS, explainOutcome, OUTCOMES, type MatchSettings, type Outcome } from '../outcomes';
import { moneyText, type Results } from './open';

const WORST_MERCHANTS = 10;
const AGE_LIMITS = [3, 7, 14, 30, 60];

export const IS_EXCEPTION = `outcome IN (${EXCEPTIONS.map(literal).join(', ')})`;

export interface Money {
  currency: string | null;
  transactions: number;
  amount: string;
}

export interface OutcomeFigures {
  outcome: Outcome;
  exception: boolean;
  meaning: string;
  transactions: number;
  /** `discrepancy` is null where the lines are in another currency. */
  money: (Money & { discrepancy: string | null })[];
}

export interface AgeBucket {
  /** In days, both included; null for no limit. */
  from: number | null;
  to: number | null;
  exceptions: number;
  awaiting: number;
}

export interface DayFigures {
  day: string;
  age: number;
  transactions: number;
  exceptions: number;
  awaiting: number;
  matched: number;
}

export interface MerchantFigures {
  merchant: string | null;
  transactions: number;
  exceptions: number;
  /** Of the exceptions. */
  money: Money[];
}

export interface ResultsSummary extends Omit<BatchSummary, 'outcomes'>, MatchSettings {
  runTimestamp: string;
  /** Transactions with at least one statement line. */
  matched: number;
  exceptions: number;
  outcomes: OutcomeFigures[];
  ageing: AgeBucket[];
  days: DayFigures[];
  merchants: MerchantFigures[];
  finalIndex: Results['finalIndex'];
  riskLabels: { label: string; transactions: number; exceptions: number }[];
}

type Row = Record<string, string | null>;
const toMoney = (row: Row): Money => ({
  currency: row.currency ?? null,
  transactions: Number(row.transactions),
  amount: row.amount ?? '0',
});

async function outcomeFigures(session: SqlSession, settings: MatchSettings): Promise<OutcomeFigures[]> {
  const rows = await records<Row>(
    session,
    `SELECT outcome, currency, count(*) AS transactions, ${moneyText('sum(amount)')} AS amount, ${moneyText(`sum(discrepancy) FILTER (${IN_OWN_CURRENCY})`)} AS discrepancy
     FROM batch_index GROUP BY outcome, currency ORDER BY currency`,
  );
  const byOutcome = groupBy(rows, (row) => row.outcome);
  return OUTCOMES.map((outcome) => {
    const money = (byOutcome.get(outcome) ?? []).map((row) => ({
      ...toMoney(row),
      discrepancy: row.discrepancy ?? null,
    }));
    return {
      outcome,
      exception: EXCEPTIONS.includes(outcome),
      meaning: explainOutcome(outcome, settings),
      transactions: sumBy(money, (each) => each.transactions),
      money,
    };
  });
}

async function dayFigures(session: SqlSession): Promise<DayFigures[]> {
  const rows = await records<Row>(
    session,
    `SELECT trans_date AS day, min(age_days) AS age, count(*) AS transactions, count(*) FILTER (${IS_EXCEPTION}) AS exceptions,
            count(*) FILTER (outcome = 'AWAITING') AS awaiting, count(*) FILTER (line_count > 0) AS matched
     FROM batch_index GROUP BY trans_date ORDER BY trans_date`,
  );
  return rows.map((row) => ({
    day: row.day ?? '',
    age: Number(row.age),
    transactions: Number(row.transactions),
    exceptions: Number(row.exceptions),
    awaiting: Number(row.awaiting),
    matched: Number(row.matched),
  }));
}

function ageBuckets(days: DayFigures[]): AgeBucket[] {
  return [...AGE_LIMITS, null].map((to, index) => {
    const below = AGE_LIMITS[index - 1];
    const from = below === undefined ? null : below + 1;
    const within = days.filter(({ age }) => age >= (from ?? -Infinity) && age <= (to ?? Infinity));
    return {
      from,
      to,
      exceptions: sumBy(within, (day) => day.exceptions),
      awaiting: sumBy(within, (day) => day.awaiting),
    };
  });
}

async function worstMerchants(session: SqlSession): Promise<MerchantFigures[]> {
  const rows = await records<Row>(
    session,
    `WITH figures AS (SELECT merchant_id, currency, count(*) AS total, count(*) FILTER (${IS_EXCEPTION}) AS transactions, sum(amount) FILTER (${IS_EXCEPTION}) AS amount
                      FROM batch_index GROUP BY merchant_id, currency),
          worst AS (SELECT merchant_id, sum(total) AS merchant_total, sum(transactions) AS exceptions FROM figures GROUP BY merchant_id
                    HAVING sum(transactions) > 0 ORDER BY exceptions DESC, merchant_id LIMIT ${WORST_MERCHANTS})
     SELECT worst.merchant_id, merchant_total, currency, transactions, ${moneyText('amount')} AS amount
     FROM worst JOIN figures ON worst.merchant_id IS NOT DISTINCT FROM figures.merchant_id
     WHERE transactions > 0 ORDER BY exceptions DESC, worst.merchant_id, currency`,
  );
  return [...groupBy(rows, (row) => row.merchant_id ?? null)].map(([merchant, group]) => {
    const money = group.map(toMoney);
    return {
      merchant,
      transactions: Number(group[0]?.merchant_total),
      exceptions: sumBy(money, (each) => each.transactions),
      money,
    };
  });
}

export async function summarize({ session, state, finalIndex }: Results): Promise<ResultsSummary> {
  session.activity = 'Adding up the results';
  const days = await dayFigures(session);
  const risks = `SELECT risk_label, count(*) AS transactions, count(*) FILTER (${IS_EXCEPTION}) AS exceptions FROM final_index GROUP BY risk_label ORDER BY risk_label = 'OK', risk_label`;
  const labels = finalIndex === 'current' ? await records<Row>(session, risks) : [];
  return {
    ...state.summary,
    ...state.settings,
    runTimestamp: state.runTimestamp,
    matched: sumBy(days, (day) => day.matched),
    exceptions: sumBy(days, (day) => day.exceptions),
    outcomes: await outcomeFigures(session, state.settings),
    ageing: ageBuckets(days),
    days,
    merchants: await worstMerchants(session),
    finalIndex,
    riskLabels: labels.map((row) => ({
      label: row.risk_label ?? '',
      transactions: Number(row.transactions),
      exceptions: Number(row.exceptions),
    })),
  };
}
