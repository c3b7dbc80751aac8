// One run's change to a table of users' rows: what it adds and drops, and the columns that the table then has.
import { sumBy } from '../common/collections';
import { LakescopeError } from '../common/errors';
import { counts, type SqlSession } from '../engines/engine';
import { identifier } from '../engines/sql';
import type { StagedFile } from '../tables/commit/commit';
import type { TableWriter } from '../tables/commit/writer';
import { summarizeFile } from '../tables/file-summary';
import { partitionValues } from '../tables/partitions';
import { relativePath } from '../tables/scan';
import {
  conformed,
  evolve,
  readShaped,
  requireSameStructs,
  retypedText,
  type Evolution,
  type TableShape,
} from './evolution';
import { deltaShapeFor, describeFiles, replaced, stageEmpty, type FileChange, type OutputFile } from './outputs';
import { stageSized, type OutputShape } from './sized-output';

type Target = TableShape & OutputShape;

async function requireShape(
  folder: string,
  [file]: OutputFile[],
  { columns, partitionBy }: TableShape,
  advice: string,
): Promise<void> {
  if (!file) return;
  const stored = (await summarizeFile(file.path)).schema.columns.length;
  if (
    [...partitionValues(file.partition).keys()].join() === partitionBy.join() &&
    stored + partitionBy.length === columns.length
  )
    return;
  throw new LakescopeError(
    'refused',
    `${folder} has been given other columns or partitions since it was last written. ${advice}`,
  );
}

async function emptyAmong(
  session: SqlSession,
  files: OutputFile[],
  shape: TableShape,
  names: string[],
): Promise<string[]> {
  const filled = files.filter((file) => file.rows > 0);
  if (names.length === 0 || filled.length === 0) return names;
  const values = await counts(
    session,
    `SELECT ${names.map((name) => `count(${identifier(name)})`).join(', ')} FROM (${readShaped(session, filled, shape)})`,
  );
  return names.filter((_, index) => values[index] === 0);
}

export class TableUpdate {
  readonly shape: TableShape;
  readonly notes: string[];
  /** The files with rows that are to stay. */
  kept: OutputFile[];
  private readonly staged: StagedFile[] = [];
  private deltaShape: FileChange['deltaShape'];

  private constructor(
    private readonly session: SqlSession,
    private readonly writer: TableWriter,
    private readonly before: TableShape | undefined,
    private readonly target: Target,
    { columns, changes }: Evolution,
    private readonly existing: OutputFile[],
  ) {
    const partitionBy = target.partitionBy;
    this.shape = { columns, partitionBy, restorableSince: before?.restorableSince };
    if (!before || changes.length > 0) this.outdateRetired();
    this.notes = changes.map((change) => `${change}.`);
    this.kept = before ? existing.filter((file) => file.rows > 0) : [];
  }

  /** Without `before`, the table starts anew. `advice` follows a refusal. */
  static async open(
    session: SqlSession,
    writer: TableWriter,
    before: TableShape | undefined,
    target: Target,
    advice: string,
  ): Promise<TableUpdate> {
    const existing = before ? await describeFiles(writer.folder, writer.files) : [];
    const update = new TableUpdate(
      session,
      writer,
      before,
      target,
      evolve(
        writer.folder,
        before,
        target,
        advice,
        before && (await emptyAmong(session, existing, before, retypedText(before, target))),
      ),
      existing,
    );
    requireSameStructs(session, [...(before?.columns ?? []), ...target.columns], update.shape.columns);
    if (before) await requireShape(writer.folder, update.kept, before, advice);
    // Now, so that a type that Delta lacks is refused before any row is written.
    update.deltaShape = await deltaShapeFor(
      session,
      writer,
      conformed('SELECT 1', [], update.shape.columns),
      target.partitionBy,
    );
    return update;
  }

  outdateRetired(): void {
    this.shape.restorableSince = new Date().toISOString();
  }

  /** A query of the target's columns, as the table's. */
  conform(query: string, more?: string[]): string {
    return conformed(query, this.target.columns, this.shape.columns, more);
  }

  /** The rows of some kept files, as the table's columns and `PATH`. */
  read(files: OutputFile[], more: string[] = []): string {
    const { before = this.shape } = this;
    return conformed(readShaped(this.session, files, before), before.columns, this.shape.columns, more);
  }

  drop(test: (file: OutputFile) => boolean): void {
    this.kept = this.kept.filter((file) => !test(file));
  }

  /** Returns the number of rows. */
  add(query: string): Promise<number> {
    return this.addConformed(this.conform(query));
  }

  async addConformed(query: string): Promise<number> {
    this.session.activity = 'Writing';
    const files = await stageSized(this.session, this.writer, query, this.target);
    this.staged.push(...files);
    return sumBy(files, (file) => file.rows);
  }

  /** Tells the partitions that it has rows for, however their folders are spelt. */
  written(): (partition: string) => boolean {
    const valuesOf = (partition: string): string => JSON.stringify([...partitionValues(partition)]);
    const written = new Set(this.staged.map((file) => valuesOf(file.partition)));
    return (partition) => written.has(valuesOf(partition));
  }

  /** With `sparesSame`, a partition that would be replaced by the same rows is left alone. */
  async finish(sparesSame = false): Promise<FileChange> {
    return { ...(await this.fileChange(sparesSame)), deltaShape: this.deltaShape };
  }

  private async fileChange(sparesSame: boolean): Promise<FileChange> {
    const { session, writer, staged } = this;
    const hasEvolved = this.notes.length > 0;
    // Most readers take the first file's columns for all, so the files that stay get the new ones too.
    if (hasEvolved && this.kept.length > 0) await this.addConformed(this.read(this.kept.splice(0)));
    const stays = new Set(this.kept.map((file) => relativePath(writer.folder, file.path)));
    if (staged.length + stays.size === 0 && !writer.log) {
      const isEmptyAlready = !hasEvolved && this.existing.length > 0 && this.existing.every((file) => file.rows === 0);
      const nulls = conformed('SELECT 1', [], this.shape.columns);
      return isEmptyAlready
        ? { add: [], remove: [] }
        : { add: await stageEmpty(session, writer, nulls), remove: writer.files };
    }
    const files = writer.files.filter((name) => !stays.has(name));
    return sparesSame && !hasEvolved
      ? replaced(session, { folder: writer.folder, files }, staged, [])
      : { add: staged, remove: files };
  }
}
