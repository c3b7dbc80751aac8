import os from 'node:os';
import * as vscode from 'vscode';
import type { Params, RunResult } from '../../api/types';
import { formatDuration, plural } from '../../common/format';
import { PIPELINE_TITLES, type PipelineName } from '../../payments/stages';
import path from '../../storage/paths';
import { chooseInputs } from '../pipelines/reconcile-wizard';
import { requireTrust } from '../pipelines/runner';
import { openSettingsFile } from '../pipelines/settings-file';
import { withoutLinks } from '../plain-text';
import { isRunNode } from '../runs/provider';
import { pickLake, subjectFrom } from './pick';
import type { Commands, Parts } from './parts';

function outcomeText(pipeline: PipelineName, { run }: RunResult): string {
  const last = run.steps.at(-1);
  const figures = last && [
    `${plural(last.rowsOut, 'row')} written`,
    ...(last.rowsRejected > 0 ? [`${plural(last.rowsRejected, 'row')} rejected`] : []),
  ];
  return `${PIPELINE_TITLES[pipeline]}: ${figures?.join(', ') ?? 'done'} in ${formatDuration(run.ms)}.`;
}

async function askDemoFolder(workspace: string | undefined): Promise<string | undefined> {
  const value = path.join(workspace === undefined ? os.homedir() : path.dirname(workspace), 'lakescope-demo');
  const answer = await vscode.window.showInputBox({
    title: 'Create Demo Lake',
    prompt: 'A new or empty folder for about 20,000 made-up payments.',
    value,
    valueSelection: [value.length - path.basename(value).length, value.length],
    ignoreFocusOut: true,
    validateInput: (text) => (path.isAbsolute(text.trim()) ? undefined : 'Give the full path of a folder.'),
  });
  return answer === undefined ? undefined : path.resolve(answer.trim());
}

export function pipelineCommands({ jobs, lakes, panels, runner, passwords }: Parts): Commands {
  const showResults = (lake: string): void => panels.openResults({ path: lake, title: path.basename(lake) });

  async function runIn(lake: string, pipeline: PipelineName, options?: Partial<Params<'run'>>): Promise<void> {
    const result = await runner.run({ path: lake, pipeline, ...options });
    if (result.reconcile) showResults(lake);
    else
      void vscode.window
        .showInformationMessage(outcomeText(pipeline, result), 'Show Run')
        .then((choice) => choice && vscode.commands.executeCommand('lakescope.runs.focus'));
  }

  const inLake =
    (work: (lake: string) => unknown) =>
    async (argument: unknown): Promise<unknown> =>
      work((await pickLake(lakes, argument)).path);
  const stage = (pipeline: PipelineName, options?: Partial<Params<'run'>>): Commands[string] =>
    inLake((lake) => runIn(lake, pipeline, options));

  return {
    generate: stage('generate'),
    startStream: stage('stream'),
    catchUpStream: stage('stream', { untilCaughtUp: true }),
    fetchSignals: stage('signals'),
    buildBatchIndex: stage('reconcile'),
    buildFinalIndex: stage('final-index'),
    buildEnrichedIndex: stage('enrich'),
    buildMerchantKpis: stage('kpis'),
    runPayments: stage('payments'),
    reconcile: async (argument) => {
      requireTrust();
      const lake = await pickLake(lakes, argument);
      const invokedOn = subjectFrom(argument)?.path;
      await chooseInputs(lake, jobs, invokedOn === lake.path ? undefined : invokedOn);
      await runIn(lake.path, 'reconcile');
    },
    createDemo: async () => {
      requireTrust();
      const folder = await askDemoFolder(lakes.local[0]?.path);
      if (folder === undefined) return;
      await runner.run({ path: folder, pipeline: 'demo' });
      showResults(folder);
      if (lakes.local.some((lake) => lake.path === folder)) return;
      void vscode.window
        .showInformationMessage(withoutLinks(`The demo lake is in ${folder}.`), 'Open Folder')
        .then((choice) => choice && vscode.commands.executeCommand('vscode.openFolder', vscode.Uri.file(folder)));
    },
    showResults: inLake(showResults),
    stopRun: (argument) => {
      const pid = isRunNode(argument) && argument.kind === 'run' ? argument.run.process.pid : undefined;
      const stopped = jobs.writing.filter((job) => pid === undefined || job.worker.pid === pid);
      for (const job of stopped) job.controller.abort();
      if (stopped.length === 0) void vscode.window.showInformationMessage('No pipeline is running in this window.');
    },
    recover: inLake(async (lake) => {
      void vscode.window.showInformationMessage(withoutLinks(await runner.recover(lake)));
    }),
    setKafkaPassword: inLake((lake) => passwords.ask(lake)),
    openSettingsFile: inLake(openSettingsFile),
  };
}
