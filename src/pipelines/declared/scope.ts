// Which of its source's files a run has to read.
import path from 'node:path';
import { at } from '../../common/errors';
import { partitionValues } from '../../tables/partitions';
import type { SourceFile } from '../sources/dataset';
import type { Checkpoint } from './checkpoint';
import type { Pipeline } from './order';
import type { Listing } from './source';

export type Mode = NonNullable<Pipeline['mode']> | 'cdc';

export interface Scope {
  files: SourceFile[];
  /** Read before, and now gone or changed. */
  gone: string[];
  /** Where only some partitions are worked out again, the columns that tell them. */
  partitionKey?: string[];
}

export const mainSource = ({ sources }: Pipeline): [name: string, settings: Pipeline['sources'][string]] =>
  at(Object.entries(sources), 0);

export function modeOf(pipeline: Pipeline): Mode {
  return pipeline.cdc
    ? 'cdc'
    : (pipeline.mode ?? (mainSource(pipeline)[1].incremental && !pipeline.window ? 'append' : 'full'));
}

/** Whether each of the source's rows is taken once. Otherwise it is read again, whole or by partitions. */
export function takesNewRows(pipeline: Pipeline): boolean {
  return (
    pipeline.cdc !== undefined || (modeOf(pipeline) === 'append' && mainSource(pipeline)[1].incremental !== undefined)
  );
}

/** Undefined if there is nothing new. `again` are files to read although they have not changed. */
export function scopeOf(
  pipeline: Pipeline,
  { files, table }: Listing,
  before: Checkpoint | undefined,
  digest: string,
  again: Set<string>,
): Scope | undefined {
  const known = new Map(before?.files.filter(([name]) => !again.has(name)));
  const [fresh, current] = [
    files.filter((file) => known.get(file.name) !== file.version),
    new Map(files.map((file) => [file.name, file.version])),
  ];
  const gone = (before?.files ?? [])
    .filter(([name, version]) => current.get(name) !== version || again.has(name))
    .map(([name]) => name);
  if (takesNewRows(pipeline)) return fresh.length > 0 ? { files: fresh, gone } : undefined;
  if (!mainSource(pipeline)[1].incremental || before?.digest !== digest) return { files, gone };
  if (fresh.length + gone.length === 0) return undefined;

  const partitionKey =
    table?.partitionColumns.filter((name) => pipeline.outputs.every((output) => output.partitionBy.includes(name))) ??
    [];
  const keyOf = (name: string): (string | null | undefined)[] =>
    partitionKey.map((column) =>
      partitionValues(
        path.posix
          .dirname(name)
          .split('/')
          .filter((part) => part.includes('='))
          .join('/'),
      ).get(column),
    );
  const changed = [...fresh.map(({ name }) => name), ...gone].map(keyOf);
  if (modeOf(pipeline) === 'full' || partitionKey.length === 0 || changed.some((key) => key.includes(undefined)))
    return { files, gone };
  const touched = new Set(changed.map((key) => JSON.stringify(key)));
  return { files: files.filter(({ name }) => touched.has(JSON.stringify(keyOf(name)))), gone, partitionKey };
}
