// Few ids and few amounts, so that repeats, sums and boundaries come up all the time.
import fc from 'fast-check';
import { range } from './parquet';
import { AS_OF, event, line, signal, type Row } from './payments';
import type { Terms } from './payments-reference';

const mostly = <T>(usual: T[], ...odd: (T | null)[]) =>
  fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...usual) }, fc.constantFrom(...odd));
const ids = (count: number) => range(count).map((number) => `T${number}`);
const many = <T>(item: fc.Arbitrary<T>, maxLength: number) => fc.array(item, { maxLength, size: 'max' });

/** The position gives the seconds, so no two records of a transaction are equally late. */
const moment = fc.tuple(fc.constantFrom('20', '27', '28', '31'), fc.constantFrom('00:00Z', '23:59Z', '23:30-02:00'));
const timeOf = ([day, clock]: string[], position: number) =>
  `2024-03-${day}T${clock.slice(0, 5)}:${String(position).padStart(2, '0')}${clock.slice(5)}`;

export const events: fc.Arbitrary<Row[]> = many(
  fc.record({
    transaction_id: mostly(ids(24), null),
    merchant_id: mostly(['MCH-A001', 'MCH-B001'], null),
    user_id: mostly(['USR-1', 'USR-22'], 'U', null),
    amount: mostly(['10.00', '10', '20.00'], '10.05', '-10.00', '0', '9.9951', 'ten', null),
    currency: mostly(['USD'], 'EUR'),
    status: mostly(['APPROVED', 'AUTHORIZED', 'REFUNDED', 'DECLINED', 'PENDING'], null),
    event_time: mostly([true], false),
    policy_id: fc.constantFrom(null, 'P1', 'P2', 'P3', 'P4', 'P9'),
    at: moment,
  }),
  50,
).map((rows) =>
  rows.map(({ at, ...row }, position) =>
    event(null, { ...row, event_time: row.event_time ? timeOf(at, position) : 'yesterday' }),
  ),
);

export const lines: fc.Arbitrary<Row[]> = many(
  fc.record({
    transaction_id: mostly(ids(28), null),
    posting_date: mostly(['2024-03-21', '2024-03-29'], '2024-13-45', null),
    amount_posted: mostly(['10.00', '10.00', '10.00', '-10.00', '9.95', '9.70'], '5.00', '0.00', '1O.00', null),
    fee_charged: fc.constantFrom(null, '0.30', '0.05'),
    currency: mostly(['USD'], 'EUR', null),
    deliveries: mostly([1], 2, 3),
  }),
  50,
).map((rows) => {
  const made = rows.map(({ deliveries, ...row }, position) => ({ deliveries, row: line(`S${position}`, null, row) }));
  // Later deliveries come after all first ones, so that they may land in another file.
  return [1, 2, 3].flatMap((round) => made.filter(({ deliveries }) => deliveries! >= round).map(({ row }) => row));
});

export const signals: fc.Arbitrary<Row[]> = many(
  fc.record({
    transaction_id: fc.constantFrom(...ids(28)),
    fraud_score: fc.constantFrom(0, 0.8, 0.801, 1, null),
    reason_code: fc.constantFrom('R1', 'R2', null),
    at: moment,
  }),
  40,
).map((rows) =>
  rows.map(({ at, ...row }, position) =>
    signal(`F${position}`, null, { ...row, inference_time: timeOf(at, position) }),
  ),
);

export const terms: fc.Arbitrary<Terms> = fc.record({
  asOf: fc.constant(AS_OF),
  tolerance: fc.constantFrom('0', '0.05', '0.0499'),
  settlementDays: fc.constantFrom(3, 0, 10),
});

export const POLICIES: Row[] = [
  { policy_id: 'P1', policy_name: 'Identity', policy_type: 'kyc', active_flag: true },
  { policy_id: 'P2', policy_name: 'Blocked', policy_type: 'BLACKLIST', active_flag: true },
  { policy_id: 'P3', policy_name: 'Once blocked', policy_type: 'BLACKLIST', active_flag: false },
  { policy_id: 'P4', policy_name: 'Laundering', policy_type: 'AML', active_flag: true },
];

/** One for each outcome, on or next to its boundary. */
const CASES: [event: Row, ...lines: Row[]][] = [
  [{ status: 'PENDING' }],
  [{ event_time: '2024-03-28T00:00:00Z' }],
  [{ event_time: '2024-03-27T23:59:59Z' }],
  [{ status: 'DECLINED' }, {}, { currency: 'EUR' }],
  [{ status: 'DECLINED' }, {}],
  [{ status: 'REFUNDED' }, {}, { amount_posted: '-10.00' }],
  [{}, { amount_posted: '9.95', fee_charged: '0.05' }],
  [{}, { amount_posted: '9.9499', fee_charged: '0.0501' }],
  [{}, {}, { currency: null }],
  [{}, { amount_posted: '10.0501' }],
];
export const BOUNDARIES: [Row[], Row[], Row[], Terms] = [
  CASES.map(([fields], id) => event(`T${id}`, fields)),
  CASES.flatMap(([, ...lines], id) => lines.map((fields, number) => line(`S${id}-${number}`, `T${id}`, fields))),
  [],
  { asOf: '2024-03-31', tolerance: '0.05', settlementDays: 3 },
];
