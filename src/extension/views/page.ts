import { randomBytes } from 'node:crypto';
import * as vscode from 'vscode';
import type { Subject } from '../../api/types';
import type { ViewKind } from './kinds';

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Loads a view's bundle into the webview. Only that script may run, and nothing may be fetched from elsewhere. */
export function loadPage(webview: vscode.Webview, extensionUri: vscode.Uri, kind: ViewKind, subject: Subject): void {
  const assets = vscode.Uri.joinPath(extensionUri, 'dist', 'webview');
  const asset = (name: string): string =>
    escapeHtml(webview.asWebviewUri(vscode.Uri.joinPath(assets, name)).toString());
  const nonce = randomBytes(16).toString('base64');
  // The toolkit adds a style element, and looks for its nonce in the page.
  const styleNonce = randomBytes(16).toString('base64');
  webview.options = { enableScripts: true, localResourceRoots: [assets] };
  webview.html = `<!DOCTYPE html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'nonce-${nonce}'; style-src ${webview.cspSource} 'nonce-${styleNonce}'; font-src ${webview.cspSource}">
    <meta property="csp-nonce" content="${styleNonce}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <link rel="stylesheet" href="${asset(`${kind}.css`)}">
    <title>${escapeHtml(subject.title)}</title>
  </head>
  <body>
    <div id="app" data-subject="${escapeHtml(JSON.stringify(subject))}"></div>
    <script nonce="${nonce}" src="${asset(`${kind}.js`)}"></script>
  </body>
</html>`;
}
