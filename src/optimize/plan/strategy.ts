// Whether a partition's files are merged or re-encoded.
import { distinct, groupBy } from '../../common/collections';
import { hasCode, messageOf } from '../../common/errors';
import type { Task } from '../../common/task';
import { firstOf, type FileFacts } from '../facts';
import type { Group } from '../group';
import { obstacleOnSpark } from '../on-spark/obstacles';
import type { Settings } from '../options';
import { reshapeOf, type Reshape } from '../reshape';
import { refused } from '../scope';
import { rowGroupRows, sizeOf } from '../sizing';
import { requireConvertible } from '../stage/int96';
import { dictionariesOf } from './dictionaries';
import { choose, orderFor, type Choice } from './faults';
import { mainCodec, mergeGroup, reencodeGroup } from './groups';
import { rowGroupsText, type Request } from './request';

/** Past this, a larger row group gains little. */
const LARGE_ROW_GROUP_ROWS = 100_000;
const TINY = 'Merging would leave tiny row groups.';

export interface Planned {
  groups: Group[];
  /** Files that keep tiny row groups only because a type may not change. */
  offered: FileFacts[];
}

/** Why only a re-encode will do. */
function needOf({ files, faults }: Choice, request: Request): string | undefined {
  const { settings } = request;
  const rowGroups = files.flatMap((file) => file.rowGroups);
  if (rowGroups.length === 0) return undefined;
  if (orderFor(firstOf(files), request)) return 'The rows get a new order.';
  if (files.some((file) => file.deletions)) return 'Deleted rows are left out.';
  if (faults.includes('encoding')) return 'The pages are to be encoded again.';
  if (faults.includes('row-group size') || (rowGroupsText(settings) !== undefined && files.length > 1))
    return 'The row groups get a new size.';
  return (settings.files ?? 0) > rowGroups.length ? 'There are fewer row groups than files to fill.' : undefined;
}

/** Why a re-encode would be better. */
function wishOf({ files, faults }: Choice, { settings }: Request): string | undefined {
  const rowGroups = files.flatMap((file) => file.rowGroups);
  if (rowGroups.length === 0) return undefined;
  const large = Math.min(LARGE_ROW_GROUP_ROWS, rowGroupRows(sizeOf(rowGroups), settings) / 2);
  const isMostlyTiny = (file: FileFacts): boolean =>
    2 * file.rowGroups.filter((group) => group.rows < large).length > file.rowGroups.length;
  if (faults.includes('tiny row groups') || files.filter(isMostlyTiny).length > 1) return TINY;
  if (faults.includes('too large') && rowGroups.some((group) => group.bytes > settings.targetFileBytes))
    return 'A row group is larger than a file should be.';
  if (faults.includes('number of files') && (settings.files ?? 1) > 1) return 'The files get equal numbers of rows.';
  if (settings.onSpark) return 'Spark does the work, so no data passes through this machine.';
  return distinct(files.map((file) => file.writer)).length > 1
    ? 'Different programs wrote the files, and a footer can name only one.'
    : undefined;
}

/** Throws unless every value survives a re-encode. Returns the dictionaries that it must keep. */
export async function prepareReencode(
  files: FileFacts[],
  reshape: Reshape,
  settings: Settings,
  task: Task,
): Promise<Group['dictionaries']> {
  const hindered = files.find((file) => file.hindrance);
  if (hindered) throw refused(`${hindered.path} cannot be re-encoded, as ${hindered.hindrance ?? ''}.`);
  const onSpark = (obstacle: string | undefined | false): void => {
    if (settings.onSpark && obstacle) throw refused(`${obstacle}. Without --engine, DuckDB can re-encode these files.`);
  };
  onSpark(settings.onSpark === true && obstacleOnSpark(files, reshape, settings));
  if (reshape.retyped.length > 0) await requireConvertible(files, reshape.retyped, task);
  const dictionaries = await dictionariesOf(files, reshape, task);
  onSpark(dictionaries.size > 0 && 'Spark would lose the order of categories');
  return dictionaries;
}

/** For work that moves rows within their file, or to several. */
export function requireNoNamedIndex(files: FileFacts[]): void {
  const file = files.find(({ keys }) => keys.namedIndex !== undefined);
  if (!file) return;
  throw refused(
    `${file.path} holds the pandas index "${file.keys.namedIndex ?? ''}" only as a range of numbers, so its values would end up with other rows. Write the file with index=True first.`,
  );
}

export function requireAColumn({ kept, stored }: Reshape): void {
  if (kept.length === 0 && stored.fields.length > 0)
    throw refused('That would leave files without any column, which cannot hold rows.');
}

/** For files of one folder and one kin. */
export async function planKin(files: FileFacts[], request: Request, task: Task): Promise<Planned> {
  const choice = choose(files, request, true);
  if (!choice) return { groups: [], offered: [] };
  const shapeOf = (some: FileFacts[], convertsInt96: boolean): Reshape =>
    reshapeOf(firstOf(some).schema, { removed: request.dropped, convertsInt96 });
  const reshape = shapeOf(choice.files, true);
  requireAColumn(reshape);
  const order = orderFor(firstOf(files), request);
  if (order ?? (request.settings.files ?? 1) > 1) requireNoNamedIndex(choice.files);
  const need = needOf(choice, request);
  const why = need ?? wishOf(choice, request);
  if (why === undefined) {
    const already =
      choice.files.length > 1 ? 'The row groups are already large.' : 'The row groups can stay as they are.';
    return { groups: [mergeGroup(choice, request, shapeOf(choice.files, false), already)], offered: [] };
  }

  const wantsConsent = !need && reshape.retyped.length > 0 && !request.settings.allowTypeChanges;
  let obstacle: string;
  if (wantsConsent) obstacle = 'Re-encoding would change the type of INT96 timestamps.';
  else if (!need && !request.settings.compression && mainCodec(choice.files) === 'LZ4')
    obstacle = "Re-encoding would change the codec: DuckDB does not write Hadoop's LZ4.";
  else {
    try {
      const dictionaries = await prepareReencode(choice.files, reshape, request.settings, task);
      return { groups: [reencodeGroup(choice, request, { reshape, why, order, dictionaries })], offered: [] };
    } catch (error) {
      if (!hasCode(error, 'refused')) throw error;
      if (need)
        throw refused(`${messageOf(error)} Such files can still be compacted, recompressed and given bloom filters.`);
      obstacle = messageOf(error);
    }
  }

  const groups = [...groupBy(files, (file) => file.writer).values()].flatMap((some) => {
    const chosen = choose(some, request, false);
    return chosen ? [mergeGroup(chosen, request, shapeOf(chosen.files, false), obstacle)] : [];
  });
  return { groups, offered: wantsConsent && why === TINY ? choice.files : [] };
}
