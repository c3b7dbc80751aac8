import type { Task } from '../../common/task';
import type { AsOf } from '../as-of';
import { resolveUri } from '../log-text';
import { partitionFromValues } from '../partitions';
import type { Snapshot } from '../table';
import type { FileAction, Metadata } from './actions';
import { deletionsOf } from './deletion-vectors';
import { listLog, replayLog } from './log';
import { fileRetentionHours, requireReadable, whyNotWritable } from './protocol';
import { deltaFields } from './schema';

/** Gives a file's partition, by the names that the table's columns have now. */
export function partitionReader(metadata: Metadata): (file: FileAction) => string {
  const fields = deltaFields(metadata);
  const names = metadata.partitionColumns.map((column) => ({
    column,
    stored: fields.find((field) => field.partitionColumn === column)?.storedNames[0] ?? column,
  }));
  const known = new WeakMap<FileAction['partitionValues'], string>();
  return ({ partitionValues }) => {
    const partition =
      known.get(partitionValues) ??
      partitionFromValues(
        names.map(({ column, stored }) => {
          const value = partitionValues.get(stored) ?? '';
          // The protocol defines the empty text as null, for every type.
          return [column, value === '' ? null : value];
        }),
      );
    known.set(partitionValues, partition);
    return partition;
  };
}

export async function readDeltaSnapshot(root: string, task: Task, asOf?: AsOf): Promise<Snapshot> {
  const listing = await listLog(root);
  const wanted = asOf && (await (await import('./history')).versionAsOf(root, listing, asOf, task));
  const { version, checkpointVersion, protocol, metadata, files } = await replayLog(root, task, {
    listing,
    version: wanted,
    detail: 'listing',
  });
  requireReadable(protocol);
  const partitionOf = partitionReader(metadata);
  return {
    declaredFields: deltaFields(metadata),
    partitionColumns: metadata.partitionColumns,
    notes: [`Delta table at version ${version}${version < listing.latest ? `. Its latest is ${listing.latest}` : ''}.`],
    readOnly: whyNotWritable(protocol),
    log: asOf
      ? undefined
      : {
          version,
          commitsToReplay: version - checkpointVersion,
          retentionHours: fileRetentionHours(metadata),
          findUnreferenced: async (later) =>
            (await import('./unreferenced')).findUnreferenced(
              root,
              await replayLog(root, later, { detail: 'whole' }),
              later,
            ),
        },
    files: [...files.values()].map((file) => ({
      path: resolveUri(root, file.path),
      partition: partitionOf(file),
      deletions: file.deletionVector ? deletionsOf(root, file.deletionVector) : undefined,
    })),
  };
}
