import { InvalidArgumentError, Option, type Command } from 'commander';
import type { Prices, Severity, Workload } from '../../api/types';
import { formatCount, formatPercent, plural } from '../../common/format';
import { writeAtomically } from '../../storage/durable';
import nodePath from '../../storage/paths';
import { adviceText, costsText, diffText, explanationText, labText } from '../advice-text';
import { jsonOption, listArgument, noCacheOption } from '../options';
import type { Session } from '../session';
import { numberColumn, textTable } from '../text-table';

const TABLE = "a Parquet file, or a table's or partition's folder";
const SEVERITIES: Record<Severity, string[]> = {
  info: ['info', 'low'],
  warning: ['warning', 'warn', 'medium'],
  error: ['error', 'high', 'critical'],
};
const RANKS = Object.keys(SEVERITIES) as Severity[];

interface Flags {
  json?: boolean;
}

function severityArgument(text: string): Severity {
  const severity = RANKS.find((each) => SEVERITIES[each].includes(text.toLowerCase()));
  if (severity) return severity;
  throw new InvalidArgumentError('Choose from info, warning and error.');
}

function priceArgument(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a number of 0 or more.');
}

const footersOnlyOption = (): Option => new Option('--footers-only', 'read no data, and try no rewrite');

export function addAdvise(program: Command, session: Session): void {
  program
    .command('advise')
    .description('say what makes a lake slow, costly or wrong, and how to fix it')
    .argument('<lake>', "a lake, or a table's folder")
    .option(
      '--fail-on <severity>',
      'end with status 3 if a finding is at least info, warning or error',
      severityArgument,
    )
    .addOption(footersOnlyOption())
    .addOption(noCacheOption())
    .addOption(jsonOption())
    .action(async (path: string, flags: Flags & { failOn?: Severity; footersOnly?: boolean; cache: boolean }) => {
      const advice = await session.call(
        'advise',
        { path, footersOnly: flags.footersOnly, noCache: !flags.cache },
        flags,
      );
      session.print(flags, advice, () => adviceText(advice, (table) => nodePath.join(path, table)));
      const { failOn } = flags;
      session.hasFindings =
        failOn !== undefined &&
        advice.findings.some(({ severity }) => RANKS.indexOf(severity) >= RANKS.indexOf(failOn));
    });
}

export function addCosts(program: Command, session: Session): void {
  program
    .command('costs')
    .description('estimate what each table costs a month, now and after each fix')
    .argument('<lake>', "a lake, or a table's folder")
    .option('--reads-per-day <n>', 'of each table (default: 24)', priceArgument)
    .option('--storage-per-gb-month <dollars>', '(default: 0.023)', priceArgument)
    .option('--list-per-1000 <dollars>', '(default: 0.005)', priceArgument)
    .option('--compute-per-hour <dollars>', '(default: 0.34)', priceArgument)
    .option('--lifecycle <file>', 'write an S3 lifecycle policy for the cold partitions instead')
    .option('--prefix <prefix>', 'where the lake lies in its bucket, for that policy')
    .addOption(footersOnlyOption())
    .addOption(jsonOption())
    .action(
      async (
        path: string,
        flags: Flags & Partial<Prices> & { lifecycle?: string; prefix?: string; footersOnly?: boolean },
      ) => {
        const {
          lifecycle: file,
          prefix,
          footersOnly,
          readsPerDay,
          storagePerGbMonth,
          listPer1000,
          computePerHour,
        } = flags;
        if (file !== undefined) {
          const policy = await session.call('lifecycle', { path, prefix }, flags);
          const rules = policy.Rules.length;
          if (rules > 0) await writeAtomically(nodePath.resolve(file), `${JSON.stringify(policy, null, 2)}\n`);
          session.print(flags, { file: rules > 0 ? file : null, rules }, () => [
            rules > 0 ? `Wrote ${plural(rules, 'rule')} to ${file}.` : 'No partition is cold, so nothing was written.',
          ]);
          return;
        }
        const advice = await session.call(
          'advise',
          { path, footersOnly, prices: { readsPerDay, storagePerGbMonth, listPer1000, computePerHour } },
          flags,
        );
        session.print(flags, advice, () => costsText(advice));
      },
    );
}

interface ExplainFlags extends Flags {
  where: string;
  columns?: string[];
  run?: boolean;
  ifSortBy?: string[];
  ifZOrder?: string[];
  ifPartitionBy?: string[];
}

export function addExplain(program: Command, session: Session): void {
  program
    .command('explain')
    .description('show how much of a table a filter has to read, and why')
    .argument('<table>', TABLE)
    .requiredOption('--where <sql>', "a condition, in DuckDB's SQL")
    .option('--columns <columns>', 'those that the query needs (default: all)', listArgument)
    .option('--run', 'also have DuckDB do the scan, and time it')
    .option('--if-sort-by <columns>', 'also estimate it under this order', listArgument)
    .option('--if-z-order <columns>', 'or this one', listArgument)
    .option('--if-partition-by <terms>', 'and these partitions, as optimize takes them', listArgument)
    .addOption(jsonOption())
    .action(async (path: string, flags: ExplainFlags) => {
      const { where, columns, run, ifSortBy: sortBy, ifZOrder: zOrder, ifPartitionBy } = flags;
      const whatIf = (sortBy ?? zOrder ?? ifPartitionBy) && {
        sortBy,
        zOrder,
        partitionBy: ifPartitionBy?.join() === 'none' ? [] : ifPartitionBy,
      };
      const explanation = await session.call('explain', { path, where, columns, run, whatIf }, flags);
      session.print(flags, explanation, () => explanationText(explanation));
    });
}

export function addLab(program: Command, session: Session): void {
  program
    .command('lab')
    .description('measure codecs and formats on a sample of a table')
    .argument('<table>', TABLE)
    .addOption(
      new Option('--workload <name>', 'what to recommend for (default: as declared, or balanced)').choices([
        'read-heavy',
        'balanced',
        'archive',
      ]),
    )
    .option('--lookup-column <column>', 'the column to search with and without a bloom filter')
    .addOption(jsonOption())
    .action(async (path: string, flags: Flags & { workload?: Workload; lookupColumn?: string }) => {
      const result = await session.call(
        'lab',
        { path, workload: flags.workload, lookupColumn: flags.lookupColumn },
        flags,
      );
      session.print(flags, result, () => labText(result));
    });
}

export function addDiff(program: Command, session: Session): void {
  program
    .command('diff')
    .description('compare two files or tables: schema, layout, statistics and rows')
    .argument('<a>', TABLE)
    .argument('<b>', 'another')
    .option('--key <columns>', 'what makes a row the same row, to tell changed ones', listArgument)
    .option('--no-rows', 'compare only the footers')
    .addOption(jsonOption())
    .action(async (path: string, other: string, flags: Flags & { key?: string[]; rows: boolean }) => {
      const result = await session.call(
        'diff',
        { path, other: { path: other }, key: flags.key, rows: flags.rows },
        flags,
      );
      session.print(flags, result, () => diffText(result));
    });
}

export function addProfile(program: Command, session: Session): void {
  program
    .command('profile')
    .description("print a column's nulls, distinct values, top values and histogram")
    .argument('<table>', TABLE)
    .argument('<column>')
    .addOption(jsonOption())
    .action(async (path: string, column: string, flags: Flags) => {
      const profile = await session.call('profile', { path, column }, flags);
      const { rows, sampledRows, nulls, distinct, min, max, top, histogram } = profile;
      const listing = (heading: string, items: [string, number][]): string =>
        textTable(items, [
          { heading, text: ([label]) => label },
          numberColumn('rows', ([, count]) => formatCount(count)),
          numberColumn('share', ([, count]) => formatPercent(count, sampledRows)),
        ]);
      session.print(flags, profile, () => [
        textTable(Object.entries({ nulls: formatCount(nulls), distinct: formatCount(distinct), min, max }), [
          {
            heading: sampledRows < rows ? `In a sample of ${formatCount(sampledRows)}` : 'In all',
            text: ([name]) => name,
          },
          {
            heading: `${sampledRows < rows ? 'of ' : ''}${plural(rows, 'row')}`,
            text: ([, value]) => value ?? 'none, or no single order',
          },
        ]),
        listing(
          'top values',
          top.map(({ value, rows: count }) => [value, count]),
        ),
        listing(
          `${histogram.of} from`,
          histogram.buckets.filter((bucket) => bucket.rows > 0).map(({ from, rows: count }) => [from, count]),
        ),
      ]);
    });
}
