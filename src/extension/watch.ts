import path from 'node:path';
import * as vscode from 'vscode';
import { hasParquetExtension, isHidden } from '../tables/names';

const SETTLE_MS = 400;
const LOG_FOLDERS = ['_delta_log', '_spark_metadata', '.hoodie', 'metadata'];

/** Whether an event on this path, relative to the watched folder, can change what a scan finds. */
function affectsTables(relative: string, contentOnly: boolean): boolean {
  const segments = relative.split(path.sep);
  const name = segments.at(-1) ?? '';
  const skipped = segments.findIndex((segment) => isHidden(segment, true) || LOG_FOLDERS.includes(segment));
  if (skipped >= 0) return LOG_FOLDERS.includes(segments[skipped] ?? '') || name === '_SUCCESS';
  // What was created or deleted may be a folder full of data, whatever its name.
  return !contentOnly || hasParquetExtension(name) || !name.includes('.');
}

function watch(
  pattern: vscode.RelativePattern,
  matters: (file: string, contentOnly: boolean) => boolean,
  onChange: () => void,
): vscode.Disposable {
  const watcher = vscode.workspace.createFileSystemWatcher(pattern);
  let timer: NodeJS.Timeout | undefined;
  const listener = (contentOnly: boolean) => (uri: vscode.Uri) => {
    if (!matters(uri.fsPath, contentOnly)) return;
    // Not restarted by later events, or a steady writer would put the update off for ever.
    timer ??= setTimeout(() => {
      timer = undefined;
      onChange();
    }, SETTLE_MS);
  };
  watcher.onDidCreate(listener(false));
  watcher.onDidDelete(listener(false));
  watcher.onDidChange(listener(true));
  return new vscode.Disposable(() => {
    clearTimeout(timer);
    watcher.dispose();
  });
}

export function watchFolder(folder: string, onChange: () => void): vscode.Disposable {
  const pattern = new vscode.RelativePattern(vscode.Uri.file(folder), '**/*');
  return watch(pattern, (file, contentOnly) => affectsTables(path.relative(folder, file), contentOnly), onChange);
}

/** A file's name is not used as the pattern, because `[` or `*` in it would be read as a glob. */
export function watchFile(file: string, onChange: () => void): vscode.Disposable {
  const pattern = new vscode.RelativePattern(vscode.Uri.file(path.dirname(file)), '*');
  return watch(pattern, (changed) => path.relative(file, changed) === '', onChange);
}
