import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Cell, ResultRows, ResultsSummary, RowFilter } from '../../src/api/types';
import { plural } from '../../src/common/format';
import { Checkbox, Select, ToolButton } from '../shared/controls';
import { DataTable, Pager, type TableColumn } from '../shared/data-table';
import { useQuery } from '../shared/hooks';
import { perform } from '../shared/host';
import { EmptyState, Loaded } from '../shared/states';
import { columnOf } from './columns';
import { OutcomeBadge } from './figures';
import { StoryPane } from './story';
import { conditionsOf } from './text';

const PAGE_ROWS = 100;

type Table = NonNullable<RowFilter['table']>;

export interface Listing {
  filter: RowFilter;
  offset: number;
  /** The transaction whose story is open. */
  story?: string | null;
}

interface RowsProps {
  summary: ResultsSummary;
  listing: Listing;
  onChange: (listing: Listing) => void;
}

function columnsOf({ columns }: ResultRows, isException: (outcome: string) => boolean): TableColumn<Cell[]>[] {
  return columns.map(({ name }, index) => {
    const column = columnOf<Cell[]>(name, (row) => row[index]);
    if (name !== 'outcome') return column;
    return {
      ...column,
      cell: (row) => <OutcomeBadge outcome={row[index] as string} exception={isException(row[index] as string)} />,
    };
  });
}

export function Rows({ summary, listing: { filter, offset, story: selected = null }, onChange }: RowsProps): VNode {
  // Not remembered: a tab that comes back is masked again.
  const [unmasked, setUnmasked] = useState(false);
  const setSelected = (story: string | null): void => onChange({ filter, offset, story });
  const query = useQuery('resultRows', { filter, offset, limit: PAGE_ROWS, unmasked });
  const total = query.data?.total;
  const setFilter = (changed: RowFilter): void => onChange({ filter: changed, offset: 0 });
  const without = (keys: string[]): RowFilter =>
    Object.fromEntries(Object.entries(filter).filter(([key]) => !keys.includes(key)));
  const isException = (name: string): boolean =>
    summary.outcomes.some(({ outcome, exception }) => exception && outcome === name);

  const table = (found: ResultRows): VNode => {
    if (found.rows.length === 0)
      return (
        <EmptyState icon="search" heading="No rows">
          {filter.search && <p>Only this list was searched. The menu above has the others.</p>}
        </EmptyState>
      );
    const idIndex = found.columns.findIndex(({ name }) => name === 'transaction_id');
    const idOf = (row: Cell[]): string | null => row[idIndex] as string | null;
    return (
      <DataTable
        label="Rows"
        items={found.rows}
        columns={columnsOf(found, isException)}
        isSelected={(row) => selected !== null && idOf(row) === selected}
        onSelect={(row) => setSelected(idOf(row))}
      />
    );
  };

  return (
    <div class="split">
      <div class="listing">
        <div class="toolbar">
          <Select<Table>
            label="Rows to list"
            value={filter.table ?? 'transactions'}
            options={[
              ['transactions', 'Transactions'],
              ['lines', 'Statement lines'],
              ['orphans', 'Orphan lines'],
              ['dead-letters', 'Dead letters'],
            ]}
            onChange={(name) => setFilter({ table: name, search: filter.search })}
          />
          {conditionsOf(filter).map(({ text, keys }) => (
            <span key={keys[0]} class="condition">
              <span class="cut">{text}</span>
              <ToolButton
                icon="close"
                label={`Remove the condition ${text}`}
                onClick={() => setFilter(without(keys))}
              />
            </span>
          ))}
          <span class="muted total" role="status">
            {total !== undefined && plural(total, 'row')}
          </span>
          <Pager
            offset={offset}
            size={PAGE_ROWS}
            total={total ?? 0}
            noun="rows"
            onChange={(to) => onChange({ filter, offset: to })}
          />
          <Checkbox checked={unmasked} onChange={setUnmasked}>
            Show user ids
          </Checkbox>
          <ToolButton
            icon="export"
            disabled={!total}
            onClick={() => perform({ name: 'exportResults', filter, unmasked })}
          >
            Export CSV
          </ToolButton>
        </div>
        <Loaded query={query} label="Reading">
          {table}
        </Loaded>
      </div>
      {selected !== null && (
        <StoryPane id={selected} unmasked={unmasked} isException={isException} onClose={() => setSelected(null)} />
      )}
    </div>
  );
}
