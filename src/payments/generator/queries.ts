// The generator's data as SQL. Every value is a function of the seed and a row number, so nothing is held in memory.
import type { SqlFunction } from '../../engines/engine';
import { integer, literal } from '../../engines/sql';
import { MAX_TOLERANCE, type Plan } from './plan';

const RISK_RULES = [
  'Many payments in a short time',
  'Card and address countries differ',
  'First use of this device',
  'Amount far above the usual',
  'Card tested with small amounts',
];

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

/** SQL that shuffles 0 to `count` - 1. A step near the golden ratio spreads neighbours evenly. */
function shuffled(number: string, count: number): string {
  let step = Math.max(1, Math.floor(count * 0.618));
  while (gcd(step, count) > 1) step++;
  return `(${number} * ${step} % ${integer(Math.max(1, count))})`;
}

export function generatorFunctions({ seed, batch, asOf }: Plan): SqlFunction[] {
  const define = (name: string, parameters: string, body: string): SqlFunction => ({
    name,
    parameters: parameters.split(' '),
    body,
  });
  return [
    define(
      'roll',
      'number topic sides',
      `CAST(hash(xor(hash(number), hash(${literal(`${integer(seed)}/`)} || topic))) % CAST(sides AS UBIGINT) AS BIGINT)`,
    ),
    define('pick', 'number topic options', 'options[1 + roll(number, topic, len(options))]'),
    // Multiplying by an odd number permutes 40-bit numbers: the ids are unique, yet in no order.
    define(
      'batch_id',
      'kind number',
      `kind || ${literal(`-${batch}`)} || lpad(hex((number + 1) * 2654435761 % 1099511627776), 10, '0')`,
    ),
    define(
      'merchant_id_of',
      'number',
      "'MCH-' || chr(CAST(65 + number % 26 AS INTEGER)) || lpad(to_base((number // 26 * 7919 + number % 26 * 1777) % 46656, 36), 3, '0')",
    ),
    define('user_id_of', 'number', "'USR-' || (100000 + number)"),
    define('policy_id_of', 'number', "'POL-' || (101 + number)"),
    define('rule_id_of', 'number', "'RULE-' || (1 + number)"),
    define('from_cents', 'cents', 'CAST(CAST(cents AS DECIMAL(14, 0)) * 0.01 AS DECIMAL(18, 4))'),
    define('day_before', 'days', `DATE ${literal(asOf)} - CAST(days AS INTEGER)`),
    define('moment_of', 'day micros', 'make_timestamptz(epoch_us(day) + micros)'),
  ];
}

/** One row a transaction, in time order, with its story and all that follows from it. */
export function castQuery(plan: Plan): string {
  const { transactions, days, settlementDays } = plan;
  let end = 0;
  let firstLine = 0;
  const spans = plan.stories.map((story) => {
    const span = { ...story, start: end, end: (end += story.transactions), firstLine };
    firstLine += story.transactions * story.lines;
    return span;
  });
  const byStory = (value: (span: (typeof spans)[number]) => string): string =>
    `CASE ${spans.map((span) => `WHEN slot < ${span.end} THEN ${value(span)}`).join(' ')} END`;
  return `
    SELECT *, CASE WHEN story IN ('net of fees', 'a cent short') THEN pick(number, 'currency', ['USD', 'EUR', 'GBP']) ELSE pick(number, 'currency', ['USD', 'USD', 'EUR', 'EUR', 'GBP', 'JPY']) END AS currency,
           CASE WHEN story = 'net of fees' THEN 100000 + roll(number, 'amount', 50001) ELSE 500 + roll(number, 'amount', 149501) END AS any_cents,
           CASE WHEN currency = 'JPY' THEN any_cents // 100 * 100 ELSE any_cents END AS cents,
           CASE story WHEN 'declined but posted' THEN 'DECLINED' WHEN 'refunded' THEN 'REFUNDED'
                      WHEN 'not due' THEN pick(number, 'status', ['DECLINED', 'PENDING']) ELSE 'APPROVED' END AS status,
           ${integer(days - 1)} - number * ${integer(days)} // ${integer(transactions)} AS usual_age,
           CASE WHEN story = 'awaiting' AND usual_age > ${integer(settlementDays)} THEN roll(number, 'age', ${settlementDays + 1})
                WHEN story = 'missing' AND usual_age <= ${settlementDays} THEN ${settlementDays + 1} + roll(number, 'age', ${Math.max(1, days - settlementDays - 1)})
                ELSE usual_age END AS age,
           moment_of(day_before(age), 1000 * roll(number, 'time', 86400000)) AS event_time
    FROM (SELECT number, slot, ${byStory(({ name }) => literal(name))} AS story, ${byStory(({ lines }) => String(lines))} AS lines,
                 ${byStory((span) => `${span.firstLine} + (slot - ${span.start}) * ${span.lines}`)} AS first_line
          FROM (SELECT number, ${shuffled('number', transactions)} AS slot FROM range(${transactions}) AS numbers(number)))`;
}

export function transactionsQuery(plan: Plan): string {
  const event = (status: string, time: string): string => `
    SELECT batch_id('TXN', number) AS transaction_id,
           merchant_id_of(least(roll(number, 'merchant', ${integer(plan.merchants)}), roll(number, 'popular', ${plan.merchants}))) AS merchant_id,
           user_id_of(roll(number, 'user', ${integer(plan.users)})) AS user_id, from_cents(cents) AS amount, currency, ${status} AS status, ${time} AS event_time,
           CASE WHEN roll(number, 'has policy', 10) = 0 THEN policy_id_of(roll(number, 'policy', ${integer(plan.policies)})) END AS policy_id
    FROM cast_list`;
  const earlier = "make_timestamptz(epoch_us(event_time) - 1000000 * (1 + roll(number, 'wait', 600)))";
  return `${event("'PENDING'", earlier)} WHERE ${shuffled(`(${plan.transactions - 1} - slot)`, plan.transactions)} < ${integer(plan.repeatedEvents)} UNION ALL ${event('status', 'event_time')}`;
}

export function statementsQuery(plan: Plan): string {
  const matching = plan.statementLines - plan.orphans;
  // Between 0.5% and 3% even after rounding to cents.
  const fee = (cents: string): string =>
    `greatest((abs(${cents}) * 50 + 9999) // 10000, abs(${cents}) * (50 + roll(line, 'fee', 251)) // 10000)`;
  const firstPart = 'cents // 200 * 100';
  const all = `
    SELECT line, batch_id('TXN', number) AS transaction_id, greatest(0, age - roll(line, 'delay', 3)) AS posted_age,
           CASE story WHEN 'a cent short' THEN cents - 1
                      WHEN 'net of fees' THEN cents - ${fee('cents')}
                      WHEN 'wrong amount' THEN cents + 100 * (${MAX_TOLERANCE} + roll(line, 'error', 45))
                      WHEN 'in two parts' THEN CASE WHEN line = first_line THEN ${firstPart} ELSE cents - ${firstPart} END
                      WHEN 'refunded' THEN CASE WHEN line = first_line THEN cents ELSE -cents END
                      ELSE cents END AS posted,
           ${fee("CASE WHEN story = 'net of fees' THEN cents ELSE posted END")} AS fee,
           CASE WHEN story <> 'other currency' THEN currency WHEN currency = 'USD' THEN 'EUR' ELSE 'USD' END AS currency
    FROM (SELECT *, first_line + unnest(range(lines)) AS line FROM cast_list WHERE lines > 0)
    UNION ALL
    SELECT line, batch_id('TXN', ${plan.transactions} + line), ${plan.days - 1} - (line - ${matching}) * ${plan.days} // ${Math.max(1, plan.orphans)},
           500 + roll(line, 'orphan', 149501) AS posted, ${fee('posted')}, pick(line, 'orphan currency', ['USD', 'EUR', 'GBP'])
    FROM range(${matching}, ${integer(plan.statementLines)}) AS numbers(line)`;
  return `
    SELECT batch_id('STM', line) AS statement_id, transaction_id, day_before(posted_age) AS posting_date,
           from_cents(posted) AS amount_posted, from_cents(fee) AS fee_charged, currency
    FROM (SELECT *, unnest(range(CASE WHEN ${shuffled('line', plan.statementLines)} < ${integer(plan.redeliveredLines)} THEN 2 ELSE 1 END)) FROM (${all}))`;
}

export function signalsQuery(plan: Plan): string {
  return `
    SELECT batch_id('SIG', number) AS fraud_signal_id, batch_id('TXN', subject) AS transaction_id,
           roll(number, 'score', 1001) * roll(number, 'score again', 1001) // 1000 / 1000 AS fraud_score,
           pick(number, 'model', ['v1.0', 'v1.1', 'v2.0']) AS model_version,
           moment_of(day_before(greatest(0, ${plan.days - 2} - subject * ${plan.days} // ${plan.transactions})), 1000 * roll(number, 'scored', 86400000)) AS inference_time,
           CASE WHEN fraud_score >= 0.5 THEN rule_id_of(roll(number, 'rule', ${RISK_RULES.length})) END AS reason_code
    FROM (SELECT number, CASE WHEN number < ${integer(plan.matchingSignals)} THEN roll(number, 'subject', ${plan.transactions})
                              ELSE ${plan.transactions + plan.statementLines} + number END AS subject
          FROM range(${integer(plan.signals)}) AS numbers(number))`;
}

/** The reference tables. The first column is the key. */
export function referenceQueries(plan: Plan): Record<'merchants' | 'users' | 'policies' | 'riskRules', string> {
  const numbers = (count: number): string => `range(${integer(count)}) AS numbers(number)`;
  return {
    merchants: `
      SELECT merchant_id_of(number) AS merchant_id,
             pick(number, 'place', ['Harbour', 'Corner', 'Summit', 'Meadow', 'Station']) || ' ' || pick(number, 'trade', ['Books', 'Bakery', 'Cycles', 'Garden', 'Travel']) || ' ' || (number + 1) AS merchant_name,
             pick(number, 'risk', ['LOW', 'LOW', 'LOW', 'MEDIUM', 'HIGH']) AS risk_level, day_before(${plan.days} + roll(number, 'onboarded', 1500)) AS onboarding_date
      FROM ${numbers(plan.merchants)}`,
    users: `SELECT user_id_of(number) AS user_id, 'Customer ' || (number + 1) AS user_name FROM ${numbers(plan.users)}`,
    policies: `
      SELECT policy_id_of(number) AS policy_id, ['Identity check', 'Laundering watch', 'Regional limit', 'Block list'][1 + number % 4] || ' ' || (1 + number // 4) AS policy_name,
             ['KYC', 'AML', 'REGIONAL_LIMIT', 'BLACKLIST'][1 + number % 4] AS policy_type,
             ['Ask for proof of identity', 'Report unusual sums', 'Cap amounts by region', 'Stop listed payers'][1 + number % 4] AS rule_description, number % 5 < 4 AS active_flag
      FROM ${numbers(plan.policies)}`,
    riskRules: `SELECT rule_id_of(number) AS rule_id, [${RISK_RULES.map(literal).join(', ')}][1 + number] AS description FROM ${numbers(RISK_RULES.length)}`,
  };
}
