import * as vscode from 'vscode';
import type { SizeSettings } from '../advisor/compaction-estimate';
import { LakescopeError } from '../common/errors';
import { parseSize } from '../common/format';
import { isRemote } from '../storage/paths';

export const SECTION = 'lakescope';

function size(name: string): number {
  const value = vscode.workspace.getConfiguration(SECTION).get<unknown>(name);
  const bytes = typeof value === 'string' || typeof value === 'number' ? parseSize(String(value)) : undefined;
  if (bytes !== undefined) return bytes;
  throw new LakescopeError(
    'invalid-argument',
    `The setting ${SECTION}.${name} is ${JSON.stringify(value)}. Give a size such as "128MB".`,
  );
}

/** For the tree, which falls back on the default: a mistyped setting is for the report to complain about. */
export function smallFileBytes(): number | undefined {
  return parseSize(String(vscode.workspace.getConfiguration(SECTION).get<unknown>('smallFileSize')));
}

export function sizeSettings(): SizeSettings {
  return { smallFileBytes: size('smallFileSize'), targetFileBytes: size('targetFileSize') };
}

export const workspaceOf = (location: string): string | undefined =>
  isRemote(location) ? undefined : vscode.workspace.getWorkspaceFolder(vscode.Uri.file(location))?.uri.fsPath;
