import * as vscode from 'vscode';
import { clip } from '../common/format';
import type { Job, Jobs } from './jobs';
import { withoutIcons } from './plain-text';

const MAX_TITLE_LENGTH = 50;

function stateOf({ controller, progress }: Job): string {
  if (controller.signal.aborted) return 'Cancelling…';
  if (!progress) return '';
  return progress.total
    ? `${progress.message} ${Math.floor((100 * (progress.done ?? 0)) / progress.total)}%`
    : progress.message;
}

/** Shows the oldest running job, and nothing while there is none. */
export function createStatusBar(jobs: Jobs): vscode.Disposable {
  const item = vscode.window.createStatusBarItem('lakescope.jobs', vscode.StatusBarAlignment.Left);
  item.name = 'Lakescope Jobs';
  item.command = 'lakescope.showJobs';
  item.tooltip = 'Lakescope is working. Click to cancel or to see the log.';
  const listener = jobs.onDidChange(() => {
    const [job, ...others] = jobs.running;
    if (!job) {
      item.hide();
      return;
    }
    const text =
      [clip(job.title, MAX_TITLE_LENGTH), stateOf(job)].filter(Boolean).join(': ') +
      (others.length > 0 ? ` (+${others.length})` : '');
    item.text = `$(sync~spin) ${withoutIcons(text)}`;
    item.show();
  });
  return vscode.Disposable.from(item, listener);
}

export async function showJobMenu(jobs: Jobs): Promise<void> {
  const { running } = jobs;
  const cancel = (label: string, some: Job[], description = ''): vscode.QuickPickItem & { cancels?: Job[] } => ({
    label: `$(debug-stop) ${withoutIcons(label)}`,
    description,
    cancels: some,
  });
  const items = [
    ...running.map((job) => cancel(`Cancel: ${job.title}`, [job], stateOf(job))),
    ...(running.length > 1 ? [cancel('Cancel All', running)] : []),
    { label: '$(output) Show Log' },
  ];
  const picked = await vscode.window.showQuickPick(items, {
    title: 'Lakescope Jobs',
    placeHolder: running.length > 0 ? 'Cancel a job, or see the log' : 'No job is running',
  });
  if (picked?.cancels) for (const job of picked.cancels) job.controller.abort();
  else if (picked) await vscode.commands.executeCommand('lakescope.showLog');
}
