const PADDING = 1.25;
const MAX_TICKS = 7;
const LABEL = { perCharacter: 6.2, height: 12, gap: 9 };

interface Point {
  text: string;
  x: number;
  y: number;
}

/** The ticks are powers of two, which are round as bytes and as milliseconds. */
export function logScale(
  values: number[],
  from: number,
  to: number,
): { place: (value: number) => number; ticks: number[] } {
  const [low, high] = [Math.log2(Math.min(...values) / PADDING), Math.log2(Math.max(...values) * PADDING)];
  const step = Math.ceil((high - low) / MAX_TICKS);
  const ticks: number[] = [];
  for (let power = Math.ceil(low); power <= high; power += step) ticks.push(2 ** power);
  return { place: (value) => from + ((to - from) * (Math.log2(value) - low)) / (high - low), ticks };
}

/** Beside its point, where it covers no point and no earlier label. One that has no such place is left out. */
export function placeLabels(points: Point[], left: number, right: number): Point[] {
  const taken = points.map(({ x, y }) => ({ from: x - 4, to: x + 4, y, reach: 8 }));
  return points.flatMap(({ text, x, y }) => {
    const width = LABEL.perCharacter * text.length;
    const from = [x + LABEL.gap, x - LABEL.gap - width].find(
      (start) =>
        start >= left &&
        start + width <= right &&
        !taken.some((box) => Math.abs(box.y - y) < box.reach && start < box.to && box.from < start + width),
    );
    if (from === undefined) return [];
    taken.push({ from, to: from + width, y, reach: LABEL.height });
    return [{ text, x: from, y }];
  });
}
