// A Structured Streaming sink: `_spark_metadata` lists the files of committed batches, and the rest are leftovers.
import * as z from 'zod/mini';
import { LakescopeError } from '../common/errors';
import type { Task } from '../common/task';
import { listNames, readWholeFile, statIfExists } from '../storage/files';
import path from '../storage/paths';
import { checked, parseJson } from './log-text';
import { isPartitionName, partitionColumnsOf, unescapeName } from './partitions';
import type { ListedFile, Snapshot } from './table';

const entry = z.object({ path: z.string(), action: z.string() });

/** The log holds absolute URIs from where the job ran, so a file is found by its partition folders and name. */
async function locateAll(root: string, uris: Iterable<string>, task: Task): Promise<ListedFile[]> {
  const partitions = new Map<string, string[]>();

  async function partitionOf(folderUri: string, name: string): Promise<string[]> {
    await task.checkpoint();
    const folders = folderUri.split('/').map(unescapeName);
    const trailing = folders.slice(folders.findLastIndex((folder) => !isPartitionName(folder)) + 1);
    // The table's own folder may have been named like a partition too, and renamed since: only the disk can tell.
    for (let start = 0; start <= trailing.length; start++) {
      const partition = trailing.slice(start);
      if (await statIfExists(path.join(root, ...partition, name)).catch(() => undefined)) {
        partitions.set(folderUri, partition);
        return partition;
      }
    }
    // The file is gone; this is its likeliest place.
    return trailing.slice(trailing.lastIndexOf(path.basename(root)) + 1);
  }

  const files: ListedFile[] = [];
  for (const uri of uris) {
    const folderUri = path.posix.dirname(uri);
    const name = unescapeName(path.posix.basename(uri));
    const partition = partitions.get(folderUri) ?? (await partitionOf(folderUri, name));
    files.push({ path: path.join(root, ...partition, name), partition: partition.join('/') });
  }
  return files;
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
  const live = new Set<string>();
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
      if (action === 'add') live.add(uri);
      else live.delete(uri);
    }
  }
  const files = await locateAll(root, live, task);
  return {
    files,
    partitionColumns: partitionColumnsOf(files),
    notes: ['Spark streaming table: only the files in its _spark_metadata log count.'],
  };
}
