// How the user has arranged a table. Columns are named, not numbered, so it still fits after the schema changes.
import type { Filter, FilterOperator, RowColumn, SortKey } from '../../src/api/types';

export interface GridColumn extends RowColumn {
  /** Among all of the table's columns. */
  index: number;
  /** The name, made unique where a file repeats it. */
  id: string;
}

export interface NamedFilter {
  id: string;
  operator: FilterOperator;
  value: string;
}

export interface NamedSort {
  id: string;
  descending: boolean;
}

export const OPERATOR_LABELS: Record<FilterOperator, string> = {
  '=': '=',
  '!=': '≠',
  '<': '<',
  '<=': '≤',
  '>': '>',
  '>=': '≥',
  contains: 'contains',
  'starts-with': 'starts with',
  'is-null': 'is null',
  'not-null': 'is not null',
};

export function takesValue(operator: FilterOperator): boolean {
  return operator !== 'is-null' && operator !== 'not-null';
}

export function gridColumns(columns: RowColumn[]): GridColumn[] {
  const seen = new Map<string, number>();
  return columns.map((column, index) => {
    const occurrence = seen.get(column.name) ?? 0;
    seen.set(column.name, occurrence + 1);
    return { ...column, index, id: `${occurrence}:${column.name}` };
  });
}

export function nameOf({ id }: { id: string }): string {
  return id.slice(id.indexOf(':') + 1);
}

/** As the methods take them, without those whose column is gone. */
export function resolveView(
  columns: GridColumn[],
  filters: NamedFilter[],
  sort: NamedSort[],
): { filters: Filter[]; sort: SortKey[] } {
  const resolve = <T extends { id: string }>(items: T[]): (Omit<T, 'id'> & { column: number })[] =>
    items.flatMap(({ id, ...rest }) =>
      columns.filter((column) => column.id === id).map(({ index }) => ({ ...rest, column: index })),
    );
  return { filters: resolve(filters), sort: resolve(sort) };
}

/** Ascending, then descending, then unsorted. With `add`, the other sort columns stay. */
export function cycleSort(sort: NamedSort[], id: string, add: boolean): NamedSort[] {
  const current = sort.find((key) => key.id === id);
  const next = current?.descending ? [] : [{ id, descending: current !== undefined }];
  if (!add) return next;
  return current ? sort.flatMap((key) => (key === current ? next : [key])) : [...sort, ...next];
}
