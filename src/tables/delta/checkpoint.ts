// Writing a classic checkpoint: the whole state of a table in one Parquet file.
import fs from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import type { ParquetWriteOptions } from 'hyparquet-writer';
import { LakescopeError } from '../../common/errors';
import type { Task } from '../../common/task';
import { createOnce, writeAtomically } from '../../storage/durable';
import path from '../../storage/paths';
import { DELTA_LOG } from '../markers';
import { readActions, type Action } from './actions';
import { logPath } from './log';
import { fileRetentionHours, isOn } from './protocol';
import type { DeltaState } from './state';

type SchemaElement = NonNullable<ParquetWriteOptions['schema']>[number];
type Layout = 'text' | 'int' | 'long' | 'boolean' | 'texts' | 'map' | { [field: string]: Layout };

const deletionVector: Layout = {
  storageType: 'text',
  pathOrInlineDv: 'text',
  offset: 'int',
  sizeInBytes: 'int',
  cardinality: 'long',
};
const file = {
  path: 'text',
  partitionValues: 'map',
  size: 'long',
  dataChange: 'boolean',
  tags: 'map',
  deletionVector,
} as const;
const LAYOUTS = {
  txn: { appId: 'text', version: 'long', lastUpdated: 'long' },
  add: { ...file, modificationTime: 'long', stats: 'text' },
  remove: { ...file, deletionTimestamp: 'long', extendedFileMetadata: 'boolean' },
  metaData: {
    ...{ id: 'text', name: 'text', description: 'text', format: { provider: 'text', options: 'map' } },
    ...{ schemaString: 'text', partitionColumns: 'texts', configuration: 'map', createdTime: 'long' },
  },
  protocol: { minReaderVersion: 'int', minWriterVersion: 'int', readerFeatures: 'texts', writerFeatures: 'texts' },
  domainMetadata: { domain: 'text', configuration: 'text', removed: 'boolean' },
} satisfies Record<string, Layout>;
const KINDS = Object.keys(LAYOUTS) as (keyof typeof LAYOUTS)[];

function elementsOf(
  name: string,
  layout: Layout,
  repetition_type: 'OPTIONAL' | 'REQUIRED' = 'OPTIONAL',
): SchemaElement[] {
  const own = { name, repetition_type };
  if (layout === 'text') return [{ ...own, type: 'BYTE_ARRAY', converted_type: 'UTF8' }];
  if (layout === 'int' || layout === 'long' || layout === 'boolean')
    return [{ ...own, type: ({ int: 'INT32', long: 'INT64', boolean: 'BOOLEAN' } as const)[layout] }];
  if (layout === 'texts')
    return [
      { ...own, converted_type: 'LIST', num_children: 1 },
      { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
      ...elementsOf('element', 'text'),
    ];
  if (layout === 'map')
    return [
      { ...own, converted_type: 'MAP', num_children: 1 },
      { name: 'key_value', repetition_type: 'REPEATED', num_children: 2 },
      ...elementsOf('key', 'text', 'REQUIRED'),
      ...elementsOf('value', 'text'),
    ];
  const fields = Object.entries(layout);
  return [{ ...own, num_children: fields.length }, ...fields.flatMap(([field, inner]) => elementsOf(field, inner))];
}

/** Only what the layout has, as the writer takes it. */
function storedAs(value: unknown, layout: Layout): unknown {
  if (value === undefined || value === null) return null;
  if (layout === 'long') return BigInt(typeof value === 'number' ? Math.trunc(value) : (value as string));
  if (typeof layout === 'string') return value;
  return Object.fromEntries(
    Object.entries(layout).map(([field, inner]) => [field, storedAs((value as Record<string, unknown>)[field], inner)]),
  );
}

function actionsOf(state: DeltaState): Action[] {
  const expiredAt = Date.now() - fileRetentionHours(state.metadata) * 3_600_000;
  const tombstones = [...state.tombstones.values()].filter(
    ({ deletionTimestamp }) => (deletionTimestamp ?? 0) >= expiredAt,
  );
  return [
    ...[...state.transactions.values()].map((txn) => ({ txn })),
    ...[...state.files.values()].map((add) => ({ add: { ...add, tags: add.tags ?? new Map(), dataChange: false } })),
    ...tombstones.map((remove) => ({ remove: { ...remove, tags: remove.tags ?? new Map(), dataChange: false } })),
    { metaData: state.metadata },
    { protocol: state.protocol },
    ...[...state.domains.values()].filter(({ removed }) => !removed).map((domainMetadata) => ({ domainMetadata })),
  ];
}

export function whyNoCheckpoint({ metadata }: DeltaState): string | undefined {
  const wantsStruct =
    isOn(metadata, 'delta.checkpoint.writeStatsAsStruct') ||
    metadata.configuration.get('delta.checkpoint.writeStatsAsJson')?.toLowerCase() === 'false';
  return wantsStruct
    ? "The table's settings ask for statistics as structs in its checkpoints, which Lakescope does not write."
    : undefined;
}

/** `state` must be of the whole log. Readers trust a checkpoint over the log, so it is read back before it gets its name. */
export async function writeCheckpoint(
  root: string,
  state: DeltaState,
  task: Task,
): Promise<{ actions: number; bytes: number }> {
  const { parquetWriteBuffer } = await import('hyparquet-writer');
  const actions = actionsOf(state);
  const rowsOf = (some: Action[]): unknown[][] =>
    KINDS.map((kind) => some.map((action) => storedAs(action[kind], LAYOUTS[kind])));
  const rows = rowsOf(actions);
  const bytes = Buffer.from(
    parquetWriteBuffer({
      schema: [
        { name: 'checkpoint', num_children: KINDS.length },
        ...KINDS.flatMap((kind) => elementsOf(kind, LAYOUTS[kind])),
      ],
      columnData: KINDS.map((name, index) => ({ name, data: rows[index] ?? [], offsetIndex: false })),
      rowGroupSize: 100_000,
      statistics: false,
    }),
  );
  await createOnce(logPath(root, state.version, 'checkpoint.parquet'), bytes, async (written) => {
    if (isDeepStrictEqual(rowsOf(await readActions(written, 'whole', task)), rows)) return;
    throw new LakescopeError('unbalanced', 'No checkpoint was written, because it failed verification.');
  });
  const pointer = path.join(root, DELTA_LOG, '_last_checkpoint');
  const pointedAt = /"version"\s*:\s*(\d+)/.exec(await fs.readFile(pointer, 'utf8').catch(() => ''))?.[1];
  if (Number(pointedAt ?? -1) < state.version)
    await writeAtomically(pointer, JSON.stringify({ version: state.version, size: actions.length }));
  state.checkpointVersion = state.version;
  return { actions: actions.length, bytes: bytes.length };
}
