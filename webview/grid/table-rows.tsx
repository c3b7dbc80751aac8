import type { VNode } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Failure, TableSchema } from '../../src/api/types';
import { at, toFailure } from '../../src/common/errors';
import { formatCount, plural } from '../../src/common/format';
import { ToolButton } from '../shared/controls';
import { useRemembered } from '../shared/hooks';
import { EmptyState, Loaded, Notice, shortMessage } from '../shared/states';
import { CellDetails } from './cell-details';
import { ColumnChooser } from './column-chooser';
import { ColumnProfilePane } from './column-profile';
import { copySelection, type CopyFormat } from './copy';
import { FilterEditor } from './filter-editor';
import { Grid } from './grid';
import { HEADER_ROW, selectionAt, within, type Position } from './selection';
import { Chips, CopyMenu, GoToRow, StatusLine } from './toolbar';
import { useTableView } from './use-table-view';
import { cycleSort, type GridColumn, type NamedFilter, type NamedSort } from './view-state';

const STATUS_MS = 6000;

type Dialog = { kind: 'filter'; filter: NamedFilter } | { kind: 'columns' | 'copy' };

/** A table's rows with everything around them: filters, sort, columns, copying and cell details. */
export function TableRows({ schema: latest, reload }: { schema: TableSchema; reload: () => void }): VNode {
  const [filters, setFilters] = useRemembered<NamedFilter[]>('grid.filters', []);
  const [sort, setSort] = useRemembered<NamedSort[]>('grid.sort', []);
  const [hidden, setHidden] = useRemembered<string[]>('grid.hidden', []);
  const [position, setPosition] = useRemembered('grid.position', { topRow: 0, left: 0 });
  const [chosen, setSelection] = useRemembered('grid.selection', selectionAt({ row: 0, column: 0 }));
  const [detailsOpen, setDetailsOpen] = useRemembered('grid.details', false);
  const [profileOpen, setProfileOpen] = useRemembered('grid.profile', false);
  const [dialog, setDialog] = useState<Dialog>();
  const [status, setStatus] = useState<{ message: string; isError?: boolean }>();
  const [cellFailure, setCellFailure] = useState<Failure>();
  const scroller = useRef<HTMLDivElement>(null);
  const goToField = useRef<HTMLInputElement>(null);

  const { schema, columns, view, store, arrangement, total, behind, refresh } = useTableView(latest, filters, sort);
  const shown = useMemo(() => {
    const hiddenIds = new Set(hidden);
    return columns.filter(({ id }) => !hiddenIds.has(id));
  }, [columns, hidden]);
  const rows = shown.length > 0 ? (total ?? 0) : 0;

  const selection = useMemo(() => {
    const extent = { rows, columns: shown.length };
    const fit = (cell: Position): Position =>
      cell.row < rows && cell.column < shown.length ? cell : within(cell, extent);
    return { anchor: fit(chosen.anchor), active: fit(chosen.active) };
  }, [chosen, rows, shown.length]);
  const activeColumn = shown[selection.active.column];

  useEffect(() => {
    const timer = setTimeout(setStatus, STATUS_MS, undefined);
    return () => clearTimeout(timer);
  }, [status]);
  const isOutdated = cellFailure?.code === 'changed' || arrangement.failure?.code === 'changed';
  useEffect(() => {
    if (isOutdated) reload();
  }, [isOutdated, reload]);
  useEffect(() => {
    // VS Code focuses the page, not anything in it, when its tab is shown again.
    const takeFocus = (): void => {
      if (document.hasFocus() && document.activeElement === document.body) scroller.current?.focus();
    };
    takeFocus();
    window.addEventListener('focus', takeFocus);
    return () => window.removeEventListener('focus', takeFocus);
  }, []);
  const exists = ({ id }: { id: string }): boolean => columns.some((column) => column.id === id);

  const arrange = (newFilters: NamedFilter[], newSort: NamedSort[]): void => {
    setFilters(newFilters);
    setSort(newSort);
    setPosition({ ...position, topRow: 0 });
    const column = shown.findIndex(({ id }) => id === newSort.find((key) => !sort.includes(key))?.id);
    setSelection(
      selectionAt({ row: Math.min(chosen.active.row, 0), column: column < 0 ? selection.active.column : column }),
    );
  };
  const goTo = (cell: Position): void => {
    setSelection(selectionAt(cell));
    setDialog(undefined);
    setTimeout(() => scroller.current?.focus());
  };
  const newFilter = (column: GridColumn | undefined = activeColumn ?? columns[0]): void => {
    if (column) setDialog({ kind: 'filter', filter: { id: column.id, operator: '=', value: '' } });
  };
  const copy = (format: CopyFormat): void => {
    copySelection(view, shown, selection, format).then(
      (message) => setStatus({ message }),
      (error: unknown) =>
        setStatus({ message: `Nothing was copied. ${shortMessage(toFailure(error))}`, isError: true }),
    );
  };
  const showPane = (pane: 'details' | 'profile' | undefined): void => {
    setDetailsOpen(pane === 'details');
    setProfileOpen(pane === 'profile');
  };
  const closePane = (): void => {
    showPane(undefined);
    scroller.current?.focus();
  };
  const closeDialog = (): void => setDialog(undefined);
  const onShortcut = (event: KeyboardEvent): void => {
    if (event.key === 'Escape' && event.target === scroller.current) showPane(undefined);
    const inGrid: Record<string, () => void> = {
      c: () => copy('cells'),
      a: () =>
        setSelection({
          anchor: { row: rows - 1, column: shown.length - 1 },
          active: { row: Math.min(0, rows - 1), column: 0 },
        }),
    };
    const shortcuts: Record<string, () => void> = {
      f: () => newFilter(),
      g: () => goToField.current?.select(),
      ...(event.target === scroller.current && shown.length > 0 && inGrid),
    };
    const run = (event.ctrlKey || event.metaKey) && !event.shiftKey && !event.altKey ? shortcuts[event.key] : undefined;
    if (!run) return;
    run();
    event.preventDefault();
    // Otherwise VS Code would act on the key as well.
    event.stopPropagation();
  };

  function message(): VNode | undefined {
    if (total === undefined)
      return (
        <Loaded query={arrangement} label={view.sort.length > 0 ? 'Sorting' : 'Filtering'}>
          {() => null}
        </Loaded>
      );
    if (shown.length === 0)
      return <EmptyState icon="eye-closed" heading={columns.length === 0 ? 'No columns' : 'All columns are hidden'} />;
    return total > 0 ? undefined : (
      <EmptyState icon="table" heading={schema.rows === 0 ? 'No rows' : 'No row passes the filters'} />
    );
  }

  return (
    <div class="table-rows" onKeyDown={onShortcut}>
      <div class="grid-toolbar row" role="toolbar" aria-label="Rows">
        <ToolButton icon="filter" label="Filter rows (Ctrl+F)" onClick={() => newFilter()}>
          Filter
        </ToolButton>
        <ToolButton icon="eye" label="Hide, show or go to columns" onClick={() => setDialog({ kind: 'columns' })}>
          Columns
        </ToolButton>
        <ToolButton
          icon="copy"
          label="Copy the selection (Ctrl+C)"
          disabled={rows === 0}
          onClick={() => setDialog({ kind: 'copy' })}
        >
          Copy
        </ToolButton>
        <ToolButton
          icon="graph"
          label="Nulls, distinct values and spread of the selected column"
          pressed={profileOpen}
          onClick={() => showPane(profileOpen ? undefined : 'profile')}
        >
          Profile
        </ToolButton>
        <Chips
          filters={filters.filter(exists)}
          sort={sort.filter(exists)}
          onEditFilter={(filter) => setDialog({ kind: 'filter', filter })}
          onChange={(newFilters, newSort) => {
            arrange(newFilters, newSort);
            scroller.current?.focus();
          }}
        />
        <span class="grow" />
        <GoToRow
          rows={rows}
          inputRef={goToField}
          onGo={(row) => goTo({ row, column: selection.active.column })}
          onInvalid={(text) => setStatus({ message: text, isError: true })}
        />
        <ToolButton
          icon="layout-sidebar-right"
          label="Cell details (Enter)"
          pressed={detailsOpen}
          onClick={() => showPane(detailsOpen ? undefined : 'details')}
        />
        {dialog?.kind === 'filter' && (
          <FilterEditor
            columns={columns}
            initial={dialog.filter}
            onClose={closeDialog}
            onApply={(filter) => {
              arrange(
                filters.includes(dialog.filter)
                  ? filters.map((other) => (other === dialog.filter ? filter : other))
                  : [...filters, filter],
                sort,
              );
              closeDialog();
            }}
          />
        )}
        {dialog?.kind === 'columns' && (
          <ColumnChooser
            columns={columns}
            hidden={hidden}
            onChange={setHidden}
            onClose={closeDialog}
            onGoTo={(column) => {
              setHidden(hidden.filter((id) => id !== column.id));
              goTo({ row: selection.active.row, column: shown.filter(({ index }) => index < column.index).length });
            }}
          />
        )}
        {dialog?.kind === 'copy' && <CopyMenu onCopy={copy} onClose={closeDialog} />}
      </div>
      {behind && (
        <Notice>
          <div class="row">
            <span class="grow">The table has changed since it was sorted or filtered.</span>
            <ToolButton icon="refresh" onClick={refresh}>
              Show it as it is now
            </ToolButton>
          </div>
        </Notice>
      )}
      {cellFailure && !(behind && isOutdated) && (
        <Notice kind={cellFailure.code === 'encrypted' ? 'info' : 'warning'}>
          <div class="row">
            <span class="grow">{shortMessage(cellFailure)}</span>
            {cellFailure.code !== 'encrypted' && (
              <ToolButton icon="refresh" onClick={refresh}>
                Try again
              </ToolButton>
            )}
          </div>
        </Notice>
      )}
      <div class="grid-area">
        <Grid
          {...{ scroller, rows, store, selection, position, setPosition, sort, filters }}
          columns={shown}
          onSelect={(moved) => total !== undefined && setSelection(moved)}
          onSort={(column, add) => {
            if (column.nested)
              setStatus({
                message: `${column.name} is nested, and nested values have no order to sort by.`,
                isError: true,
              });
            else arrange(filters, cycleSort(sort, column.id, add));
          }}
          onFilter={newFilter}
          onOpenCell={() => showPane('details')}
          onFailure={setCellFailure}
        >
          {message()}
        </Grid>
        {detailsOpen && selection.active.row !== HEADER_ROW && (
          <CellDetails
            params={{ ...view, row: selection.active.row, column: at(shown, selection.active.column).index }}
            column={at(shown, selection.active.column)}
            onClose={closePane}
          />
        )}
        {profileOpen && activeColumn && (
          <ColumnProfilePane
            params={{ ...view, sort: [], column: activeColumn.index }}
            column={activeColumn}
            onClose={closePane}
          />
        )}
      </div>
      <StatusLine {...status}>
        {view.filters.length > 0 && total !== undefined && `${formatCount(total)} of `}
        {plural(schema.rows, 'row')} · {shown.length < columns.length && `${formatCount(shown.length)} of `}
        {plural(columns.length, 'column')}
      </StatusLine>
    </div>
  );
}
