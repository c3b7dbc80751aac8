// lakescope.yaml in the editor.
import fs from 'node:fs';
import * as vscode from 'vscode';
import path from '../../storage/paths';
import type { Jobs } from '../jobs';

export const SETTINGS_FILE = 'lakescope.yaml';
const CHECK_AFTER_MS = 300;

export const settingsFileOf = (lake: string): vscode.Uri => vscode.Uri.file(path.join(lake, SETTINGS_FILE));

export async function openSettingsFile(lake: string): Promise<void> {
  const file = settingsFileOf(lake);
  if (!fs.existsSync(file.fsPath)) await fs.promises.writeFile(file.fsPath, 'version: 1\n', { flag: 'wx' });
  await vscode.window.showTextDocument(file);
}

/** A run must use the settings that the user sees. */
export async function saveSettingsFile(lake: string): Promise<void> {
  await vscode.workspace.textDocuments
    .find(({ uri, isDirty }) => isDirty && uri.fsPath === settingsFileOf(lake).fsPath)
    ?.save();
}

/** Before Lakescope changes one, so that no edit of the user's is in conflict with it. */
export async function saveSettingsFiles(): Promise<void> {
  for (const { fileName } of vscode.workspace.textDocuments) await saveSettingsFile(path.dirname(fileName));
}

/** Marks the mistakes in every open lakescope.yaml. */
export function checkSettingsFiles(jobs: Jobs): vscode.Disposable {
  const diagnostics = vscode.languages.createDiagnosticCollection('lakescope');

  async function check(document: vscode.TextDocument, version: number): Promise<void> {
    const isOutdated = (): boolean => document.isClosed || document.version !== version;
    if (isOutdated()) return;
    const problems = await jobs.run(`Checking ${SETTINGS_FILE}`, 'checkConfig', { text: document.getText() });
    if (isOutdated()) return;
    diagnostics.set(
      document.uri,
      problems.map(({ line, column, message }) => {
        const start = document.validatePosition(new vscode.Position(line - 1, column - 1));
        const range = new vscode.Range(start, document.lineAt(start).range.end);
        return Object.assign(new vscode.Diagnostic(range, message), { source: 'Lakescope' });
      }),
    );
  }

  const checkSoon = (document: vscode.TextDocument): void => {
    if (document.uri.scheme !== 'file' || path.basename(document.fileName) !== SETTINGS_FILE) return;
    const { version } = document;
    // A failure is in the log; typing must not raise notifications.
    setTimeout(() => void check(document, version).catch(() => undefined), CHECK_AFTER_MS);
  };
  vscode.workspace.textDocuments.forEach(checkSoon);
  return vscode.Disposable.from(
    diagnostics,
    vscode.workspace.onDidOpenTextDocument(checkSoon),
    vscode.workspace.onDidChangeTextDocument(({ document }) => checkSoon(document)),
    vscode.workspace.onDidCloseTextDocument(({ uri }) => diagnostics.delete(uri)),
  );
}
