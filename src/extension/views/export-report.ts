import * as vscode from 'vscode';
import type { Subject } from '../../api/types';
import type { Jobs } from '../jobs';
import { sizeSettings } from '../settings';

/** Opens the report as an unsaved document. Looking never writes: where it is saved is the user's choice. */
export async function exportReport(
  jobs: Jobs,
  { title, ...target }: Subject,
  format: 'markdown' | 'json',
): Promise<void> {
  const content = await jobs.run(`Exporting the report on ${title}`, 'exportSmallFiles', {
    ...target,
    ...sizeSettings(),
    format,
  });
  await vscode.window.showTextDocument(await vscode.workspace.openTextDocument({ language: format, content }));
}
