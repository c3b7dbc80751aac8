import path from 'node:path';
import * as vscode from 'vscode';
import type { Subject, ViewAction } from '../../api/types';
import { plural } from '../../common/format';
import type { Jobs } from '../jobs';
import { withoutLinks } from '../plain-text';

export async function exportResults(
  jobs: Jobs,
  subject: Subject,
  { filter, unmasked }: Extract<ViewAction, { name: 'exportResults' }>,
): Promise<void> {
  const name = filter.table ?? (filter.exceptions ? 'exceptions' : 'transactions');
  const target = await vscode.window.showSaveDialog({
    defaultUri: vscode.Uri.file(path.join(subject.path, `${path.basename(name)}.csv`)),
    filters: { CSV: ['csv'] },
  });
  if (!target) return;
  const { rows } = await jobs.run('Exporting', 'exportResults', {
    path: subject.path,
    filter,
    unmasked,
    file: target.fsPath,
  });
  void vscode.window
    .showInformationMessage(withoutLinks(`Exported ${plural(rows, 'row')} to ${path.basename(target.fsPath)}.`), 'Open')
    .then((choice) => choice && vscode.commands.executeCommand('vscode.open', target));
}
