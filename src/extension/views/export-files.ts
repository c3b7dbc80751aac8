import os from 'node:os';
import * as vscode from 'vscode';
import type { ExportFormat, Subject } from '../../api/types';
import { plural } from '../../common/format';
import path, { isRemote, splitUrl } from '../../storage/paths';
import type { Jobs } from '../jobs';
import { withoutLinks } from '../plain-text';
import { workspaceOf } from '../settings';

const FORMAT_NAMES: Record<ExportFormat, string> = {
  csv: 'CSV',
  jsonl: 'JSON Lines',
  parquet: 'Parquet',
  feather: 'Feather',
};

export function askWhereToSave(folder: string, name: string, kind: string): Thenable<vscode.Uri | undefined> {
  return vscode.window.showSaveDialog({
    defaultUri: vscode.Uri.file(path.join(isRemote(folder) ? os.homedir() : folder, name)),
    filters: { [kind]: [path.extname(name).slice(1)] },
  });
}

export function tellExported(what: string, target: vscode.Uri): void {
  void vscode.window
    .showInformationMessage(withoutLinks(`Exported ${what} to ${path.basename(target.fsPath)}.`), 'Open')
    .then((choice) => choice && vscode.commands.executeCommand('vscode.open', target));
}

export async function exportQueryResult(
  jobs: Jobs,
  { path: result, query }: Subject,
  format: ExportFormat,
): Promise<void> {
  const target = query && (await askWhereToSave(query.lake, `result.${path.basename(format)}`, FORMAT_NAMES[format]));
  if (!target) return;
  const { rows } = await jobs.runApart('Exporting', 'exportResult', { path: result, file: target.fsPath });
  tellExported(plural(rows, 'row'), target);
}

export async function exportLifecycle(jobs: Jobs, subject: Subject): Promise<void> {
  const prefix = await vscode.window.showInputBox({
    title: 'S3 Lifecycle Policy',
    prompt: `Where ${withoutLinks(subject.title)} lies in its bucket, such as data/lake. Leave it empty for the top.`,
    value: isRemote(subject.path) ? splitUrl(subject.path).key : undefined,
    ignoreFocusOut: true,
  });
  if (prefix === undefined) return;
  const { path: location, tableOnly } = subject;
  const params = { path: location, tableOnly, prefix, workspace: workspaceOf(location) };
  const policy = await jobs.run('Finding cold partitions', 'lifecycle', params);
  if (policy.Rules.length === 0) {
    void vscode.window.showInformationMessage('No partition is cold, so there is no policy to export.');
    return;
  }
  // Not saved: where it lies is the user's choice, and in a table's folder it would be a stray file.
  const content = `${JSON.stringify(policy, null, 2)}\n`;
  await vscode.window.showTextDocument(await vscode.workspace.openTextDocument({ language: 'json', content }));
}
