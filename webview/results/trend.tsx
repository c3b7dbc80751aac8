import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DayFigures, RowFilter } from '../../src/api/types';
import { sumBy } from '../../src/common/collections';
import { formatCount, formatPercent, plural } from '../../src/common/format';
import { Pager, pageStart } from '../shared/data-table';
import { roveFocus } from '../shared/keys';
import { Section, Swatch } from '../shared/layout';
import { Drill } from './figures';

const DAYS_SHOWN = 92;

const describe = ({ day, transactions, matched, exceptions, awaiting }: DayFigures): string =>
  `${day}: ${plural(transactions, 'transaction')}, ${formatPercent(matched, transactions)} matched, ${plural(exceptions, 'exception')}, ${formatCount(awaiting)} awaiting`;

interface BarsProps {
  days: DayFigures[];
  look: string;
  filter?: RowFilter;
  parts: (day: DayFigures) => [count: number, color: string][];
  noun: string;
}

function Bars({ days, look, filter, parts, noun }: BarsProps): VNode {
  const tallest = Math.max(...days.map((day) => sumBy(parts(day), ([count]) => count)));
  return (
    <div>
      <p class="muted trend-scale">{`Up to ${plural(tallest, noun)} a day`}</p>
      <div class={`trend ${look}`} onKeyDown={(event) => roveFocus(event, 'button', 'horizontal')}>
        {days.map((day) => (
          <Drill key={day.day} class="trend-day" label={describe(day)} to={{ ...filter, day: day.day }}>
            {parts(day).map(([count, background]) => (
              <span key={background} style={{ height: `${(100 * count) / Math.max(1, tallest)}%`, background }} />
            ))}
          </Drill>
        ))}
      </div>
    </div>
  );
}

/** Exceptions are few, so they get a scale of their own. */
export function Trend({ days }: { days: DayFigures[] }): VNode {
  const [offset, setOffset] = useState(0);
  const skipped = pageStart(offset, days.length, DAYS_SHOWN);
  const shown = days
    .toReversed()
    .slice(skipped, skipped + DAYS_SHOWN)
    .reverse();
  const legend = (
    <span>
      <Swatch color="var(--amber)">exceptions</Swatch>
      <Swatch color="var(--blue)">awaiting</Swatch>
      <Swatch color="var(--grey)">in order</Swatch>
      <Pager offset={skipped} size={DAYS_SHOWN} total={days.length} noun="days, newest first" onChange={setOffset} />
    </span>
  );
  return (
    <Section title="Daily trend" actions={legend}>
      <Bars
        days={shown}
        look="tall"
        noun="transaction"
        parts={({ transactions, exceptions, awaiting }) => [
          [exceptions, 'var(--amber)'],
          [awaiting, 'var(--blue)'],
          [transactions - exceptions - awaiting, 'var(--grey)'],
        ]}
      />
      <Bars
        days={shown}
        look="low"
        noun="exception"
        filter={{ exceptions: true }}
        parts={({ exceptions }) => [[exceptions, 'var(--amber)']]}
      />
      <div class="trend-axis muted">
        <span>{shown[0]?.day}</span>
        <span>{shown.length > 1 && shown.at(-1)?.day}</span>
      </div>
    </Section>
  );
}
