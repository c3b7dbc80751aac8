import { clip, formatBytes, formatCount, formatPercent, plural } from '../common/format';
import type { SmallFileReport } from './small-file-report';

/** At this ratio one task works alone for most of a job that has a task for each partition. */
const SKEWED_RATIO = 5;
const MAX_SKEW_FINDINGS = 3;

type Figures = Omit<SmallFileReport, 'findings'>;

const are = (count: number): string => (count === 1 ? 'is' : 'are');

function smallFileFindings({ totals, settings }: Figures): string[] {
  const { files, smallFiles, mergeableFiles, loneSmallFiles, filesAfter } = totals;
  const small = formatBytes(settings.smallFileBytes);
  if (smallFiles === 0) return [`No file is under ${small}, so there is nothing to compact.`];
  const findings = [
    `${formatCount(smallFiles)} of ${plural(files, 'file')} (${formatPercent(smallFiles, files)}) ${are(smallFiles)} under ${small}.`,
  ];
  if (mergeableFiles > 0) {
    findings.push(
      `Compacting to ${formatBytes(settings.targetFileBytes)} would leave an estimated ${plural(filesAfter, 'file')}, ${formatPercent(files - filesAfter, files)} fewer.`,
    );
  }
  if (loneSmallFiles > 0) {
    const subject = loneSmallFiles === 1 ? '1 small file is' : `Each of ${plural(loneSmallFiles, 'small file')} is`;
    findings.push(
      `${subject} the only file of its partition or table. Compaction cannot fix that; only coarser partitions or more data can.`,
    );
  }
  const unmatched = smallFiles - mergeableFiles - loneSmallFiles;
  if (unmatched > 0) {
    findings.push(
      `${plural(unmatched, 'small file')} would stay: no other small file of the same partition, schema and bucket fits into the same target file.`,
    );
  }
  return findings;
}

export function findingsOf(figures: Figures): string[] {
  const { totals, settings, tables, problems } = figures;
  const findings = totals.files === 0 ? ['There are no readable Parquet files here.'] : smallFileFindings(figures);
  if (totals.tinyRowGroups > 0) {
    const { rows, uncompressedBytes } = settings.tinyRowGroup;
    findings.push(
      `${formatCount(totals.tinyRowGroups)} of ${plural(totals.rowGroups, 'row group')} ${are(totals.tinyRowGroups)} tiny (under ${formatCount(rows)} rows and ${formatBytes(uncompressedBytes)}). Tiny row groups compress badly, and each adds metadata to read.`,
    );
  }
  const guessed = tables
    .filter((table) => table.guessed && table.mergeableFiles > 0)
    .map(({ path }) => (path === '.' ? 'this folder' : path));
  if (guessed.length > 0) {
    findings.push(
      `The files in ${clip(guessed.join(', '), 200)} count as one table only because their columns agree. Check that they belong together before merging them.`,
    );
  }
  const skewed = tables.flatMap(({ path, skew }) => (skew && skew.ratio >= SKEWED_RATIO ? [{ path, ...skew }] : []));
  for (const skew of skewed.sort((a, b) => b.ratio - a.ratio).slice(0, MAX_SKEW_FINDINGS)) {
    findings.push(
      `${skew.path === '.' ? 'The table' : skew.path} is skewed: ${skew.largest || 'its top folder'} holds ${formatBytes(skew.largestBytes)}, ${skew.ratio.toFixed(1)} times the median partition.`,
    );
  }
  if (problems.length > 0)
    findings.push(
      `${plural(problems.length, 'file or folder', 'files or folders')} could not be read and ${are(problems.length)} not counted.`,
    );
  return findings;
}
