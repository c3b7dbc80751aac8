import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ColumnRanges, RangeBand, Verdict } from '../../src/api/types';
import { plural, showControls } from '../../src/common/format';
import { moveInList } from '../shared/keys';
import { bandText } from './focus';

const VERDICT_TEXT: Record<Verdict, string> = {
  'bloom-match': 'may hold it',
  possible: 'may hold it',
  'bloom-miss': 'bloom filter: no',
  'outside-range': 'out of range',
};

export const mayHold = (verdict: Verdict): boolean => verdict === 'bloom-match' || verdict === 'possible';

function verdictOf({ firstRowGroup, rowGroups }: RangeBand, verdicts: Verdict[] | undefined): Verdict | undefined {
  const own = verdicts?.slice(firstRowGroup, firstRowGroup + rowGroups);
  return own?.find(mayHold) ?? own?.find((verdict) => verdict === 'bloom-miss') ?? own?.[0];
}

interface Props {
  ranges: ColumnRanges;
  /** For each row group, after a value was looked up. */
  verdicts: Verdict[] | undefined;
  onOpen: (rowGroup: number) => void;
}

/** One bar a row group, from its minimum to its maximum. A staircase lets filters skip; a solid block does not. */
export function RangeChart({ ranges: { bands, axis }, verdicts, onOpen }: Props): VNode {
  const [pointed, setPointed] = useState<number>();
  const band = bands[pointed ?? -1];
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key === 'Enter' && band) onOpen(band.firstRowGroup);
    const next = moveInList(event.key, pointed ?? 0, bands.length);
    if (next === undefined) return;
    event.preventDefault();
    setPointed(next);
  };
  const readout = (): string => {
    if (!band) return 'Point at a bar, or use the arrow keys. A click or Enter opens its row group.';
    const verdict = verdictOf(band, verdicts);
    const range = band.range ? showControls(`${band.range.min} to ${band.range.max}`) : band.reason;
    return [
      `Row group ${bandText(band)}`,
      plural(band.rows, 'row'),
      range,
      ...(verdict ? [VERDICT_TEXT[verdict]] : []),
    ].join(' · ');
  };
  return (
    <>
      <p class="readout" aria-live="polite">
        {readout()}
      </p>
      <div
        class={`bands ranges ${bands.length > 30 ? 'dense' : ''} ${bands.length > 120 ? 'densest' : ''}`}
        role="application"
        aria-label="Range of each row group"
        tabIndex={0}
        onKeyDown={onKeyDown}
        onFocus={() => setPointed(pointed ?? 0)}
      >
        {bands.map((each, index) => {
          const verdict = verdictOf(each, verdicts);
          const tone = verdict && (mayHold(verdict) ? 'hit' : 'miss');
          return (
            <div
              key={index}
              class={`band ${index === pointed ? 'pointed' : ''}`}
              onPointerEnter={() => setPointed(index)}
              onClick={() => onOpen(each.firstRowGroup)}
            >
              <span class="band-label">{bandText(each)}</span>
              <div class="range-track">
                {each.range ? (
                  <span
                    class={`range ${tone ?? ''}`}
                    style={{ left: `${100 * each.range.from}%`, right: `${100 * (1 - each.range.to)}%` }}
                  />
                ) : (
                  <span class={`range unknown ${tone ?? ''}`} />
                )}
              </div>
              <span class="band-label verdict">{verdict ? VERDICT_TEXT[verdict] : each.range ? '' : 'no range'}</span>
            </div>
          );
        })}
      </div>
      {axis && (
        <div class="range-axis mono muted">
          <span class="cut">{showControls(axis.min)}</span>
          {axis.scale === 'rank' && <span>spaced by order, not distance</span>}
          <span class="cut">{showControls(axis.max)}</span>
        </div>
      )}
    </>
  );
}
