import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Cell, CellResult } from '../../src/api/types';
import { clip, formatCount, plural, showControls } from '../../src/common/format';
import { ToolButton } from '../shared/controls';
import { useQuery } from '../shared/hooks';
import { perform, subject, type ViewParams } from '../shared/host';
import { Loaded } from '../shared/states';
import { cellText, hexDump } from './cell-text';
import { SidePane } from './side-pane';
import type { GridColumn } from './view-state';

const MAX_TEXT = 100_000;
const MAX_DUMPED_BYTES = 4096;
const CHILDREN_AT_A_TIME = 200;
const OPEN_LEVELS = 2;

function ValueTree({ name, cell, depth }: { name: string; cell: Cell; depth: number }): VNode {
  const [open, setOpen] = useState(depth < OPEN_LEVELS);
  const [limit, setLimit] = useState(CHILDREN_AT_A_TIME);
  const label = <span class="value-name">{showControls(name)}</span>;
  const children = typeof cell === 'object' && cell !== null ? Object.entries(cell) : [];
  if (children.length === 0) {
    return (
      <div class="value-leaf">
        {label}{' '}
        <span class={cell === null ? 'null' : undefined}>
          {cell === '' ? '""' : showControls(clip(cellText(cell), MAX_TEXT))}
        </span>
      </div>
    );
  }
  return (
    <details open={open} onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        {label} <span class="muted">{plural(children.length, Array.isArray(cell) ? 'item' : 'field')}</span>
      </summary>
      {open &&
        children
          .slice(0, limit)
          .map(([key, child]) => <ValueTree key={key} name={key} cell={child} depth={depth + 1} />)}
      {open && children.length > limit && (
        <ToolButton icon="ellipsis" onClick={() => setLimit(2 * limit)}>
          Show more
        </ToolButton>
      )}
    </details>
  );
}

function Value({ cell, column }: { cell: Cell; column: GridColumn }): VNode {
  if (cell === null) return <span class="null">null</span>;
  if (typeof cell === 'object') return <ValueTree name={column.name} cell={cell} depth={0} />;
  const text = String(cell);
  if (/^(BINARY|BSON|GEO)/.test(column.type) && /^0x[0-9a-f]*$/.test(text)) {
    const bytes = text.length / 2 - 1;
    return (
      <>
        <pre class="hex-dump">{hexDump(text, MAX_DUMPED_BYTES)}</pre>
        <p class="muted">
          {plural(bytes, 'byte') +
            (bytes > MAX_DUMPED_BYTES ? `; the first ${formatCount(MAX_DUMPED_BYTES)} are shown` : '')}
        </p>
      </>
    );
  }
  return (
    <>
      <pre>{clip(text, MAX_TEXT).split('\n').map(showControls).join('\n')}</pre>
      {text === '' && <p class="muted">Empty text, which is not null.</p>}
      {text.length > MAX_TEXT && <p class="muted">Only the start is shown. Copying takes all of it.</p>}
    </>
  );
}

function origin({ file, rowInFile }: CellResult): string {
  const name =
    file === subject.path ? 'the file' : file.startsWith(subject.path) ? file.slice(subject.path.length + 1) : file;
  return `Row ${formatCount(rowInFile + 1)} of ${name}`;
}

/** The whole of the active cell: long text, the tree of a nested value, or the bytes of a binary one. */
export function CellDetails({
  params,
  column,
  onClose,
}: {
  params: ViewParams<'cell'>;
  column: GridColumn;
  onClose: () => void;
}): VNode {
  const query = useQuery('cell', params, false);
  const copy = (): void => {
    if (query.data) perform({ name: 'copy', text: cellText(query.data.cell) });
  };
  return (
    <SidePane
      label="Cell details"
      column={column}
      onClose={onClose}
      actions={<ToolButton icon="copy" label="Copy the exact value" disabled={!query.data} onClick={copy} />}
    >
      <Loaded query={query}>
        {(result) => (
          <>
            <div class="cell-value mono" tabIndex={0}>
              <Value key={`${params.row}:${params.column}`} cell={result.cell} column={column} />
            </div>
            <p class="muted">{origin(result)}</p>
          </>
        )}
      </Loaded>
    </SidePane>
  );
}
