import path from 'node:path';
import * as vscode from 'vscode';
import { escapeHtml } from './page';
import { hostView, type ViewServices } from './view-host';

export const INSPECTOR_VIEW_TYPE = 'lakescope.inspector';

export function registerInspector(services: ViewServices): vscode.Disposable {
  const provider: vscode.CustomReadonlyEditorProvider = {
    // The document holds nothing: the worker opens the file for each request.
    openCustomDocument: (uri) => ({ uri, dispose: () => undefined }),
    resolveCustomEditor: ({ uri }, panel) => {
      if (uri.scheme === 'file')
        hostView(panel, 'inspector', { path: uri.fsPath, title: path.basename(uri.fsPath) }, services);
      else {
        const message = `Lakescope reads files on disk, and this one comes from "${uri.scheme}". Save a copy and open that.`;
        panel.webview.html = `<meta http-equiv="Content-Security-Policy" content="default-src 'none'"><p>${escapeHtml(message)}</p>`;
      }
    },
  };
  return vscode.window.registerCustomEditorProvider(INSPECTOR_VIEW_TYPE, provider, {
    supportsMultipleEditorsPerDocument: true,
  });
}
