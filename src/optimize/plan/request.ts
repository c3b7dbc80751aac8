// The settings, with their columns found in the table.
import { distinct } from '../../common/collections';
import type { DeclaredField } from '../../tables/declared-schema';
import type { FileFacts } from '../facts';
import type { Order } from '../group';
import { invalid, type Settings } from '../options';
import { pathKey } from '../reshape';
import { Columns, droppedNames, orderOf } from './columns';
import { parseTerm, type PartitionTerm } from './partition-terms';

export interface Request {
  settings: Settings;
  columns: Columns;
  order: Order | undefined;
  /** Paths as JSON. */
  blooms: Set<string>;
  dropped: string[];
  terms: PartitionTerm[] | undefined;
}

export function requestOf(
  settings: Settings,
  files: FileFacts[],
  partitionColumns: string[],
  notes: string[],
  declared?: DeclaredField[],
): Request {
  const columns = new Columns(distinct(files.map((file) => file.schema)), partitionColumns, declared);
  const order = orderOf(settings, columns);
  const bloomPaths = (settings.bloom ?? []).flatMap((text) => columns.leafPaths(text));
  const dropped = droppedNames(settings, columns, notes);
  const terms = settings.partitionBy?.map((text) => parseTerm(text, columns));

  const used = [...bloomPaths, ...[...(order?.keys ?? []), ...(terms ?? [])].map(({ path }) => path)];
  const both = dropped.find((name) => used.some(([first]) => first === name));
  if (both !== undefined) throw invalid(`Column "${both}" cannot be both dropped and used.`);
  const twice = terms?.find(
    (term, index) => terms.findIndex(({ name }) => name.toLowerCase() === term.name.toLowerCase()) < index,
  );
  if (twice) throw invalid(`The partition column "${twice.name}" is given twice.`);
  for (const { path } of terms ? [] : (order?.keys ?? [])) {
    if (columns.leavesAt(path).length === 0)
      notes.push(`Column "${path.join('.')}" has one value in each partition, so ordering by it changes nothing.`);
  }
  return { settings, columns, order, blooms: new Set(bloomPaths.map(pathKey)), dropped, terms };
}

/** How the footer's layout key names an order and a row-group size. */
export const orderText = ({ kind, keys }: Order): string =>
  JSON.stringify([kind, ...keys.map(({ path, descending }) => [path, descending])]);

export function rowGroupsText({ rowGroupRows, rowGroupBytes }: Settings): string | undefined {
  return rowGroupRows !== undefined
    ? `${rowGroupRows} rows`
    : rowGroupBytes === undefined
      ? undefined
      : `${rowGroupBytes} bytes`;
}
