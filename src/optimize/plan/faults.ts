// Which files of one partition and one kind need rewriting, and why. What the optimiser writes has none of these faults.
import { distinct, sumBy } from '../../common/collections';
import { TINY_ROW_GROUP } from '../../tables/file-summary';
import { firstOf, liveRowsOf, type FileFacts } from '../facts';
import type { Order } from '../group';
import type { Settings } from '../options';
import { leafAt, pathKey } from '../reshape';
import { filesFilled, isSmall, rowGroupRows, sizeOf } from '../sizing';
import { orderText, rowGroupsText, type Request } from './request';

export type Fault =
  | 'small files'
  | 'too large'
  | 'tiny row groups'
  | 'codec'
  | 'encoding'
  | 'deleted rows'
  | 'row-group size'
  | 'bloom filters'
  | 'dropped columns'
  | 'order'
  | 'number of files'
  | 'partitioning';

export interface Choice {
  files: FileFacts[];
  faults: Fault[];
}

/** Fewer than this are remainders, and not worth a rewrite. */
export const MIN_TINY_ROW_GROUPS = 4;

/** From this share of its rows on, a file is worth rewriting for its deleted ones alone. */
const DELETED_SHARE = 0.05;

export const hasManyDeleted = (
  { rows, deletions }: Pick<FileFacts, 'rows' | 'deletions'>,
  { purge }: Settings,
): boolean => deletions !== undefined && (purge === true || deletions.count >= DELETED_SHARE * rows);

/** Undefined where the files store none of its columns. */
export function orderFor(file: FileFacts, { order }: Request): Order | undefined {
  return order?.keys.some(({ path }) => leafAt(file.schema, path)) ? order : undefined;
}

function hasTinyRowGroups({ rowGroups, layout }: FileFacts, settings: Settings): boolean {
  if (layout.rowGroups !== undefined || layout.order || rowGroups.length < MIN_TINY_ROW_GROUPS) return false;
  const limit = Math.min(TINY_ROW_GROUP.rows, rowGroupRows(sizeOf(rowGroups), settings) / 4);
  const tiny = rowGroups.filter((group) => group.rows < limit && group.bytes < TINY_ROW_GROUP.uncompressedBytes).length;
  return tiny >= MIN_TINY_ROW_GROUPS && tiny > rowGroups.length / 2;
}

function hasOtherRowGroups({ rowGroups, layout }: FileFacts, settings: Settings): boolean {
  const { rowGroupRows: rows, rowGroupBytes: bytes } = settings;
  if (rowGroupsText(settings) === undefined || layout.rowGroups === rowGroupsText(settings)) return false;
  return rowGroups.some((group, index) => {
    const share = rows === undefined ? group.bytes / (bytes ?? 1) : group.rows / rows;
    const [least, most] = rows === undefined ? [0.75, 1.25] : [1, 1];
    return share > most || (share < least && index < rowGroups.length - 1);
  });
}

function isTooLarge({ bytes, rowGroups, layout, keys }: FileFacts, settings: Settings, canReencode: boolean): boolean {
  if (settings.files !== undefined || keys.namedIndex !== undefined || bytes <= settings.maxFileBytes) return false;
  const hasDivisibleGroup = rowGroups.some(
    (group) => group.bytes > settings.targetFileBytes && group.bytes / group.rows < settings.targetFileBytes / 4,
  );
  return (
    filesFilled(rowGroups, settings.targetFileBytes) > 1 ||
    (canReencode && hasDivisibleGroup && layout.rowGroups === undefined)
  );
}

function lacksFilters({ schema, blooms, rowGroups, layout }: FileFacts, request: Request): boolean {
  const { bloomRate } = request.settings;
  return (
    request.blooms.size > 0 &&
    rowGroups.length > 0 &&
    schema.leaves.some(({ path, index }) => {
      const isOtherRate = bloomRate !== undefined && layout.bloom?.[pathKey(path)] !== bloomRate;
      return request.blooms.has(pathKey(path)) && ((blooms.get(index) ?? 0) < rowGroups.length || isOtherRate);
    })
  );
}

function faultsOf(file: FileFacts, request: Request, canReencode: boolean): Fault[] {
  const { settings, dropped } = request;
  const { codec, level } = settings.compression ?? {};
  const found: [Fault, boolean][] = [
    ['too large', isTooLarge(file, settings, canReencode)],
    ['tiny row groups', canReencode && rowGroupsText(settings) === undefined && hasTinyRowGroups(file, settings)],
    [
      'codec',
      codec !== undefined &&
        [...file.codecs.keys()].some((own) => own !== codec || (level !== undefined && file.layout.level !== level)),
    ],
    ['encoding', settings.reencode === true && file.rows > 0 && !file.layout.reencoded],
    ['deleted rows', hasManyDeleted(file, settings)],
    ['row-group size', hasOtherRowGroups(file, settings)],
    ['bloom filters', lacksFilters(file, request)],
    ['dropped columns', file.schema.fields.some(({ name }) => dropped.includes(name))],
  ];
  return found.flatMap(([fault, isFound]) => (isFound ? [fault] : []));
}

function isInOrder(files: FileFacts[], order: Order): boolean {
  const filled = files.filter((file) => file.rows > 0);
  const batch = filled[0]?.layout.order?.batch;
  return (
    sumBy(files, (file) => file.rows) <= 1 ||
    filled.every(({ layout }) => layout.order?.by === orderText(order) && layout.order.batch === batch)
  );
}

/** Undefined where the files are fine. */
export function choose(files: FileFacts[], request: Request, canReencode: boolean): Choice | undefined {
  const { settings } = request;
  const order = orderFor(firstOf(files), request);
  const own = new Map(files.map((file) => [file, faultsOf(file, request, canReencode)]));
  const small = new Set(settings.files === undefined ? files.filter((file) => isSmall(file.bytes, settings)) : []);
  const canPack =
    filesFilled(
      [...small].flatMap((file) => file.rowGroups),
      settings.targetFileBytes,
    ) < small.size;
  const wantedFiles = Math.min(settings.files ?? 0, Math.max(1, liveRowsOf(files)));
  const faults = distinct<Fault>([
    ...(canPack ? ['small files' as const] : []),
    ...[...own.values()].flat(),
    ...(order && !isInOrder(files, order) ? ['order' as const] : []),
    ...(wantedFiles > 0 && wantedFiles !== files.length ? ['number of files' as const] : []),
  ]);
  if (faults.length === 0) return undefined;
  // An order and a number of files are of the whole partition. Otherwise small files join those that are rewritten anyway.
  const takesAll = order !== undefined || settings.files !== undefined;
  return { faults, files: files.filter((file) => takesAll || small.has(file) || own.get(file)?.length) };
}
