// From files as people save them to a Parquet table.
import * as z from 'zod/mini';
import { sumBy } from '../common/collections';
import { at, LakescopeError } from '../common/errors';
import { plural } from '../common/format';
import type { Task } from '../common/task';
import type { SqlSession } from '../engines/engine';
import { identifier } from '../engines/sql';
import { statIfExists } from '../storage/files';
import path, { requireLocal } from '../storage/paths';
import { commit } from '../tables/commit/commit';
import { stateOf } from '../tables/commit/journal';
import { IMPORTED, withWriters, type OutputFormat, type TableWriter } from '../tables/commit/writer';
import { visibleFiles } from '../tables/loose-files';
import { errorCodeOf } from '../storage/durable';
import { hasOrcExtension } from '../tables/names';
import { relativePath } from '../tables/scan';
import type { Table } from '../tables/table';
import { isInside } from '../tables/walk';
import { changeLetters, deadLettersBeside, lettersOf, NO_REJECTS, requireFewRejects } from './dead-letters';
import { conformed, storedReading, storedShape, type TableShape } from './evolution';
import { plainName } from './files/names';
import { dataFilesIn, isDataFile } from './files/open';
import { engineOf, tallyRead, tallyWritten, type Job } from './job';
import type { FileChange } from './outputs';
import { requirePartitionable, type OutputShape } from './sized-output';
import { requireRows } from './table-sql/table-query';
import { TableUpdate } from './table-update';
import type { SourceFile } from './sources/dataset';
import { readOnCluster } from './sources/cluster-part';
import { describeInputs, wholeTable } from './sources/open-parts';
import { cleanTable, type CleanTable } from './typing/clean-csv';
import {
  convertFiles,
  requireAnswers,
  surveyFiles,
  type ReadOptions,
  type Rejected,
  type TypedColumn,
} from './typing/file-table';

const DATE_PARTS: Record<string, (day: string) => [sql: string, type: string]> = {
  year: (day) => [`CAST(year(${day}) AS INTEGER)`, 'INTEGER'],
  month: (day) => [`strftime(${day}, '%Y-%m')`, 'VARCHAR'],
  day: (day) => [day, 'DATE'],
};

const importState = z.object({
  formatVersion: z.literal(1),
  ...storedShape,
  /** As they were given. */
  terms: z.array(z.string()),
  read: storedReading,
});
type ImportState = z.infer<typeof importState>;

export interface ImportOptions extends Omit<ReadOptions, 'earlier'>, Partial<OutputShape> {
  source: string;
  destination: string;
  append?: boolean;
  /** Of the table, if it is new. */
  tableFormat?: OutputFormat;
  deadLetters?: string;
  maxRejectShare?: number;
}

export interface ImportResult {
  table: string;
  rows: number;
  rejected: number;
  files: number;
  bytes: number;
  columns: TypedColumn[];
  /** Null if no row was rejected. */
  deadLetters: string | null;
  firstRejected: Rejected[];
  notes: string[];
}

/** A file by any name, or those in a folder whose names say that they are data. */
export async function inputsAt(source: string): Promise<SourceFile[]> {
  const stats = await statIfExists(source);
  if (!stats) throw new LakescopeError('not-found', `${source}: No such file or folder.`);
  if (!stats.isDirectory()) return describeInputs(path.dirname(source), [path.basename(source)]);
  const inputs = (await describeInputs(source, await dataFilesIn(source))).filter(({ bytes }) => bytes > 0);
  if (inputs.length === 0)
    throw new LakescopeError('empty', `${source} holds no CSV, TSV, JSON, xlsx, Avro or Feather file.`);
  return inputs;
}

export async function orcTableAt(source: string, task: Task): Promise<Table | undefined> {
  const names = (await statIfExists(source))?.isDirectory() ? await visibleFiles(source) : [source];
  return names.some(hasOrcExtension) && !names.some(isDataFile) ? wholeTable(source, task) : undefined;
}

async function orcRows(session: SqlSession, source: string): Promise<CleanTable> {
  const query = await readOnCluster(session, source);
  const { columns } = await session.query(`${query} LIMIT 0`);
  const hasTimes = columns.some(({ type }) => type.includes('TIMESTAMP'));
  return {
    query,
    columns,
    notes: hasTimes ? ["Spark reads ORC's timestamps to the microsecond."] : [],
    confirm: () => Promise.resolve(true),
  };
}

async function leftOut(source: string, inputs: SourceFile[]): Promise<string[]> {
  const read = new Set(inputs.map(({ name }) => name));
  const others = inputs[0]?.path === source ? [] : (await visibleFiles(source)).filter((name) => !read.has(name));
  return others.length > 0
    ? [
        `${plural(others.length, 'file is', 'files are')} not imported, such as ${at(others, 0)}: empty, or by name no data.`,
      ]
    : [];
}

/** A term is a column, or `year`, `month` or `day` of one, which adds a column. */
function partitioned({ query, columns }: Omit<CleanTable, 'confirm'>, terms: string[]): TableShape & { query: string } {
  const columnFor = (name: string): TypedColumn | undefined =>
    columns.find((column) =>
      [name.replace(/^"(.*)"$/s, '$1').toLowerCase(), plainName(name)].includes(column.name.toLowerCase()),
    );
  const derived: (TypedColumn & { sql: string })[] = [];
  const partitionBy = terms.map((term) => {
    const [, part = '', inner = ''] = /^(year|month|day)\((.*)\)$/is.exec(term) ?? [];
    const [column, derive] = [columnFor(inner), DATE_PARTS[part.toLowerCase()]];
    if (!derive || !column) return columnFor(term)?.name ?? term;
    const name = `${column.name}_${part.toLowerCase()}`;
    if (!/^(DATE|TIMESTAMP[^[]*)$/.test(column.type) || columnFor(name))
      throw new LakescopeError(
        'invalid-argument',
        `Cannot partition by ${term}: ${columnFor(name) ? `there is a column ${name} already` : `${column.name} is ${column.type}, and no date`}.`,
      );
    const [sql, type] = derive(`CAST(${identifier(column.name)} AS DATE)`);
    derived.push({ name, type, sql: `${sql} AS ${identifier(name)}` });
    return name;
  });
  const all = [...columns, ...derived.map(({ name, type }) => ({ name, type }))];
  requirePartitionable(all, partitionBy);
  return {
    columns: all,
    partitionBy,
    query: conformed(
      query,
      columns,
      columns,
      derived.map(({ sql }) => sql),
    ),
  };
}

interface Written extends FileChange {
  rows: number;
  state: ImportState;
  notes: string[];
}

async function write(
  session: SqlSession,
  writer: TableWriter,
  table: Omit<CleanTable, 'confirm'>,
  read: ImportState['read'],
  options: ImportOptions,
  before: ImportState | undefined,
): Promise<Written> {
  const terms = options.partitionBy ?? before?.terms ?? [];
  const fresh = partitioned(table, terms);
  const update = await TableUpdate.open(
    session,
    writer,
    before,
    { ...options, ...fresh },
    'Import them into another folder.',
  );
  const rows = await update.add(fresh.query);
  const notes = [...table.notes, ...update.notes];
  return { ...(await update.finish()), rows, state: { formatVersion: 1, ...update.shape, terms, read }, notes };
}

/** Undefined if the files turn out to need the thorough way. */
async function ifClean(table: CleanTable, writing: Promise<Written>, { task }: Job): Promise<Written | undefined> {
  const [written, confirmed] = await Promise.allSettled([writing, table.confirm(writing.then(({ rows }) => rows))]);
  if (written.status === 'fulfilled')
    return confirmed.status === 'fulfilled' && confirmed.value ? written.value : undefined;
  const error = written.reason as Error;
  if (error instanceof LakescopeError || errorCodeOf(error) || task.signal.aborted) throw error;
  return undefined;
}

function requireRoom(writer: TableWriter, { append }: ImportOptions, overwrite: boolean): void {
  if (append || !writer.exists) return;
  if (!overwrite)
    throw new LakescopeError(
      'foreign-data',
      `${writer.folder} holds an earlier import. Pass --append to add to it, or --overwrite to replace it.`,
    );
  // Kept aside, like anyone's files: their source may be gone.
  writer.foreignFiles = [...writer.foreignFiles, ...writer.files.splice(0)];
  if (writer.log) writer.head = undefined;
}

export async function importFiles(job: Job, options: ImportOptions): Promise<ImportResult> {
  const [source, folder] = [path.resolve(options.source), path.resolve(options.destination)];
  const lettersFolder = path.resolve(options.deadLetters ?? deadLettersBeside(folder));
  for (const each of [folder, lettersFolder]) requireLocal(each);
  if (options.append && job.overwrite)
    throw new LakescopeError('invalid-argument', 'Give --append or --overwrite, not both.');
  if (
    isInside(source, folder) ||
    isInside(lettersFolder, folder) ||
    isInside(folder, lettersFolder) ||
    isInside(source, lettersFolder)
  )
    throw new LakescopeError(
      'invalid-argument',
      `${folder} must be a folder of its own, which holds neither the source nor the dead letters.`,
    );
  if ((await statIfExists(folder))?.isFile())
    throw new LakescopeError('invalid-argument', `${folder} is a file. A table is a folder.`);
  const orc = await orcTableAt(source, job.task);
  if (orc && !job.spark) requireRows(orc);
  const inputs = orc
    ? await describeInputs(
        path.dirname(source),
        (orc.orcFiles ?? []).map((file) => relativePath(path.dirname(source), file.path)),
      )
    : await inputsAt(source);
  const tables = [
    { folder, content: IMPORTED, format: options.tableFormat },
    { folder: lettersFolder, content: 'import dead letters' },
  ];

  return job.run.step(`Import ${path.basename(source)}`, (step) =>
    withWriters(tables, job, (writers) =>
      (orc ? engineOf(job) : job.engine).withSession(job.task, async (session) => {
        const [writer, letters] = [at(writers, 0), at(writers, 1)];
        requireRoom(writer, options, job.overwrite);
        const before = writer.exists ? stateOf(folder, writer.head, importState) : undefined;
        const reading = { ...options, earlier: before?.read };
        const clean = orc ? await orcRows(session, source) : await cleanTable(inputs, reading, job.task);
        const quickly = { ...options, textBytes: sumBy(inputs, ({ bytes }) => bytes) };
        let written =
          clean &&
          (await ifClean(
            clean,
            write(session, writer, clean, { ...before?.read, columns: clean.columns }, quickly, before),
            job,
          ));
        if (!written) await writer.discardStaged();
        let rejects = { rejects: NO_REJECTS, rejected: 0, firstRejected: [] as Rejected[] };
        if (!written) {
          const surveyed = await surveyFiles(inputs, reading, job.task);
          requireAnswers(surveyed);
          const table = (rejects = await convertFiles(surveyed, job.scratch, job.task));
          await requireFewRejects(
            session,
            table.rejects,
            table.rejected,
            table.rows + table.rejected,
            table.rows === 0 ? 0 : options.maxRejectShare,
          );
          if (table.columns.length === 0) throw new LakescopeError('empty', `${source} has no columns.`);
          written = await write(
            session,
            writer,
            { ...table, notes: surveyed.notes },
            { ...surveyed.habits, columns: table.columns },
            options,
            before,
          );
          if (written.rows !== table.rows)
            throw new LakescopeError(
              'unbalanced',
              `Nothing was committed: ${table.rows} rows were read, but ${written.rows} were written.`,
            );
        }
        const { add, remove, deltaShape, rows, state, notes } = written;
        const change = await changeLetters(session, letters, lettersOf(rejects.rejects), before ? 'false' : 'true');
        const hasLetters = change.add.length + change.remove.length > 0;
        await commit([
          { writer, add, remove, state, deltaShape },
          ...(hasLetters ? [{ writer: letters, ...change, state: { formatVersion: 1 } }] : []),
        ]);

        const { rejected, firstRejected } = rejects;
        notes.push(...(orc ? [] : await leftOut(source, inputs)));
        Object.assign(step, { rowsIn: rows + rejected, rowsOut: rows, rowsRejected: rejected, notes });
        tallyRead(step, inputs);
        tallyWritten(step, add);
        return {
          table: folder,
          rows,
          rejected,
          files: add.length,
          bytes: step.bytesWritten,
          columns: state.columns,
          deadLetters: rejected > 0 ? lettersFolder : null,
          firstRejected,
          notes,
        };
      }),
    ),
  );
}
