// The parts of Delta's log actions that reading needs, from JSON commits and Parquet checkpoints alike.
import * as z from 'zod/mini';
import type { Task } from '../../common/task';
import { forEachRecord } from '../../parquet/records';
import { readWholeFile } from '../../storage/files';
import { checked, parseJson } from '../log-text';

// A checkpoint's cells are exact text, and its maps are lists of pairs.
const integer = z.pipe(z.union([z.number(), z.string()]), z.pipe(z.transform(Number), z.int().check(z.minimum(0))));
const pairs = z.array(z.object({ key: z.string(), value: z.nullable(z.string()) }));
const textMap = z.pipe(
  z.nullish(z.union([pairs, z.record(z.string(), z.nullable(z.string()))])),
  z.transform(
    (map) => new Map(Array.isArray(map) ? map.map(({ key, value }) => [key, value]) : Object.entries(map ?? {})),
  ),
);

const deletionVector = z.object({
  storageType: z.string(),
  pathOrInlineDv: z.string(),
  offset: z.nullish(integer),
  sizeInBytes: integer,
  cardinality: integer,
});
const fileAction = z.object({ path: z.string(), partitionValues: textMap, deletionVector: z.nullish(deletionVector) });
const metaData = z.object({ schemaString: z.string(), partitionColumns: z.array(z.string()), configuration: textMap });
const protocol = z.object({ minReaderVersion: integer, readerFeatures: z.nullish(z.array(z.string())) });
const sidecar = z.object({ path: z.string() });
const action = z.object({
  add: z.nullish(fileAction),
  remove: z.nullish(fileAction),
  metaData: z.nullish(metaData),
  protocol: z.nullish(protocol),
  sidecar: z.nullish(sidecar),
});

export type DeletionVector = z.infer<typeof deletionVector>;
export type FileAction = z.infer<typeof fileAction>;
export type Metadata = z.infer<typeof metaData>;
export type Protocol = z.infer<typeof protocol>;
export type Action = z.infer<typeof action>;

/** A checkpoint's removes are only tombstones for vacuum, so they are not read. */
const CHECKPOINT_COLUMNS = new Map(
  Object.entries({ add: fileAction, metaData, protocol, sidecar }).map(([name, { shape }]) => [
    name,
    Object.keys(shape),
  ]),
);

export async function readActions(file: string, task: Task): Promise<Action[]> {
  await task.checkpoint();
  const what = 'Delta log entry';
  if (file.endsWith('.json')) {
    const lines = (await readWholeFile(file)).toString('utf8').split('\n');
    return lines.filter((line) => line.trim() !== '').map((line) => checked(action, parseJson(line, what), what));
  }
  const actions: Action[] = [];
  await forEachRecord(file, CHECKPOINT_COLUMNS, task, (column, record) =>
    actions.push(checked(action, { [column]: record }, what)),
  );
  return actions;
}
