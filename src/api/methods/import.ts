// Methods that turn other files into Parquet.
import { sumBy } from '../../common/collections';
import { LakescopeError } from '../../common/errors';
import { GB, MB } from '../../common/format';
import { withSpark, withSparkSession } from '../../engines/with-spark';
import type { Cell } from '../../parquet/values/scalar';
import { withWorkspace } from '../../payments/pipeline';
import { loadProject } from '../../payments/project';
import type { RecordFile } from '../../pipelines/files/records';
import { Run, type RunRecord } from '../../pipelines/history';
import {
  importFiles as importInto,
  inputsAt,
  orcTableAt,
  type ImportOptions,
  type ImportResult,
} from '../../pipelines/import';
import {
  convertFiles,
  FILE,
  LINE,
  surveyFiles,
  type ReadOptions,
  type Rejected,
  type TypedColumn,
} from '../../pipelines/typing/file-table';
import type { Habits, Question } from '../../pipelines/typing/habits';
import path from '../../storage/paths';
import { NEEDS_SPARK } from '../../tables/orc';
import type { Table } from '../../tables/table';
import { isWritable, lakeOf, type InLake } from '../lake-settings';
import type { Context } from '../services';

const PREVIEW = { files: 20, length: 4 * MB, rows: 100 };

export interface ImportPreview {
  files: number;
  bytes: number;
  /** False if only the start of the data was looked at. The import looks at all of it. */
  isWhole: boolean;
  /** Of the first file. */
  dialect: RecordFile['dialect'] & Habits;
  columns: TypedColumn[];
  firstRows: Cell[][];
  rows: number;
  rejected: number;
  firstRejected: Rejected[];
  /** What must be answered before it can be imported. */
  questions: Question[];
  notes: string[];
}

async function previewOrc(table: Table, { services: { spark, cacheFolder }, task }: Context): Promise<ImportPreview> {
  if (!spark) throw new LakescopeError('unsupported', `${table.path}: ${NEEDS_SPARK}`);
  const { columns, rows } = await withSparkSession(spark, table.path, { task, cacheFolder }, async (session) =>
    session.query(`${await session.read(table.path)} LIMIT ${PREVIEW.rows}`),
  );
  const { orcFiles: files = [] } = table;
  return {
    ...{
      files: files.length,
      bytes: sumBy(files, ({ bytes }) => bytes),
      isWhole: rows.length < PREVIEW.rows,
      dialect: { format: 'orc' },
    },
    ...{ columns, firstRows: rows, rows: rows.length, rejected: 0, firstRejected: [], questions: [], notes: [] },
  };
}

export async function previewImport(
  params: { path: string } & Omit<ReadOptions, 'earlier'>,
  { services, task }: Context,
): Promise<ImportPreview> {
  const orc = await orcTableAt(path.resolve(params.path), task);
  if (orc) return previewOrc(orc, { services, task });
  const all = await inputsAt(path.resolve(params.path));
  const inputs = all.slice(0, PREVIEW.files);
  const limit = PREVIEW.length / inputs.length;
  const surveyed = await surveyFiles(inputs, params, task, limit);
  return withWorkspace(services.cacheFolder, GB, async ({ engine, scratch }) => {
    const { query, columns, rows, rejected, firstRejected, isWhole } = await convertFiles(
      surveyed,
      scratch,
      task,
      limit,
    );
    const first = `SELECT * EXCLUDE (${FILE}, ${LINE}) FROM (${query}) ORDER BY ${FILE}, ${LINE} LIMIT ${PREVIEW.rows}`;
    const firstRows =
      columns.length > 0 ? (await engine.withSession(task, (session) => session.query(first))).rows : [];
    const { decimalMark, dateOrder } = surveyed.habits;
    return {
      ...{
        files: all.length,
        bytes: all.reduce((sum, { bytes }) => sum + bytes, 0),
        isWhole: isWhole && all.length === inputs.length,
      },
      dialect: { format: 'csv', ...surveyed.files[0]?.records.dialect, decimalMark, dateOrder },
      ...{ columns, firstRows, rows, rejected, firstRejected, questions: surveyed.questions, notes: surveyed.notes },
    };
  });
}

export async function importFiles(
  params: { path: string; overwrite?: boolean; memoryLimit?: number } & Omit<ImportOptions, 'source'> & InLake,
  { services, task }: Context,
): Promise<ImportResult & { run: RunRecord }> {
  const lake = await lakeOf({ lake: params.lake, path: params.destination });
  const run = new Run(lake !== undefined && (await isWritable(lake)) ? lake : undefined, 'import', task);
  const memoryLimit =
    params.memoryLimit ?? (lake === undefined ? 2 * GB : (await loadProject(lake)).config.engine.memoryLimit);
  return withWorkspace(services.cacheFolder, memoryLimit, (workspace) =>
    withSpark(
      services.spark,
      workspace.engine,
      lake ?? path.dirname(path.resolve(params.destination)),
      async (spark) => {
        const job = { ...workspace, spark, task, run, overwrite: params.overwrite === true };
        return { ...(await run.perform(() => importInto(job, { ...params, source: params.path }))), run: run.record };
      },
    ),
  );
}
