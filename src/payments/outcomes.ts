// The outcomes, in the order they are tried. Each condition stands beside the words that explain it to a user.
import { decimal, integer } from '../engines/sql';

export interface MatchSettings {
  asOf: string;
  /** Decimal text. */
  tolerance: string;
  settlementDays: number;
}

interface OutcomeRule {
  /** Someone has to look at it. */
  exception: boolean;
  when: (settings: MatchSettings) => string;
  because: (settings: MatchSettings) => string;
}

const RULES = {
  NOT_DUE: {
    exception: false,
    when: () => "line_count = 0 AND status IN ('DECLINED', 'PENDING')",
    because: () => 'It has no statement line, and none is due while it is DECLINED or PENDING.',
  },
  AWAITING: {
    exception: false,
    when: ({ settlementDays }) => `line_count = 0 AND age_days <= ${integer(settlementDays)}`,
    because: ({ settlementDays, asOf }) =>
      `It has no statement line yet, and on ${asOf} its ${settlementDays} settlement days had not run out.`,
  },
  MISSING: {
    exception: true,
    when: () => 'line_count = 0',
    because: ({ settlementDays, asOf }) =>
      `It has no statement line, and on ${asOf} it was more than ${settlementDays} days old.`,
  },
  CURRENCY_MISMATCH: {
    exception: true,
    when: () => 'first_currency <> currency OR last_currency <> currency',
    because: () => 'A statement line names another currency than the transaction.',
  },
  UNEXPECTED_POSTING: {
    exception: true,
    when: () => "status = 'DECLINED'",
    because: () => 'It was DECLINED, yet money was posted for it.',
  },
  SETTLED: {
    exception: false,
    when: () => "amount_posted = amount OR (status = 'REFUNDED' AND amount_posted = 0)",
    because: () => 'Its lines add up to its amount, or, as it was refunded, to zero.',
  },
  WITHIN_TOLERANCE: {
    exception: false,
    when: ({ tolerance }) => `abs(amount_posted - amount) <= ${decimal(tolerance)}`,
    because: ({ tolerance }) => `Its lines differ from its amount by no more than the tolerance of ${tolerance}.`,
  },
  NET_OF_FEES: {
    exception: false,
    when: () => 'amount_posted + fee_charged = amount',
    because: () => 'Its lines and their fees together add up to its amount.',
  },
  DUPLICATE_POSTING: {
    exception: true,
    when: () => 'line_count >= 2 AND least_posted = amount AND most_posted = amount',
    because: () => 'It has two or more lines, each for its whole amount.',
  },
  AMOUNT_MISMATCH: {
    exception: true,
    when: () => 'true',
    because: () => 'Its lines do not add up to its amount, and neither the tolerance nor fees explain it.',
  },
} satisfies Record<string, OutcomeRule>;

export type Outcome = keyof typeof RULES;

export const OUTCOMES = Object.keys(RULES) as Outcome[];
export const EXCEPTIONS = OUTCOMES.filter((outcome) => RULES[outcome].exception);

const ruleOf = (outcome: Outcome): OutcomeRule => RULES[outcome];

export function outcomeSql(settings: MatchSettings): string {
  return `CASE ${OUTCOMES.map((outcome) => `WHEN ${ruleOf(outcome).when(settings)} THEN '${outcome}'`).join('\n')} END`;
}

export function explainOutcome(outcome: Outcome, settings: MatchSettings): string {
  return ruleOf(outcome).because(settings);
}

export function outcomeCounts(found: Iterable<[string, number]> = []): Record<Outcome, number> {
  return { ...Object.fromEntries(OUTCOMES.map((outcome) => [outcome, 0])), ...Object.fromEntries(found) } as Record<
    Outcome,
    number
  >;
}
