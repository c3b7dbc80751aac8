// A Structured Streaming sink: `_spark_metadata` lists the files of committed batches, and the rest are leftovers.
import path from 'node:path';
import * as z from 'zod/mini';
import { LakescopeError } from '../common/errors';
import type { Task } from '../common/task';
import { listNames, readWholeFile } from '../storage/files';
import { checked, parseJson } from './log-text';
import { isPartitionName, partitionColumnsOf, unescapeName } from './partitions';
import type { ListedFile, Snapshot } from './table';

const entry = z.object({ path: z.string(), action: z.string() });

/** The log holds absolute URIs from where the job ran, so a file is found by its partition folders and name. */
function locate(root: string, uri: string): ListedFile {
  const segments = uri.split('/').map(unescapeName);
  const folders = segments.slice(0, -1);
  const trailing = folders.slice(folders.findLastIndex((name) => !isPartitionName(name)) + 1);
  // The table's own folder may be named like a partition too.
  const partition = trailing.slice(trailing.lastIndexOf(path.basename(root)) + 1);
  return { path: path.join(root, ...partition, segments.at(-1) ?? ''), partition: partition.join('/') };
}

export async function readSparkStreamingSnapshot(root: string, task: Task): Promise<Snapshot> {
  const folder = path.join(root, '_spark_metadata');
  const batches = (await listNames(folder))
    .filter((name) => /^\d+(\.compact)?$/.test(name))
    .sort((a, b) => parseInt(a) - parseInt(b));
  // A compact file repeats all batches before it.
  const needed = batches.slice(
    Math.max(
      0,
      batches.findLastIndex((name) => name.endsWith('.compact')),
    ),
  );
  const first = needed[0]?.endsWith('.compact') ? parseInt(needed[0]) : 0;
  const live = new Map<string, ListedFile>();
  for (const [index, name] of needed.entries()) {
    await task.checkpoint();
    const what = `Spark streaming log ${name}`;
    if (parseInt(name) !== first + index)
      throw new LakescopeError('damaged', `Damaged Spark streaming log: batch ${first + index} is missing.`);
    const [version, ...lines] = (await readWholeFile(path.join(folder, name))).toString('utf8').split(/\r?\n/);
    if (version !== 'v1')
      throw new LakescopeError('unsupported', `The ${what} is not of version v1, the only one that Lakescope reads.`);
    for (const line of lines.filter(Boolean)) {
      const { path: uri, action } = checked(entry, parseJson(line, what), what);
      if (action === 'add') live.set(uri, locate(root, uri));
      else live.delete(uri);
    }
  }
  const files = [...live.values()];
  return {
    files,
    partitionColumns: partitionColumnsOf(files),
    notes: ['Spark streaming table: only the files in its _spark_metadata log count.'],
  };
}
