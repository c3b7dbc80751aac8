import type { VNode } from 'preact';
import { showControls } from '../../src/common/format';
import { Icon } from '../shared/controls';
import { shortMessage } from '../shared/states';
import type { Slot } from './cell-store';
import { cellText } from './cell-text';
import type { GridColumn, NamedSort } from './view-state';
import { MIN_WIDTH } from './widths';

export function CellContent({ slot }: { slot: Slot | undefined }): VNode {
  if (!slot) return <span class="placeholder" />;
  if ('failure' in slot) {
    const encrypted = slot.failure.code === 'encrypted';
    return (
      <span class="unreadable" title={shortMessage(slot.failure)}>
        <Icon name={encrypted ? 'lock' : 'warning'} /> {encrypted ? 'encrypted' : 'not read'}
      </span>
    );
  }
  return slot.cell === null ? <span class="null">null</span> : <>{showControls(cellText(slot.cell))}</>;
}

interface HeaderProps {
  column: GridColumn;
  width: number;
  sort: NamedSort[];
  filtered: boolean;
  onSort: (add: boolean) => void;
  onFilter: () => void;
  /** Undefined fits the column to its cells again. */
  onResize: (width: number | undefined) => void;
}

export function HeaderContent({ column, width, sort, filtered, onSort, onFilter, onResize }: HeaderProps): VNode {
  const rank = sort.findIndex((key) => key.id === column.id);
  const startResize = (down: PointerEvent): void => {
    const handle = down.currentTarget as HTMLElement;
    down.stopPropagation();
    handle.setPointerCapture(down.pointerId);
    handle.onpointermove = (move) => onResize(Math.max(MIN_WIDTH, width + move.clientX - down.clientX));
    handle.onlostpointercapture = () => (handle.onpointermove = null);
  };
  return (
    <>
      <div
        class="header-text"
        title={[
          column.name,
          column.type + (column.isPartition ? ', partition column' : ''),
          ...(column.nested ? [] : ['Click to sort; Shift+click to add to the sort.']),
        ].join('\n')}
        onClick={(event) => onSort(event.shiftKey)}
      >
        <div class="header-name">
          <span class="cut">{showControls(column.name)}</span>
          {rank >= 0 && <Icon name={sort[rank]?.descending ? 'arrow-down' : 'arrow-up'} />}
          {rank >= 0 && sort.length > 1 && <span class="muted">{rank + 1}</span>}
        </div>
        <div class="header-type cut">
          {column.isPartition && <Icon name="layers" />}
          {column.type}
        </div>
      </div>
      <span class={`header-filter ${filtered ? 'on' : ''}`} title={`Filter ${column.name}`} onClick={onFilter}>
        <Icon name={filtered ? 'filter-filled' : 'filter'} />
      </span>
      <span class="resize-handle" onPointerDown={startResize} onDblClick={() => onResize(undefined)} />
    </>
  );
}
