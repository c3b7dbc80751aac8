import type { ComponentChildren, RefObject, VNode } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Failure } from '../../src/api/types';
import { at } from '../../src/common/errors';
import { formatCount } from '../../src/common/format';
import { useRemembered, useSize, type Setter } from '../shared/hooks';
import type { CellStore } from './cell-store';
import { isNumeric } from './cell-text';
import { clamp, columnEdges, columnsInView, HEADER_HEIGHT, reveal, ROW_HEIGHT, span, verticalScale } from './geometry';
import { CellContent, HeaderContent } from './grid-cells';
import { boundsOf, HEADER_ROW, moveByKey, selectionAt, within, type Position, type Selection } from './selection';
import { useDragScroll } from './use-drag-scroll';
import { useScroll, type ScrollPosition } from './use-scroll';
import type { GridColumn, NamedFilter, NamedSort } from './view-state';
import { CHARACTER_WIDTH, headerWidth, widthToFit } from './widths';

/** While the scrollbar is dragged, the rows that fly past are not worth fetching. */
const FETCH_DELAY_MS = 25;
const ROWS_AHEAD = 10;

interface GridProps {
  scroller: RefObject<HTMLDivElement>;
  columns: GridColumn[];
  rows: number;
  store: CellStore;
  selection: Selection;
  onSelect: (selection: Selection) => void;
  position: ScrollPosition;
  setPosition: Setter<ScrollPosition>;
  sort: NamedSort[];
  filters: NamedFilter[];
  onSort: (column: GridColumn, add: boolean) => void;
  onFilter: (column: GridColumn) => void;
  onOpenCell: () => void;
  /** The first failure among the cells in view. */
  onFailure: (failure: Failure | undefined) => void;
  /** Shown in place of the rows. */
  children?: ComponentChildren;
}

const cellId = ({ row, column }: Position): string => `cell-${row}-${column}`;

function positionOf(event: Event): Position | undefined {
  const { row, column } = (event.target as HTMLElement).closest<HTMLElement>('[data-row]')?.dataset ?? {};
  return row === undefined ? undefined : { row: Number(row), column: Number(column ?? NaN) };
}

/** Draws only the cells in view, so its cost follows the window and not the table. */
export function Grid(props: GridProps): VNode {
  const { scroller, columns, rows, store, selection, onSelect, position, setPosition, sort, onFailure } = props;
  const { width, height } = useSize(scroller);
  const [chosenWidths, setChosenWidths] = useRemembered<Record<string, number | undefined>>('grid.widths', {});
  const [fittedWidths, setFittedWidths] = useRemembered<Record<string, number>>('grid.fittedWidths', {});
  const [, setLoads] = useState(0);
  const edges = useMemo(
    () =>
      columnEdges(columns.map((column) => chosenWidths[column.id] ?? fittedWidths[column.id] ?? headerWidth(column))),
    [columns, chosenWidths, fittedWidths],
  );

  const gutter = Math.ceil(Math.max(3, formatCount(rows).length) * CHARACTER_WIDTH) + 18;
  const scale = verticalScale(rows, height);
  const topRow = clamp(position.topRow, 0, scale.maxTopRow);
  const left = clamp(position.left, 0, Math.max(0, at(edges, columns.length) + gutter - width));
  const shownRows = span(Math.floor(topRow), Math.min(rows, Math.ceil(topRow + scale.rowsInView)));
  const shownColumns = columnsInView(edges, left, width - gutter);
  const scrollHandlers = useScroll(scroller, { topRow, left }, setPosition, scale);

  useLayoutEffect(() => store.listen(() => setLoads((loads) => loads + 1)), [store]);
  const wanted = JSON.stringify([
    shownRows[0] ?? 0,
    shownRows.length,
    shownColumns.map((index) => at(columns, index).index),
  ]);
  useEffect(() => {
    const [first, count, indexes] = JSON.parse(wanted) as [number, number, number[]];
    const timer = setTimeout(
      () => store.need(Math.max(0, first - ROWS_AHEAD), Math.min(rows, first + count + ROWS_AHEAD), indexes),
      FETCH_DELAY_MS,
    );
    return () => clearTimeout(timer);
  }, [store, rows, wanted]);

  const slots = shownColumns.map((index) => shownRows.flatMap((row) => store.get(row, at(columns, index).index) ?? []));
  const failure = slots.flat().find((slot) => 'failure' in slot)?.failure;
  useLayoutEffect(() => onFailure(failure), [failure, onFailure]);
  useLayoutEffect(() => {
    // Columns only ever grow to fit, so scrolling does not make them jitter.
    const grown = shownColumns.flatMap((index, shown): [string, number][] => {
      const column = at(columns, index);
      const needed = widthToFit(column, at(slots, shown));
      return needed > (fittedWidths[column.id] ?? headerWidth(column)) ? [[column.id, needed]] : [];
    });
    if (grown.length > 0) setFittedWidths((before) => ({ ...before, ...Object.fromEntries(grown) }));
  });

  // The active cell is brought into view when it moves, and kept there while columns grow, until the user scrolls away.
  const following = useRef<Position>();
  const lastActive = useRef(selection.active);
  useLayoutEffect(() => {
    if (lastActive.current !== selection.active) following.current = lastActive.current = selection.active;
    const cell = following.current;
    if (!cell || height === 0 || cell.column >= columns.length) return;
    setPosition((before) => ({
      topRow: cell.row === HEADER_ROW ? before.topRow : reveal(before.topRow, scale.rowsInView, cell.row, cell.row + 1),
      left: reveal(before.left, width - gutter, at(edges, cell.column), at(edges, cell.column + 1)),
    }));
  }, [selection.active, edges, columns.length, width, height, gutter, scale.rowsInView, setPosition]);

  const extent = { rows, columns: columns.length };
  const moveTo = (active: Position, extend: boolean): void =>
    onSelect(
      extend && active.row !== HEADER_ROW && selection.anchor.row !== HEADER_ROW
        ? { ...selection, active }
        : selectionAt(active),
    );
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.target !== event.currentTarget || event.altKey || columns.length === 0) return;
    const { active } = selection;
    const target = moveByKey(event.key, event.ctrlKey || event.metaKey, active, extent, Math.floor(scale.rowsInView));
    if (target) moveTo(target, event.shiftKey);
    else if (event.key !== 'Enter' && event.key !== ' ') return;
    else if (active.row === HEADER_ROW) props.onSort(at(columns, active.column), event.shiftKey);
    else props.onOpenCell();
    event.preventDefault();
    event.stopPropagation();
  };
  const onPointer = (event: PointerEvent): void => {
    const cell = positionOf(event);
    const isDown = event.type === 'pointerdown';
    if (isDown && !cell) following.current = undefined;
    if (!cell || cell.row === HEADER_ROW || event.buttons !== 1) return;
    const extend = !isDown || event.shiftKey;
    // A row number selects its whole row.
    if (Number.isNaN(cell.column))
      onSelect({
        anchor: { row: extend ? Math.max(0, selection.anchor.row) : cell.row, column: columns.length - 1 },
        active: { row: cell.row, column: 0 },
      });
    else moveTo(cell, extend);
  };

  useDragScroll(scroller, (down, across) => {
    const { row, column } = selection.active;
    moveTo(within({ row: Math.max(0, row + down), column: column + across }, extent), true);
  });

  const bounds = boundsOf(selection);
  const cellProps = (row: number, index: number, classes: string): object => ({
    id: cellId({ row, column: index }),
    class: `cell ${classes} ${row === selection.active.row && index === selection.active.column ? 'active' : ''}`,
    style: { left: gutter + at(edges, index) - left, width: at(edges, index + 1) - at(edges, index) },
    'aria-colindex': index + 2,
    'data-row': row,
    'data-column': index,
  });

  return (
    <div
      ref={scroller}
      class="grid"
      role="grid"
      tabIndex={0}
      aria-label="Rows"
      aria-multiselectable
      aria-rowcount={rows + 1}
      aria-colcount={columns.length + 1}
      aria-activedescendant={cellId(selection.active)}
      onScroll={scrollHandlers.onScroll}
      onWheel={(event) => {
        following.current = undefined;
        scrollHandlers.onWheel(event);
      }}
      onKeyDown={onKeyDown}
      onPointerDown={onPointer}
      onPointerOver={onPointer}
      onDblClick={(event) => {
        if ((positionOf(event)?.row ?? HEADER_ROW) !== HEADER_ROW) props.onOpenCell();
      }}
    >
      <div
        style={{
          width: gutter + at(edges, columns.length),
          height: scale.maxScrollTop > 0 ? scale.maxScrollTop + height : 1,
        }}
      >
        <div class="grid-window" style={{ width, height }}>
          <div class="grid-header" role="row" aria-rowindex={1} style={{ height: HEADER_HEIGHT }}>
            <div class="cell gutter" role="columnheader" aria-label="Row number" style={{ width: gutter }} />
            {shownColumns.map((index) => {
              const column = at(columns, index);
              const key = sort.find(({ id }) => id === column.id);
              return (
                <div
                  key={column.id}
                  role="columnheader"
                  aria-sort={key && (key.descending ? 'descending' : 'ascending')}
                  {...cellProps(HEADER_ROW, index, '')}
                >
                  <HeaderContent
                    column={column}
                    width={at(edges, index + 1) - at(edges, index)}
                    sort={sort}
                    filtered={props.filters.some(({ id }) => id === column.id)}
                    onSort={(add) => props.onSort(column, add)}
                    onFilter={() => props.onFilter(column)}
                    onResize={(chosen) => setChosenWidths({ ...chosenWidths, [column.id]: chosen })}
                  />
                </div>
              );
            })}
          </div>
          {shownRows.map((row) => (
            <div
              key={row}
              class="grid-row"
              role="row"
              aria-rowindex={row + 2}
              style={{ top: Math.round(HEADER_HEIGHT + (row - topRow) * ROW_HEIGHT), height: ROW_HEIGHT }}
            >
              <div class="cell gutter" role="rowheader" data-row={row} style={{ width: gutter }}>
                {formatCount(row + 1)}
              </div>
              {shownColumns.map((index) => {
                const column = at(columns, index);
                const selected =
                  row >= bounds.top && row <= bounds.bottom && index >= bounds.left && index <= bounds.right;
                return (
                  <div
                    key={column.id}
                    role="gridcell"
                    aria-selected={selected}
                    {...cellProps(row, index, isNumeric(column) ? 'numeric' : '')}
                  >
                    <CellContent slot={store.get(row, column.index)} />
                  </div>
                );
              })}
            </div>
          ))}
          {props.children && (
            <div class="grid-message" style={{ top: HEADER_HEIGHT }}>
              {props.children}
            </div>
          )}
        </div>
      </div>
    </div>
  );
}
