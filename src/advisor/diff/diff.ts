// Two files or tables side by side: schema, layout, statistics and rows.
import { distinct } from '../../common/collections';
import { hasCode, LakescopeError } from '../../common/errors';
import { queryError, withConfinedSession, type QueryEnvironment } from '../../query/session';
import { requireColumn, type RowSet } from '../../rows/row-set';
import type { Problem } from '../../tables/table';
import { schemaDifferences, type SchemaDifference } from '../schema-changes';
import { describeSide, type ColumnStatistics, type LayoutFacts } from './metadata';
import { compareRows, type RowDifferences } from './rows';
import { defineSides, type Pair } from './sides';

export interface Diff {
  /** The same columns, of the same types, with the same rows. Null if the rows were not compared. */
  same: boolean | null;
  schema: SchemaDifference[];
  layout: Record<'a' | 'b', LayoutFacts>;
  statistics: { column: string; a: ColumnStatistics | null; b: ColumnStatistics | null }[];
  /** The columns that both have, of which a key can be made. */
  sharedColumns: string[];
  rows: RowDifferences | null;
  notes: string[];
  problems: Problem[];
}

export interface DiffOptions {
  key?: string[];
  /** False compares only the footers. */
  rows?: boolean;
}

function rowsOf(
  sets: [RowSet, RowSet],
  pairs: Pair[],
  keyNames: string[],
  notes: string[],
  environment: QueryEnvironment,
): Promise<RowDifferences> {
  const keys = distinct(
    keyNames.map((name) =>
      pairs.findIndex(([own, other]) => own === requireColumn(sets[0], name) && other === requireColumn(sets[1], name)),
    ),
  );
  if (keys.includes(-1))
    throw new LakescopeError('invalid-argument', 'A key column must have the same name on both sides.');
  return withConfinedSession({ tables: sets.map((set) => set.table) }, environment, async (session, scratch) => {
    const compare = async (asText: boolean): Promise<RowDifferences> => {
      const isText = await defineSides(session, sets, pairs, scratch, environment.task, asText);
      const rows = await compareRows(
        session,
        pairs.map(([{ name }]) => name),
        keys,
        sets.map((set) => set.table.path),
      );
      if (isText && pairs.some(([a, b]) => a.type !== b.type))
        notes.push('Where a column has two types, its values are compared as the text that each shows.');
      return rows;
    };
    // DuckDB refuses some valid files, and some numbers have no common type.
    return compare(false).catch((error: unknown) =>
      error instanceof LakescopeError || hasCode(queryError(error), 'refused') || environment.task.signal.aborted
        ? Promise.reject(error as Error)
        : compare(true),
    );
  });
}

/** A column that is stored on one side and a folder on the other is in both tables. */
function tableDifferences(stored: SchemaDifference[], a: RowSet, b: RowSet): SchemaDifference[] {
  const folderChanges = (from: RowSet, to: RowSet, change: 'added' | 'removed'): SchemaDifference[] =>
    from.columns
      .filter(
        ({ name, isPartition }) =>
          isPartition &&
          !to.columns.some((column) => column.name === name) &&
          !stored.some(({ column }) => column === name),
      )
      .map(({ name, type }) => ({
        column: name,
        change,
        before: change === 'removed' ? type : null,
        after: change === 'added' ? type : null,
        compatible: true,
      }));
  const typeIn = (set: RowSet, name: string): string | undefined =>
    set.columns.find((column) => column.name === name)?.type;
  const moved = stored.flatMap((difference): SchemaDifference[] => {
    const [before, after] = [typeIn(a, difference.column), typeIn(b, difference.column)];
    if (!['added', 'removed'].includes(difference.change) || before === undefined || after === undefined)
      return [difference];
    return before === after ? [] : [{ column: difference.column, change: 'type', before, after, compatible: true }];
  });
  // Those that only some of a side's files have.
  const mixed = a.columns.flatMap(({ name: column, type: before, mixed: isMixed }): SchemaDifference[] => {
    const other = b.columns.find(({ name }) => name === column);
    const isNew =
      other &&
      other.type !== before &&
      [isMixed, other.mixed].includes(true) &&
      !moved.some((each) => each.column === column);
    return isNew ? [{ column, change: 'type', before, after: other.type, compatible: false }] : [];
  });
  return [...moved, ...mixed, ...folderChanges(a, b, 'removed'), ...folderChanges(b, a, 'added')];
}

export async function diff(
  a: RowSet,
  b: RowSet,
  { key = [], rows: withRows = true }: DiffOptions,
  environment: QueryEnvironment,
): Promise<Diff> {
  const [left, right] = [await describeSide(a, environment.task), await describeSide(b, environment.task)];
  const schema = tableDifferences(
    left.schema && right.schema ? schemaDifferences(left.schema, right.schema) : [],
    a,
    b,
  );
  const pairs = a.columns.flatMap((column, index): Pair[] => {
    const occurrence = a.columns.slice(0, index).filter(({ name }) => name === column.name).length;
    const other = b.columns.filter(({ name }) => name === column.name)[occurrence];
    return other ? [[column, other]] : [];
  });
  const notes = [
    ...(left.layout.schemas > 1 || right.layout.schemas > 1
      ? ["Where a side's files have several schemas, that of the most files is shown."]
      : []),
    ...(pairs.length === 0 ? ['The two have no column in common, so their rows cannot be compared.'] : []),
  ];
  const rows = withRows && pairs.length > 0 ? await rowsOf([a, b], pairs, key, notes, environment) : null;
  const hasSameColumns =
    pairs.length === a.columns.length &&
    pairs.length === b.columns.length &&
    pairs.every(([own, other]) => own.type === other.type);
  const problems = [...a.problems, ...b.problems];
  return {
    same: hasSameColumns ? rows && rows.added + rows.removed + rows.changed + problems.length === 0 : false,
    schema,
    layout: { a: left.layout, b: right.layout },
    statistics: distinct([...left.statistics.keys(), ...right.statistics.keys()]).map((column) => ({
      column,
      a: left.statistics.get(column) ?? null,
      b: right.statistics.get(column) ?? null,
    })),
    sharedColumns: pairs.map(([{ name }]) => name),
    rows,
    notes,
    problems,
  };
}
