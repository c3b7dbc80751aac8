// Delta's log actions, from JSON commits and Parquet checkpoints alike.
import * as z from 'zod/mini';
import type { Task } from '../../common/task';
import { forEachRecord } from '../../parquet/records';
import { readWholeFile } from '../../storage/files';
import { checked, parseJson } from '../log-text';

// A checkpoint's cells are exact text, and its maps are lists of pairs.
const number = z.pipe(z.union([z.number(), z.string()]), z.pipe(z.transform(Number), z.number()));
const integer = z.pipe(number, z.int().check(z.minimum(0)));
const pairs = z.array(z.object({ key: z.string(), value: z.nullable(z.string()) }));
const textMap = z.pipe(
  z.nullish(z.union([z.record(z.string(), z.nullable(z.string())), pairs])),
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
const listedFile = z.object({ path: z.string(), partitionValues: textMap, deletionVector: z.nullish(deletionVector) });
const fileAction = z.extend(listedFile, {
  size: z.nullish(number),
  dataChange: z.nullish(z.boolean()),
  modificationTime: z.nullish(number),
  deletionTimestamp: z.nullish(number),
  extendedFileMetadata: z.nullish(z.boolean()),
  stats: z.nullish(z.string()),
  tags: z.optional(textMap),
});
const metaData = z.object({
  id: z.nullish(z.string()),
  name: z.nullish(z.string()),
  description: z.nullish(z.string()),
  format: z.nullish(z.object({ provider: z.nullish(z.string()), options: textMap })),
  schemaString: z.string(),
  partitionColumns: z.array(z.string()),
  createdTime: z.nullish(number),
  configuration: textMap,
});
const protocol = z.object({
  minReaderVersion: integer,
  minWriterVersion: z.nullish(integer),
  readerFeatures: z.nullish(z.array(z.string())),
  writerFeatures: z.nullish(z.array(z.string())),
});
const sidecar = z.object({ path: z.string() });
// Some writers count in nanoseconds, so a version stays text.
const txn = z.object({ appId: z.string(), version: z.string(), lastUpdated: z.nullish(number) });
const domainMetadata = z.object({ domain: z.string(), configuration: z.string(), removed: z.boolean() });

/** What listing a table's files takes, and all that there is. */
const SHAPES = {
  listing: { add: listedFile, remove: listedFile, metaData, protocol, sidecar },
  whole: { add: fileAction, remove: fileAction, metaData, protocol, sidecar, txn, domainMetadata },
};

export type Detail = keyof typeof SHAPES;
export type DeletionVector = z.infer<typeof deletionVector>;
export type FileAction = z.infer<typeof fileAction>;
export type Metadata = z.infer<typeof metaData>;
export type Protocol = z.infer<typeof protocol>;
export type Transaction = z.infer<typeof txn>;
export type Domain = z.infer<typeof domainMetadata>;
export type Action = { [Kind in keyof typeof SHAPES.whole]?: z.infer<(typeof SHAPES.whole)[Kind]> } & {
  /** Its content is each writer's own choice. */
  commitInfo?: Record<string, unknown>;
};

const WHAT = 'Delta log entry';
const anyObject = z.looseObject({});

/** Most of a log is plain adds, and checking those by the schema would take most of the time to list a table. */
function plainAdd(stored: unknown): FileAction | undefined {
  const { add } = Object(stored) as { add?: Record<string, unknown> | null };
  if (
    !add ||
    typeof add.path !== 'string' ||
    (add.deletionVector ?? null) !== null ||
    Object.keys(stored as object).length > 1
  )
    return undefined;
  const values = add.partitionValues;
  if (typeof values !== 'object' || values === null) return undefined;
  const entries = Array.isArray(values)
    ? values.map((pair: Record<string, unknown> | null) => [pair?.key, pair?.value])
    : Object.entries(values);
  const isText = entries.every(
    ([key, value]) => typeof key === 'string' && (typeof value === 'string' || value === null),
  );
  return isText ? { path: add.path, partitionValues: new Map(entries as [string, string | null][]) } : undefined;
}

function actionOf(stored: unknown, detail: Detail): Action {
  const add = detail === 'listing' && plainAdd(stored);
  if (add) return { add };
  const shapes: Partial<Record<string, z.ZodMiniType>> = SHAPES[detail];
  const action: Record<string, unknown> = {};
  for (const [kind, value] of Object.entries(checked(anyObject, stored, WHAT))) {
    if (value === null) continue;
    if (kind === 'commitInfo' && typeof value === 'object') action[kind] = value;
    const shape = Object.hasOwn(shapes, kind) ? shapes[kind] : undefined;
    if (shape) action[kind] = checked(shape, value, WHAT, kind);
  }
  return action;
}

export function parseAction(line: string, detail: Detail): Action {
  const exact = /^\s*\{\s*"txn"/.test(line) ? line.replace(/([{,]\s*"version"\s*:\s*)(-?\d+)/, '$1"$2"') : line;
  return actionOf(parseJson(exact, WHAT), detail);
}

export function actionText(action: Action): string {
  const text = JSON.stringify(action, (key, value: unknown) =>
    value instanceof Map
      ? key === 'tags' && value.size === 0
        ? undefined
        : (Object.fromEntries(value) as unknown)
      : value,
  );
  return action.txn ? text.replace(/([{,]"version":)"(-?\d+)"/, '$1$2') : text;
}

export async function readActions(file: string, detail: Detail, task: Task): Promise<Action[]> {
  await task.checkpoint();
  if (file.endsWith('.json')) {
    const lines = (await readWholeFile(file)).toString('utf8').split('\n');
    return lines.filter((line) => line.trim() !== '').map((line) => parseAction(line, detail));
  }
  // A checkpoint's removes are only tombstones for vacuum.
  const wanted = Object.entries(SHAPES[detail]).filter(([kind]) => detail === 'whole' || kind !== 'remove');
  const actions: Action[] = [];
  await forEachRecord(
    file,
    new Map(wanted.map(([kind, { shape }]) => [kind, Object.keys(shape)])),
    task,
    (kind, record) => actions.push(actionOf({ [kind]: record }, detail)),
  );
  return actions;
}
