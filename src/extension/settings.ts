import * as vscode from 'vscode';
import type { SizeSettings } from '../advisor/compaction-estimate';
import { LakescopeError } from '../common/errors';
import { parseSize } from '../common/format';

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

export function smallFileBytes(): number {
  return size('smallFileSize');
}

export function sizeSettings(): SizeSettings {
  return { smallFileBytes: smallFileBytes(), targetFileBytes: size('targetFileSize') };
}
