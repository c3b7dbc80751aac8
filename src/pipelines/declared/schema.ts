// The `pipelines` section of lakescope.yaml.
import * as z from 'zod';
import { parseSize } from '../../common/format';
import { OUTPUT_FORMATS } from '../../tables/commit/writer';
import { isEncoding } from '../files/text';
import { CODECS } from '../sized-output';
import { parseTypeName, TYPE_NAMES } from '../typing/sql-types';

const MICROS: Record<string, number> = { ms: 1e3, s: 1e6, m: 60e6, h: 3600e6, d: 86_400e6, w: 604_800e6 };

export const sizeSchema = z
  .union([z.int(), z.string()])
  .transform((text) => parseSize(String(text)) ?? 0)
  .refine((bytes) => bytes > 0, 'expected a size such as 128MB');

/** In microseconds. */
const duration = z
  .string('expected a duration such as 15m')
  .transform((text) => {
    const [, count = 0, unit = ''] = /^(\d{1,4}) ?(ms|[smhdw])(?:ec|in|ay|our|eek|econd|inute)?s?$/.exec(text) ?? [];
    return Number(count) * (MICROS[unit] ?? 0);
  })
  .refine((micros) => micros > 0, 'expected a duration such as 30s, 15m, 1h, 7d or 2w');

const name = z.string().min(1);
const names = z.union([name.transform((one) => [one]), z.array(name).min(1)], 'expected a column, or a list of them');
const sql = z.string().trim().min(1);
const scalar = z.union([z.string(), z.number(), z.boolean()]).transform(String);

/** How a file that is not Parquet is written, where it does not show that. */
export const dialectFields = {
  decimalMark: z
    .enum(['.', ','])
    .optional()
    .describe('For amounts written as text. Needed only where the data does not show it.'),
  dateOrder: z
    .enum(['day-first', 'month-first'])
    .optional()
    .describe('For dates such as 01/02/2024. Needed only where the data does not show it.'),
  encoding: z
    .string()
    .refine(isEncoding, 'expected an encoding such as windows-1250')
    .optional()
    .describe('Of text files that are not UTF-8 or UTF-16.'),
  delimiter: z.string().length(1).optional().describe('Of CSV files. A comma, semicolon, tab or bar is detected.'),
  sheet: z.string().optional().describe('Of a workbook.'),
};

const sourceSettings = z.strictObject({
  path: name.describe('A Parquet table, a file that can be imported, or a folder of them. Relative to this file.'),
  incremental: z
    .union([z.literal('files'), z.strictObject({ watermark: name })], 'expected files, or { watermark: COLUMN }')
    .optional()
    .describe('Reads only what is new since the last run.'),
  ...dialectFields,
  headerLine: z.int().min(0).optional().describe('0 if there is no header.'),
  types: z
    .record(
      z.string(),
      z
        .string()
        .refine(
          (type) => parseTypeName(type) !== undefined,
          `expected one of ${Object.keys(TYPE_NAMES).join(', ')}, or such as decimal(18,2)`,
        ),
    )
    .optional()
    .describe('For columns of text files, in place of those that are detected.'),
  trim: z.boolean().optional(),
  keepNames: z.boolean().optional(),
  keepTotals: z.boolean().optional(),
});

export type SourceSettings = z.infer<typeof sourceSettings>;

const CHECK_NEEDS = {
  notNull: [],
  cast: ['to'],
  range: [],
  pattern: ['matches'],
  allowed: ['values'],
  unique: [],
  reference: ['in'],
  sql: [],
} as const;

const check = z
  .strictObject({
    notNull: names.optional(),
    cast: name.optional().describe('A column that takes the type in `to`. A value that would change fails.'),
    to: z
      .string()
      .regex(/^[a-z][\w ]*(\(\d+(, ?\d+)?\))?$/i, 'expected a type such as DECIMAL(18,2)')
      .optional(),
    range: name.optional().describe('A column that must lie between `min` and `max`, both included.'),
    min: scalar.optional(),
    max: scalar.optional(),
    pattern: name.optional().describe('A column whose whole text must match the regular expression in `matches`.'),
    matches: z.string().optional(),
    allowed: name.optional().describe('A column that must have one of `values`.'),
    values: z.array(scalar).min(1).optional(),
    unique: names.optional().describe('Columns that no earlier row has the same values in.'),
    reference: name.optional().describe('A column whose value must be in `column` of the source `in`.'),
    in: name.optional(),
    column: name.optional(),
    sql: sql.optional().describe('Any condition.'),
    allowNull: z.boolean().optional().describe('Otherwise a null fails.'),
    name: name.optional().describe('The reason that a failing row is given.'),
  })
  .check(({ value, issues }) => {
    const kinds = (Object.keys(CHECK_NEEDS) as (keyof typeof CHECK_NEEDS)[]).filter(
      (kind) => value[kind] !== undefined,
    );
    const [kind] = kinds;
    const missing =
      kind === 'range'
        ? (value.min ?? value.max) === undefined && 'min or max'
        : kind && CHECK_NEEDS[kind].find((key) => value[key] === undefined);
    const message =
      kinds.length === 1
        ? missing && `${kind ?? ''} needs ${missing}`
        : `expected one of ${Object.keys(CHECK_NEEDS).join(', ')}`;
    if (message) issues.push({ code: 'custom', input: value, message });
  });

const aggregating = {
  time: name.describe('A date or timestamp column.'),
  by: names.default([]),
  aggregates: z.record(name, sql).describe('For each new column, an aggregate such as sum(amount).'),
};

const window = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('tumbling'), ...aggregating, size: duration }),
  z
    .strictObject({ type: z.literal('sliding'), ...aggregating, size: duration, slide: duration })
    .refine(({ size, slide }) => slide <= size && size <= 1000 * slide, 'size must be from 1 to 1,000 times slide'),
  z.strictObject({ type: z.literal('session'), ...aggregating, gap: duration }),
  z
    .strictObject({
      type: z.literal('rolling'),
      ...aggregating,
      size: duration.optional(),
      rows: z.int().min(1).optional(),
    })
    .refine(({ size, rows }) => !size !== !rows, 'give size or rows'),
]);

const cdc = z.strictObject({
  key: names,
  order: names.describe('What tells the later of two changes to a key, such as a sequence number.'),
  operation: name.default('operation').describe('The column that says INSERT, UPDATE or DELETE.'),
  loadsWithout: z
    .boolean()
    .default(false)
    .describe('A row with no operation is one of the first load, and not a mistake.'),
});

const outputSettings = z.strictObject({
  path: name.describe('A folder in the lake.'),
  sql: sql.optional().describe("A query of its own, in which `result` is the pipeline's."),
  partitionBy: z.union([name.transform((one) => [one]), z.array(name)]).default([]),
  format: z.enum(OUTPUT_FORMATS).optional().describe('With delta, each run is one atomic commit to a Delta table.'),
  codec: z.enum(CODECS).optional(),
  fileSize: sizeSchema.optional().describe('The most that a file should hold. By default 128MB.'),
});

const output = z.union([name.transform((path) => outputSettings.parse({ path })), outputSettings]);

const fields = z.strictObject({
  description: z.string().optional(),
  sources: z
    .record(name, z.union([name.transform((path): SourceSettings => ({ path })), sourceSettings]))
    .refine((sources) => Object.keys(sources).length > 0, 'expected at least one')
    .describe('By the names that SQL knows them by. The first is the one that is checked, and may be incremental.'),
  dependsOn: names.default([]).describe('Pipelines that run first, beside those whose outputs it reads.'),
  checks: z.array(check).default([]),
  sql: sql.optional(),
  window: window.optional(),
  cdc: cdc.optional(),
  mode: z
    .enum(['full', 'append', 'overwrite-partitions'])
    .optional()
    .describe('By default append for an incremental source, and otherwise full.'),
  outputs: z.union([z.array(output).min(1), output.transform((one) => [one])]),
  deadLetters: name.optional().describe('By default beside the first output.'),
  maxRejectShare: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe('With more of its rows rejected, a run fails and commits nothing.'),
});

type Fields = z.infer<typeof fields>;

function conflictsOf({
  sources,
  checks,
  sql: query,
  window: windows,
  cdc: changes,
  mode,
  outputs,
}: Fields): [key: PropertyKey[], message: string | false][] {
  const [[, first] = [], ...others] = Object.entries(sources);
  return [
    [
      ['sql'],
      [query, windows, changes].filter(Boolean).length > 1 &&
        'give one of sql, window and cdc; a second pipeline can take it further',
    ],
    ...others.map(([source, { incremental }]): [PropertyKey[], string | false] => [
      ['sources', source, 'incremental'],
      incremental !== undefined && 'only the first source can be incremental',
    ]),
    [['mode'], changes !== undefined && mode !== undefined && 'cdc has no mode'],
    [
      ['outputs'],
      changes !== undefined &&
        (outputs.length > 1 || outputs[0]?.sql !== undefined) &&
        'cdc has one output, without sql',
    ],
    [
      ['mode'],
      windows !== undefined &&
        first?.incremental !== undefined &&
        mode !== undefined &&
        mode !== 'full' &&
        'a window can take in rows of any run, so its mode must be full',
    ],
    [
      ['outputs'],
      mode === 'overwrite-partitions' &&
        outputs.some(({ partitionBy }) => partitionBy.length === 0) &&
        'overwrite-partitions needs partitionBy',
    ],
    ...checks.map(({ in: source }, index): [PropertyKey[], string | false] => [
      ['checks', index, 'in'],
      source !== undefined && !others.some(([each]) => each === source) && 'expected the name of another source',
    ]),
  ];
}

const pipeline = fields.superRefine(
  (value, context) => {
    for (const [path, message] of conflictsOf(value)) if (message) context.addIssue({ code: 'custom', path, message });
  },
  { when: ({ issues }) => issues.length === 0 },
);

export type Definition = z.infer<typeof pipeline>;
export type Check = Definition['checks'][number];

/** `reserved` are the names of the built-in pipelines. */
export function pipelinesSchema(reserved: string[]): z.ZodType<Record<string, Definition>> {
  return z
    .record(z.string(), pipeline)
    .check(({ value, issues }) => {
      for (const key of Object.keys(value)) {
        const message = reserved.includes(key)
          ? 'that is the name of a built-in pipeline'
          : !/^[a-z][a-z\d_-]{0,63}$/i.test(key) && 'expected a name of letters, digits, _ and -';
        if (message) issues.push({ code: 'custom', input: key, path: [key], message });
      }
    })
    .default({})
    .describe('Your own pipelines, by name.');
}
