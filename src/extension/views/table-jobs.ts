// The jobs of the Optimize and Import views that change a table.
import * as vscode from 'vscode';
import type { CallOptions } from '../../api/supervisor';
import type { MethodName, Params, Subject } from '../../api/types';
import { cancelled } from '../../common/errors';
import { formatBytes, formatCount, MB, plural } from '../../common/format';
import path from '../../storage/paths';
import type { Jobs } from '../jobs';
import { requireTrust } from '../pipelines/runner';
import { sizeSettings, workspaceOf } from '../settings';

const WRITERS: MethodName[] = ['optimize', 'undo', 'vacuum', 'retain', 'importFiles'];

export const changesTables = (method: MethodName): boolean => WRITERS.includes(method);

/** What the editor adds to the view's parameters. */
export function editorParams(
  method: MethodName,
  params: { files?: number; archive?: string },
  subject: Subject,
): object {
  const { targetFileBytes } =
    method === 'optimize' || method === 'planOptimize' ? sizeSettings() : { targetFileBytes: undefined };
  return {
    // Only a size that was asked for splits large files, and the default was not.
    ...(params.files === undefined && targetFileBytes !== 128 * MB && { targetFileBytes }),
    ...params,
    archive: params.archive === undefined ? undefined : path.resolve(path.dirname(subject.path), params.archive),
    lake: workspaceOf(subject.path),
  };
}

/** The table's folder is typed from the workspace, or else from beside the source. */
export function importParams(params: { destination?: string }, { path: source }: Subject): object {
  const lake =
    workspaceOf(source) ?? vscode.workspace.workspaceFolders?.find(({ uri }) => uri.scheme === 'file')?.uri.fsPath;
  const destination =
    params.destination === undefined ? undefined : path.resolve(lake ?? path.dirname(source), params.destination);
  return { ...params, destination, deadLetters: undefined, lake: destination && workspaceOf(destination) };
}

/** The one step that cannot be taken back is asked about once more. */
async function confirmVacuum(jobs: Jobs, params: Params<'vacuum'>): Promise<void> {
  const { files, bytes, expired, delta } = await jobs.run('Reading the history', 'planVacuum', params);
  const detail = [
    `This frees ${formatBytes(bytes)}, and ${plural(expired.length, 'rewrite')} can then no longer be undone.`,
    delta && 'The versions that used them can no longer be read.',
    delta?.unknownFiles && `The log does not know ${formatCount(delta.unknownFiles)} of them.`,
    params.allowShortRetention &&
      "This is sooner than the table's own retention: a query that still reads an older version will fail.",
  ]
    .filter(Boolean)
    .join(' ');
  const question = `Delete ${plural(files, delta ? 'unused file' : 'retired file')} for good?`;
  if ((await vscode.window.showWarningMessage(question, { modal: true, detail }, 'Delete')) !== 'Delete')
    throw cancelled();
}

export async function runTableJob(
  jobs: Jobs,
  title: string,
  method: MethodName,
  params: Params<MethodName>,
  options: CallOptions,
): Promise<unknown> {
  requireTrust();
  if (method === 'vacuum') await confirmVacuum(jobs, params as Params<'vacuum'>);
  return jobs.runAlone(title, method, params, options);
}
