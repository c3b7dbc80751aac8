// What a pipeline remembers. Its state is part of its first output's commit; what grows with the rows is in hidden tables of the same commit.
import * as z from 'zod/mini';
import { sumBy } from '../../common/collections';
import { at, LakescopeError, messageOf, tolerate } from '../../common/errors';
import type { SqlSession } from '../../engines/engine';
import { identifier } from '../../engines/sql';
import path from '../../storage/paths';
import { stateOf } from '../../tables/commit/journal';
import type { TableToWrite, TableWriter } from '../../tables/commit/writer';
import { storedReading, storedShape, type TableShape } from '../evolution';
import { describeFiles, type FileChange } from '../outputs';
import { TableUpdate } from '../table-update';
import type { Pipeline } from './order';

export const REFRESH = 'To build it again from all that its sources now hold, run with --full-refresh.';
/** Each run adds a file to a hidden table, and past this many they are merged. */
const MAX_HIDDEN_FILES = 32;

const checkpoint = z.object({
  /** How the source is followed. It cannot change without a full refresh. */
  tracking: z.string(),
  /** Of the definition and the other sources. */
  digest: z.string(),
  /** The version of each file that has been read, by its name. */
  files: z.array(z.tuple([z.string(), z.string()])),
  reading: storedReading,
  /** Columns that a later partitioning added, and that are no part of a row's identity. */
  ignored: z.array(z.string()),
  watermark: z.nullable(z.string()),
  /** Spark made the digests of its rows. */
  onSpark: z.optional(z.boolean()),
  /** The rows of the hidden tables. */
  hiddenRows: z.object({ seen: z.number(), deleted: z.number() }),
});
const tableState = z.object({ formatVersion: z.literal(1), ...storedShape, checkpoint: z.optional(checkpoint) });

export type Checkpoint = z.infer<typeof checkpoint>;

export interface Tables {
  outputs: TableWriter[];
  letters: TableWriter;
  seen: TableWriter;
  deleted: TableWriter;
}

export function tablesToWrite({ name, outputs, deadLetters, checkpoint: folder }: Pipeline): TableToWrite[] {
  return [
    { folder: deadLetters, content: `${name} dead letters` },
    ...['seen', 'deleted'].map((kind) => ({ folder: path.join(folder, kind), content: `${name} checkpoint` })),
    ...outputs.map((output) => ({ folder: output.path, content: `${name} pipeline`, format: output.format })),
  ];
}

export const tablesOf = (writers: TableWriter[]): Tables => ({
  letters: at(writers, 0),
  seen: at(writers, 1),
  deleted: at(writers, 2),
  outputs: writers.slice(3),
});

export const shapeOf = (writer: TableWriter): TableShape | undefined => stateOf(writer.folder, writer.head, tableState);

async function readStored({ outputs, ...hidden }: Tables, mustBeWhole: boolean): Promise<Checkpoint | undefined> {
  const [first, written] = [at(outputs, 0), outputs.find((writer) => writer.head)];
  const stored = stateOf(first.folder, first.head, tableState)?.checkpoint;
  const behind = outputs.find((writer) => writer.head?.id !== written?.head?.id || (written && !writer.exists));
  if (!mustBeWhole) return behind ? undefined : stored;
  if (written && (behind ?? !stored)) throw new Error(`${(behind ?? first).folder} lacks what earlier runs wrote.`);
  for (const kind of stored ? (['seen', 'deleted'] as const) : []) {
    const { folder, files } = hidden[kind];
    const rows = sumBy(await describeFiles(folder, files), (file) => file.rows);
    if (rows !== stored?.hiddenRows[kind])
      throw new Error(`${folder} has ${rows} rows, and should have ${stored?.hiddenRows[kind] ?? 0}.`);
  }
  return stored;
}

/** Undefined before the first run. `mustBeWhole`: the outputs hold rows that no run would make again. */
export function readCheckpoint(tables: Tables, mustBeWhole: boolean): Promise<Checkpoint | undefined> {
  return readStored(tables, mustBeWhole).catch((error: unknown) => {
    if (tolerate(error).code === 'unsupported') throw error;
    throw new LakescopeError(
      'damaged',
      `The checkpoint cannot be used, so nothing was run. ${messageOf(error)} ${REFRESH}`,
    );
  });
}

/** A table of the checkpoint's. */
export class HiddenTable {
  private constructor(
    private readonly writer: TableWriter,
    private readonly update: TableUpdate,
  ) {}

  /** Unless `goesOn`, it starts empty. */
  static async open(
    session: SqlSession,
    writer: TableWriter,
    columns: TableShape['columns'],
    goesOn: boolean,
  ): Promise<HiddenTable> {
    return new HiddenTable(
      writer,
      await TableUpdate.open(
        session,
        writer,
        goesOn ? shapeOf(writer) : undefined,
        { columns, partitionBy: [] },
        REFRESH,
      ),
    );
  }

  /** As of the last commit. */
  get rows(): string {
    const { update } = this;
    return update.kept.length > 0
      ? update.read(update.kept)
      : update.conform(
          `SELECT ${update.shape.columns.map(({ name }) => `NULL AS ${identifier(name)}`).join(', ')} LIMIT 0`,
        );
  }

  /** Adds rows to those that pass `keeps`. */
  async change(
    added: string,
    keeps?: string,
  ): Promise<FileChange & { writer: TableWriter; state: object; rows: number }> {
    const { update, writer } = this;
    const isRewritten = keeps !== undefined || update.kept.length >= MAX_HIDDEN_FILES;
    const query = isRewritten
      ? `SELECT * FROM (${this.rows}) WHERE ${keeps ?? 'true'} UNION ALL ${update.conform(added)}`
      : update.conform(added);
    update.drop(() => isRewritten);
    const rows = sumBy(update.kept, (file) => file.rows) + (await update.addConformed(query));
    return { ...(await update.finish()), writer, state: { formatVersion: 1, ...update.shape }, rows };
  }
}
