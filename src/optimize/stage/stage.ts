// Writing and verifying the new files of all groups.
import pMap from 'p-map';
import { groupBy, sumBy } from '../../common/collections';
import { cancelled } from '../../common/errors';
import { Task } from '../../common/task';
import { syncFile } from '../../storage/durable';
import path from '../../storage/paths';
import { STAGED_EXTENSION } from '../../tables/commit/commit';
import type { Group } from '../group';
import { threadsFor } from '../sizing';
import type { NewFile, Staging } from './context';
import { merge } from './merge';
import { reencode } from './reencode';

/** While DuckDB encodes one small group, the files of others can be read and checked. */
const CONCURRENT_GROUPS = 3;
const CONCURRENT_ON_SPARK = 16;

export function pathsIn(folder: string): () => string {
  let made = 0;
  return () => path.join(folder, `${made++}.${STAGED_EXTENSION}`);
}

export async function stageGroup(group: Group, staging: Staging): Promise<NewFile[]> {
  if (group.strategy === 'merge') return merge(group, staging);
  return staging.spark
    ? (await import('../on-spark/reencode')).reencodeOnSpark(group, staging, staging.spark)
    : reencode(group, staging);
}

/** For each group, its new files. It returns or throws only once all work has stopped. */
export async function stageGroups(groups: Group[], staging: Staging): Promise<Map<Group, NewFile[]>> {
  const weightOf = (group: Group): number => sumBy(group.files, (file) => file.bytes);
  const total = sumBy(groups, weightOf);
  const failed = new AbortController();
  const signal = AbortSignal.any([staging.task.signal, failed.signal]);
  const staged = new Map<Group, NewFile[]>();
  const progress = new Map<Group, number>();
  let done = 0;
  let synced: Promise<unknown> = Promise.resolve();
  // The commit syncs them too, and then has little to wait for. A system reports a failed sync only once.
  const syncSoon = (files: string[]): void => {
    synced = synced
      .then(() => pMap(files, (file) => syncFile(file), { concurrency: 2 }))
      .catch((error: unknown) => failed.abort(error));
  };

  const stageOne = async (group: Group): Promise<void> => {
    if (signal.aborted) return;
    const task = new Task(signal, ({ message, done: part = 0, total: whole }) => {
      // A group's steps each start from nothing, and the bar must not go back.
      progress.set(group, Math.max(progress.get(group) ?? 0, whole ? (0.9 * weightOf(group) * part) / whole : 0));
      staging.task.report(
        groups.length > 1 ? 'Rewriting' : message,
        done + sumBy(progress.values(), (bytes) => bytes),
        total,
      );
    });
    const onWritten = (files: string[]): void => {
      staging.onWritten?.(files);
      // Verifying a merge only reads, so the disk can take its files meanwhile.
      if (group.strategy === 'merge') syncSoon(files);
    };
    await stageGroup(group, { ...staging, task, onWritten }).then(
      (files) => {
        staged.set(group, files);
        if (group.strategy !== 'merge') syncSoon(files.map((file) => file.path));
      },
      (error: unknown) => failed.abort(error),
    );
    progress.delete(group);
    staging.task.report('Rewriting', (done += weightOf(group)), total);
  };
  const needsAllMemory = (group: Group): boolean =>
    !staging.spark &&
    sumBy(group.files, (file) => sumBy(file.rowGroups, (each) => each.memoryBytes)) >
      staging.settings.memoryLimit / (8 * CONCURRENT_GROUPS);
  const { true: large = [], false: small = [] } = Object.fromEntries(
    groupBy(groups, (group) => String(needsAllMemory(group))),
  );
  const sharesEngine = small.filter((group) => group.strategy === 're-encode').length > 1;
  const threads = threadsFor(staging.settings);
  const useThreads = (count: number): Promise<number> =>
    staging.engine.withBareSession(staging.task, (session) => session.run(`SET threads = ${count}`));
  // Each query has a thread of its own, which spins while DuckDB's other threads do its work.
  if (sharesEngine) await useThreads(Math.max(1, threads - CONCURRENT_GROUPS));
  await pMap(small, stageOne, { concurrency: staging.spark ? CONCURRENT_ON_SPARK : CONCURRENT_GROUPS });
  if (sharesEngine) await useThreads(threads);
  for (const group of large) await stageOne(group);
  await synced;
  if (staging.task.signal.aborted) throw cancelled();
  if (failed.signal.aborted) throw failed.signal.reason;
  return staged;
}
