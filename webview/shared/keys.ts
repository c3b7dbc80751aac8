const PAGE = 10;

/** Where a key moves the focus in a list of `count` items; undefined for other keys. */
export function moveInList(
  key: string,
  index: number,
  count: number,
  axis: 'vertical' | 'horizontal' | 'both' = 'vertical',
): number | undefined {
  const vertical = axis === 'horizontal' ? {} : { ArrowUp: -1, ArrowDown: 1, PageUp: -PAGE, PageDown: PAGE };
  const horizontal = axis === 'vertical' ? {} : { ArrowLeft: -1, ArrowRight: 1 };
  const step = new Map<string, number | undefined>(
    Object.entries({ ...vertical, ...horizontal, Home: -Infinity, End: Infinity }),
  ).get(key);
  return step === undefined ? undefined : Math.max(0, Math.min(count - 1, index + step));
}

/** Makes the container's matching elements one tab stop, within which the arrow keys move. */
export function roveFocus(event: KeyboardEvent, selector: string, axis?: 'vertical' | 'horizontal' | 'both'): void {
  const items = [...(event.currentTarget as HTMLElement).querySelectorAll<HTMLElement>(selector)];
  const current = items.indexOf(event.target as HTMLElement);
  const next = current < 0 ? undefined : moveInList(event.key, current, items.length, axis);
  if (next === undefined) return;
  event.preventDefault();
  items[next]?.focus();
}
