import * as vscode from 'vscode';
import path from '../storage/paths';
import { hasParquetExtension, isHidden } from '../tables/names';

const SETTLE_MS = 400;
const LOG_FOLDERS = ['_delta_log', '_spark_metadata', '.hoodie', 'metadata'];
const RESULT_PARTS = ['batch_index', 'final_index', 'lakescope.yaml'];

/** Whether an event on this path, relative to the watched folder, can change what a scan finds. */
function affectsTables(relative: string, contentOnly: boolean): boolean {
  const segments = relative.split(path.sep);
  const name = segments.at(-1) ?? '';
  const skipped = segments.findIndex((segment) => isHidden(segment, true) || LOG_FOLDERS.includes(segment));
  if (skipped >= 0) return LOG_FOLDERS.includes(segments[skipped] ?? '') || ['_SUCCESS', 'head.json'].includes(name);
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

/** Makes a watcher of all that is below a folder. `matters` is given the path within it. */
function below(matters: typeof affectsTables): (folder: string, onChange: () => void) => vscode.Disposable {
  return (folder, onChange) => {
    const pattern = new vscode.RelativePattern(vscode.Uri.file(folder), '**/*');
    return watch(pattern, (file, contentOnly) => matters(path.relative(folder, file), contentOnly), onChange);
  };
}

export const watchFolder = below(affectsTables);
export const watchRuns = below((relative) => /^lakescope\.yaml$|^_lakescope([/\\]runs([/\\]|$)|$)/.test(relative));
/** A stream commits all the time, and changes no result. A folder that came or went may hold the results. */
export const watchResults = below((relative, contentOnly) => {
  const segments = relative.split(path.sep);
  if (segments.includes('staging')) return false;
  return segments.some((name) => RESULT_PARTS.includes(name)) || (!contentOnly && segments.length === 1);
});

/** A file's name is not used as the pattern, because `[` or `*` in it would be read as a glob. */
export function watchFile(file: string, onChange: () => void): vscode.Disposable {
  const pattern = new vscode.RelativePattern(vscode.Uri.file(path.dirname(file)), '*');
  return watch(pattern, (changed) => path.relative(file, changed) === '', onChange);
}
