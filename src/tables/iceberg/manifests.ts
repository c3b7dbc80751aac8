import pMap from 'p-map';
import * as z from 'zod/mini';
import { about } from '../../common/errors';
import type { Task } from '../../common/task';
import { readWholeFile } from '../../storage/files';
import path from '../../storage/paths';
import { readAvro } from '../avro';
import { checked } from '../log-text';
import { relocate, type SnapshotEntry, type TableMetadata } from './metadata';

export const STATUS = { added: 1, deleted: 2 };
export const CONTENT = { data: 0, positionDeletes: 1, equalityDeletes: 2 };

const manifestFile = z.object({
  manifest_path: z.string(),
  partition_spec_id: z.optional(z.number()),
  sequence_number: z.nullish(z.bigint()),
  added_snapshot_id: z.nullish(z.bigint()),
});
const contentFile = z.object({
  content: z.optional(z.number()),
  file_path: z.string(),
  file_format: z.string(),
  partition: z.record(z.string(), z.unknown()),
  record_count: z.bigint(),
  file_size_in_bytes: z.nullish(z.bigint()),
  equality_ids: z.nullish(z.array(z.union([z.number(), z.bigint()]))),
  referenced_data_file: z.nullish(z.string()),
  content_offset: z.nullish(z.bigint()),
});
const manifestEntry = z.object({
  status: z.number(),
  snapshot_id: z.nullish(z.bigint()),
  sequence_number: z.nullish(z.bigint()),
  data_file: contentFile,
});

/** A data or delete file, as a manifest lists it. */
export interface ContentFile extends z.infer<typeof contentFile> {
  content: number;
  sequence: bigint;
  specId: number | undefined;
  status: number;
  /** The snapshot that added or deleted it. */
  snapshotId: string;
}

/** Those that the snapshot deleted are among them. */
export async function readContentFiles(
  root: string,
  metadata: TableMetadata,
  snapshot: SnapshotEntry,
  task: Task,
): Promise<ContentFile[]> {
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
  const read = async (manifest: z.infer<typeof manifestFile>): Promise<ContentFile[]> =>
    (await records(manifest.manifest_path, manifestEntry)).map((entry) => ({
      ...entry.data_file,
      content: entry.data_file.content ?? CONTENT.data,
      specId: manifest.partition_spec_id,
      status: entry.status,
      // A newly added entry inherits these from its manifest.
      sequence: entry.sequence_number ?? manifest.sequence_number ?? 0n,
      snapshotId: String(entry.snapshot_id ?? manifest.added_snapshot_id),
    }));
  return (await pMap(manifests, read, { concurrency: 8 })).flat();
}
