// Where rows and columns are. Browsers cap an element's height, so past that cap the scrollbar
// only stands for a position, and the top row is kept as a number of its own.
import { partitionPoint } from '../../src/common/collections';

export const ROW_HEIGHT = 22;
export const HEADER_HEIGHT = 42;
const MAX_SCROLL_HEIGHT = 4_000_000;

export const clamp = (value: number, low: number, high: number): number => Math.max(low, Math.min(high, value));

export interface VerticalScale {
  /** How many rows fit below the header; not a whole number. */
  rowsInView: number;
  maxTopRow: number;
  maxScrollTop: number;
  /** A pixel of the scrollbar stands for more than a pixel of rows. */
  compressed: boolean;
}

export function verticalScale(rows: number, viewportHeight: number): VerticalScale {
  const rowsInView = Math.max(1, (viewportHeight - HEADER_HEIGHT) / ROW_HEIGHT);
  const maxTopRow = Math.max(0, rows - rowsInView);
  const natural = Math.ceil(maxTopRow * ROW_HEIGHT);
  return {
    rowsInView,
    maxTopRow,
    maxScrollTop: Math.min(natural, MAX_SCROLL_HEIGHT),
    compressed: natural > MAX_SCROLL_HEIGHT,
  };
}

export function topRowAt(scrollTop: number, { maxTopRow, maxScrollTop }: VerticalScale): number {
  // With a zoomed window the browser may stop a fraction of a pixel short of the end.
  return scrollTop > maxScrollTop - 1 ? maxTopRow : (Math.max(0, scrollTop) / maxScrollTop) * maxTopRow;
}

export function scrollTopAt(topRow: number, { maxTopRow, maxScrollTop }: VerticalScale): number {
  return maxTopRow === 0 ? 0 : (topRow / maxTopRow) * maxScrollTop;
}

/** The least move of a window that brings the span from `start` to `end` into it. */
export function reveal(windowStart: number, windowSize: number, start: number, end: number): number {
  return Math.min(start, Math.max(windowStart, end - windowSize));
}

/** The left edge of each column, then the right edge of the last. */
export function columnEdges(widths: number[]): number[] {
  let edge = 0;
  return [0, ...widths.map((width) => (edge += width))];
}

/** The indexes from `first` up to but not including `end`. */
export function span(first: number, end: number): number[] {
  return Array.from({ length: Math.max(0, end - first) }, (_, index) => first + index);
}

export function columnsInView(edges: number[], left: number, width: number): number[] {
  const first = Math.max(0, partitionPoint(edges, (edge) => edge <= left) - 1);
  return span(
    first,
    Math.min(
      edges.length - 1,
      partitionPoint(edges, (edge) => edge < left + width),
    ),
  );
}
