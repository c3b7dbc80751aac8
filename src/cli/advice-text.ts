// Findings, costs, explanations, measurements and differences, for a terminal.
import type { Advice, Cost, Diff, Explanation, Finding, LabResult, Measurement, Stage } from '../api/types';
import { groupBy, sumBy } from '../common/collections';
import {
  formatBytes,
  formatCount,
  formatDollars,
  formatDuration,
  formatPercent,
  gainText,
  plural,
  showControls,
} from '../common/format';
import { cellText } from '../parquet/values/text';
import { cellTable } from './commands/rows';
import { problemLines } from './session';
import { numberColumn, textTable } from './text-table';

const PRINTED_ROWS = 10;

const lines = (texts: (string | false | null | undefined)[]): string =>
  texts
    .filter((text) => typeof text === 'string')
    .map(showControls)
    .join('\n');
/** For a POSIX shell. */
const word = (text: string): string =>
  /^[\w./=,-]+$/.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;
const FLAGS: Record<string, string> = {
  targetFileBytes: 'target-size',
  rowGroupRows: 'row-group-size',
  dropColumns: 'drop-columns',
};

function fixCommand({ fix }: Finding, table: string): string | undefined {
  if (fix?.kind !== 'optimize') return fix ? `lakescope ${fix.kind} ${word(table)}` : undefined;
  const flags = Object.entries({
    ...fix.options,
    ...Object.fromEntries((fix.needs ?? []).map((option) => [option, true])),
  }).map(([name, value]: [string, unknown]) => {
    const flag = `--${FLAGS[name] ?? name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    const text = Array.isArray(value) ? value.join(',').replace(/"(\w+)"/g, '$1') || 'none' : String(value);
    return value === true ? flag : `${flag} ${word(text)}`;
  });
  return ['lakescope optimize', word(table), ...flags].join(' ');
}

export function adviceText(
  { findings, tables, skippedRules, problems }: Advice,
  pathOf: (table: string) => string,
): string[] {
  const blocks = [...groupBy(findings, (finding) => finding.table)].map(([table, own]) =>
    lines([
      table === '.' ? pathOf(table) : table,
      ...own.flatMap((finding) => [
        `  ${finding.severity} [${finding.rule}] ${finding.message}`,
        ...[...finding.evidence, ...(finding.basis ? [finding.basis] : [])].map((line) => `      ${line}`),
        `    Gain: ${[gainText(finding.gain), finding.gain.text].filter(Boolean).join(' ')}`,
        finding.fix && `    Fix: ${fixCommand(finding, pathOf(table)) ?? ''}`,
      ]),
    ]),
  );
  const small = tables.filter((table) => !table.isJudged).length;
  const summary = `${findings.length > 0 ? plural(findings.length, 'finding') : 'No findings'} in ${plural(tables.length, 'table')}.`;
  return [
    ...blocks,
    lines([
      summary,
      small > 0 && `${plural(small, 'table is', 'tables are')} under 10 MB and 20 files, and not judged.`,
      skippedRules.length > 0 && `Not checked, as they read data: ${skippedRules.join(', ')}.`,
    ]),
    problemLines(problems),
  ];
}

const costLines = ({ lines: own }: Cost, indent: string): string[] =>
  own.map(({ name, dollars, arithmetic }) => `${indent}${name}: ${arithmetic} = ${formatDollars(dollars)}`);

export function costsText({ tables, findings, problems }: Advice): string[] {
  const blocks = tables.map(({ table, cost }) =>
    lines([
      `${table}: ${formatDollars(cost.dollars)} a month`,
      ...costLines(cost, '  '),
      ...findings
        .filter((finding) => finding.table === table && finding.gain.dollarsPerMonth !== 0)
        .flatMap(({ rule, costAfter }) => [
          `  After mending ${rule}: ${formatDollars(costAfter.dollars)}`,
          ...costLines(costAfter, '    '),
        ]),
    ]),
  );
  return [
    ...blocks,
    `In all, an estimated ${formatDollars(sumBy(tables, ({ cost }) => cost.dollars))} a month.`,
    problemLines(problems),
  ];
}

export function explanationText({
  funnel,
  predicates,
  bytes,
  run,
  whatIf,
  spark,
  warnings,
  problems,
}: Explanation): string[] {
  return [
    textTable<Stage>(funnel, [
      { heading: 'left after', text: (stage) => stage.name },
      numberColumn('files', (stage) => formatCount(stage.files)),
      numberColumn('row groups', (stage) => formatCount(stage.rowGroups)),
      numberColumn('rows', (stage) => formatCount(stage.rows)),
      numberColumn('size', (stage) => formatBytes(stage.bytes)),
      numberColumn('share', (stage) => formatPercent(stage.bytes, bytes.total)),
    ]),
    lines(
      predicates.map(({ text, uses, note }) =>
        `${text}: ${uses.length > 0 ? `can skip by ${uses.join(' and ')}.` : 'not pushed down.'} ${note ?? ''}`.trimEnd(),
      ),
    ),
    lines([
      spark && `Spark's PartitionFilters: ${spark.partitionFilters.join('; ') || 'none'}`,
      spark && `Spark's PushedFilters: ${spark.pushedFilters.join('; ') || 'none'}`,
      run && `DuckDB found ${plural(run.rows, 'row')} in ${formatDuration(run.ms)}.`,
      whatIf &&
        `Under the other layout it would read about ${formatBytes(whatIf.bytes)}, against ${formatBytes(bytes.read)} now. Estimated from ${plural(whatIf.sampledRows, 'sampled row')}.`,
      ...warnings,
    ]),
    problemLines(problems),
  ];
}

export function labText({
  sample,
  measurements,
  recommendations,
  workload,
  lookup,
  currentCodec,
  notes,
}: LabResult): string[] {
  const { name, choice, reason } = recommendations[workload];
  const search = (label: string, figures: NonNullable<typeof lookup>['with']): string =>
    `  ${label}: ${figures.rowGroupsRead.toFixed(1)} of ${plural(lookup?.rowGroups ?? 0, 'row group')}, ${figures.ms.toFixed(1)} ms, ${formatBytes(figures.bytes)}`;
  return [
    `On ${formatCount(sample.rows)} of ${plural(sample.tableRows, 'row')}. The table is now in ${currentCodec ?? 'no codec'}.`,
    textTable<Measurement>(measurements, [
      { heading: 'as', text: (each) => (each.format === 'parquet' ? `Parquet, ${each.name}` : each.name) },
      numberColumn('size', (each) => formatBytes(each.bytes)),
      numberColumn('write', (each) => formatDuration(each.writeMs)),
      numberColumn('read', (each) => formatDuration(each.readMs)),
      { heading: 'by', text: (each) => each.by },
    ]),
    lookup
      ? lines([
          `A search for one value of ${lookup.column} reads:`,
          search('without a bloom filter', lookup.without),
          search('with one', lookup.with),
        ])
      : '',
    lines([
      `For a ${workload} table: ${name}. ${reason}`,
      `To apply it: lakescope optimize TABLE --codec ${choice.codec}${choice.level === undefined ? '' : ` --level ${choice.level}`}`,
      ...notes,
    ]),
  ];
}

export function diffText({ same, schema, layout, statistics, rows, notes, problems }: Diff): string[] {
  const facts = (Object.keys(layout.a) as (keyof typeof layout.a)[]).map((key) => {
    const text = (value: number | string[]): string =>
      typeof value === 'number' ? (key === 'bytes' ? formatBytes : formatCount)(value) : value.join(', ');
    return [key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`), text(layout.a[key]), text(layout.b[key])];
  });
  const bounds = statistics.flatMap(({ column, a, b }) =>
    (['min', 'max', 'nulls'] as const)
      .filter((key) => a && b && a[key] !== b[key])
      .map((key) => [`${column}: ${key}`, ...[a, b].map((side) => String(side?.[key] ?? 'unknown'))]),
  );
  const listing = (heading: string, count: number, examples: NonNullable<typeof rows>['examples']['added']): string =>
    count === 0
      ? ''
      : `${heading}${count > PRINTED_ROWS ? `, the first ${PRINTED_ROWS}` : ''}:\n${cellTable({ columns: (rows?.columns ?? []).map((name) => ({ name, type: '' })), rows: examples.slice(0, PRINTED_ROWS) })}`;
  return [
    lines(
      schema.length === 0
        ? [
            layout.a.schemas + layout.b.schemas > 2
              ? 'The usual schemas are the same, but not all files have them.'
              : 'The schemas are the same.',
          ]
        : [
            'Schema:',
            ...schema.map(
              ({ column, change, before, after, compatible }) =>
                `  ${column}: ${change}, ${before ?? 'none'} -> ${after ?? 'none'}${compatible ? '' : ' (not compatible)'}`,
            ),
          ],
    ),
    textTable(
      [...facts, ...bounds],
      ['', 'A', 'B'].map((heading, index) => ({ heading, text: (row: string[]) => row[index] ?? '' })),
    ),
    ...(rows
      ? [
          `Rows: ${formatCount(rows.added)} added, ${formatCount(rows.removed)} removed, ${rows.key.length > 0 ? `${formatCount(rows.changed)} changed, ` : ''}${formatCount(rows.same)} the same.`,
          listing('Added', rows.added, rows.examples.added),
          listing('Removed', rows.removed, rows.examples.removed),
          lines(
            rows.examples.changed
              .slice(0, PRINTED_ROWS)
              .map(
                ({ key, changes }) =>
                  `Changed ${key.map(cellText).join(', ')}: ${changes.map(({ column, before, after }) => `${column} ${cellText(before)} -> ${cellText(after)}`).join('; ')}`,
              ),
          ),
        ]
      : []),
    lines([...notes, same === true && 'The two hold the same data.']),
    problemLines(problems),
  ];
}
