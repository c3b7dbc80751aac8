// Making a Parquet folder a Delta table. It writes the first commit of a log, and touches no data file.
import * as z from 'zod/mini';
import { groupBy } from '../../common/collections';
import { about, at, LakescopeError } from '../../common/errors';
import { plural } from '../../common/format';
import type { Task } from '../../common/task';
import { readChunk } from '../../parquet/chunks';
import type { ParquetFile } from '../../parquet/file';
import { tryParseValue } from '../../parquet/values/parse';
import { compareValues } from '../../parquet/values/scalar';
import { valueReaderFor } from '../../parquet/values/stored';
import { storedValues } from '../../parquet/write/pages';
import { writeAtomically } from '../../storage/durable';
import { declaredTypeText } from '../../tables/declared-schema';
import { additionsOf, valuesFromFolder } from '../../tables/commit/delta-files';
import { APP_ID, columnsDigest, loggedRecord } from '../../tables/commit/delta-job';
import { FORMAT_VERSION, type CommitRecord } from '../../tables/commit/journal';
import { journalPath } from '../../tables/commit/places';
import { isOwnFile, mayBeDelta } from '../../tables/commit/writer';
import type { Action, Metadata } from '../../tables/delta/actions';
import {
  definingActions,
  deltaField,
  deltaFieldsOf,
  joinedFields,
  requireDistinct,
  type DeltaField,
} from '../../tables/delta/from-parquet';
import { LogWriter } from '../../tables/delta/log-writer';
import { deltaFields } from '../../tables/delta/schema';
import { fileRange } from '../../tables/delta/statistics';
import { visibleFiles } from '../../tables/loose-files';
import { inferPartitionType, partitionValues } from '../../tables/partitions';
import { relativePath } from '../../tables/scan';
import { totalsOf, type DataFile, type Totals } from '../../tables/table';
import type { Target } from '../../tables/target';
import { withInput } from '../facts';
import { withLockedScope, type OptimizeEnvironment } from '../optimize';
import { isInt96 } from '../reshape';
import { openScope, refused, type Scope } from '../scope';

const FOLDER_TYPES: Partial<Record<string, string>> = {
  ...{ integer: 'long', date: 'date', BOOLEAN: 'boolean', DATE: 'date', VARCHAR: 'string' },
  ...{ TINYINT: 'byte', SMALLINT: 'short', INTEGER: 'integer', BIGINT: 'long' },
};
const jobColumns = z.object({ columns: z.array(z.object({ name: z.string(), type: z.string() })) });

export interface ConvertResult extends Totals {
  table: string;
  applied: boolean;
  columns: { name: string; type: string; isPartition: boolean }[];
  notes: string[];
}

function requireConvertible({ table, root, isWhole, leftAlone, head }: Scope): void {
  const [problem] = leftAlone;
  if (table.log) throw refused(`${root} is a Delta table already.`);
  if (table.layout !== 'folder' || !isWhole)
    throw refused(
      `A Delta table is a whole folder, and ${table.path} is ${table.layout === 'folder' ? `a part of ${root}` : 'none'}.`,
    );
  if (problem) throw refused(`A Delta log must take in every file. ${problem.path}: ${problem.message}`);
  if (head && !mayBeDelta(head.content))
    throw refused(`${root} is written by the ${head.content} job, which writes only plain Parquet.`);
}

/** Delta takes a partition column from the log, and an INT96 to the microsecond. Neither may change a value. */
async function requireSameValues(parquet: ParquetFile, file: DataFile, task: Task): Promise<void> {
  const { footer } = parquet;
  const [values, groups] = [partitionValues(file.partition), footer.rowGroups.filter(({ rows }) => rows > 0)];
  for (const leaf of footer.schema.leaves) {
    const [text, { type, toValue }] = [
      leaf.path.length === 1 ? values.get(leaf.name) : undefined,
      valueReaderFor(leaf),
    ];
    const chunks = text !== undefined || isInt96(leaf) ? groups.map((group) => readChunk(group, leaf)) : [];
    if (text !== undefined) {
      const [value, range] = [text === null ? undefined : tryParseValue(type, text), fileRange(footer, chunks)];
      const isSame =
        chunks.every((chunk) => chunk.statistics?.nullCount === (text === null ? chunk.values : 0)) &&
        (text === null ||
          (value !== undefined &&
            range !== undefined &&
            compareValues(range.min, value) === 0 &&
            compareValues(range.max, value) === 0));
      if (!isSame)
        throw refused(
          `It stores the partition column "${leaf.name}", and its statistics do not show that to be its folder's value.`,
        );
    }
    for (const chunk of isInt96(leaf) ? chunks : []) {
      for await (const stored of storedValues(parquet, chunk, leaf)) {
        await task.checkpoint();
        for (let index = 0; index < stored.length; index++)
          if ((toValue(stored.get(index)) as bigint) % 1000n !== 0n)
            throw refused(`Column "${leaf.path.join('.')}" has nanoseconds, which Delta would cut off.`);
      }
    }
  }
}

async function fieldsOf({ table, head }: Scope, task: Task): Promise<DeltaField[]> {
  const bySchema = groupBy(table.files, (file) => file.summary.schema.fingerprint);
  let fields: DeltaField[] = [];
  for (const files of bySchema.values()) {
    const { columns } = at(files, 0).summary.schema;
    const needsLook = columns.some(([name, type]) => type.includes('INT96') || table.partitionColumns.includes(name));
    for (const [index, file] of (needsLook ? files : files.slice(0, 1)).entries()) {
      task.report('Checking the files', index, files.length);
      await withInput(file, async (parquet) => {
        if (index === 0) fields = joinedFields(fields, deltaFieldsOf(parquet.footer.schema));
        if (file.summary.rows > 0) await requireSameValues(parquet, file, task);
      }).catch((error: unknown) => Promise.reject(about(file.path, error)));
    }
  }
  const known = jobColumns.safeParse(head?.state).data?.columns ?? [];
  const fromFolders = table.partitionColumns
    .filter((column) => !fields.some(({ name }) => name === column))
    .map((column) => {
      const guessed = inferPartitionType(
        table.files.map((file) => partitionValues(file.partition).get(column) ?? null),
      ).kind;
      return deltaField(column, FOLDER_TYPES[known.find(({ name }) => name === column)?.type ?? guessed] ?? 'string');
    });
  // A job keeps its columns in an order of its own.
  const placeOf = ({ name }: DeltaField): number =>
    (known.findIndex((column) => column.name === name) + known.length + 1) % (known.length + 1);
  return requireDistinct([...fields, ...fromFolders]).sort((a, b) => placeOf(a) - placeOf(b));
}

async function plan(
  scope: Scope,
  task: Task,
): Promise<{ result: ConvertResult; actions: Action[]; metadata: Metadata; files: DataFile[] }> {
  requireConvertible(scope);
  const { table, root, head } = scope;
  const actions = definingActions(await fieldsOf(scope, task), table.partitionColumns, undefined);
  const metadata = at(
    actions.flatMap(({ metaData }) => metaData ?? []),
    0,
  );
  const files = table.files.filter((file) => file.summary.rows > 0);
  for (const file of files) valuesFromFolder(file.partition, table.partitionColumns);
  const others = (await visibleFiles(root)).length - table.files.length;
  const notes = [
    'From then on only its log says which files count. Programs that read or write the folder as plain Parquet must switch to Delta.',
    head && `The ${head.content} job goes on where it was, and commits to the log.`,
    actions[0]?.protocol?.minReaderVersion === 3 &&
      'It has timestamps without a zone, so readers need the feature timestampNtz.',
    others > 0 &&
      `${plural(others, 'other file is', 'other files are')} in the folder, and will be no part of the table.`,
  ].filter((note) => typeof note === 'string');
  const columns = deltaFields(metadata).map(({ name, type, partitionColumn }) => ({
    name,
    type: declaredTypeText(type),
    isPartition: partitionColumn !== undefined,
  }));
  return { actions, metadata, files, result: { table: root, applied: false, ...totalsOf(files), columns, notes } };
}

export async function convert(
  target: Target,
  apply: boolean,
  environment: OptimizeEnvironment,
): Promise<ConvertResult> {
  const { task } = environment;
  if (!apply) return (await plan(await openScope(target, [], environment), task)).result;
  return withLockedScope(target, [], environment, async (scope, writer) => {
    const { root } = scope;
    const listed = await visibleFiles(root);
    const { result, actions, metadata, files } = await plan(scope, task);
    const added = files.map((file) => ({
      staged: file.path,
      path: relativePath(root, file.path),
      partitionValues: valuesFromFolder(file.partition, metadata.partitionColumns),
      knowsNaN: false,
    }));
    // A job would take all of a Delta table's files for its own, and replace them.
    if (writer.head && files.some((file) => !isOwnFile(writer.head, file.path)))
      throw refused(`${root} holds files of the ${writer.head.content} job and of others. Move the others away first.`);
    const head: CommitRecord | undefined =
      writer.head &&
      loggedRecord({ ...writer.head, delete: [], delta: { after: -1, actions: [], columns: columnsDigest(metadata) } });
    const additions = await additionsOf(added, metadata, true);
    const now = await openScope(target, [], environment);
    const versions = ({ table }: Scope): string =>
      JSON.stringify(table.files.map((file) => [file.path, file.summary.version]));
    if (versions(now) !== versions(scope) || (await visibleFiles(root)).join() !== listed.join())
      throw new LakescopeError(
        'changed',
        'Nothing was changed, because another program wrote to the folder meanwhile. Stop it, and run this again.',
      );
    await writer.lock.requireHeld();
    await (
      await LogWriter.open(root, task)
    ).commit({
      after: -1,
      actions: [...actions, ...(head ? [{ txn: { appId: APP_ID, version: String(head.version) } }] : []), ...additions],
      operation: 'CONVERT',
      parameters: { numFiles: String(files.length) },
      record: head ?? { formatVersion: FORMAT_VERSION },
    });
    if (head) await writeAtomically(journalPath(root, 'head.json'), JSON.stringify(head));
    return { ...result, applied: true };
  });
}
