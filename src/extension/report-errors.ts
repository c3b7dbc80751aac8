import * as vscode from 'vscode';
import { toFailure } from '../common/errors';
import { showControls } from '../common/format';
import { withoutLinks } from './plain-text';

/** Runs what a user asked for, and tells them if it fails. */
export async function reportErrors(work: () => unknown): Promise<void> {
  try {
    await work();
  } catch (error) {
    const { code, message } = toFailure(error);
    if (code === 'cancelled') return;
    // Not awaited: the command is over, however long the message stays.
    void vscode.window
      .showErrorMessage(withoutLinks(message), 'Show Log')
      .then((choice) => choice && vscode.commands.executeCommand('lakescope.showLog'));
  }
}

export function inform(text: string): void {
  void vscode.window.showInformationMessage(withoutLinks(showControls(text)));
}
