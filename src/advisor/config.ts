// The `advisor` section of lakescope.yaml. Each rule brings its own thresholds.
import { posix } from 'node:path';
import * as z from 'zod';
import { SEVERITIES, WORKLOADS, type Rule, type Severity } from './rule';
import { RULES } from './rules';

/** Without their defaults, so that a table's settings replace only those of the lake that they name. */
function settingsOf({ thresholds }: Rule): z.ZodType {
  const optional = Object.entries(thresholds).map(([name, schema]) => {
    const { description = '' } = schema as z.ZodType;
    return [name, (schema as z.ZodDefault<z.ZodType>).unwrap().optional().describe(description)] as const;
  });
  const tuned = z.strictObject({ severity: z.enum(SEVERITIES).optional(), ...Object.fromEntries(optional) });
  return z.union([z.literal(['off', false]), tuned], 'expected off, or its settings').optional();
}

const rules = z
  .strictObject(Object.fromEntries(RULES.map((rule) => [rule.id, settingsOf(rule)])))
  .default({})
  .describe('For each rule, its thresholds and severity, or `off`.');

const declared = {
  workload: z.enum(WORKLOADS).optional().describe('What the codec should suit.'),
  rules,
};

export const advisorSchema = z.strictObject({
  ...declared,
  tables: z
    .record(
      z.string(),
      z.strictObject({
        ...declared,
        filterBy: z.array(z.string()).optional().describe('The columns that queries filter by.'),
        readsPerDay: z.number().min(0).optional(),
      }),
    )
    .default({})
    .describe("By a table's path in the lake, or that of a folder above it."),
});

/** `base` is the path, in the lake, that tables are named from. */
export type AdvisorConfig = z.infer<typeof advisorSchema> & { base?: string };
type TableConfig = AdvisorConfig['tables'][string];
type Tuning = { severity?: Severity } & Record<string, unknown>;

export interface TableSettings extends Omit<TableConfig, 'rules'> {
  /** Undefined for a rule that is muted. */
  tuningOf(rule: Rule): { severity?: Severity; thresholds: Record<string, unknown> } | undefined;
}

/** What is said of a deeper path replaces what is said above it. */
export function settingsFor(config: AdvisorConfig, name: string): TableSettings {
  const table = posix.join(config.base ?? '.', name);
  const normal = (path: string): string => path.replace(/^\.\/|\/+$/g, '');
  const own = Object.entries(config.tables)
    .filter(([path]) => normal(path) === table || table.startsWith(`${normal(path)}/`))
    .sort(([a], [b]) => a.length - b.length);
  const layers: TableConfig[] = [config, ...own.map(([, settings]) => settings)];
  const last = <K extends keyof TableConfig>(key: K): TableConfig[K] | undefined =>
    layers.findLast((layer) => layer[key] !== undefined)?.[key];
  return {
    workload: last('workload'),
    filterBy: last('filterBy'),
    readsPerDay: last('readsPerDay'),
    tuningOf(rule) {
      const said = layers.map((layer) => layer.rules[rule.id]).filter((own) => own !== undefined);
      if (said.length > 0 && typeof said.at(-1) !== 'object') return undefined;
      const given = said.filter((own): own is Tuning => typeof own === 'object');
      const { severity, ...rest } = given.reduce<Tuning>((all, each) => ({ ...all, ...each }), {});
      return { severity, thresholds: z.object(rule.thresholds).parse(rest) };
    },
  };
}
