// What a stage reads: the tables of earlier stages, and reference tables.
import path from 'node:path';
import { at, LakescopeError } from '../../common/errors';
import { plural } from '../../common/format';
import { Task } from '../../common/task';
import { counts, type SqlSession } from '../../engines/engine';
import { identifier } from '../../engines/sql';
import type { StepRecord } from '../../pipelines/history';
import { type Job } from '../../pipelines/job';
import { describeFiles, readOutput, type Layout, type OutputFile } from '../../pipelines/outputs';
import { readOnCluster } from '../../pipelines/sources/cluster-part';
import { wholeTable } from '../../pipelines/sources/open-parts';
import { moneyFor, openSource } from '../../pipelines/sources/source';
import { emptyQuery } from '../../pipelines/sources/typed';
import { isUrl } from '../../storage/paths';
import { type CommitRecord } from '../../tables/commit/journal';
import { readSettled } from '../../tables/commit/recover';
import { visibleFiles } from '../../tables/loose-files';
import { managedTableAt } from '../../tables/markers';
import { hasParquetExtension } from '../../tables/names';
import { DATASETS, type DatasetKey } from '../datasets';
import type { OutputName, Project } from '../project';

interface Committed {
  head: CommitRecord;
  files: OutputFile[];
}

async function filesOf(folder: string): Promise<OutputFile[]> {
  if (!(await managedTableAt(folder)))
    return describeFiles(folder, (await visibleFiles(folder)).filter(hasParquetExtension));
  const { files } = await wholeTable(folder, new Task());
  if (files.some((file) => file.deletions))
    throw new LakescopeError(
      'refused',
      `${folder} has deletion vectors. Rewrite them away with "lakescope optimize --purge".`,
    );
  return files.map(({ path, partition, summary }) => ({ path, partition, rows: summary.rows, bytes: summary.bytes }));
}

/** One of our own tables as of its last commit; undefined if it has none. */
export function readCommitted(folder: string): Promise<Committed | undefined> {
  return readSettled(folder, async (head) => {
    const files = head ? await filesOf(folder) : [];
    return head && files.length > 0 ? { head, files } : undefined;
  });
}

/** Defines a stage's inputs as views, and keeps track of what they were. */
export class Inputs {
  readonly signatures: unknown[] = [];
  readonly files: { bytes: number }[] = [];

  constructor(
    readonly session: SqlSession,
    private readonly job: Job,
    private readonly project: Project,
    private readonly step: StepRecord,
  ) {}

  async output(name: OutputName, layout: Layout): Promise<Committed | undefined> {
    const { folder } = this.project.output(name);
    // Nothing streams to the cluster's storage.
    const table = isUrl(folder) ? undefined : await readCommitted(folder);
    if (!table) return undefined;
    await this.session.defineView(name, readOutput(this.session, table.files, layout));
    this.signatures.push(table.files.map((file) => path.basename(file.path)));
    this.files.push(...table.files);
    return table;
  }

  /** Of a table that only the cluster reaches. Returns its number of rows. */
  async directOutput(name: OutputName): Promise<number> {
    await this.session.defineView(name, await readOnCluster(this.session, this.project.output(name).folder));
    return at(await counts(this.session, `SELECT count(*) FROM ${name}`), 0);
  }

  /** The usable rows of an optional input, one for each key: the first in `order`. Returns whether it exists. */
  async lookup(key: DatasetKey, keyColumn: string, order?: string): Promise<boolean> {
    const dataset = DATASETS[key];
    const spec = await this.project.optionalSource(key);
    const source = spec && (await openSource(dataset, spec, { ...this.job, session: this.session }));
    const rows = (await source?.query(moneyFor([]))) ?? emptyQuery(dataset);
    const columns = dataset.fields.map(({ name }) => identifier(name)).join(', ');
    // A key that occurs twice would otherwise double its transactions.
    await this.session.defineView(
      dataset.name,
      `SELECT ${columns} FROM (${rows}) WHERE reject_reason IS NULL QUALIFY row_number() OVER (PARTITION BY ${keyColumn} ORDER BY ${order ?? columns}) = 1`,
    );
    this.signatures.push(
      spec?.columns,
      source?.files.map((file) => [file.name, source.signatureOf(file)]),
    );
    this.files.push(...(source?.files ?? []));
    this.step.notes.push(...(source?.notes ?? []));
    const [unusable = 0] = await counts(this.session, `SELECT count(reject_reason) FROM (${rows})`);
    this.step.rowsRejected += unusable;
    if (unusable > 0) this.step.notes.push(`${plural(unusable, 'row')} of ${dataset.name} could not be used.`);
    return source !== undefined;
  }
}
