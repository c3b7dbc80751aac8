import type { RefObject } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { HEADER_HEIGHT } from './geometry';

const STEP_MS = 50;

/** While a selection is dragged past an edge of the grid, keeps extending it that way. */
export function useDragScroll(scroller: RefObject<HTMLElement>, extend: (down: number, across: number) => void): void {
  const latest = useRef(extend);
  latest.current = extend;
  useEffect(() => {
    const grid = scroller.current;
    if (!grid) return undefined;
    const start = (down: PointerEvent): void => {
      if (down.button !== 0 || !(down.target as HTMLElement).closest('[role=gridcell]')) return;
      let pointer = down;
      const timer = setInterval(() => {
        const { top, left } = grid.getBoundingClientRect();
        const past = (at: number, low: number, high: number): number => Number(at > high) - Number(at < low);
        const steps = [
          past(pointer.clientY, top + HEADER_HEIGHT, top + grid.clientHeight),
          past(pointer.clientX, left, left + grid.clientWidth),
        ] as const;
        if (steps.some(Boolean)) latest.current(...steps);
      }, STEP_MS);
      const dragging = new AbortController();
      const { signal } = dragging;
      signal.addEventListener('abort', () => clearInterval(timer));
      window.addEventListener('pointermove', (move) => (move.buttons === 1 ? (pointer = move) : dragging.abort()), {
        signal,
      });
      for (const end of ['pointerup', 'pointercancel', 'blur'])
        window.addEventListener(end, () => dragging.abort(), { signal });
    };
    grid.addEventListener('pointerdown', start);
    return () => grid.removeEventListener('pointerdown', start);
  }, [scroller]);
}
