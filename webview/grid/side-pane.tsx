import type { ComponentChildren, VNode } from 'preact';
import { clip, showControls } from '../../src/common/format';
import { ToolButton } from '../shared/controls';
import type { GridColumn } from './view-state';

interface Props {
  label: string;
  column: GridColumn;
  actions?: ComponentChildren;
  onClose: () => void;
  children: ComponentChildren;
}

/** Beside the grid, about the selected column. */
export function SidePane({ label, column, actions, onClose, children }: Props): VNode {
  return (
    <aside
      class="cell-details"
      aria-label={label}
      onKeyDown={(event) => {
        if (event.key === 'Escape') onClose();
      }}
    >
      <div class="row">
        <h2 class="grow cut">{showControls(column.name)}</h2>
        {actions}
        <ToolButton icon="close" label="Close the details" onClick={onClose} />
      </div>
      <p class="muted">{clip(column.type, 300)}</p>
      {children}
    </aside>
  );
}
