// Reconciliation one row at a time, with money as whole ten-thousandths. It shares no code with the pipelines.
import type { Row } from './payments';

export interface Terms {
  asOf: string;
  tolerance: string;
  settlementDays: number;
}

function units(text): bigint | null {
  const [, sign, whole, fraction = ''] = /^(-?)(\d+)(?:\.(\d{1,4}))?$/.exec(text ?? '') ?? [];
  return whole === undefined ? null : BigInt(sign + whole + fraction.padEnd(4, '0'));
}

const abs = (value: bigint) => (value < 0n ? -value : value);
const sum = (values: (bigint | null)[]) => values.reduce<bigint>((total, value) => total + (value ?? 0n), 0n);
const sumOrNull = (values: (bigint | null)[]) => (values.some((value) => value !== null) ? sum(values) : null);

function money(value: bigint | null, places = 4) {
  if (value === null) return null;
  const digits = String(abs(value)).padStart(places + 1, '0');
  return `${value < 0n ? '-' : ''}${digits.slice(0, -places)}.${digits.slice(-places)}`;
}

const isTime = (text) => /^\d{4}-/.test(text ?? '') && !Number.isNaN(Date.parse(text));
const dayOf = (time) => new Date(time).toISOString().slice(0, 10);

function groups<T>(items: T[], keyOf: (item: T) => unknown) {
  const found = new Map<unknown, T[]>();
  for (const item of items) found.set(keyOf(item), [...(found.get(keyOf(item)) ?? []), item]);
  return found;
}

const last = <T>(items: T[], keyOf: (item: T) => string | number) =>
  items.reduce<T | undefined>((best, item) => (best && keyOf(best) >= keyOf(item) ? best : item), undefined);

function outcomeOf({ status, amount, currency, age }, lines: Row[], terms: Terms) {
  if (lines.length === 0) {
    if (status === 'DECLINED' || status === 'PENDING') return 'NOT_DUE';
    return age <= terms.settlementDays ? 'AWAITING' : 'MISSING';
  }
  const postings = lines.map((line) => units(line.amount_posted));
  const posted = sum(postings);
  if (lines.some((line) => line.currency !== null && line.currency !== currency)) return 'CURRENCY_MISMATCH';
  if (status === 'DECLINED') return 'UNEXPECTED_POSTING';
  if (posted === amount || (status === 'REFUNDED' && posted === 0n)) return 'SETTLED';
  if (abs(posted - amount) <= units(terms.tolerance)!) return 'WITHIN_TOLERANCE';
  if (posted + sum(lines.map((line) => units(line.fee_charged))) === amount) return 'NET_OF_FEES';
  return lines.length > 1 && postings.every((each) => each === amount) ? 'DUPLICATE_POSTING' : 'AMOUNT_MISMATCH';
}

function indexRow(latest: Row, lines: Row[], terms: Terms) {
  const status = latest.status === 'AUTHORIZED' ? 'APPROVED' : latest.status;
  const amount = units(latest.amount)!;
  const day = dayOf(latest.event_time);
  const age = (Date.parse(terms.asOf) - Date.parse(day)) / 86_400_000;
  const posted = sumOrNull(lines.map((line) => units(line.amount_posted)));
  const lastLine = last(lines, (line) => `${line.posting_date} ${line.statement_id}`);
  return {
    transaction_id: latest.transaction_id,
    merchant_id: latest.merchant_id,
    user_id: latest.user_id,
    amount: money(amount),
    currency: latest.currency,
    status,
    statement_id: lastLine?.statement_id ?? null,
    posting_date: lastLine?.posting_date ?? null,
    line_count: String(lines.length),
    amount_posted: money(posted),
    fee_charged: money(sumOrNull(lines.map((line) => units(line.fee_charged)))),
    discrepancy: money(posted === null ? 0n : posted - amount),
    reconciliation_status: lines.length > 0 ? 'MATCHED' : 'UNMATCHED',
    outcome: outcomeOf({ status, amount, currency: latest.currency, age }, lines, terms),
    age_days: String(age),
    policy_id: latest.policy_id,
    trans_date: day,
  };
}

type IndexRow = ReturnType<typeof indexRow>;

export function referenceBatch(events: Row[], lines: Row[], terms: Terms) {
  const isUsable = (event: Row) => event.transaction_id && units(event.amount) !== null && isTime(event.event_time);
  const histories = groups(events.filter(isUsable), (event) => event.transaction_id);
  const fates = { matched: [] as Row[], orphans: [] as Row[], deadLetters: [] as Row[] };
  const seen = new Set<string>();
  for (const line of lines) {
    const isDead = units(line.amount_posted) === null || !isTime(line.posting_date) || seen.has(JSON.stringify(line));
    fates[isDead ? 'deadLetters' : histories.has(line.transaction_id) ? 'matched' : 'orphans'].push(line);
    seen.add(JSON.stringify(line));
  }
  const linesOf = groups(fates.matched, (line) => line.transaction_id);
  const tally = (some: Row[], currency) => {
    const own = some.filter((line) => line.currency === currency);
    return { lines: own.length, amount: money(sum(own.map((line) => units(line.amount_posted)))) };
  };
  return {
    index: [...histories].map(([id, history]) =>
      indexRow(
        last(history, (event) => Date.parse(String(event.event_time)))!,
        linesOf.get(id) ?? [],
        terms,
      ),
    ),
    orphans: fates.orphans.map((line) => ({
      ...line,
      amount_posted: money(units(line.amount_posted)),
      fee_charged: money(units(line.fee_charged)),
    })),
    deadLetters: [...events.filter((event) => !isUsable(event)), ...fates.deadLetters],
    balance: [...groups(lines, (line) => line.currency).keys()].map((currency) => ({
      currency,
      input: tally(lines, currency),
      matched: tally(fates.matched, currency),
      orphans: tally(fates.orphans, currency),
      deadLetters: tally(fates.deadLetters, currency),
    })),
  };
}

export function referenceFinal(index: IndexRow[], signals: Row[], policies: Row[]) {
  return index.map((row) => {
    const own = signals.filter((signal) => signal.transaction_id === row.transaction_id);
    const latest = last(own, (signal) => Date.parse(String(signal.inference_time)));
    const flags = policies.find((policy) => policy.policy_id === row.policy_id && policy.active_flag)?.policy_type;
    const has = (flag: string) => String(flags).toUpperCase().includes(flag);
    const user = String(row.user_id ?? '');
    return {
      transaction_id: row.transaction_id,
      outcome: row.outcome,
      fraud_signal_id: latest?.fraud_signal_id ?? null,
      reason_code: latest?.reason_code ?? null,
      risk_label:
        Number(latest?.fraud_score) > 0.8 || has('BLACKLIST') ? 'HIGH_RISK' : has('KYC') ? 'REQUIRES_KYC' : 'OK',
      masked_user: user.slice(0, 2).padEnd(user.length, '*'),
      final_status: row.reconciliation_status === 'UNMATCHED' ? 'DISCREPANCY' : (row.status ?? 'MATCHED'),
    };
  });
}

export function referenceKpis(index: IndexRow[]) {
  return [...groups(index, (row) => `${row.merchant_id} ${row.trans_date} ${row.currency}`).values()].map((rows) => {
    const [{ merchant_id, trans_date, currency }] = rows;
    const value = sum(rows.map((row) => units(row.amount)));
    const comparable = rows.filter((row) => row.outcome !== 'CURRENCY_MISMATCH');
    const scaled = value * (String(merchant_id).startsWith('MCH-A') ? 11n : 10n);
    return {
      merchant_id,
      trans_date,
      currency,
      transaction_count: String(rows.length),
      total_value: money(value),
      total_fees: money(sum(comparable.map((row) => units(row.fee_charged)))),
      total_discrepancy: money(sum(comparable.map((row) => units(row.discrepancy)))),
      match_rate: rows.filter((row) => row.line_count !== '0').length / rows.length,
      kpi: money((scaled + (scaled < 0n ? -500n : 500n)) / 1000n, 2),
    };
  });
}
