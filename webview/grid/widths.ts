import { cellText } from './cell-text';
import type { Slot } from './cell-store';
import { clamp } from './geometry';
import type { GridColumn } from './view-state';

/** Of the grid's 12px monospace font; a little generous, so that values are not cut. */
export const CHARACTER_WIDTH = 7.4;
export const MIN_WIDTH = 56;
const PADDING = 18;
const HEADER_ICONS = 26;
const MAX_FITTED_WIDTH = 420;

export function headerWidth({ name, type }: GridColumn): number {
  return Math.ceil(
    clamp(Math.max(name.length * 8 + HEADER_ICONS, Math.min(type.length, 24) * 7) + PADDING, 84, MAX_FITTED_WIDTH),
  );
}

/** Wide enough for these cells. Text is cut at a limit; a number or a time is not, as its last digits matter. */
export function widthToFit(column: GridColumn, slots: Slot[]): number {
  const lengths = slots.map((slot) =>
    'cell' in slot ? cellText(slot.cell).replace(/[\u1100-\uffff]/g, '..').length : 12,
  );
  const limit =
    column.nested || /STRING|BINARY|JSON|BSON|ENUM|GEO/.test(column.type) ? MAX_FITTED_WIDTH : 2 * MAX_FITTED_WIDTH;
  return Math.ceil(Math.max(headerWidth(column), Math.min(limit, Math.max(0, ...lengths) * CHARACTER_WIDTH + PADDING)));
}
