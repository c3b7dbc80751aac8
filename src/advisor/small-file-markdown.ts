import { formatBytes, formatCount, showControls } from '../common/format';
import type { SmallFileReport, Tally } from './small-file-report';

/** Names come from the lake, so nothing in them may act as Markdown or HTML. */
function escape(text: string): string {
  return showControls(text).replace(/[\\`*_[\]<>|&~$#]/g, '\\$&');
}

function section(title: string, headings: string[], rows: string[][], textColumns = 1): string[] {
  if (rows.length === 0) return [];
  const line = (cells: string[]): string => `| ${cells.join(' | ')} |`;
  const rule = headings.map((_, index) => (index < textColumns ? '---' : '---:'));
  return ['', `## ${title}`, '', line(headings), line(rule), ...rows.map((row) => line(row.map(escape)))];
}

const TALLY_HEADINGS = ['Files', 'Small', 'After compaction (estimate)', 'Size', 'Rows', 'Tiny row groups'];

function tallyCells(tally: Tally): string[] {
  return [
    ...[tally.files, tally.smallFiles, tally.filesAfter].map(formatCount),
    formatBytes(tally.bytes),
    ...[tally.rows, tally.tinyRowGroups].map(formatCount),
  ];
}

export function reportToMarkdown(report: SmallFileReport): string {
  const percentiles = Object.entries(report.percentiles ?? {});
  const range = (from: number, to: number | null): string =>
    to === null ? `${formatBytes(from)} and over` : `${formatBytes(from)} to ${formatBytes(to)}`;
  return [
    `# Small-file report: ${escape([report.path, report.partition].filter(Boolean).join(', '))}`,
    '',
    ...report.findings.map((finding) => `- ${escape(finding)}`),
    ...section(
      'File size percentiles',
      percentiles.map(([name]) => name),
      percentiles.length > 0 ? [percentiles.map(([, bytes]) => formatBytes(bytes))] : [],
      0,
    ),
    ...section(
      'Files by size',
      ['Size', 'Files', 'Bytes'],
      report.histogram
        .filter((bucket) => bucket.files > 0)
        .map(({ from, to, files, bytes }) => [range(from, to), formatCount(files), formatBytes(bytes)]),
    ),
    ...section(
      'Tables',
      ['Table', 'Format', ...TALLY_HEADINGS, 'Partitions', 'Skew'],
      report.tables.map((table) => [
        table.path,
        table.format,
        ...tallyCells(table),
        formatCount(table.partitions),
        table.skew ? `${table.skew.ratio.toFixed(1)}×` : '',
      ]),
      2,
    ),
    ...section(
      'Partitions, worst first',
      ['Table', 'Partition', ...TALLY_HEADINGS, 'Median file'],
      report.partitions.map((partition) => [
        partition.table,
        partition.label,
        ...tallyCells(partition),
        formatBytes(partition.medianBytes),
      ]),
      2,
    ),
    ...section(
      'Problems',
      ['Path', 'Cause'],
      report.problems.map((problem) => [problem.path, problem.message]),
      2,
    ),
    '',
  ].join('\n');
}
