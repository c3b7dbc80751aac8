// A Hudi table keeps several versions of each file; the timeline says which one is current.
import fs from 'node:fs';
import path from 'node:path';
import * as z from 'zod/mini';
import { LakescopeError } from '../common/errors';
import type { Task } from '../common/task';
import { listNames, readWholeFile } from '../storage/files';
import { isAvro, readAvro } from './avro';
import { checked, parseJson } from './log-text';
import { partitionColumnsOf } from './partitions';
import type { ListedFile, Problem, Snapshot } from './table';
import { allFolders, partitionOfPath, walk } from './walk';

/** Since Hudi 1.0 the name of a completed instant also holds its completion time. */
const COMPLETED = /^(\d+)(?:_\d+)?\.(commit|deltacommit|replacecommit)$/;
const INSTANT = /^(\d+)[._]/;
const BASE_FILE = /^([^_]+)_[^_]+_(\d+)\.parquet$/;
const LOG_FILE = /^\.([^_]+)_(\d+)\.log\./;

const fileIds = z.array(z.string());
const replacement = z.object({
  partitionToReplaceFileIds: z.nullish(z.union([z.map(z.string(), fileIds), z.record(z.string(), fileIds)])),
});

interface Timeline {
  isCommitted(instant: string): boolean;
  /** File groups that clustering or an overwrite replaced, as `partition/fileId`. */
  replaced: Set<string>;
}

async function readTimeline(root: string, task: Task): Promise<Timeline> {
  const newLayout = path.join(root, '.hoodie', 'timeline');
  const folder = fs.existsSync(newLayout) ? newLayout : path.join(root, '.hoodie');
  const names = await listNames(folder);
  const completed = new Set(names.flatMap((name) => COMPLETED.exec(name)?.[1] ?? []));
  const known = new Set(names.flatMap((name) => INSTANT.exec(name)?.[1] ?? []));
  const oldest = [...completed].sort()[0] ?? '';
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
  // Only completed instants are archived, so one that is older than the whole timeline did commit.
  return { replaced, isCommitted: (instant) => completed.has(instant) || (instant < oldest && !known.has(instant)) };
}

export async function readHudiSnapshot(root: string, task: Task): Promise<Snapshot> {
  const timeline = await readTimeline(root, task);
  const problems: Problem[] = [];
  const folders = allFolders(await walk(root, problems, task, { enterManagedRoot: true }));
  if (problems[0])
    throw new LakescopeError(problems[0].code, `${path.relative(root, problems[0].path)}: ${problems[0].message}`);

  const current = new Map<string, ListedFile & { instant: string }>();
  let hasLogs = false;
  for (const folder of folders) {
    const partition = partitionOfPath(root, path.join(folder.path, 'file'));
    const names = await listNames(folder.path);
    for (const name of names) {
      const [, id, instant = ''] = BASE_FILE.exec(name) ?? [];
      const group = `${partition}/${id ?? ''}`;
      if (id === undefined || !timeline.isCommitted(instant) || timeline.replaced.has(group)) continue;
      if (instant > (current.get(group)?.instant ?? ''))
        current.set(group, { path: path.join(folder.path, name), partition, instant });
    }
    for (const name of names.filter((candidate) => !candidate.includes('.cdc') && !candidate.endsWith('.crc'))) {
      const [, id, instant = ''] = LOG_FILE.exec(name) ?? [];
      const group = `${partition}/${id ?? ''}`;
      hasLogs ||= id !== undefined && !timeline.replaced.has(group) && instant >= (current.get(group)?.instant ?? '');
    }
  }
  const files = [...current.values()].map((file) => ({ path: file.path, partition: file.partition }));
  return {
    files,
    partitionColumns: partitionColumnsOf(files),
    notes: ['Hudi table: only the newest committed base file of each file group counts.'],
    rowsUnavailable: hasLogs
      ? {
          code: 'unsupported',
          message:
            'This Hudi table has changes in log files, which Lakescope does not merge. Open a single file, or read the table with Spark.',
        }
      : undefined,
  };
}
