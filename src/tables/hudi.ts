// A Hudi table keeps several versions of each file; the timeline says which one is current.
import * as z from 'zod/mini';
import { LakescopeError, type Failure } from '../common/errors';
import type { Task } from '../common/task';
import { listEntries, listNames, readWholeFile, statIfExists } from '../storage/files';
import path from '../storage/paths';
import { isAvro, readAvro } from './avro';
import { checked, parseJson } from './log-text';
import { isHidden } from './names';
import { partitionColumnsOf, segmentsOf } from './partitions';
import type { ListedFile, Problem, Snapshot } from './table';
import { allFolders, partitionOfPath, walk } from './walk';

/** Since Hudi 1.0 the name of a completed instant also holds its completion time. */
const COMPLETED = /^(\d+)(?:_(\d+))?\.(commit|deltacommit|replacecommit)$/;
const INSTANT = /^(\d+)[._]/;
/** Other formats are listed too, so that they are named as problems and the table does not pass for empty. */
const BASE_FILE = /^([^_.][^_]*)_[^_]+_(\d+)\.(?:parquet|orc|hfile)$/;
const LOG_FILE = /^\.([^_]+)_(\d+)\.log\./;
/** Base files of this instant hold only Hudi's own columns; the data stays where it was before the table was adopted. */
const BOOTSTRAP_INSTANT = '00000000000001';

const fileIds = z.array(z.string());
const replacement = z.object({
  partitionToReplaceFileIds: z.nullish(z.union([z.map(z.string(), fileIds), z.record(z.string(), fileIds)])),
});

interface Timeline {
  isCommitted(instant: string): boolean;
  /** When its changes took effect; where the timeline does not say, when it began. */
  completionOf(instant: string): string;
  /** File groups that clustering or an overwrite replaced, as `partition/fileId`. */
  replaced: Set<string>;
}

async function readTimeline(root: string, task: Task): Promise<Timeline> {
  const newLayout = path.join(root, '.hoodie', 'timeline');
  const folder = (await statIfExists(newLayout)) ? newLayout : path.join(root, '.hoodie');
  const names = await listNames(folder);
  const completed = new Map<string, string>();
  for (const name of names) {
    const [, instant, completion] = COMPLETED.exec(name) ?? [];
    if (instant !== undefined) completed.set(instant, completion ?? instant);
  }
  const known = new Set(names.flatMap((name) => INSTANT.exec(name)?.[1] ?? []));
  const oldest = [...completed.keys()].sort()[0] ?? '';
  const replaced = new Set<string>();
  for (const name of names.filter((candidate) => candidate.endsWith('.replacecommit'))) {
    await task.checkpoint();
    const what = `Hudi commit ${name}`;
    const bytes = await readWholeFile(path.join(folder, name));
    const groups =
      checked(replacement, isAvro(bytes) ? readAvro(bytes)[0] : parseJson(bytes.toString('utf8'), what), what)
        .partitionToReplaceFileIds ?? {};
    for (const [partition, ids] of groups instanceof Map ? groups : Object.entries(groups))
      for (const id of ids) replaced.add(`${partition}/${id}`);
  }
  return {
    replaced,
    // Only completed instants are archived, so one that is older than the whole timeline did commit.
    isCommitted: (instant) => completed.has(instant) || (instant < oldest && !known.has(instant)),
    completionOf: (instant) => completed.get(instant) ?? instant,
  };
}

interface Partitioning {
  /** Undefined where the table does not say. */
  fields: string[] | undefined;
  /** The files leave the partition columns out, so only the folders have their values. */
  dropped: boolean;
}

async function readPartitioning(root: string): Promise<Partitioning> {
  const file = path.join(root, '.hoodie', 'hoodie.properties');
  const lines = (await statIfExists(file)) ? (await readWholeFile(file)).toString('utf8').split(/\r?\n/) : [];
  const property = (name: string): string | undefined =>
    lines.find((line) => line.startsWith(`${name}=`))?.slice(name.length + 1);
  return {
    // A field may be followed by how its folder is named: `ts\:TIMESTAMP`.
    fields: property('hoodie.table.partition.fields')
      ?.split(',')
      .map((field) => field.replace(/\\?:.*/, '').trim())
      .filter(Boolean),
    dropped: property('hoodie.datasource.write.drop.partition.columns') === 'true',
  };
}

/** By default Hudi names a folder by the bare value, and does not escape a `/` or `=` in it. */
function namedPartition(folders: string, { fields = [], dropped }: Partitioning): string {
  const segments = segmentsOf(folders);
  const values = dropped && fields.length === 1 && segments.length > 1 ? [segments.join('%2F')] : segments;
  if (values.length !== fields.length) return folders;
  return values
    .map((value, index) => {
      const prefix = `${fields[index] ?? ''}=`;
      return value.startsWith(prefix) ? value : prefix + value;
    })
    .join('/');
}

/** The table's folders, each with the names in it. */
async function listFolders(start: string, problems: Problem[], task: Task): Promise<[string, string[]][]> {
  const listed: [string, string[]][] = [];
  for (const folder of allFolders(await walk(start, problems, task, { enterManagedRoot: true }))) {
    if (folder.format) continue;
    const entries = await listEntries(folder.path);
    listed.push([folder.path, entries.map((entry) => entry.name)]);
    // The walk skips names like `_x`, but a bare value may be one, and null is: `__HIVE_DEFAULT_PARTITION__`.
    for (const entry of entries) {
      if (!entry.isDirectory() || entry.name === '.hoodie' || !isHidden(entry.name, true)) continue;
      for (const [inner, names] of await listFolders(path.join(folder.path, entry.name), problems, task))
        if (names.some((name) => name.startsWith('.hoodie_partition_metadata'))) listed.push([inner, names]);
    }
  }
  return listed;
}

function unsupported(cause: string): Failure {
  return { code: 'unsupported', message: `${cause} Open a single file, or read the table with Spark.` };
}

export async function readHudiSnapshot(root: string, task: Task): Promise<Snapshot> {
  const timeline = await readTimeline(root, task);
  const partitioning = await readPartitioning(root);
  const problems: Problem[] = [];
  const folders = await listFolders(root, problems, task);
  if (problems[0])
    throw new LakescopeError(problems[0].code, `${path.relative(root, problems[0].path)}: ${problems[0].message}`);

  const current = new Map<string, ListedFile & { instant: string }>();
  let rowsUnavailable: Failure | undefined;
  for (const [folder, names] of folders) {
    const relative = partitionOfPath(root, path.join(folder, 'file'));
    const partition = namedPartition(relative, partitioning);
    for (const name of names) {
      const [, id, instant = ''] = BASE_FILE.exec(name) ?? [];
      const group = `${relative}/${id ?? ''}`;
      if (id === undefined || !timeline.isCommitted(instant) || timeline.replaced.has(group)) continue;
      if (instant > (current.get(group)?.instant ?? ''))
        current.set(group, { path: path.join(folder, name), partition, instant });
    }
    for (const name of names.filter((candidate) => !candidate.includes('.cdc') && !candidate.endsWith('.crc'))) {
      const [, id, instant = ''] = LOG_FILE.exec(name) ?? [];
      const group = `${relative}/${id ?? ''}`;
      if (id === undefined || timeline.replaced.has(group)) continue;
      // A compaction merges only the writes that had completed when it began.
      if (timeline.completionOf(instant) >= (current.get(group)?.instant ?? ''))
        rowsUnavailable = unsupported('This Hudi table has changes in log files, which Lakescope does not merge.');
    }
  }
  if ([...current.values()].some((file) => file.instant === BOOTSTRAP_INSTANT))
    rowsUnavailable = unsupported('This Hudi table was bootstrapped: its data is in files outside it.');

  const files = [...current.values()].map((file) => ({ path: file.path, partition: file.partition }));
  const notes = ['Hudi table: only the newest committed base file of each file group counts.'];
  const schemas = await listNames(path.join(root, '.hoodie', '.schema')).catch(() => []);
  if (schemas.some((name) => name.endsWith('.schemacommit')))
    notes.push('Columns are shown as the files store them, even if the table has since renamed or dropped them.');
  return {
    files,
    // A value with `=` in it is no column, and neither is a field of a struct.
    partitionColumns: partitionColumnsOf(files).filter(
      (column) => !partitioning.fields || (partitioning.fields.includes(column) && !column.includes('.')),
    ),
    notes,
    rowsUnavailable,
  };
}
