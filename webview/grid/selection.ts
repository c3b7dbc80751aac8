import { clamp } from './geometry';

export const HEADER_ROW = -1;

/** `column` counts the columns that are shown. */
export interface Position {
  row: number;
  column: number;
}

export interface Selection {
  anchor: Position;
  active: Position;
}

interface Extent {
  rows: number;
  columns: number;
}

export function selectionAt(position: Position): Selection {
  return { anchor: position, active: position };
}

export function within({ row, column }: Position, { rows, columns }: Extent): Position {
  return { row: clamp(row, HEADER_ROW, rows - 1), column: clamp(column, 0, columns - 1) };
}

/** Inclusive on all sides. */
export function boundsOf({ anchor, active }: Selection): { top: number; bottom: number; left: number; right: number } {
  return {
    top: Math.min(anchor.row, active.row),
    bottom: Math.max(anchor.row, active.row),
    left: Math.min(anchor.column, active.column),
    right: Math.max(anchor.column, active.column),
  };
}

/** Where a key moves the active cell, as in a spreadsheet; undefined for other keys. */
export function moveByKey(
  key: string,
  jump: boolean,
  { row, column }: Position,
  extent: Extent,
  pageRows: number,
): Position | undefined {
  const moves: Record<string, Position> = {
    ArrowUp: { row: jump ? 0 : row - 1, column },
    ArrowDown: { row: jump ? Infinity : row + 1, column },
    ArrowLeft: { row, column: jump ? 0 : column - 1 },
    ArrowRight: { row, column: jump ? Infinity : column + 1 },
    Home: { row: jump ? 0 : row, column: 0 },
    End: { row: jump ? Infinity : row, column: Infinity },
    // With Ctrl, the page keys switch editor tabs.
    ...(jump
      ? {}
      : { PageUp: { row: Math.max(0, row - pageRows), column }, PageDown: { row: row + pageRows, column } }),
  };
  const target = moves[key];
  return target && within(target, extent);
}
