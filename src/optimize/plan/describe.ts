// The work as a plan that people can judge.
import fs from 'node:fs/promises';
import { distinct, groupBy, sumBy } from '../../common/collections';
import { formatBytes, formatCount, plural } from '../../common/format';
import { partitionLabel } from '../../tables/partitions';
import { relativePath } from '../../tables/scan';
import { totalsOf } from '../../tables/table';
import { firstOf, liveRowsOf } from '../facts';
import type { Group, Strategy } from '../group';
import { columnChanges, isInt96 } from '../reshape';
import type { Scope } from '../scope';
import { filesFilled, sizeOf } from '../sizing';
import type { Staging } from '../stage/context';
import { dataBytes, sampledRatio } from './estimate';
import { notesOf } from './notes';
import type { Work } from './planner';
import type { Consent, OptimizePlan, PlannedGroup, SchemaChange } from './types';

/** Past this, a repartition needs its own confirmation. */
const MANY_FOLDERS = 10_000;

const PAGE_HEADER_BYTES = 30;

const bytesOf = (group: Group): number => sumBy(group.files, (file) => file.bytes);
const largest = <T>(items: T[], sizeOfItem: (item: T) => number): T =>
  items.reduce((a, b) => (sizeOfItem(b) > sizeOfItem(a) ? b : a));

function plannedGroup(
  group: Group,
  ratio: number | undefined,
  { request: { settings }, repartitioned }: Work,
): PlannedGroup {
  const { files, faults, strategy, why } = group;
  const [rows, stored] = [liveRowsOf(files), sumBy(files, (file) => file.rows)];
  // A trial leaves the deleted rows out by itself.
  const bytes = dataBytes(files) * (ratio ?? (rows < stored ? rows / stored : 1));
  const filesFor = (part: number): number =>
    settings.files === undefined
      ? Math.ceil((bytes * part) / Math.max(rows, 1) / settings.targetFileBytes) || 1
      : Math.min(settings.files, Math.max(part, 1));
  const isAsItIs = strategy === 'merge' && ratio === undefined && settings.files === undefined;
  const filesAfter = isAsItIs
    ? filesFilled(
        files.flatMap((file) => file.rowGroups),
        settings.targetFileBytes,
      )
    : sumBy(repartitioned?.rows.get(group) ?? [rows], filesFor);
  // What each further file adds: a footer, and for a new partition its own row group's metadata and page headers.
  const first = firstOf(files);
  const overhead =
    first.bytes -
    dataBytes([first]) +
    (group.repartition ? (first.rowGroups[0]?.footerBytes ?? 0) + PAGE_HEADER_BYTES * first.schema.leaves.length : 0);
  // A sample's size includes one footer.
  const footers = overhead * Math.max(0, filesAfter - (ratio === undefined ? 0 : 1));
  return {
    partition: group.repartition ? '' : partitionLabel(firstOf(files).folder),
    ...{
      files: files.length,
      bytes: bytesOf(group),
      rows,
      filesAfter,
      bytesAfter: Math.round(bytes + Math.max(0, footers)),
    },
    ...{ faults, strategy, why },
  };
}

function schemaChangesOf({ groups, request, repartitioned }: Work): SchemaChange[] {
  const retyped = distinct(groups.flatMap(({ reshape }) => reshape.retyped.map((leaf) => leaf.path.join('.'))));
  const removed = new Set([
    ...groups.flatMap(({ reshape }) => columnChanges(reshape).removed),
    ...(repartitioned ? request.columns.inFolders : []),
  ]);
  return [
    ...retyped.map((column): SchemaChange => ({
      column,
      change: 'type',
      description: 'INT96 becomes TIMESTAMP(MICROS,UTC), with every instant the same.',
      changesType: true,
    })),
    ...request.dropped
      .filter((name) => removed.has(name))
      .map((column): SchemaChange => ({
        column,
        change: 'dropped',
        description: 'It leaves the table. Its values stay only in the retired files.',
        changesType: false,
      })),
    ...(repartitioned?.changes ?? []),
  ];
}

function needsOf({ request: { settings }, repartitioned }: Work, changes: SchemaChange[]): Consent[] {
  const retyped = changes.filter((change) => change.changesType);
  const folders = repartitioned?.folders ?? 0;
  const needs: Consent[] = [];
  if (retyped.length > 0 && !settings.allowTypeChanges)
    needs.push({
      option: 'allowTypeChanges',
      message: `This changes a type. ${retyped.map(({ column, description }) => `Column "${column}": ${description}`).join(' ')}`,
    });
  if (folders > MANY_FOLDERS && !settings.allowManyFolders)
    needs.push({
      option: 'allowManyFolders',
      message: `This makes ${formatCount(folders)} folders, and listing more than ${formatCount(MANY_FOLDERS)} slows every reader.`,
    });
  return needs;
}

function offerOf({ offered }: Work): string | null {
  const columns = distinct(
    distinct(offered.map((file) => file.schema)).flatMap(({ leaves }) =>
      leaves.filter(isInt96).map((leaf) => leaf.path.join('.')),
    ),
  );
  if (columns.length === 0) return null;
  const rowGroups = plural(
    sumBy(offered, (file) => file.rowGroups.length),
    'small row group',
  );
  return `${rowGroups} stay as they are. They can be re-encoded into large ones if INT96 may become TIMESTAMP(MICROS,UTC) in ${columns.join(', ')}.`;
}

/** With `scratch`, sizes are estimated from a trial rewrite. */
export async function describePlan(scope: Scope, work: Work, scratch?: Staging): Promise<OptimizePlan> {
  const { groups, request } = work;
  const ratios = new Map<Strategy, number | undefined>();
  for (const [strategy, own] of groupBy(groups, (group) => group.strategy)) {
    const changing = own.filter(
      ({ compression, blooms, reshape }) =>
        compression !== undefined || blooms.size > 0 || reshape.output !== reshape.stored,
    );
    if (scratch && changing.length > 0) ratios.set(strategy, await sampledRatio(largest(changing, bytesOf), scratch));
  }
  const planned = groups.map((group) => plannedGroup(group, ratios.get(group.strategy), work));
  const current = totalsOf(scope.files);
  const total = (key: 'files' | 'bytes' | 'filesAfter' | 'bytesAfter'): number => sumBy(planned, (group) => group[key]);
  const reencoded = groups.filter((group) => group.strategy === 're-encode');
  const sorted = reencoded.filter(
    (group) => group.order ?? group.repartition ?? request.settings.files ?? request.settings.rowGroupRows,
  );
  const decodedBytes = (group: Group): number => sizeOf(group.files.flatMap((file) => file.rowGroups)).memoryBytes;
  const spilled = sorted.length > 0 ? 2 * decodedBytes(largest(sorted, decodedBytes)) : 0;
  const spaceNeeded = {
    // A re-encode holds a copy of its group's files while it runs.
    table: total('bytesAfter') + (reencoded.length > 0 ? bytesOf(largest(reencoded, bytesOf)) : 0),
    temporary: spilled > request.settings.memoryLimit ? spilled : 0,
  };
  const disk = await fs.statfs(scope.root).catch(() => undefined);
  const freeBytes = disk ? disk.bavail * disk.bsize : null;
  const schemaChanges = scope.hasLog ? [] : schemaChangesOf(work);
  const isTight = freeBytes !== null && freeBytes < spaceNeeded.table;
  return {
    table: scope.table.path,
    targetFileBytes: request.settings.targetFileBytes,
    current,
    estimated: {
      files: current.files - total('files') + total('filesAfter'),
      bytes: current.bytes - total('bytes') + total('bytesAfter'),
      rows: current.rows,
      sampled: [...ratios.values()].some((ratio) => ratio !== undefined),
    },
    spaceNeeded,
    freeBytes,
    groups: planned,
    untouchedFiles: current.files - total('files'),
    folders: work.repartitioned?.folders ?? null,
    schemaChanges,
    droppedKeys: distinct(groups.flatMap((group) => group.keys.dropped)),
    needs: needsOf(work, schemaChanges),
    offer: offerOf(work),
    notes: [
      ...notesOf(scope, work),
      ...(isTight
        ? [`Only ${formatBytes(freeBytes)} is free. If the disk fills up, the job stops and changes nothing.`]
        : []),
    ],
    leftAlone: scope.leftAlone.map((problem) => ({ ...problem, path: relativePath(scope.root, problem.path) })),
  };
}
