// Runs the rules over a lake, and prices what they find.
import { distinct, groupBy, sumBy } from '../common/collections';
import { costOf, type Cost, type Prices, type Usage } from '../common/costs';
import { tolerate } from '../common/errors';
import { MB } from '../common/format';
import type { Environment } from '../optimize/workspace';
import { relativePath } from '../tables/scan';
import { totalsOf, type Lake, type Problem } from '../tables/table';
import { settingsFor, type AdvisorConfig, type TableSettings } from './config';
import { readFooters } from './footers';
import { placesOf } from './places';
import { RewriteMemory } from './rewrite-memory';
import { SEVERITIES, type Examined, type Fix, type Observation, type Place, type Severity } from './rule';
import { RULES } from './rules';
import { findStrays } from './strays';
import { Trials, type Settled } from './trial';
import { sampleValues, type Values } from './values';

const TRIVIAL = { bytes: 10 * MB, files: 20 };

export interface Finding {
  rule: string;
  severity: Severity;
  /** Relative to the lake. For data that is no table, its folder. */
  table: string;
  message: string;
  evidence: string[];
  /** Says so where the finding rests on a sample. */
  basis: string | null;
  /** Estimates of what mending it saves. `measured`: files and bytes are from a trial rewrite of a sample. */
  gain: { text: string; files: number; bytes: number; dollarsPerMonth: number; measured: boolean };
  usageAfter: Usage;
  costAfter: Cost;
  fix: Fix | null;
  /** A file to show it on. */
  file: string | null;
}

export interface TableAdvice {
  table: string;
  files: number;
  bytes: number;
  /** False for one that is too small for that. */
  isJudged: boolean;
  /** Where it is declared for this table. */
  readsPerDay: number | null;
  usage: Usage;
  cost: Cost;
}

export interface Advice {
  /** The folder that tables are named from. */
  root: string;
  /** Table by table, the table and the finding with the most to gain first. */
  findings: Finding[];
  tables: TableAdvice[];
  prices: Prices;
  /** The rules that were left out, as they read data. */
  skippedRules: string[];
  problems: Problem[];
}

interface AdviceOptions extends Environment {
  config: AdvisorConfig;
  prices: Prices;
  /** Reads no page, and tries no rewrite. */
  footersOnly: boolean;
  /** Folders whose content is meant to be there, such as a stream's landing folder. */
  skippedFolders: string[];
}

function usageOf({ table, strays }: Pick<Place, 'table' | 'strays'>): Usage {
  const files = table?.files ?? [];
  return {
    ...totalsOf(files),
    folders: distinct(files.map((file) => file.partition)).length,
    rowGroups: sumBy(files, (file) => file.summary.rowGroups),
    readShare: 1,
    deadBytes: sumBy([...strays.otherData, ...strays.leftovers], (file) => file.bytes),
    coldBytes: 0,
  };
}

async function examine(
  place: Place,
  usage: Usage,
  settings: TableSettings,
  memory: RewriteMemory,
  { task }: Environment,
): Promise<Examined | undefined> {
  const { table } = place;
  if (!table || (usage.bytes < TRIVIAL.bytes && usage.files < TRIVIAL.files)) return undefined;
  let values: Promise<Values> | undefined;
  return {
    ...{ ...place, ...totalsOf(table.files), table, usage, task },
    partitions: groupBy(table.files, (file) => file.partition),
    filterBy: settings.filterBy ?? [],
    footers: await readFooters(table, task),
    values: () => (values ??= sampleValues(table, task)),
    rewrites: memory.note(table),
  };
}

/** What is left beside a table is trivial by the same measure, unless it makes for wrong answers. */
function isTrivial({ severity, freed }: Observation): boolean {
  return (
    severity !== 'error' &&
    !freed?.isNeverTrivial &&
    (freed?.bytes ?? 0) < TRIVIAL.bytes &&
    (freed?.files ?? 0) < TRIVIAL.files
  );
}

function findingOf(
  observation: Settled,
  usage: Usage,
  prices: Prices,
): Omit<Finding, 'rule' | 'severity' | 'table' | 'file'> {
  const { message, evidence, basis = null, fix = null, after, freed = { files: 0, bytes: 0 } } = observation;
  const now = { ...usage, deadBytes: Math.max(usage.deadBytes, freed.bytes) };
  const files = after?.files ?? now.files;
  const rowGroups = Math.max(files, now.rowGroups - (now.files - files));
  const then = { ...now, rowGroups, ...after, deadBytes: now.deadBytes - freed.bytes };
  const costAfter = costOf(then, prices);
  const gain = {
    text: observation.gain,
    files: now.files - then.files + freed.files,
    bytes: Math.round(now.bytes - then.bytes + freed.bytes),
    dollarsPerMonth: costOf(now, prices).dollars - costAfter.dollars,
    measured: observation.isMeasured === true,
  };
  return { message, evidence, basis, gain, usageAfter: then, costAfter, fix };
}

const rank = (finding: Finding): number => SEVERITIES.indexOf(finding.severity);
/** Right answers are worth more than any saving. */
const byGain = (a: Finding, b: Finding): number =>
  Number(b.severity === 'error') - Number(a.severity === 'error') ||
  b.gain.dollarsPerMonth - a.gain.dollarsPerMonth ||
  rank(b) - rank(a);

export async function advise(lake: Lake, options: AdviceOptions): Promise<Advice> {
  const { task, config, footersOnly } = options;
  const rules = RULES.filter((rule) => !footersOnly || !rule.readsData);
  const memory = await RewriteMemory.open(options.cacheFolder, lake.root);
  const places = placesOf(lake, await findStrays(lake.root, options.skippedFolders, task));
  const [byTable, tables, problems]: [Finding[][], TableAdvice[], Problem[]] = [[], [], [...lake.problems]];

  for (const [index, found] of places.entries()) {
    const name = relativePath(lake.root, found.path);
    task.report('Examining tables', index, places.length);
    const settings = settingsFor(config, name);
    const [place, usage] = [{ ...found, workload: settings.workload, task }, usageOf(found)];
    const prices = { ...options.prices, readsPerDay: settings.readsPerDay ?? options.prices.readsPerDay };
    const examined = await examine(place, usage, settings, memory, options);
    const trials = place.table && new Trials(place.table, options, !footersOnly);
    const findings: Finding[] = [];
    for (const rule of rules) {
      const tuning = (rule.of === 'place' || examined) && settings.tuningOf(rule);
      if (!tuning) continue;
      try {
        const observed = await (rule.of === 'place'
          ? rule.check(place, tuning.thresholds)
          : examined && rule.check(examined, tuning.thresholds));
        if (!observed || (!examined && isTrivial(observed))) continue;
        findings.push({
          rule: rule.id,
          severity: tuning.severity ?? observed.severity ?? rule.severity,
          table: name,
          ...findingOf((await trials?.settle(observed)) ?? observed, usage, prices),
          file: place.table?.files[0]?.path ?? place.strays.otherData[0]?.path ?? null,
        });
      } catch (error) {
        const { code, message } = tolerate(error);
        problems.push({ path: place.path, code, message: `The rule ${rule.id} could not be checked. ${message}` });
      }
    }
    if (findings.length > 0) byTable.push(findings.sort(byGain));
    if (place.table ?? findings.length > 0)
      tables.push({
        table: name,
        files: usage.files,
        bytes: usage.bytes + usage.deadBytes,
        readsPerDay: settings.readsPerDay ?? null,
        isJudged: examined !== undefined || !place.table,
        usage,
        cost: costOf(usage, prices),
      });
  }
  await memory.save();
  return {
    root: lake.root,
    findings: byTable.sort(([a], [b]) => (a && b ? byGain(a, b) : 0)).flat(),
    tables: tables.sort((a, b) => b.cost.dollars - a.cost.dollars),
    prices: options.prices,
    skippedRules: RULES.filter((rule) => !rules.includes(rule)).map(({ id }) => id),
    problems: problems.map((problem) => ({ ...problem, path: relativePath(lake.root, problem.path) })),
  };
}
