import stringWidth from 'string-width';
import { clip, showControls } from '../common/format';

/** One huge value would otherwise pad every line to its length. JSON output is never cut. */
const MAX_CELL_LENGTH = 500;

export interface TextColumn<T> {
  heading: string;
  text: (item: T) => string;
  alignRight?: boolean;
}

/** Aligned columns for a terminal. Control characters in the data are shown, not obeyed. */
export function textTable<T>(items: T[], columns: TextColumn<T>[]): string {
  const padded = columns.map(({ heading, text, alignRight }) => {
    const cells = [heading, ...items.map((item) => clip(text(item), MAX_CELL_LENGTH))]
      .map(showControls)
      .map((cell) => ({ cell, width: /^[ -~]*$/.test(cell) ? cell.length : stringWidth(cell) }));
    const width = cells.reduce((widest, entry) => Math.max(widest, entry.width), 0);
    const lines = cells.map((entry) =>
      alignRight ? ' '.repeat(width - entry.width) + entry.cell : entry.cell + ' '.repeat(width - entry.width),
    );
    lines.splice(1, 0, '-'.repeat(width));
    return lines;
  });
  return Array.from({ length: items.length + 2 }, (_, line) =>
    padded
      .map((column) => column[line])
      .join('  ')
      .trimEnd(),
  ).join('\n');
}

export function numberColumn<T>(heading: string, text: (item: T) => string): TextColumn<T> {
  return { heading, text, alignRight: true };
}
