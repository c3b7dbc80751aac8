import { LakescopeError } from '../../common/errors';
import type { Task } from '../../common/task';
import { resolveUri } from '../log-text';
import { partitionFromValues } from '../partitions';
import type { Snapshot } from '../table';
import type { Protocol } from './actions';
import { deletionsOf } from './deletion-vectors';
import { replayLog } from './log';
import { deltaFields } from './schema';

const MAX_READER_VERSION = 3;
const READER_FEATURES = new Set([
  'columnMapping',
  'deletionVectors',
  'timestampNtz',
  'typeWidening',
  'typeWidening-preview',
  'v2Checkpoint',
  'vacuumProtocolCheck',
  // Variants are shown as they are stored.
  'variantType',
  'variantType-preview',
]);

function requireReadable({ minReaderVersion, readerFeatures }: Protocol): void {
  const unknown = (readerFeatures ?? []).filter((feature) => !READER_FEATURES.has(feature));
  if (minReaderVersion <= MAX_READER_VERSION && unknown.length === 0) return;
  const needs = unknown.length > 0 ? `the reader feature ${unknown.join(', ')}` : `reader version ${minReaderVersion}`;
  throw new LakescopeError(
    'unsupported',
    `This Delta table needs ${needs}, which Lakescope does not support. Read it with an engine that does.`,
  );
}

export async function readDeltaSnapshot(root: string, task: Task): Promise<Snapshot> {
  const { version, protocol, metadata, files } = await replayLog(root, task);
  requireReadable(protocol);
  const declaredFields = deltaFields(metadata);
  const { partitionColumns } = metadata;
  const storedNames = partitionColumns.map(
    (column) => declaredFields.find((field) => field.partitionColumn === column)?.storedNames[0] ?? column,
  );
  return {
    declaredFields,
    partitionColumns,
    notes: [`Delta table at version ${version}.`],
    files: files.map((file) => ({
      path: resolveUri(root, file.path),
      partition: partitionFromValues(
        partitionColumns.map((column, index) => {
          const value = file.partitionValues.get(storedNames[index] ?? column) ?? '';
          // The protocol defines the empty text as null, for every type.
          return [column, value === '' ? null : value];
        }),
      ),
      deletions: file.deletionVector ? deletionsOf(root, file.deletionVector) : undefined,
    })),
  };
}
