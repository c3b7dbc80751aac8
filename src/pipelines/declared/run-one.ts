// One run of one declared pipeline: a step of the run history, and one commit.
import fs from 'node:fs/promises';
import path from 'node:path';
import { sumBy } from '../../common/collections';
import { at, LakescopeError } from '../../common/errors';
import { records, type SqlFunction, type SqlSession } from '../../engines/engine';
import { list } from '../../engines/sql';
import { commit, type Change } from '../../tables/commit/commit';
import { withReadOnlyWriters, withWriters } from '../../tables/commit/writer';
import { changeLetters, lettersOf, readLetters } from '../dead-letters';
import type { StepRecord } from '../history';
import { digestOf, engineOf, tallyRead, tallyWritten, type Job } from '../job';
import { plainErrors } from '../sql-errors';
import { isNested } from '../typing/sql-types';
import type { CdcCounts } from './cdc';
import {
  HiddenTable,
  readCheckpoint,
  REFRESH,
  tablesOf,
  tablesToWrite,
  type Checkpoint,
  type Tables,
} from './checkpoint';
import { defineLookup, takeIn } from './intake';
import { SEEN_COLUMNS } from './new-rows';
import type { Pipeline } from './order';
import { resultsOf } from './results';
import { mainSource, modeOf, scopeOf, takesNewRows, type Mode, type Scope } from './scope';
import { listSource, type Listing } from './source';

export interface PipelineOptions {
  dryRun?: boolean;
  /** Forgets the checkpoint, and builds the outputs again. */
  fullRefresh?: boolean;
  /** Also gives the dead letters another try. */
  replay?: boolean;
  functions: SqlFunction[];
}

export interface PipelineResult extends Partial<CdcCounts> {
  mode: Mode;
  /** There was nothing new, and nothing was written. */
  unchanged: boolean;
  rowsIn: number;
  rowsOut: number;
  rejected: number;
  watermark: string | null;
  outputs: { path: string; rowsWritten: number; filesWritten: number; filesRemoved: number }[];
}

interface Context extends PipelineOptions {
  job: Job;
  pipeline: Pipeline;
  step: StepRecord;
  tables: Tables;
  listings: Listing[];
  before: Checkpoint | undefined;
  digest: string;
}

function trackingOf(pipeline: Pipeline): string {
  const { incremental } = mainSource(pipeline)[1];
  if (!takesNewRows(pipeline)) return 'none';
  return JSON.stringify([
    typeof incremental === 'object' ? incremental.watermark : 'files',
    pipeline.cdc?.key,
    pipeline.cdc?.order,
  ]);
}

/** The dead letters that this run makes again or has replayed. */
function outdatedLetters({ pipeline, replay, fullRefresh, listings }: Context, scope: Scope): string {
  const isIn = (files: string[]): string => `file IN (SELECT unnest(CAST(${list(files)} AS VARCHAR[])))`;
  const read = scope.files.map(({ name }) => name);
  if (fullRefresh) return 'true';
  if (['append', 'cdc'].includes(modeOf(pipeline))) return replay ? `stage = 'check' OR ${isIn(read)}` : 'false';
  return modeOf(pipeline) === 'full' || read.length === at(listings, 0).files.length
    ? 'true'
    : isIn([...read, ...scope.gone]);
}

async function work(
  context: Context,
  session: SqlSession,
  scope: Scope,
  letters: string | undefined,
): Promise<PipelineResult | undefined> {
  const { job, pipeline, step, tables, listings, before, digest } = context;
  const [listing, reader, mode] = [at(listings, 0), { ...job, session }, modeOf(pipeline)];
  await session.defineFunctions(context.functions);
  for (const [index, name] of Object.keys(pipeline.sources).entries())
    if (index > 0) step.notes.push(...(await defineLookup(name, at(listings, index), reader)));
  const seen = await HiddenTable.open(
    session,
    tables.seen,
    SEEN_COLUMNS,
    before !== undefined && takesNewRows(pipeline),
  );
  const replay = context.replay === true && (mode === 'append' || mode === 'cdc');
  const intake = await takeIn({
    ...reader,
    pipeline,
    listing,
    scope,
    before,
    seenRows: seen.rows,
    letters: before && letters,
    replay,
    fullRefresh: context.fullRefresh === true,
  });
  if (!intake) return undefined;
  Object.assign(step, { rowsIn: intake.rowsIn, rowsRejected: intake.rejected });
  step.notes.push(...intake.notes);
  tallyRead(step, [...scope.files, ...listings.slice(1).flatMap(({ files }) => files)]);
  const isRefresh = context.fullRefresh === true || (!before && takesNewRows(pipeline));
  const { outputs, rowsOut, changes, deleted } = await resultsOf({
    session,
    pipeline,
    tables,
    scope,
    intake,
    isRefresh,
    isRedefined: before?.digest !== digest,
  });

  const remembered =
    intake.seen &&
    (await seen.change(
      [intake.seen.added, ...intake.claims].map((query) => `(${query})`).join(' UNION ALL '),
      intake.seen.keeps,
    ));
  const checkpoint: Checkpoint = {
    ...{
      tracking: trackingOf(pipeline),
      digest,
      reading: intake.reading,
      ignored: intake.ignored,
      watermark: intake.watermark,
      onSpark: job.spark && true,
    },
    files: listing.files.map(({ name, version }) => [name, version]),
    hiddenRows: { seen: remembered?.rows ?? 0, deleted: deleted?.rows ?? 0 },
  };
  const cleared = (writer: Tables['seen']): Change => ({
    writer,
    add: [],
    remove: writer.files,
    state: { formatVersion: 1, columns: [], partitionBy: [] },
  });
  const lettersChange = await changeLetters(
    session,
    tables.letters,
    lettersOf(intake.rejects),
    isRefresh ? 'true' : outdatedLetters(context, scope),
  );
  const others = [
    { writer: tables.letters, ...lettersChange, state: { formatVersion: 1 } },
    remembered ?? cleared(tables.seen),
    deleted ?? cleared(tables.deleted),
  ];
  if (!context.dryRun)
    await commit(
      [
        ...outputs.map(({ shape, ...change }, index) => ({
          ...change,
          state: { formatVersion: 1, ...shape, ...(index === 0 && { checkpoint }) },
        })),
        ...others.filter(({ add, remove }) => add.length + remove.length > 0),
      ],
      job.onCommitStep,
    );

  step.rowsOut = rowsOut;
  step.notes.push(
    ...outputs.flatMap(({ writer, notes }) =>
      notes.map((note) => (outputs.length > 1 ? `${path.basename(writer.folder)}: ${note}` : note)),
    ),
  );
  if (before && before.digest !== digest && takesNewRows(pipeline))
    step.notes.push('Its definition has changed. That holds for new rows; --full-refresh applies it to all.');
  if (before && takesNewRows(pipeline) && /\bgroup\s+by\b/i.test(pipeline.sql ?? ''))
    step.notes.push(
      'Its GROUP BY saw only the new rows, so a group can now have several. For one, use the mode overwrite-partitions or full.',
    );
  tallyWritten(
    step,
    outputs.flatMap(({ add }) => add),
  );
  return {
    ...{
      mode,
      unchanged: false,
      rowsIn: intake.rowsIn,
      rowsOut,
      rejected: intake.rejected,
      watermark: intake.watermark,
      ...changes,
    },
    outputs: outputs.map(({ writer, add, remove }) => ({
      path: writer.folder,
      rowsWritten: sumBy(add, (file) => file.rows),
      filesWritten: add.length,
      filesRemoved: remove.length,
    })),
  };
}

/** A row is known again by a digest of its text, and the engines do not print every value of these types alike. */
function requireSameDigests({ job, pipeline, before }: Context): void {
  const column = before?.reading.columns.find(
    ({ type }) => isNested(type) || ['FLOAT', 'DOUBLE', 'BLOB'].includes(type),
  );
  if (!column || !takesNewRows(pipeline) || (before?.onSpark ?? false) === (job.spark !== undefined)) return;
  throw new LakescopeError(
    'refused',
    `Its earlier runs were on ${job.spark ? 'DuckDB' : 'Spark'}, and another engine may not know rows with a ${column.type} column (${column.name}) again. ${REFRESH}`,
  );
}

async function runLocked(context: Context): Promise<PipelineResult> {
  const { job, pipeline, step, tables, listings, before, digest, replay } = context;
  const [listing, mode] = [at(listings, 0), modeOf(pipeline)];
  const idle = (note: string): PipelineResult => {
    step.notes.push(note);
    return {
      mode,
      unchanged: true,
      rowsIn: 0,
      rowsOut: 0,
      rejected: 0,
      watermark: before?.watermark ?? null,
      outputs: [],
    };
  };
  const isFollowed = mainSource(pipeline)[1].incremental !== undefined || mode === 'cdc';
  if (listing.files.length === 0 && !(isFollowed && !context.fullRefresh))
    throw new LakescopeError('empty', `${listing.settings.path} has no files.`);
  const plain = listing.files.length > 0 ? scopeOf(pipeline, listing, before, digest, new Set()) : undefined;
  if ((!plain && !replay) || plain?.files.length === 0) return idle('Nothing is new.');
  requireSameDigests(context);
  return engineOf(job).withSession(job.task, async (session) => {
    const letters = await readLetters(session, tables.letters);
    if (replay && !(letters && before)) return idle('There are no dead letters to replay.');
    const unread = replay
      ? await records<{ file: string }>(session, `SELECT DISTINCT file FROM (${letters ?? ''}) WHERE stage = 'read'`)
      : [];
    const again = takesNewRows(pipeline)
      ? scopeOf(pipeline, listing, before, digest, new Set(unread.map(({ file }) => file)))
      : mode === 'append'
        ? undefined
        : { files: listing.files, gone: [] };
    const scope = (replay ? again : plain) ?? { files: [], gone: [] };
    return (await plainErrors(() => work(context, session, scope, letters))) ?? idle('Its source has no rows yet.');
  });
}

export function runDeclared(job: Job, pipeline: Pipeline, options: PipelineOptions): Promise<PipelineResult> {
  return job.run.step(pipeline.name, async (step) => {
    const use = async (writers: Tables['outputs']): Promise<PipelineResult> => {
      const tables = tablesOf(writers);
      const before = options.fullRefresh ? undefined : await readCheckpoint(tables, takesNewRows(pipeline));
      if (before && before.tracking !== trackingOf(pipeline) && modeOf(pipeline) !== 'full')
        throw new LakescopeError(
          'refused',
          `It follows its source in another way than in earlier runs, so rows could be lost or doubled. ${REFRESH}`,
        );
      const listings: Listing[] = [];
      for (const source of Object.values(pipeline.sources)) listings.push(await listSource(source, job));
      const lookups = takesNewRows(pipeline)
        ? []
        : listings.slice(1).map(({ files }) => files.map(({ name, version }) => [name, version]));
      // Without paths, so that a lake can be moved, and without an output's format, so that it can be converted.
      const definition = JSON.stringify(pipeline, (key, value: unknown) =>
        ['path', 'deadLetters', 'checkpoint', 'description'].includes(key) ||
        (key === 'format' && (value === 'delta' || value === 'parquet'))
          ? undefined
          : value,
      );
      return runLocked({
        ...options,
        job,
        pipeline,
        step,
        tables,
        listings,
        before,
        digest: digestOf([definition, lookups, options.functions]),
      });
    };
    if (options.dryRun) return withReadOnlyWriters(tablesToWrite(pipeline), job, use);
    return withWriters(tablesToWrite(pipeline), job, use).finally(() =>
      fs.rmdir(pipeline.checkpoint).catch(() => undefined),
    );
  });
}
