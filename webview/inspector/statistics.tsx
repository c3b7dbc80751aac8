import type { VNode } from 'preact';
import type { StatisticsInfo } from '../../src/api/types';
import { clip, showControls } from '../../src/common/format';
import { Icon } from '../shared/controls';
import { counted, type TableColumn } from '../shared/data-table';

const MAX_LENGTH = 1000;

export function Bound({ of, side }: { of: StatisticsInfo; side: 'min' | 'max' }): VNode {
  const value = of[side];
  if (value === null) return <span class="muted">–</span>;
  const text = showControls(clip(/^$|^\s|\s$/.test(String(value)) ? `"${String(value)}"` : String(value), MAX_LENGTH));
  const inexact = of[`${side}Exact`] === false;
  return (
    <span
      class={`mono bound ${of.boundsWarning ? 'doubtful' : ''}`}
      title={inexact ? `${text}\nShortened by the writer: a bound, but not a stored value.` : text}
    >
      {of.boundsWarning && <Icon name="warning" label={of.boundsWarning} />}
      {inexact && <span class="muted">{side === 'min' ? '≥ ' : '≤ '}</span>}
      {text}
    </span>
  );
}

export function statisticsColumns<T extends StatisticsInfo>(): TableColumn<T>[] {
  return [
    { heading: 'Min', cell: (item) => <Bound of={item} side="min" /> },
    { heading: 'Max', cell: (item) => <Bound of={item} side="max" /> },
    counted('Nulls', (item) => item.nullCount),
  ];
}
