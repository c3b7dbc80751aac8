import * as vscode from 'vscode';
import type { Supervisor } from '../api/supervisor';
import { AdviceProblems } from './advice-problems';
import { registerCommands } from './commands/register';
import { EngineChoice } from './engine';
import { Jobs } from './jobs';
import { Lakes } from './lakes';
import { KafkaPasswords } from './pipelines/kafka-password';
import { registerPipelineLenses } from './pipelines/lenses';
import { PipelineRunner } from './pipelines/runner';
import { checkSettingsFiles } from './pipelines/settings-file';
import { RUNS_VIEW_ID, RunTree } from './runs/provider';
import { s3Lakes } from './s3-lakes';
import { registerSqlFeatures } from './sql/features';
import { QueryRunner } from './sql/runner';
import { createStatusBar } from './status-bar';
import { LakeTree } from './tree/provider';
import { registerInspector } from './views/inspector';
import { Panels } from './views/panels';

/** For tests that run in the extension host. It is not a stable interface: programs should use the CLI. */
export interface TestAccess {
  call: Supervisor['call'];
}

export function activate(context: vscode.ExtensionContext): TestAccess {
  const log = vscode.window.createOutputChannel('Lakescope', { log: true });
  const worker = {
    script: context.asAbsolutePath('dist/worker.js'),
    cacheFolder: vscode.Uri.joinPath(context.globalStorageUri, 'cache').fsPath,
    log: (line: string) => log.info(line),
  };
  const engine = new EngineChoice(context.secrets);
  const jobs = new Jobs(worker, log, async () => ({ connections: s3Lakes(), spark: await engine.spark() }));
  const lakes = new Lakes(jobs);
  const tree = new LakeTree(lakes, jobs);
  const problems = new AdviceProblems(lakes, jobs);
  const panels = new Panels(context.extensionUri, jobs, problems);
  const queries = new QueryRunner(lakes, jobs, panels, worker.cacheFolder);
  const runs = new RunTree(lakes, jobs);
  const passwords = new KafkaPasswords(context.secrets, jobs);
  const runner = new PipelineRunner(jobs, passwords, context.workspaceState);
  context.subscriptions.push(
    vscode.window.createTreeView(RUNS_VIEW_ID, { treeDataProvider: runs }),
    registerCommands({ jobs, engine, lakes, tree, runs, panels, runner, passwords, queries, log }),
    registerSqlFeatures(lakes, jobs),
    checkSettingsFiles(jobs),
    registerPipelineLenses(jobs),
    registerInspector(panels),
    createStatusBar(jobs),
    ...[engine, queries, problems, panels, tree, runs, lakes, jobs, log],
  );
  return { call: jobs.sharedWorker.call.bind(jobs.sharedWorker) };
}
