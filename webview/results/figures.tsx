// How a figure looks, and how it leads to its rows.
import { createContext, type ComponentChildren, type VNode } from 'preact';
import { useContext } from 'preact/hooks';
import type { RowFilter } from '../../src/api/types';
import { formatCount, showControls } from '../../src/common/format';
import { Badge } from '../shared/layout';
import { moneyText, wordsOf } from './text';

export const ShowRows = createContext<(filter: RowFilter) => void>(() => undefined);

interface DrillProps {
  to: RowFilter;
  children: ComponentChildren;
  class?: string;
  label?: string;
}

export function Drill({ to, children, class: look = 'figure', label }: DrillProps): VNode {
  const showRows = useContext(ShowRows);
  return (
    <button type="button" class={look} title={label} aria-label={label} onClick={() => showRows(to)}>
      {children}
    </button>
  );
}

export const NOTHING = <span class="muted">–</span>;

export function Count({ value, to }: { value: number; to: RowFilter }): VNode {
  return value === 0 ? <span class="muted">0</span> : <Drill to={to}>{formatCount(value)}</Drill>;
}

export function CountAndMoney({ count, amount, to }: { count: number; amount: string; to: RowFilter }): VNode {
  if (count === 0) return NOTHING;
  return (
    <Drill to={to} class="figure pair">
      <span>{moneyText(amount)}</span> <span class="muted">{formatCount(count)}</span>
    </Drill>
  );
}

export function OutcomeBadge({ outcome, exception }: { outcome: string; exception: boolean }): VNode {
  return (
    <Badge kind={exception ? 'warning' : undefined} title={outcome}>
      {showControls(wordsOf(outcome))}
    </Badge>
  );
}
