import type { ComponentChildren, VNode } from 'preact';
import { formatCount } from '../../src/common/format';
import { ToolButton } from './controls';
import { roveFocus } from './keys';

export interface TableColumn<T> {
  heading: string;
  cell: (item: T) => ComponentChildren;
  numeric?: boolean;
  /** Lets long text wrap instead of being cut. */
  wrap?: boolean;
}

interface DataTableProps<T> {
  label: string;
  items: T[];
  columns: TableColumn<T>[];
  /** With `onSelect`, the rows take the keyboard: the arrow keys move the selection. */
  isSelected?: (item: T) => boolean;
  onSelect?: (item: T) => void;
  onActivate?: (item: T) => void;
  onRowKey?: (item: T, key: string) => void;
  rowAttributes?: (item: T) => { 'aria-level'?: number; 'aria-expanded'?: boolean };
}

export function numeric<T>(heading: string, cell: (item: T) => ComponentChildren): TableColumn<T> {
  return { heading, cell, numeric: true };
}

export function counted<T>(heading: string, count: (item: T) => number | null | undefined): TableColumn<T> {
  return numeric(heading, (item) => {
    const value = count(item);
    return value === null || value === undefined ? <span class="muted">–</span> : formatCount(value);
  });
}

export function DataTable<T>({
  label,
  items,
  columns,
  isSelected,
  onSelect,
  onActivate,
  onRowKey,
  rowAttributes,
}: DataTableProps<T>): VNode {
  const tabStop = Math.max(
    0,
    items.findIndex((item) => isSelected?.(item)),
  );
  const classOf = (column: TableColumn<T>): string | undefined =>
    column.numeric ? 'numeric' : column.wrap ? 'wrap' : undefined;
  return (
    <div class="table-frame">
      <table class="data-table" aria-label={label} role={rowAttributes ? 'treegrid' : onSelect ? 'grid' : undefined}>
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.heading} scope="col" class={classOf(column)}>
                {column.heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody onKeyDown={(event) => roveFocus(event, 'tr')}>
          {items.map((item, index) => (
            <tr
              key={index}
              tabIndex={onSelect && (index === tabStop ? 0 : -1)}
              aria-selected={isSelected?.(item)}
              {...rowAttributes?.(item)}
              onFocus={() => onSelect?.(item)}
              onDblClick={() => onActivate?.(item)}
              onKeyDown={(event) => {
                if (event.target !== event.currentTarget) return;
                if (event.key === 'Enter') onActivate?.(item);
                else onRowKey?.(item, event.key);
              }}
            >
              {columns.map((column) => (
                <td key={column.heading} class={classOf(column)}>
                  {column.cell(item)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

/** The first item of the page that holds `offset`, or of the last page if the list has shrunk. */
export function pageStart(offset: number, total: number, size: number): number {
  return Math.floor(Math.max(0, Math.min(offset, total - 1)) / size) * size;
}

export function Pager({
  offset,
  size,
  total,
  noun,
  onChange,
}: {
  offset: number;
  size: number;
  total: number;
  noun: string;
  onChange: (offset: number) => void;
}): VNode | null {
  if (total <= size) return null;
  const last = pageStart(total, total, size);
  const step = (icon: string, label: string, to: number): VNode => (
    <ToolButton
      icon={icon}
      label={`${label} ${noun}`}
      disabled={to === offset || to < 0 || to > last}
      onClick={() => onChange(to)}
    />
  );
  return (
    <span class="pager">
      {step('arrow-left', 'First', 0)}
      {step('chevron-left', 'Previous', offset - size)}
      <span class="muted">{`${formatCount(offset + 1)}–${formatCount(Math.min(offset + size, total))} of ${formatCount(total)}`}</span>
      {step('chevron-right', 'Next', offset + size)}
      {step('arrow-right', 'Last', last)}
    </span>
  );
}
