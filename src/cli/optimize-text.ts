// Plans and results of the commands that rewrite a table, for a terminal.
import type {
  OptimizePlan,
  OptimizeResult,
  PlannedGroup,
  RetentionResult,
  RewriteInfo,
  Totals,
  VacuumResult,
} from '../api/types';
import { formatBytes, formatCount, formatDuration, plural, showControls } from '../common/format';
import { problemLines } from './session';
import { numberColumn, textTable } from './text-table';

const PRINTED_LINES = 20;

const lines = (texts: (string | null | false)[]): string =>
  texts
    .filter((text) => typeof text === 'string')
    .map(showControls)
    .join('\n');
const more = (total: number): string =>
  total > PRINTED_LINES ? `The first ${PRINTED_LINES} of ${formatCount(total)}; --json lists all.` : '';

function totalsText(rows: [heading: string, totals: Totals][]): string {
  return textTable(rows, [
    { heading: '', text: ([heading]) => heading },
    numberColumn('files', ([, totals]) => formatCount(totals.files)),
    numberColumn('size', ([, totals]) => formatBytes(totals.bytes)),
    numberColumn('rows', ([, totals]) => formatCount(totals.rows)),
  ]);
}

function remarks({ schemaChanges, droppedKeys, notes, offer, leftAlone }: OptimizePlan): string[] {
  return [
    schemaChanges.length > 0
      ? lines(['Schema changes:', ...schemaChanges.map(({ column, description }) => `  ${column}: ${description}`)])
      : '',
    lines([
      droppedKeys.length > 0 &&
        `Footer keys that are dropped, as they would no longer be true: ${droppedKeys.join(', ')}.`,
      ...notes,
      offer && `${offer} To do so, pass --allow-type-changes.`,
    ]),
    problemLines(leftAlone, 'Left alone:'),
  ];
}

export function planText(plan: OptimizePlan, needs: string[]): string[] {
  const { groups, spaceNeeded, freeBytes, folders } = plan;
  if (groups.length === 0) return ['Nothing to do.', ...remarks(plan)];
  const table = textTable<PlannedGroup>(groups.slice(0, PRINTED_LINES), [
    { heading: 'partition', text: (group) => group.partition || '(table)' },
    numberColumn('files', (group) => `${formatCount(group.files)} -> ${formatCount(group.filesAfter)}`),
    numberColumn('size', (group) => formatBytes(group.bytes)),
    { heading: 'fixes', text: (group) => group.faults.join(', ') },
    { heading: 'strategy', text: (group) => group.strategy },
    { heading: 'why', text: (group) => group.why },
  ]);
  return [
    totalsText([
      ['now', plan.current],
      ['after (estimate)', plan.estimated],
    ]),
    table,
    more(groups.length),
    lines([
      folders !== null && `New partitions: ${formatCount(folders)}.`,
      plan.untouchedFiles > 0 && `Untouched: ${plural(plan.untouchedFiles, 'file')}.`,
      `Space needed: about ${formatBytes(spaceNeeded.table)}${freeBytes === null ? '' : ` of ${formatBytes(freeBytes)} free`}${spaceNeeded.temporary > 0 ? `, and up to ${formatBytes(spaceNeeded.temporary)} in the cache folder` : ''}.`,
      plan.schemaChanges.length === 0 && 'The schema does not change.',
    ]),
    ...remarks(plan),
    lines([...needs, 'Nothing was written. To carry this out, add --apply.']),
  ];
}

export function resultText(result: OptimizeResult): string[] {
  const { before, after, retired, scanMs } = result;
  if (result.commit === null) return ['Nothing to do.', ...remarks(result)];
  return [
    totalsText([
      ['before', before],
      ['after', after],
    ]),
    scanMs
      ? `One scan of the rewritten files: ${formatDuration(scanMs.before)} before, ${formatDuration(scanMs.after)} after.`
      : '',
    ...remarks(result),
    `Verified and committed. The ${plural(retired.files, 'original')} (${formatBytes(retired.bytes)}) can be restored with "lakescope undo", or freed with "lakescope vacuum".`,
  ];
}

function deltaLines(
  { unknownFiles, keptFiles, logFiles, paths }: NonNullable<VacuumResult['delta']>,
  applied: boolean,
): string[] {
  const verb = applied ? 'Deleted' : 'To delete';
  return [
    ...(unknownFiles > 0 ? [`${verb}: ${plural(unknownFiles, 'file')} that the log has no record of:`] : []),
    ...paths.slice(0, Math.min(unknownFiles, PRINTED_LINES)).map((path) => `  ${path}`),
    ...(logFiles > 0 ? [`${verb}: ${plural(logFiles, 'file')} from the old end of the log.`] : []),
    ...(keptFiles > 0
      ? [`Kept for time travel: ${plural(keptFiles, 'file')} that the latest version does not use.`]
      : []),
  ];
}

export function vacuumText({
  expired,
  kept,
  files,
  bytes,
  applied,
  retentionHours,
  problems,
  delta,
}: VacuumResult): string[] {
  const period = retentionHours % 24 === 0 ? plural(retentionHours / 24, 'day') : plural(retentionHours, 'hour');
  const all = [...kept, ...expired];
  const table = textTable<RewriteInfo>(all.slice(0, PRINTED_LINES), [
    { heading: 'commit', text: (each) => each.id },
    { heading: 'what', text: (each) => each.description },
    numberColumn('retired files', (each) => formatCount(each.files)),
    numberColumn('size', (each) => formatBytes(each.bytes)),
    { heading: '', text: (each) => (kept.includes(each) ? 'kept' : applied ? 'deleted' : 'to delete') },
  ]);
  const amount = `${plural(files, 'retired file')}, ${formatBytes(bytes)}`;
  const outcome = applied ? `Deleted ${amount}.` : `${amount}, can be deleted. Nothing was: to do so, add --apply.`;
  return [
    all.length > 0 ? table : '',
    more(all.length),
    delta ? lines(deltaLines(delta, applied)) : '',
    files + expired.length + (delta?.logFiles ?? 0) > 0 ? outcome : `No retired file is older than ${period}.`,
    problemLines(problems),
  ];
}

export function retentionText({
  partitions,
  before,
  after,
  keptFrom,
  by,
  archive,
  applied,
  notes,
  leftAlone,
}: RetentionResult): string[] {
  const rest = [lines(notes), problemLines(leftAlone, 'Left alone:')];
  if (partitions.length === 0) return [lines([`No partition ended before ${keptFrom}, going by ${by}.`]), ...rest];
  const table = textTable(partitions.slice(0, PRINTED_LINES), [
    { heading: 'partition', text: (each) => each.partition },
    numberColumn('files', (each) => formatCount(each.files)),
    numberColumn('size', (each) => formatBytes(each.bytes)),
    numberColumn('rows', (each) => formatCount(each.rows)),
  ]);
  const what = `${plural(partitions.length, 'partition')} from before ${keptFrom}`;
  const how = archive === null ? 'retired' : `copied to ${archive} and retired`;
  return [
    table,
    more(partitions.length),
    totalsText([
      ['before', before],
      ['after', after],
    ]),
    ...rest,
    lines([
      applied
        ? `${what}: ${how}. "lakescope undo" brings them back.`
        : `${what} would be ${how}. Nothing was written. To carry this out, add --apply.`,
    ]),
  ];
}
