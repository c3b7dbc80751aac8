// What the batch index's commit remembers of its run.
import * as z from 'zod/mini';
import type { Layout } from '../../pipelines/outputs';
import { currencyBalance } from './balance';

export const BATCH_TABLES = ['batch_index', 'orphan_statements', 'dead_letters'] as const;
export type BatchTable = (typeof BATCH_TABLES)[number];

export const LAYOUTS: Record<BatchTable, Layout> = {
  batch_index: { partitionBy: [['trans_date', 'DATE']] },
  orphan_statements: { partitionBy: [['posting_date', 'DATE']] },
  dead_letters: { partitionBy: [['source', 'VARCHAR']] },
};

const input = z.object({
  /** Its path is relative to the output folder, so that a lake can be moved. */
  spec: z.object({
    path: z.string(),
    columns: z.optional(z.record(z.string(), z.optional(z.union([z.string(), z.literal(false)])))),
    decimalMark: z.optional(z.enum(['.', ','])),
    dateOrder: z.optional(z.enum(['day-first', 'month-first'])),
    encoding: z.optional(z.string()),
    delimiter: z.optional(z.string()),
  }),
  /** Each file's name and signature. */
  files: z.array(z.tuple([z.string(), z.string()])),
});

const summary = z.object({
  transactions: z.number(),
  outcomes: z.record(z.string(), z.number()),
  orphans: z.number(),
  rejected: z.number(),
  /** Rows of the transactions input: one for each transaction, plus those superseded and those rejected. */
  events: z.number(),
  supersededEvents: z.number(),
  statementLines: z.number(),
  balance: z.array(currencyBalance),
});

export const batchState = z.object({
  formatVersion: z.literal(1),
  runTimestamp: z.string(),
  settings: z.object({ asOf: z.string(), tolerance: z.string(), settlementDays: z.number() }),
  money: z.object({ precision: z.literal([18, 38]), scale: z.int() }),
  transactions: input,
  statements: input,
  /** How many rows each output had, to notice files that were removed from outside. */
  outputRows: z.array(z.number()),
  summary,
});

export type BatchState = z.infer<typeof batchState>;
export type BatchSummary = z.infer<typeof summary>;
export type InputState = z.infer<typeof input>;
