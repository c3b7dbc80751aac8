// A Delta table's commits, and which of them was the latest at a given time.
import { sumBy } from '../../common/collections';
import { at, hasCode, LakescopeError } from '../../common/errors';
import { clip, plural } from '../../common/format';
import type { Task } from '../../common/task';
import { statIfExists } from '../../storage/files';
import type { AsOf } from '../as-of';
import { describeSchemaChange } from '../declared-changes';
import { amountOf, timeText, type ChangedFile, type History, type TableVersion } from '../history';
import { resolveUri } from '../log-text';
import type { Action, FileAction, Metadata } from './actions';
import { listLog, logPath, readCommit, replayLog, type LogListing } from './log';
import { deltaFields } from './schema';
import type { DeltaState } from './state';

export const infoOf = (actions: Action[]): Record<string, unknown> =>
  actions.find((action) => action.commitInfo)?.commitInfo ?? {};

/** What the commit says goes before its file's time, which a copy of the table loses. */
export async function timeOf(root: string, version: number, actions: Action[]): Promise<number> {
  const { inCommitTimestamp, timestamp } = infoOf(actions);
  const said = [inCommitTimestamp, timestamp].find((time) => typeof time === 'number');
  return said ?? (await statIfExists(logPath(root, version)))?.mtimeMs ?? 0;
}

export async function versionAsOf(root: string, { commits }: LogListing, asOf: AsOf, task: Task): Promise<number> {
  if (asOf.version !== undefined) return Number(asOf.version);
  if (asOf.timeMs === undefined)
    throw new LakescopeError(
      'invalid-argument',
      `"${asOf.text}" is neither a version such as v12 nor a time such as 2024-01-31T13:45.`,
    );
  const timeAt = async (index: number): Promise<number> =>
    timeOf(root, at(commits, index), await readCommit(root, at(commits, index), task));
  let [low, high] = [0, commits.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((await timeAt(middle)) <= asOf.timeMs) low = middle + 1;
    else high = middle;
  }
  if (low > 0) return at(commits, low - 1);
  const first = commits.length > 0 ? ` Its first is of ${timeText(await timeAt(0)) ?? ''}.` : '';
  throw new LakescopeError('not-found', `The table has no version that old.${first}`);
}

const deletedIn = (file: FileAction | undefined): number => file?.deletionVector?.cardinality ?? 0;

function rowsIn(file: FileAction): number | null {
  const stored = /"numRecords"\s*:\s*(\d+)/.exec(file.stats ?? '')?.[1];
  return stored === undefined ? null : Number(stored) - deletedIn(file);
}

/** A file that is removed and added again has only had its deletion vector or its statistics changed. */
function changedFiles(root: string, actions: Action[], before?: DeltaState): ChangedFile[] {
  const byPath = (files: FileAction[]): Map<string, FileAction> =>
    new Map(files.map((file) => [resolveUri(root, file.path), file]));
  const [added, removed] = [
    byPath(actions.flatMap(({ add }) => add ?? [])),
    byPath(actions.flatMap(({ remove }) => remove ?? [])),
  ];
  const earlier = byPath([...(before?.files.values() ?? [])]);
  const entry = (path: string, file: FileAction, change: ChangedFile['change']): ChangedFile => ({
    path,
    change,
    bytes: file.size ?? null,
    rows: rowsIn(file),
  });
  return [
    ...[...added].flatMap(([path, file]): ChangedFile[] => {
      if (!removed.has(path)) return [entry(path, file, 'added')];
      const more = deletedIn(file) - deletedIn(removed.get(path));
      return more === 0
        ? []
        : [{ ...entry(path, file, more > 0 ? 'rows deleted' : 'rows restored'), rows: Math.abs(more) }];
    }),
    ...[...removed].flatMap(([path, file]) =>
      added.has(path) ? [] : entry(path, earlier.get(path) ?? file, 'removed'),
    ),
  ];
}

function metadataChanges(before: Metadata | undefined, after: Metadata): string[] {
  const partitioning = after.partitionColumns.join(', ');
  const keys = new Set([...(before?.configuration.keys() ?? []), ...after.configuration.keys()]);
  return [
    ...(before
      ? describeSchemaChange(deltaFields(before), deltaFields(after))
      : [plural(deltaFields(after).length, 'column')]),
    ...(partitioning === (before?.partitionColumns.join(', ') ?? '')
      ? []
      : [`Partitioned by ${partitioning || 'nothing'}`]),
    ...[...keys]
      .filter((key) => before?.configuration.get(key) !== after.configuration.get(key))
      .map((key) => `${key} is ${after.configuration.get(key) ?? 'unset'}`),
  ];
}

function parametersOf({ operationParameters: parameters }: Record<string, unknown>): string[] {
  return Object.entries(typeof parameters === 'object' && parameters !== null ? parameters : {})
    .map(([name, value]) => [name, typeof value === 'string' ? value : JSON.stringify(value)])
    .filter(
      ([name, text]) =>
        !/^(\[\]|\{\}|null|)$/.test(text ?? '') && !['metadata', 'protocol', 'location'].includes(name ?? ''),
    )
    .map(([name = '', text = '']) => (name === 'description' ? text : `${name}: ${text}`));
}

export async function readDeltaHistory(root: string, task: Task): Promise<History> {
  const listing = await listLog(root);
  const read = (version: string): Promise<Action[]> =>
    listing.commits.includes(Number(version))
      ? readCommit(root, Number(version), task)
      : Promise.reject(new LakescopeError('not-found', `The log has no commit ${version}.`));
  /** Undefined where the log no longer goes back that far. */
  const stateBefore = (version: string, detail: 'listing' | 'whole'): Promise<DeltaState | undefined> =>
    replayLog(root, task, { listing, version: Number(version) - 1, detail }).catch((error: unknown) =>
      hasCode(error, 'not-found', 'damaged') ? undefined : Promise.reject(error as Error),
    );

  async function describe(version: string): Promise<TableVersion> {
    const actions = await read(version);
    const [info, files] = [infoOf(actions), changedFiles(root, actions)];
    const [metadata, protocol] = [
      actions.find((each) => each.metaData)?.metaData,
      actions.find((each) => each.protocol)?.protocol,
    ];
    const text = (value: unknown): string | null => (typeof value === 'string' ? clip(value, 100) : null);
    const of = (change: ChangedFile['change']): ChangedFile[] => files.filter((file) => file.change === change);
    const byVectors = (change: 'rows deleted' | 'rows restored'): string[] =>
      of(change).length > 0
        ? [
            `${plural(
              sumBy(of(change), (file) => file.rows ?? 0),
              'row',
            )} ${change.slice(5)} in ${plural(of(change).length, 'file')}`,
          ]
        : [];
    return {
      version,
      previous: version === '0' ? null : String(Number(version) - 1),
      committedAt: timeText(await timeOf(root, Number(version), actions)),
      operation: text(info.operation) ?? 'unknown',
      engine: text(info.engineInfo) ?? text(info.clientVersion),
      changesRows: actions.some(({ add, remove }) => (add ?? remove) && (add ?? remove)?.dataChange !== false),
      added: amountOf(of('added')),
      removed: amountOf(of('removed')),
      details: [
        ...parametersOf(info),
        ...byVectors('rows deleted'),
        ...byVectors('rows restored'),
        ...(metadata ? metadataChanges((await stateBefore(version, 'listing'))?.metadata, metadata) : []),
        ...(protocol?.writerFeatures?.length ? [`Features: ${protocol.writerFeatures.join(', ')}`] : []),
      ].map((detail) => clip(detail, 300)),
      refs: [],
    };
  }

  return {
    versions: listing.commits.map(String).reverse(),
    current: String(listing.latest),
    describe,
    changedFiles: async (version) => {
      const actions = await read(version);
      // A remove does not repeat its file's row count.
      return changedFiles(
        root,
        actions,
        actions.some(({ remove }) => remove) ? await stateBefore(version, 'whole') : undefined,
      );
    },
  };
}
