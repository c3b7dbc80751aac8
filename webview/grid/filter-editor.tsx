import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { FilterOperator } from '../../src/api/types';
import { clip } from '../../src/common/format';
import { Button, Select, TextField } from '../shared/controls';
import { Popover } from '../shared/popover';
import { OPERATOR_LABELS, takesValue, type GridColumn, type NamedFilter } from './view-state';

const FOR_NESTED: FilterOperator[] = ['contains', 'is-null', 'not-null'];

const EXAMPLES: [type: RegExp, example: string][] = [
  [/^TIMESTAMP/, '2024-01-31T13:45:00'],
  [/^TIME/, '13:45:00'],
  [/^DATE/, '2024-01-31'],
  [/^BOOLEAN/, 'true or false'],
  [/^BINARY/, 'Text, or hex such as 0x00ff'],
];

interface Props {
  columns: GridColumn[];
  initial: NamedFilter;
  onApply: (filter: NamedFilter) => void;
  onClose: () => void;
}

export function FilterEditor({ columns, initial, onApply, onClose }: Props): VNode {
  const [draft, setDraft] = useState(initial);
  const column = columns.find(({ id }) => id === draft.id);
  const operators = column?.nested ? FOR_NESTED : (Object.keys(OPERATOR_LABELS) as FilterOperator[]);
  const operator = operators.includes(draft.operator) ? draft.operator : 'contains';
  const apply = (): void => onApply({ ...draft, operator, value: takesValue(operator) ? draft.value : '' });
  return (
    <Popover label="Filter" onClose={onClose}>
      <div class="filter-fields">
        <Select
          label="Column"
          value={draft.id}
          options={columns.map(({ id, name }) => [id, clip(name, 60)])}
          onChange={(id) => setDraft({ ...draft, id })}
        />
        <Select
          label="Operator"
          value={operator}
          options={operators.map((each) => [each, OPERATOR_LABELS[each]])}
          onChange={(chosen) => setDraft({ ...draft, operator: chosen })}
        />
      </div>
      {takesValue(operator) && (
        <TextField
          label="Value"
          placeholder={EXAMPLES.find(([type]) => type.test(column?.type ?? ''))?.[1]}
          value={draft.value}
          onInput={(value) => setDraft({ ...draft, value })}
          onEnter={apply}
        />
      )}
      <div class="row">
        <span class="muted grow cut">{column?.type}</span>
        <Button primary onClick={apply}>
          Apply
        </Button>
        <Button onClick={onClose}>Cancel</Button>
      </div>
    </Popover>
  );
}
