// The two ways to a run's output: from all inputs, or from the last output and the files that are new since.
import { sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import { counts, records, type SqlSession } from '../../engines/engine';
import { identifier, literal, unionAll } from '../../engines/sql';
import {
  describeFiles,
  readOutput,
  replaced,
  stage,
  stageEmpty,
  type FileChange,
  type OutputFile,
} from '../../pipelines/outputs';
import type { TableWriter } from '../../tables/commit/writer';
import { partitionValues } from '../../tables/partitions';
import { STATEMENTS, TRANSACTIONS } from '../datasets';
import { inputTotals, type Totals } from './balance';
import { DUPLICATE_REASON, EVENT_COLUMNS, match, type IdCondition, type Matching } from './matching';
import { BATCH_TABLES, LAYOUTS, type BatchTable } from './state';

export interface Build {
  session: SqlSession;
  /** In the order of BATCH_TABLES. */
  writers: TableWriter[];
  matching: Matching;
}

/** The figures are of the views `read_transactions` and `read_statements`, the input that this run adds. */
export interface Built {
  changes: FileChange[];
  events: number;
  supersededEvents: number;
  lines: Totals;
}

const deadLetters = (source: string, amount: string, from: string): string =>
  `SELECT reject_reason AS reason, raw_content, file, transaction_id, ${amount} AS amount, currency, ${literal(source)} AS source FROM ${from}`;

/** Counts the input and matches. Inputs that have no unusable row are not read again to look for some. */
async function countAndMatch({ session, matching }: Omit<Build, 'writers'>): Promise<Omit<Built, 'changes'>> {
  session.activity = 'Counting the inputs';
  const [events = 0, rejectedEvents = 0] = await counts(
    session,
    'SELECT count(*), count(reject_reason) FROM read_transactions',
  );
  const { totals, rejected } = await inputTotals(session, 'read_statements');
  const unusable = (view: string, count: number): string =>
    `${view} WHERE ${count > 0 ? 'reject_reason IS NOT NULL' : 'false'}`;
  const supersededEvents = await match(session, matching);
  await session.defineView(
    'new_dead_letters',
    unionAll([
      deadLetters(TRANSACTIONS.name, 'amount', unusable('read_transactions', rejectedEvents)),
      deadLetters(STATEMENTS.name, 'amount_posted', unusable('read_statements', rejected)),
      deadLetters(STATEMENTS.name, 'amount_posted', 'duplicate_lines'),
    ]),
  );
  return { events, supersededEvents, lines: totals };
}

/** Defines the outputs as the views `new_<table>`. */
export async function matchAll(build: Omit<Build, 'writers'>): Promise<Omit<Built, 'changes'>> {
  await build.session.defineView('events', 'SELECT * FROM read_transactions WHERE reject_reason IS NULL');
  await build.session.defineView('lines', 'SELECT * FROM read_statements WHERE reject_reason IS NULL');
  return countAndMatch(build);
}

/** With `compare`, partitions that come out as they were keep their files. */
export async function buildFromAll(build: Build, compare: boolean): Promise<Built> {
  const { session, writers } = build;
  const figures = await matchAll(build);
  const changes: FileChange[] = [];
  for (const [index, table] of BATCH_TABLES.entries()) {
    const writer = at(writers, index);
    const query = `SELECT * FROM new_${table}`;
    session.activity = `Writing ${table}`;
    const written = await stage(session, writer, query, LAYOUTS[table]);
    const add = written.length > 0 ? written : await stageEmpty(session, writer, query);
    changes.push(
      compare ? await replaced(session, writer, add, ['batch_run_timestamp']) : { add, remove: writer.files },
    );
  }
  return { ...figures, changes };
}

const isTouched = (id: string): string => `coalesce(${id}, '') IN (SELECT touched_id FROM touched_ids)`;
const IS_TOUCHED = isTouched('transaction_id');

/** The rows of the last output that are worked out again. */
const OUTDATED: Record<BatchTable, string> = {
  batch_index: 'transaction_id IN (SELECT touched_id FROM touched_ids)',
  orphan_statements: IS_TOUCHED,
  dead_letters: `reason = '${DUPLICATE_REASON}' AND ${IS_TOUCHED}`,
};

/** Where the fresh rows differ from the outdated ones. Only partitions with as many of both need their rows compared. */
async function changedPartitions(session: SqlSession, table: BatchTable, column: string): Promise<string[]> {
  const unequal = async (columns: string, condition: string): Promise<string[]> => {
    const side = (name: string, sign: number): string =>
      `SELECT ${columns}, ${sign} AS side FROM ${name}_${table} WHERE ${condition}`;
    const groups = `SELECT * EXCLUDE (side), sum(side) AS surplus FROM (${unionAll([side('fresh', 1), side('outdated', -1)])}) GROUP BY ALL`;
    const found = await records<{ value: string }>(
      session,
      `SELECT DISTINCT CAST(${column} AS VARCHAR) AS value FROM (${groups}) WHERE surplus <> 0`,
    );
    return found.map(({ value }) => value);
  };
  const resized = await unequal(column, 'true');
  const others = resized.length > 0 ? `CAST(${column} AS VARCHAR) NOT IN (${resized.map(literal).join(', ')})` : 'true';
  return [...resized, ...(await unequal(table === 'batch_index' ? '* EXCLUDE (batch_run_timestamp)' : '*', others))];
}

/** Rewrites the partitions that lose or gain a row. `outdated_<table>` holds the rows that are lost. */
async function splice(
  session: SqlSession,
  writer: TableWriter,
  table: BatchTable,
  current: OutputFile[],
): Promise<FileChange> {
  const layout = LAYOUTS[table];
  const [column] = at(layout.partitionBy, 0);
  await session.defineTable(`fresh_${table}`, `SELECT * FROM new_${table}`);
  const values = await changedPartitions(session, table, identifier(column));
  if (values.length === 0) return { add: [], remove: [] };

  const isRewritten = (file: OutputFile): boolean =>
    file.rows === 0 || values.includes(partitionValues(file.partition).get(column) ?? '');
  const rewritten = current.filter(isRewritten);
  const query = unionAll([
    `SELECT * FROM fresh_${table} WHERE CAST(${identifier(column)} AS VARCHAR) IN (${values.map(literal).join(', ')})`,
    ...(rewritten.length > 0
      ? [`SELECT * FROM (${readOutput(session, rewritten, layout)}) WHERE NOT (${OUTDATED[table]})`]
      : []),
  ]);
  const add = await stage(session, writer, query, layout);
  const isEmpty = add.length === 0 && rewritten.length === current.length;
  return {
    add: isEmpty ? await stageEmpty(session, writer, query) : add,
    remove: writer.files.filter((_, index) => isRewritten(at(current, index))),
  };
}

/**
 * Works out again only the transactions that the new files name. Their earlier events need not be read:
 * the index holds the latest of them. Their earlier lines must.
 */
export async function buildFromNew(build: Build): Promise<Built> {
  const { session, writers } = build;
  session.activity = 'Finding what the new data touches';
  const usable = (columns: string, view: string): string =>
    `SELECT ${columns} FROM ${view} WHERE reject_reason IS NULL`;
  await session.defineTable(
    'touched_ids',
    `${usable('transaction_id AS touched_id', 'read_transactions')} UNION ${usable("coalesce(transaction_id, '')", 'read_statements')}`,
  );
  const current: OutputFile[][] = [];
  for (const [index, table] of BATCH_TABLES.entries()) {
    const { folder, files } = at(writers, index);
    current.push(await describeFiles(folder, files));
    await session.defineTable(`outdated_${table}`, await onlyMatching(session, at(current, index), table));
  }
  await session.defineView(
    'events',
    unionAll([`SELECT ${EVENT_COLUMNS} FROM outdated_batch_index`, usable(EVENT_COLUMNS, 'read_transactions')]),
  );
  await session.defineTable('touched_lines', build.matching.linesWhere(isTouched));
  await session.defineView('lines', 'SELECT * FROM touched_lines');
  const linesWhere = (condition: IdCondition): string =>
    `SELECT * FROM touched_lines WHERE ${condition('transaction_id')}`;
  const figures = await countAndMatch({ ...build, matching: { ...build.matching, linesWhere } });
  const changes: FileChange[] = [];
  for (const [index, table] of BATCH_TABLES.entries()) {
    session.activity = `Writing ${table}`;
    changes.push(await splice(session, at(writers, index), table, at(current, index)));
  }
  return { ...figures, changes };
}

/** The outdated rows. The ids alone tell which files hold any, and only those files are read whole. */
async function onlyMatching(session: SqlSession, files: OutputFile[], table: BatchTable): Promise<string> {
  const layout = LAYOUTS[table];
  const [column] = at(layout.partitionBy, 0);
  const holders = await records<{ value: string }>(
    session,
    `SELECT DISTINCT CAST(${identifier(column)} AS VARCHAR) AS value FROM (${readOutput(session, files, layout)}) WHERE ${OUTDATED[table]}`,
  );
  const holding = files.filter((file) =>
    holders.some(({ value }) => value === partitionValues(file.partition).get(column)),
  );
  const isNone = sumBy(holding, (file) => file.rows) === 0;
  return `SELECT * FROM (${readOutput(session, isNone ? files.slice(0, 1) : holding, layout)}) WHERE ${isNone ? 'false' : OUTDATED[table]}`;
}
