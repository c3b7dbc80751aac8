// From a filter's text to its tests, for one table.
import { distinct, groupBy } from '../../common/collections';
import { at } from '../../common/errors';
import type { DuckDbSession } from '../../engines/duckdb-engine';
import { identifier, list } from '../../engines/sql';
import { scalarTypeText, type ScalarType } from '../../parquet/values/scalar';
import { toCell } from '../../parquet/values/text';
import { queryError } from '../../query/session';
import { parseCondition, type Expression } from '../../query/syntax';
import type { Column } from '../../rows/columns';
import { findColumn, type RowSet } from '../../rows/row-set';
import { comparedAs, sqlTypeOf, type Target } from './constants';
import { bindingOf } from './outcomes';
import { columnsIn, compile, Unpushable, type Compiler, type Test } from './predicate';

export interface Filter {
  test: Test;
  predicates: Compiler['found'];
  columns: Column[];
}

async function targetOf(set: RowSet, [name = '', ...fields]: string[]): Promise<Target> {
  const column = findColumn(set, name);
  if (!column) throw new Unpushable('It names no column of the table.');
  const types: ScalarType[] = [];
  for (const files of groupBy(set.files, (file) => file.summary.schema.fingerprint).values()) {
    const binding = await set.withFile(at(files, 0), (file) => bindingOf({ column, fields }, at(files, 0), { file }));
    if (!binding || (binding.kind !== 'scalar' && binding.kind !== 'constant'))
      throw new Unpushable('The column is nested, and only its single values have statistics.');
    if (binding.kind === 'scalar') types.push(binding.type);
  }
  if (distinct(types.map(scalarTypeText)).length > 1)
    throw new Unpushable('The files store the column as different types, so it is cast before it is compared.');
  const [type] = types;
  if (!type || sqlTypeOf(type) === undefined)
    throw new Unpushable("DuckDB does not compare values of the column's type in their stored order.");
  return { column, fields, type: comparedAs(type) };
}

/** The table `partitions`: a row for each, with its values. */
async function definePartitions(session: DuckDbSession, set: RowSet, columns: Column[]): Promise<string[]> {
  const files = [...new Map(set.files.map((file) => [file.partition, file])).values()];
  const selected = columns.map((column) => {
    const constants = files.map((file) => column.constantIn(file));
    const type = constants.find((constant) => constant && 'type' in constant);
    const texts = constants.map((constant) =>
      constant && constant.value !== null ? String(toCell(constant.type, constant.value)) : null,
    );
    return `TRY_CAST(unnest(CAST(${list(texts)} AS VARCHAR[])) AS ${(type && 'type' in type ? sqlTypeOf(type.type) : undefined) ?? 'VARCHAR'}) AS ${identifier(column.name)}`;
  });
  // Not temporary, as a serialized query runs on a connection of its own.
  await session.run(
    `CREATE OR REPLACE TABLE partitions AS SELECT ${[...selected, `unnest(range(${files.length})) AS "partition number"`].join(', ')}`,
  );
  return files.map((file) => file.partition);
}

/** `hasView` says that the view `t` is the table, against which names and types are checked. */
export async function readFilter(
  session: DuckDbSession,
  set: RowSet,
  where: string,
  hasView: boolean,
): Promise<Filter> {
  const condition = await parseCondition(session, where);
  // Not as a filter: DuckDB 1.5 fails to push some valid LIKE patterns down.
  const prefix = 'FROM t SELECT *, ';
  if (hasView)
    await session
      .bind(prefix + where)
      .catch((error: unknown) => Promise.reject(queryError(error, { sql: where, prefix }) as Error));
  return compileFilter(session, set, condition);
}

export async function compileFilter(session: DuckDbSession, set: RowSet, condition: Expression): Promise<Filter> {
  const inFolders = set.columns.filter(
    (column) => column.isPartition && set.files.slice(0, 1).every((file) => column.constantIn(file) !== undefined),
  );
  const compiler: Compiler = {
    session,
    // `t.x` is the table's column, unless `t` is a struct.
    columnOf: ([first = '', second]) =>
      findColumn(set, first) ?? (first === 't' && second !== undefined ? findColumn(set, second) : undefined),
    targetOf: (names) => targetOf(set, names[0] === 't' && !findColumn(set, 't') ? names.slice(1) : names),
    partitions: await definePartitions(session, set, inFolders),
    isInFolders: (column) => inFolders.includes(column),
    found: [],
  };
  return {
    test: await compile(condition, compiler),
    predicates: compiler.found,
    columns: distinct(columnsIn(condition, compiler)),
  };
}
