import type { RefObject } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Setter } from '../shared/hooks';
import { clamp, ROW_HEIGHT, scrollTopAt, topRowAt, type VerticalScale } from './geometry';

export interface ScrollPosition {
  /** Not a whole number while a row is partly scrolled away. */
  topRow: number;
  left: number;
}

/** Keeps the native scrollbars and the position in step. The position leads, being the finer of the two. */
export function useScroll(
  scroller: RefObject<HTMLElement>,
  position: ScrollPosition,
  setPosition: Setter<ScrollPosition>,
  scale: VerticalScale,
): { onScroll: () => void; onWheel: (event: WheelEvent) => void } {
  const known = useRef({ top: 0, left: 0 });

  useLayoutEffect(() => {
    const element = scroller.current;
    if (!element) return;
    const top = scrollTopAt(position.topRow, scale);
    // Setting them when they already agree would interrupt smooth scrolling.
    if (Math.abs(known.current.top - top) >= 1) {
      element.scrollTop = top;
      known.current.top = element.scrollTop;
    }
    if (Math.abs(known.current.left - position.left) >= 1) {
      element.scrollLeft = position.left;
      known.current.left = element.scrollLeft;
    }
  });

  return {
    onScroll: () => {
      const { scrollTop: top = 0, scrollLeft: left = 0 } = scroller.current ?? {};
      const movedDown = top !== known.current.top;
      if (!movedDown && left === known.current.left) return;
      known.current = { top, left };
      setPosition((before) => ({ topRow: movedDown ? topRowAt(top, scale) : before.topRow, left }));
    },
    onWheel: (event) => {
      // Left to the browser, one notch of the wheel would leap over thousands of rows.
      if (!scale.compressed || event.shiftKey || event.ctrlKey || Math.abs(event.deltaX) > Math.abs(event.deltaY))
        return;
      event.preventDefault();
      const rows = event.deltaY * ([1 / ROW_HEIGHT, 1, scale.rowsInView][event.deltaMode] ?? 0);
      setPosition((before) => ({
        ...before,
        topRow: clamp(Math.min(before.topRow, scale.maxTopRow) + rows, 0, scale.maxTopRow),
      }));
    },
  };
}
