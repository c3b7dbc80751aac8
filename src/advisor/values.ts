// A sample of a table's values, for the rules that footers cannot answer.
import { formatCount } from '../common/format';
import type { Task } from '../common/task';
import { fetchRows } from '../rows/fetch';
import { spreadPositions } from '../rows/profile';
import { RowSet } from '../rows/row-set';
import { allRows } from '../rows/selection';
import type { Table } from '../tables/table';

const SAMPLE = { rows: 10_000, blocks: 4, columns: 100 };

export interface ColumnValues {
  name: string;
  type: string;
  /** As text, without the nulls. */
  values: string[];
  distinct: number;
}

export interface Values {
  columns: ColumnValues[];
  basis: string;
}

export async function sampleValues(table: Table, task: Task): Promise<Values> {
  const set = new RowSet(table, []);
  const columns = set.columns
    .filter((column) => !column.nested && !column.mixed && !column.isPartition)
    .slice(0, SAMPLE.columns);
  const { rows } = await fetchRows(set, await spreadPositions(allRows(set), SAMPLE, task), columns, task);
  return {
    columns: columns.map(({ name, type }, index) => {
      const values = rows.flatMap(({ [index]: cell }) =>
        typeof cell === 'string' || typeof cell === 'boolean' ? [String(cell)] : [],
      );
      return { name, type, values, distinct: new Set(values).size };
    }),
    basis: `From a sample of ${formatCount(rows.length)} of ${formatCount(set.rows)} rows.`,
  };
}
