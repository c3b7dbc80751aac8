import path from 'node:path';
import * as z from 'zod/mini';
import { about, LakescopeError } from '../../common/errors';
import type { Task } from '../../common/task';
import { readWholeFile } from '../../storage/files';
import { readAvro } from '../avro';
import { checked } from '../log-text';
import { relocate, type TableMetadata } from './metadata';

const DELETED = 2;
export const CONTENT = { data: 0, positionDeletes: 1, equalityDeletes: 2 };

const manifestFile = z.object({
  manifest_path: z.string(),
  partition_spec_id: z.optional(z.number()),
  sequence_number: z.nullish(z.bigint()),
});
const contentFile = z.object({
  content: z.optional(z.number()),
  file_path: z.string(),
  file_format: z.string(),
  partition: z.record(z.string(), z.unknown()),
  record_count: z.bigint(),
  referenced_data_file: z.nullish(z.string()),
  content_offset: z.nullish(z.bigint()),
});
const manifestEntry = z.object({ status: z.number(), sequence_number: z.nullish(z.bigint()), data_file: contentFile });

/** A live data or delete file. */
export interface ContentFile extends z.infer<typeof contentFile> {
  content: number;
  sequence: bigint;
  specId: number | undefined;
}

export async function readContentFiles(root: string, metadata: TableMetadata, task: Task): Promise<ContentFile[]> {
  const id = metadata['current-snapshot-id'] ?? '-1';
  if (id === '-1') return [];
  const snapshot = metadata.snapshots?.find((candidate) => candidate['snapshot-id'] === id);
  if (!snapshot)
    throw new LakescopeError('damaged', `Damaged Iceberg metadata: the current snapshot ${id} is not listed.`);

  async function records<T>(written: string, shape: z.ZodMiniType<T>): Promise<T[]> {
    await task.checkpoint();
    const file = relocate(root, metadata, written);
    try {
      return readAvro(await readWholeFile(file)).map((record) => checked(shape, record, 'Iceberg manifest'));
    } catch (error) {
      throw about(path.relative(root, file), error);
    }
  }

  const list = snapshot['manifest-list'];
  const manifests: z.infer<typeof manifestFile>[] = list
    ? await records(list, manifestFile)
    : (snapshot.manifests ?? []).map((file) => ({ manifest_path: file }));
  const files: ContentFile[] = [];
  for (const manifest of manifests) {
    for (const { status, sequence_number: sequence, data_file: file } of await records(
      manifest.manifest_path,
      manifestEntry,
    )) {
      if (status === DELETED) continue;
      // A newly added entry inherits its manifest's sequence number.
      files.push({
        ...file,
        content: file.content ?? CONTENT.data,
        sequence: sequence ?? manifest.sequence_number ?? 0n,
        specId: manifest.partition_spec_id,
      });
    }
  }
  return files;
}
