// From the checked rows to each output's change.
import { at, LakescopeError } from '../../common/errors';
import { formatCount } from '../../common/format';
import type { SqlSession } from '../../engines/engine';
import { identifier } from '../../engines/sql';
import type { TableWriter } from '../../tables/commit/writer';
import { partitionValues } from '../../tables/partitions';
import type { TableShape } from '../evolution';
import type { FileChange } from '../outputs';
import { requirePartitionable, storableQuery } from '../sized-output';
import { TableUpdate } from '../table-update';
import { LINE } from '../typing/file-table';
import { applyChanges, deletedColumns, rowColumns, type CdcCounts } from './cdc';
import { HiddenTable, REFRESH, shapeOf, type Tables } from './checkpoint';
import { ARRIVAL } from './checks';
import type { Intake } from './intake';
import type { Pipeline } from './order';
import { mainSource, modeOf, type Scope } from './scope';
import { windowQuery } from './windows';

interface OutputChange extends FileChange {
  writer: TableWriter;
  shape: TableShape;
  notes: string[];
}

interface Results {
  outputs: OutputChange[];
  rowsOut: number;
  changes?: CdcCounts;
  deleted?: Awaited<ReturnType<HiddenTable['change']>>;
}

interface Given {
  session: SqlSession;
  pipeline: Pipeline;
  tables: Tables;
  scope: Scope;
  intake: Intake;
  /** The outputs start anew. */
  isRefresh: boolean;
  /** Their codec or file size may have changed. */
  isRedefined: boolean;
}

/** The user's own SQL, as one query that only reads. */
async function users(session: SqlSession, sql: string): Promise<string> {
  await session.tablesIn(sql);
  return session.usersQuery(sql);
}

/** Runs the pipeline's step, whose rows are then the view `result`. */
export async function defineResult(
  session: SqlSession,
  pipeline: Pipeline,
  { passed, columns }: Intake,
): Promise<void> {
  const plain = `SELECT * EXCLUDE (${ARRIVAL}, ${LINE}) FROM (${passed})`;
  await session.defineView(mainSource(pipeline)[0], plain);
  const own = pipeline.window
    ? windowQuery(pipeline.window, passed, columns, session)
    : `${plain} ORDER BY ${ARRIVAL}, ${LINE}`;
  // A window has the user's aggregates in it.
  await session.tablesIn(own);
  session.activity = 'Running the query';
  await session.defineTable('lakescope_result', pipeline.sql === undefined ? own : await users(session, pipeline.sql));
  await session.defineView('result', 'SELECT * FROM lakescope_result');
}

export async function outputRows(
  session: SqlSession,
  { sql }: Pipeline['outputs'][number],
): ReturnType<typeof storableQuery> {
  if (sql !== undefined) await session.defineTable('lakescope_output', await users(session, sql));
  return storableQuery(session, `SELECT * FROM lakescope_${sql === undefined ? 'result' : 'output'}`);
}

async function openUpdate(
  { session, pipeline, tables, isRefresh }: Given,
  index: number,
  columns: TableShape['columns'],
): Promise<TableUpdate> {
  const [output, writer] = [at(pipeline.outputs, index), at(tables.outputs, index)];
  requirePartitionable(columns, output.partitionBy);
  return TableUpdate.open(session, writer, isRefresh ? undefined : shapeOf(writer), { ...output, columns }, REFRESH);
}

async function cdcResults(given: Given, cdc: NonNullable<Pipeline['cdc']>): Promise<Results> {
  const { session, tables, intake, isRefresh } = given;
  const update = await openUpdate(given, 0, rowColumns(cdc, intake.columns));
  const deletedKeys = await HiddenTable.open(
    session,
    tables.deleted,
    deletedColumns(cdc, update.shape.columns),
    !isRefresh,
  );
  const { newlyDeleted, ...changes } = await applyChanges(session, cdc, intake.passed, update, deletedKeys.rows);
  const notes = [
    ...update.notes,
    `${formatCount(changes.inserted)} inserted, ${formatCount(changes.updated)} updated, ${formatCount(changes.deleted)} deleted.`,
  ];
  const output = { ...(await update.finish()), writer: at(tables.outputs, 0), shape: update.shape, notes };
  return {
    outputs: [output],
    rowsOut: changes.inserted + changes.updated,
    changes,
    deleted: await deletedKeys.change(newlyDeleted),
  };
}

/** Tells the output's partitions that the source's changed ones stand for. Rows for any other would take the place of more than they know. */
async function touchedBy({ session, pipeline, scope }: Given, rows: string): Promise<(partition: string) => boolean> {
  const { partitionKey: key } = scope;
  if (!key) return () => false;
  const keysOf = (query: string): string =>
    `SELECT DISTINCT ${key.map((name) => `CAST(${identifier(name)} AS VARCHAR)`).join(', ')} FROM (${query})`;
  const touched = new Set(
    (await session.query(keysOf('SELECT * FROM lakescope_checked'))).rows.map((row) => JSON.stringify(row)),
  );
  const stray = (await session.query(keysOf(rows))).rows.find((row) => !touched.has(JSON.stringify(row)));
  if (stray)
    throw new LakescopeError(
      'refused',
      `Nothing was committed: it makes rows for ${key.join(', ')} = ${stray.map((value) => JSON.stringify(value)).join(', ')}, where ${mainSource(pipeline)[0]} has nothing new. Rows that move between partitions need the mode full.`,
    );
  return (partition) => touched.has(JSON.stringify(key.map((name) => partitionValues(partition).get(name))));
}

export async function resultsOf(given: Given): Promise<Results> {
  const { session, pipeline, intake, tables } = given;
  if (pipeline.cdc) return cdcResults(given, pipeline.cdc);
  const mode = modeOf(pipeline);
  await defineResult(session, pipeline, intake);
  const outputs: OutputChange[] = [];
  let rowsOut = 0;
  for (const [index, output] of pipeline.outputs.entries()) {
    const { query, columns } = await outputRows(session, output);
    const update = await openUpdate(given, index, columns);
    const isTouched = await touchedBy(given, query);
    rowsOut += await update.add(query);
    const isWritten = update.written();
    update.drop(
      ({ partition }) =>
        mode === 'full' || (mode === 'overwrite-partitions' && (isWritten(partition) || isTouched(partition))),
    );
    outputs.push({
      ...(await update.finish(mode !== 'append' && !given.isRefresh && !given.isRedefined)),
      writer: at(tables.outputs, index),
      shape: update.shape,
      notes: update.notes,
    });
  }
  return { outputs, rowsOut };
}
