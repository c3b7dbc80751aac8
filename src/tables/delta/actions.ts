// Delta's log actions, from JSON commits and Parquet checkpoints alike.
import { LRUCache } from 'lru-cache';
import * as z from 'zod/mini';
import type { Task } from '../../common/task';
import { forEachRecord } from '../../parquet/records';
import { readWholeFile } from '../../storage/files';
import { checked, parseJson } from '../log-text';

// A checkpoint's cells are exact text, and its maps are lists of pairs.
const number = z.pipe(z.union([z.number(), z.string()]), z.pipe(z.transform(Number), z.number()));
const integer = z.pipe(number, z.int().check(z.minimum(0)));
const pairs = z.array(z.object({ key: z.string(), value: z.nullable(z.string()) }));
// As pairs, since a record's schema would drop a key named __proto__.
const asPairs = (map: unknown): unknown =>
  typeof map === 'object' && !Array.isArray(map)
    ? Object.entries(map ?? {}).map(([key, value]: [string, unknown]) => ({ key, value }))
    : (map ?? []);
const textMap = z.pipe(
  z.pipe(z.transform(asPairs), pairs),
  z.transform((map) => new Map(map.map(({ key, value }) => [key, value]))),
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

/** The files of a partition share one map, which nothing changes. */
const knownValues = new LRUCache<string, FileAction['partitionValues']>({ max: 1000 });

function plainValues(stored: unknown): FileAction['partitionValues'] | undefined {
  if (typeof stored !== 'object' || stored === null) return undefined;
  const text = JSON.stringify(stored);
  if (!knownValues.has(text)) knownValues.set(text, z.safeParse(textMap, stored).data);
  return knownValues.get(text);
}

/** Most of a log is plain adds, and checking each by the schema would take most of the time to list a table. */
function plainAdd(add: unknown): Action | undefined {
  const { path, partitionValues: stored, deletionVector: vector } = Object(add) as Record<string, unknown>;
  const partitionValues = typeof path === 'string' && (vector ?? null) === null && plainValues(stored);
  return partitionValues ? { add: { path, partitionValues } } : undefined;
}

function actionOf(stored: unknown, detail: Detail): Action {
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
  const stored = parseJson(exact, WHAT);
  const { add, ...others } = Object(stored) as Record<string, unknown>;
  const isPlain = detail === 'listing' && Object.keys(others).length === 0;
  return (isPlain ? plainAdd(add) : undefined) ?? actionOf(stored, detail);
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
    (kind, record) =>
      actions.push(
        (detail === 'listing' && kind === 'add' ? plainAdd(record) : undefined) ?? actionOf({ [kind]: record }, detail),
      ),
  );
  return actions;
}
