import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatCount, showControls } from '../../src/common/format';
import { Checkbox, TextField, ToolButton } from '../shared/controls';
import { Popover } from '../shared/popover';
import type { GridColumn } from './view-state';

const MAX_LISTED = 200;

interface Props {
  columns: GridColumn[];
  hidden: string[];
  onChange: (hidden: string[]) => void;
  onGoTo: (column: GridColumn) => void;
  onClose: () => void;
}

export function ColumnChooser({ columns, hidden, onChange, onGoTo, onClose }: Props): VNode {
  const [search, setSearch] = useState('');
  const matches = columns.filter(({ name }) => name.toLowerCase().includes(search.toLowerCase()));
  const hiddenIds = new Set(hidden);
  const show = (some: GridColumn[], shown: boolean): void => {
    const ids = new Set(some.map(({ id }) => id));
    onChange(shown ? hidden.filter((id) => !ids.has(id)) : [...new Set([...hidden, ...ids])]);
  };
  const goToBestMatch = (): void => {
    const best = matches.find(({ name }) => name === search) ?? matches[0];
    if (best) onGoTo(best);
  };
  return (
    <Popover label="Columns" onClose={onClose}>
      <TextField
        label="Find a column"
        placeholder="Find a column; Enter goes to it"
        value={search}
        onInput={setSearch}
        onEnter={goToBestMatch}
      />
      <div class="row">
        <ToolButton icon="eye" onClick={() => show(matches, true)}>
          {search ? 'Show these' : 'Show all'}
        </ToolButton>
        <ToolButton icon="eye-closed" onClick={() => show(matches, false)}>
          {search ? 'Hide these' : 'Hide all'}
        </ToolButton>
      </div>
      <div class="column-list">
        {matches.slice(0, MAX_LISTED).map((column) => (
          <Checkbox key={column.id} checked={!hiddenIds.has(column.id)} onChange={(shown) => show([column], shown)}>
            <span class="cut grow">{showControls(column.name)}</span>
            <span class="cut muted column-type">{column.type}</span>
          </Checkbox>
        ))}
        {matches.length === 0 && <p class="muted">No column has that in its name.</p>}
        {matches.length > MAX_LISTED && (
          <p class="muted">{`${formatCount(matches.length - MAX_LISTED)} more; type to narrow the list.`}</p>
        )}
      </div>
    </Popover>
  );
}
