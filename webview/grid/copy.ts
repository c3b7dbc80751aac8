import { LakescopeError } from '../../src/common/errors';
import { formatCount, plural } from '../../src/common/format';
import { call, perform, type ViewParams } from '../shared/host';
import { toJson, toTabSeparated } from './cell-text';
import { boundsOf, HEADER_ROW, type Selection } from './selection';
import type { GridColumn } from './view-state';

const MAX_COPIED_CELLS = 500_000;

export type CopyFormat = 'cells' | 'with-headers' | 'json';

/** Reads the selection afresh, as the grid holds only what is in view and cuts long cells. Returns what it did. */
export async function copySelection(
  view: ViewParams<'rows'>,
  shown: GridColumn[],
  selection: Selection,
  format: CopyFormat,
): Promise<string> {
  const { top, bottom, left, right } = boundsOf(selection);
  const columns = shown.slice(left, right + 1);
  const names = columns.map(({ name }) => name);
  if (top === HEADER_ROW) {
    perform({ name: 'copy', text: toTabSeparated([names]) });
    return 'Copied the column name.';
  }
  const limit = bottom - top + 1;
  const cells = limit * columns.length;
  if (cells > MAX_COPIED_CELLS) {
    throw new LakescopeError(
      'limit',
      `${plural(cells, 'cell')} are selected; up to ${formatCount(MAX_COPIED_CELLS)} can be copied at once.`,
    );
  }
  const { rows, unreadable } = await call('rows', {
    ...view,
    offset: top,
    limit,
    columns: columns.map(({ index }) => index),
  });
  if (unreadable[0]) throw new LakescopeError(unreadable[0].code, unreadable[0].message);
  perform({
    name: 'copy',
    text: format === 'json' ? toJson(names, rows) : toTabSeparated(format === 'with-headers' ? [names, ...rows] : rows),
  });
  return `Copied ${plural(cells, 'cell')}.`;
}
