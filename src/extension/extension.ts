import * as vscode from 'vscode';
import { Supervisor } from '../api/supervisor';
import { registerCommands } from './commands/register';
import { Jobs } from './jobs';
import { Lakes } from './lakes';
import { createStatusBar } from './status-bar';
import { LakeTree, TREE_VIEW_ID } from './tree/provider';
import { registerInspector } from './views/inspector';
import { Panels } from './views/panels';

/** For tests that run in the extension host. It is not a stable interface: programs should use the CLI. */
export interface TestAccess {
  call: Supervisor['call'];
}

export function activate(context: vscode.ExtensionContext): TestAccess {
  const log = vscode.window.createOutputChannel('Lakescope', { log: true });
  const supervisor = new Supervisor({
    script: context.asAbsolutePath('dist/worker.js'),
    cacheFolder: vscode.Uri.joinPath(context.globalStorageUri, 'cache').fsPath,
    log: (line) => log.info(line),
  });
  const jobs = new Jobs(supervisor, log);
  const lakes = new Lakes(jobs);
  const tree = new LakeTree(lakes, jobs);
  const panels = new Panels(context.extensionUri, jobs);
  context.subscriptions.push(
    vscode.window.createTreeView(TREE_VIEW_ID, { treeDataProvider: tree, showCollapseAll: true }),
    registerCommands({ jobs, lakes, tree, panels, log }),
    registerInspector(panels),
    createStatusBar(jobs),
    ...[panels, tree, lakes, jobs, log],
  );
  return { call: supervisor.call.bind(supervisor) };
}
