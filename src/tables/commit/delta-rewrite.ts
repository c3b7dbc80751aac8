// A rewrite of a Delta table: one commit that removes some files and adds others. The old ones stay where they are until vacuum.
import fs from 'node:fs';
import * as z from 'zod/mini';
import { at, hasCode, LakescopeError } from '../../common/errors';
import { fileInfo } from '../../storage/files';
import type { Action } from '../delta/actions';
import { removalOf, type LogWriter } from '../delta/log-writer';
import { relativePath } from '../scan';
import type { StepHook } from './apply';
import { additionsOf, liveFiles, placeFiles, removePlaced, type NewDeltaFile } from './delta-files';
import { FORMAT_VERSION, rewriteRecord } from './journal';
import type { Rewrite } from './rewrite';
import type { TableWriter } from './writer';

const OPERATIONS = { optimize: 'OPTIMIZE', compact: 'OPTIMIZE', retain: 'DELETE', archive: 'WRITE', undo: 'RESTORE' };

/** As a commit's `commitInfo` has it. */
export const loggedRewrite = z.omit(rewriteRecord, { swaps: true, id: true });
export type LoggedRewrite = z.infer<typeof loggedRewrite>;

/** Returns the new version. */
export async function logRewrite(
  log: LogWriter,
  { operation, description, undoes, archive }: Pick<Rewrite, 'operation' | 'description' | 'undoes' | 'archive'>,
  after: number,
  actions: Action[],
): Promise<number> {
  const record: LoggedRewrite = {
    formatVersion: FORMAT_VERSION,
    kind: 'rewrite',
    committedAt: new Date().toISOString(),
    operation,
    description,
    undoes,
    archive,
  };
  const version = await log.commit({
    after,
    actions,
    operation: OPERATIONS[operation],
    parameters: { description },
    record,
  });
  await log.checkpointIfDue();
  return version;
}

export async function commitToLog(
  writer: TableWriter,
  log: LogWriter,
  rewrite: Rewrite,
  onStep: StepHook,
): Promise<number> {
  const { root } = log;
  const { exchanges, basedOn = log.version } = rewrite;
  const live = liveFiles(root, log.requireState());
  const gone = (file: string): LakescopeError =>
    new LakescopeError(
      'changed',
      `Nothing was changed, because another writer replaced ${relativePath(root, file)} while the job ran. Run it again.`,
    );
  const [removals, files]: [Action[], NewDeltaFile[]] = [[], []];
  for (const { add, retire } of exchanges) {
    const inputs = retire.map(({ path: file, version }) => {
      const [action, stats] = [live.get(file), fs.statSync(file, { throwIfNoEntry: false })];
      if (action && stats && fileInfo(stats).version === version) return action;
      throw gone(file);
    });
    for (const input of inputs) removals.push(removalOf(input, rewrite.operation === 'retain'));
    for (const { staged, path, isReencoded = false } of add)
      files.push({
        staged,
        path: relativePath(root, path),
        partitionValues: at(inputs, 0).partitionValues,
        knowsNaN: isReencoded,
      });
  }
  const actions = [...removals, ...(await additionsOf(files, log.requireState().metadata, false))];
  await placeFiles(
    root,
    files.map((file) => ({ ...file, staged: relativePath(root, file.staged) })),
    onStep,
  );
  try {
    onStep('log');
    await writer.lock.requireHeld();
    return await logRewrite(log, rewrite, basedOn, actions);
  } catch (error) {
    // After any other failure the commit may be there all the same. Vacuum can tell.
    if (hasCode(error, 'changed', 'locked', 'refused')) await removePlaced(root, files);
    throw error;
  }
}
