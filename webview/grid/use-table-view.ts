import { useMemo, useRef, useState } from 'preact/hooks';
import type { TableSchema } from '../../src/api/types';
import { useQuery, type Query } from '../shared/hooks';
import { call } from '../shared/host';
import { CellStore } from './cell-store';
import { gridColumns, resolveView, type GridColumn, type NamedFilter, type NamedSort } from './view-state';

const MAX_CELL_LENGTH = 300;

type View = ReturnType<typeof resolveView> & { version: string };

interface TableView {
  schema: TableSchema;
  columns: GridColumn[];
  view: View;
  store: CellStore;
  arrangement: Query<unknown>;
  /** Undefined until the filters and the sort are done. */
  total: number | undefined;
  /** The table has changed, but its earlier state is still shown. */
  behind: boolean;
  /** Moves on to the latest state, and reads the cells again. */
  refresh: () => void;
}

/** What the grid shows. A sorted or filtered table of several files stays as it was: a steady writer would restart the work for ever. */
export function useTableView(latest: TableSchema, filters: NamedFilter[], sort: NamedSort[]): TableView {
  const [attempt, setAttempt] = useState(0);
  const request = JSON.stringify([filters, sort, attempt]);
  const held = useRef({ request, schema: latest });
  const staysPut = held.current.request === request && filters.length + sort.length > 0 && latest.files > 1;
  if (!staysPut) held.current = { request, schema: latest };
  const { schema } = held.current;

  const columns = useMemo(() => gridColumns(schema.columns), [schema.columns]);
  const layout = JSON.stringify([schema.columns, request]);
  const viewKey = JSON.stringify({ version: schema.version, ...resolveView(columns, filters, sort) });
  const last = useRef<{ layout: string; store: CellStore }>();
  const { view, store } = useMemo(() => {
    const parsed = JSON.parse(viewKey) as View;
    const cells = new CellStore(
      (offset, limit, indexes, signal) =>
        call('rows', { ...parsed, offset, limit, columns: indexes, maxCellLength: MAX_CELL_LENGTH }, signal),
      last.current?.layout === layout ? last.current.store : undefined,
    );
    last.current = { layout, store: cells };
    return { view: parsed, store: cells };
  }, [viewKey, layout]);

  // Asking for no rows does the filtering and sorting as one job, with progress, before any cell is fetched.
  const arranged = view.filters.length + view.sort.length > 0;
  const arrangement = useQuery('rows', arranged ? { ...view, limit: 0, columns: [] } : undefined, false);
  const total = arranged ? arrangement.data?.totalRows : schema.rows;
  return {
    schema,
    columns,
    view,
    store,
    arrangement,
    total,
    behind: schema.version !== latest.version,
    refresh: () => setAttempt((count) => count + 1),
  };
}
