// How many of everything the generator makes, and which outcomes it plants.
import { sumBy } from '../../common/collections';
import { LakescopeError } from '../../common/errors';
import { digestOf } from '../../pipelines/job';
import type { PaymentsConfig } from '../config-schema';
import { outcomeCounts, type MatchSettings, type Outcome } from '../outcomes';

const PRESETS = {
  small: {
    transactions: 50,
    statementLines: 30,
    signals: 15,
    merchants: 10,
    users: 20,
    policies: 5,
    repeatedEventShare: 0,
    redeliveredLineShare: 0,
  },
  demo: {
    transactions: 20_000,
    statementLines: 22_000,
    signals: 6000,
    merchants: 40,
    users: 3000,
    policies: 5,
    repeatedEventShare: 0.05,
    redeliveredLineShare: 0.002,
  },
  large: {
    transactions: 10_000_000,
    statementLines: 8_000_000,
    signals: 100_000,
    merchants: 5000,
    users: 500_000,
    policies: 5,
    repeatedEventShare: 0.01,
    redeliveredLineShare: 0.001,
  },
};

/** A story is how a transaction comes by its outcome. */
export interface Story {
  name: string;
  outcome: Outcome;
  lines: number;
  /** Of the matching lines, or for a story without lines, of the transactions that have none. */
  share: number;
}

/** The last story with lines, and the last without, take what is left. */
const STORIES: Story[] = [
  { name: 'other currency', outcome: 'CURRENCY_MISMATCH', lines: 1, share: 0.005 },
  { name: 'declined but posted', outcome: 'UNEXPECTED_POSTING', lines: 1, share: 0.005 },
  { name: 'a cent short', outcome: 'WITHIN_TOLERANCE', lines: 1, share: 0.02 },
  { name: 'net of fees', outcome: 'NET_OF_FEES', lines: 1, share: 0.04 },
  { name: 'posted twice', outcome: 'DUPLICATE_POSTING', lines: 2, share: 0.01 },
  { name: 'wrong amount', outcome: 'AMOUNT_MISMATCH', lines: 1, share: 0.02 },
  { name: 'in two parts', outcome: 'SETTLED', lines: 2, share: 0.02 },
  { name: 'refunded', outcome: 'SETTLED', lines: 2, share: 0.02 },
  { name: 'settled', outcome: 'SETTLED', lines: 1, share: 1 },
  { name: 'awaiting', outcome: 'AWAITING', lines: 0, share: 0.15 },
  { name: 'missing', outcome: 'MISSING', lines: 0, share: 0.1 },
  { name: 'not due', outcome: 'NOT_DUE', lines: 0, share: 1 },
];

/** The smallest fee on the amounts that the stories about fees use. A larger tolerance would absorb it. */
export const MAX_TOLERANCE = 5;

export interface Plan extends MatchSettings {
  seed: number;
  days: number;
  merchants: number;
  users: number;
  policies: number;
  transactions: number;
  repeatedEvents: number;
  statementLines: number;
  orphans: number;
  redeliveredLines: number;
  signals: number;
  matchingSignals: number;
  stories: (Story & { transactions: number })[];
  /** Names this batch. It is part of every id, so batches never share one. */
  batch: string;
}

function castStories(transactions: number, matchingLines: number, tolerance: number): Plan['stories'] {
  const left = { lines: matchingLines, transactions };
  let withoutLines: number | undefined;
  return STORIES.map((story) => {
    const possible = story.outcome !== 'WITHIN_TOLERANCE' || tolerance >= 0.01;
    const pool = story.lines > 0 ? matchingLines / story.lines : (withoutLines ??= left.transactions);
    const room = story.lines > 0 ? Math.floor(left.lines / story.lines) : left.transactions;
    // At least one of each, so that even the small preset shows every outcome.
    const count = possible ? Math.min(room, Math.max(1, Math.round(story.share * pool))) : 0;
    left.lines -= count * story.lines;
    left.transactions -= count;
    if (left.transactions < 0)
      throw new LakescopeError(
        'config',
        `${matchingLines} matching statement lines need more than ${transactions} transactions. Lower statementLines or matchingLineShare.`,
      );
    return { ...story, transactions: count };
  });
}

export function planBatch(settings: PaymentsConfig['generate'], match: MatchSettings): Plan {
  if (Number(match.tolerance) >= MAX_TOLERANCE)
    throw new LakescopeError(
      'config',
      `The generator cannot plant outcomes with a tolerance of ${MAX_TOLERANCE} or more.`,
    );
  const preset = PRESETS[settings.preset];
  const transactions = settings.transactions ?? preset.transactions;
  const scaled = (count: number): number => Math.round((count * transactions) / preset.transactions);
  const statementLines = settings.statementLines ?? scaled(preset.statementLines);
  const signals = settings.signals ?? scaled(preset.signals);
  const matchingLines = Math.round(statementLines * settings.matchingLineShare);
  const plan = {
    ...match,
    seed: settings.seed,
    days: settings.days,
    merchants: settings.merchants ?? preset.merchants,
    users: settings.users ?? preset.users,
    policies: settings.policies ?? preset.policies,
    transactions,
    repeatedEvents: Math.round(transactions * (settings.repeatedEventShare ?? preset.repeatedEventShare)),
    statementLines,
    orphans: statementLines - matchingLines,
    redeliveredLines: Math.round(statementLines * (settings.redeliveredLineShare ?? preset.redeliveredLineShare)),
    signals,
    matchingSignals: Math.round(signals * settings.matchingSignalShare),
    stories: castStories(transactions, matchingLines, Number(match.tolerance)),
  };
  return { ...plan, batch: digestOf(plan).slice(0, 6).toUpperCase() };
}

export function plantedOutcomes({ stories }: Plan): Record<Outcome, number> {
  return outcomeCounts(
    stories.map(({ outcome }) => [
      outcome,
      sumBy(stories, (story) => (story.outcome === outcome ? story.transactions : 0)),
    ]),
  );
}
