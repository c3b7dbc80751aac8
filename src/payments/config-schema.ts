// lakescope.yaml. schemas/lakescope.schema.json is generated from this: `npm run schema`.
import * as z from 'zod';
import { advisorSchema } from '../advisor/config';
import { pricesSchema } from '../advisor/prices';
import { tryParseValue } from '../parquet/values/parse';
import { dialectFields, pipelinesSchema, sizeSchema as size } from '../pipelines/declared/schema';
import type { Dataset } from '../pipelines/sources/dataset';
import { OUTPUT_FORMATS } from '../tables/commit/writer';
import { DATASETS, TRANSACTIONS } from './datasets';
import { PIPELINE_TITLES } from './stages';

export const ENRICHED_COLUMNS = [
  ...['transaction_id', 'user_id', 'user_name', 'merchant_id', 'merchant_name', 'amount', 'currency', 'status'],
  ...['policy_id', 'policy_name', 'fraud_score', 'reason_code', 'trans_date'],
];
const MORE_ENRICHED_COLUMNS = [
  'reason_description',
  'masked_user',
  'risk_label',
  'final_status',
  'outcome',
  'amount_posted',
  'fee_charged',
  'discrepancy',
  'event_time',
];

export const isDate = (text: string): boolean =>
  /^\d{4}-\d\d-\d\d$/.test(text) && tryParseValue({ kind: 'date' }, text) !== undefined;
export const isPlainDecimal = (text: string): boolean => /^\d{1,12}(\.\d{1,18})?$/.test(text);

/** Never in exponent notation, as `String` gives small numbers. */
export const plainDecimal = (value: number): string =>
  value.toLocaleString('en-US', { useGrouping: false, maximumFractionDigits: 18 });

const amount = z
  .union([z.number(), z.string()])
  .transform((value) => (typeof value === 'number' ? plainDecimal(value) : value))
  .refine(isPlainDecimal, 'expected a number of 0 or more, such as 0.05');
const share = z.number().min(0).max(1);
const count = (max: number): z.ZodInt => z.int().min(0).max(max);

function columnsOf({ fields }: Dataset): z.ZodOptional<z.ZodType<Partial<Record<string, string | false>>>> {
  const column = z.union([z.string(), z.literal(false)]).optional();
  return z
    .strictObject(Object.fromEntries(fields.map(({ name }) => [name, column])))
    .optional()
    .describe('For each field, the name of your column; false if there is none.');
}

const sourceOptions = {
  path: z
    .string()
    .min(1)
    .optional()
    .describe('A Parquet file, one that can be imported, or a folder of them. Relative to this file.'),
  ...dialectFields,
};

type SourceConfig = z.infer<z.ZodObject<typeof sourceOptions>> & { columns?: Partial<Record<string, string | false>> };

function source(dataset: Dataset): z.ZodPrefault<z.ZodType<SourceConfig>> {
  return z.strictObject({ ...sourceOptions, columns: columnsOf(dataset) }).prefault({});
}

const rules = z.strictObject({
  highRiskScore: share.default(0.8).describe('A fraud score above this is HIGH_RISK.'),
  blacklistFlag: z.string().min(1).default('BLACKLIST'),
  kycFlag: z.string().min(1).default('KYC'),
  maskKeeps: count(100).default(2).describe('How many characters of a user id stay readable.'),
  kpiPrefix: z.string().default('MCH-A').describe('Merchants whose id starts with this get the factor.'),
  kpiFactor: amount.prefault('1.1'),
});

const kafka = z.strictObject({
  brokers: z.array(z.string().regex(/^[^\s/@]+:\d{1,5}$/, 'expected host:port')).min(1),
  topic: z
    .string()
    .regex(/^[\w.-]{1,249}$/, 'expected a topic name')
    .default('transactions_topic'),
  groupPrefix: z
    .string()
    .default('lakescope')
    .describe('Each run joins a consumer group of its own, whose name starts with this.'),
  tls: z
    .union([
      z.boolean(),
      z.strictObject({
        caFile: z.string().optional(),
        certFile: z.string().optional(),
        keyFile: z.string().optional(),
      }),
    ])
    .default(false)
    .describe('true, or PEM files. A key file must lie outside the lake.'),
  sasl: z
    .strictObject({ mechanism: z.enum(['plain', 'scram-sha-256', 'scram-sha-512']), username: z.string() })
    .optional()
    .describe('The password comes from LAKESCOPE_KAFKA_PASSWORD, or from the secret storage of the editor.'),
});

const stream = z.strictObject({
  kafka: kafka.optional().describe('Without it, the landing folder is read.'),
  landing: z.string().min(1).default('landing/transactions').describe('A folder of JSON Lines files.'),
  start: z
    .enum(['earliest', 'latest'])
    .default('earliest')
    .describe('Where the first run starts. Later runs go on from the last commit.'),
  intervalSeconds: z.number().min(0.05).max(3600).default(5).describe('Time between commits.'),
  fractionDigits: z.int().min(4).max(18).default(4).describe('Of amounts. A message with more becomes a dead letter.'),
  columns: columnsOf(TRANSACTIONS),
  format: z
    .enum(OUTPUT_FORMATS)
    .optional()
    .describe('With delta, the stream index is a Delta table, with the offsets in its commits.'),
  compact: z
    .strictObject({
      enabled: z.boolean().default(true).describe('Merge the small files that commits leave, while the stream runs.'),
      files: z.int().min(2).max(1000).default(32).describe('So many files of about one size are merged.'),
      keepHours: z.number().min(0).max(100_000).default(1).describe('How long the merged files are kept, for undo.'),
    })
    .prefault({}),
});

const signalsApi = z.strictObject({
  url: z
    .url({ protocol: /^https?$/ })
    .refine((url) => !/^[^/]*\/\/[^/]*@/.test(url), 'credentials do not belong in this file')
    .optional()
    .describe('The server that has /ml_signals. Without it, an embedded one stands in.'),
  timeoutSeconds: z.number().positive().max(3600).default(10).describe('How long the server may stay silent.'),
  retries: count(10).default(3),
});

const generate = z.strictObject({
  preset: z
    .enum(['small', 'demo', 'large'])
    .default('small')
    .describe('50, 20,000 or 10 million transactions. The counts below override it.'),
  seed: z.int().default(1),
  transactions: count(1e9).min(1).optional(),
  statementLines: count(1e9).optional(),
  signals: count(1e9).optional(),
  merchants: count(1e6).min(1).optional(),
  users: count(1e9).min(1).optional(),
  policies: count(1e6).min(1).optional(),
  days: count(3650).min(1).default(30).describe('Events fall on this many days, up to the as-of date.'),
  matchingLineShare: share.default(0.8).describe('Of the statement lines, those that refer to a real transaction.'),
  matchingSignalShare: share.default(0.9),
  repeatedEventShare: share.optional().describe('Of the transactions, those that also have an earlier PENDING event.'),
  redeliveredLineShare: share.optional().describe('Of the statement lines, those that are delivered a second time.'),
  to: z
    .enum(['stream', 'table'])
    .default('stream')
    .describe('Where transactions go: to Kafka or the landing folder, or straight to a Parquet table.'),
});

const enrich = z.strictObject({
  columns: z
    .array(z.enum([...ENRICHED_COLUMNS, ...MORE_ENRICHED_COLUMNS]))
    .min(1)
    .default(ENRICHED_COLUMNS),
  partitionBy: z.array(z.enum(['status', 'trans_date'])).default(['status']),
  codec: z.enum(['snappy', 'zstd', 'gzip', 'lz4', 'brotli', 'uncompressed']).default('snappy'),
  fileSize: size.optional().describe('The most that one file may hold.'),
  files: count(10_000).min(1).optional().describe('How many files each partition has.'),
});

const payments = z.strictObject({
  out: z.string().min(1).default('indexes').describe('The folder of the tables that the pipelines write.'),
  asOf: z
    .string()
    .refine(isDate, 'expected a date such as 2024-01-31')
    .optional()
    .describe('The day to reconcile as of. By default today, in UTC.'),
  tolerance: amount.prefault('0').describe('A posting that is off by no more than this is WITHIN_TOLERANCE.'),
  settlementDays: count(36_500)
    .default(3)
    .describe('For this many days, a transaction without a line is AWAITING and not MISSING.'),
  transactions: source(DATASETS.transactions),
  statements: source(DATASETS.statements),
  signals: source(DATASETS.signals),
  merchants: source(DATASETS.merchants),
  users: source(DATASETS.users),
  policies: source(DATASETS.policies),
  riskRules: source(DATASETS.riskRules),
  rules: rules.prefault({}),
  stream: stream.prefault({}),
  signalsApi: signalsApi.prefault({}),
  generate: generate.prefault({}),
  enrich: enrich.refine(({ fileSize, files }) => !fileSize || !files, 'give fileSize or files, not both').prefault({}),
});

export const configSchema = z.strictObject({
  version: z.literal(1, 'this Lakescope reads version 1').default(1),
  engine: z
    .strictObject({ memoryLimit: size.prefault('2GB').describe('Past this, DuckDB spills to disk.') })
    .prefault({}),
  advisor: advisorSchema.prefault({}),
  costs: pricesSchema.prefault({}),
  payments: payments.prefault({}),
  pipelines: pipelinesSchema([...Object.keys(PIPELINE_TITLES), 'import']),
});

export type Config = z.infer<typeof configSchema>;
export type PaymentsConfig = Config['payments'];
export type RuleSettings = PaymentsConfig['rules'];

export function configJsonSchema(): object {
  return { title: 'lakescope.yaml', ...z.toJSONSchema(configSchema, { io: 'input', target: 'draft-7' }) };
}
