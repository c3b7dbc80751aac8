import { LRUCache } from 'lru-cache';
import { hasCode, LakescopeError } from '../common/errors';
import type { Task } from '../common/task';
import type { DuckDb } from '../engines/duckdb';
import type { SummaryCache } from '../tables/summary-cache';
import { resolveTable, type Target } from '../tables/target';
import type { Filter } from './filter';
import { RowSet } from './row-set';
import { allRows, filteredRows, type Selection } from './selection';
import { sortedRows, type SortKey } from './sort';

export interface View extends Target {
  filters?: Filter[];
  sort?: SortKey[];
  /** From an earlier answer: keeps paging through that state of the table, and saves listing it again. */
  version?: string;
}

/** Keeps recent tables, filters and sorts, so that scrolling does not redo them. Whatever it has lost, it makes again. */
export class RowViews {
  private readonly sets = new LRUCache<string, RowSet>({ max: 16 });
  private readonly selections = new LRUCache<string, Selection & { set: RowSet }>({
    max: 8,
    // A sort that cannot be dropped goes with the engine, when the process ends.
    dispose: (selection) => void selection.dispose?.().catch(() => undefined),
  });
  private readonly building = new Map<string, Promise<Selection>>();

  constructor(
    private readonly engine: DuckDb,
    private readonly cache: SummaryCache,
  ) {}

  async open(view: View, task: Task): Promise<RowSet> {
    // A sorted view stays on its state of the table, however many newer ones have been seen since.
    const known =
      view.version === undefined
        ? undefined
        : (this.sets.get(view.version) ?? this.selections.find(({ set }) => set.version === view.version)?.set);
    if (known) return known;
    const { table, lake } = await resolveTable(view, { task, cache: this.cache });
    const set = new RowSet(table, lake.problems);
    if (view.version !== undefined && view.version !== set.version)
      throw new LakescopeError('changed', 'The table has changed. Reload to see it as it is now.');
    this.sets.set(set.version, set);
    return set;
  }

  async select(set: RowSet, { filters = [], sort = [] }: View, task: Task): Promise<Selection> {
    if (filters.length === 0 && sort.length === 0) return allRows(set);
    const key = JSON.stringify([set.version, filters, sort]);
    for (let pending = this.building.get(key); pending; pending = this.building.get(key)) {
      // If the request that started the work is cancelled, this one takes it over.
      await pending.catch((error: unknown) => {
        if (!hasCode(error, 'cancelled')) throw error;
      });
      await task.checkpoint();
    }
    const known = this.selections.get(key);
    if (known) return known;
    const work = (
      sort.length > 0 ? sortedRows(set, filters, sort, this.engine, task) : filteredRows(set, filters, task)
    )
      .then((selection) => (this.selections.set(key, { ...selection, set }), selection))
      .finally(() => this.building.delete(key));
    this.building.set(key, work);
    return work;
  }
}
