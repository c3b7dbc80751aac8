import * as vscode from 'vscode';
import type { OptimizeTabName } from '../../api/types';
import { isRemote } from '../../storage/paths';
import { reportErrors } from '../report-errors';
import { showJobMenu } from '../status-bar';
import { isTreeNode } from '../tree/nodes';
import { INSPECTOR_VIEW_TYPE } from '../views/inspector';
import type { Commands, Parts } from './parts';
import { pickFile, pickLake, pickTable, subjectFrom } from './pick';
import { adviceCommands } from './advice';
import { declaredCommands } from './declared';
import { deltaCommands } from './delta';
import { pipelineCommands } from './pipelines';
import { s3Commands } from './s3';
import { sparkCommands } from './spark';

export function registerCommands(parts: Parts): vscode.Disposable {
  const { jobs, lakes, tree, runs, panels, queries, log } = parts;
  const optimizer =
    (tab: OptimizeTabName, placeHolder: string): Commands[string] =>
    async (argument) => {
      const subject =
        subjectFrom(argument) ?? (await pickTable(lakes, placeHolder, { only: (table) => table.readOnly === null }));
      if (subject) panels.openOptimizer({ ...subject, tab });
    };
  // A view's title button is passed the focused node, which these must not be about.
  const onWholeLake = (command: string) => (): Thenable<unknown> => {
    const [only, ...others] = lakes.all;
    return vscode.commands.executeCommand(`lakescope.${command}`, only && others.length === 0 ? only.path : undefined);
  };
  const commands: Commands = {
    ...pipelineCommands(parts),
    ...adviceCommands(parts),
    ...declaredCommands(parts),
    ...deltaCommands(parts),
    ...s3Commands(parts),
    ...sparkCommands(parts),
    inspect: async (argument) => {
      const subject = subjectFrom(argument) ?? (await pickFile());
      if (subject && isRemote(subject.path)) panels.show('inspector', subject);
      else if (subject)
        await vscode.commands.executeCommand('vscode.openWith', vscode.Uri.file(subject.path), INSPECTOR_VIEW_TYPE);
    },
    openRows: async (argument) => {
      const subject = subjectFrom(argument) ?? (await pickTable(lakes, 'Table to open'));
      if (subject?.isOrc) await queries.open(await pickLake(lakes, subject.path, lakes.all), subject.path, true);
      else if (subject) panels.openRows(subject);
    },
    smallFileReport: async (argument) => {
      const subject = subjectFrom(argument) ?? (await pickTable(lakes, 'Lake or table to report on', { orLake: true }));
      if (subject) panels.openReport(subject);
    },
    optimize: optimizer('optimize', 'Table to optimize'),
    retain: optimizer('retention', 'Table whose old partitions are to go'),
    undo: optimizer('history', 'Table to undo a rewrite of'),
    vacuum: optimizer('history', 'Table to vacuum'),
    lakeReport: onWholeLake('smallFileReport'),
    lakeAdvice: onWholeLake('advise'),
    copyPath: (argument) => vscode.env.clipboard.writeText(subjectFrom(argument)?.path ?? ''),
    revealInExplorer: (argument) =>
      vscode.commands.executeCommand('revealInExplorer', vscode.Uri.file(subjectFrom(argument)?.path ?? '')),
    showMore: (argument) => {
      if (isTreeNode(argument) && argument.kind === 'more') tree.showMore(argument.parentId);
    },
    refresh: () => {
      lakes.refresh();
      runs.refresh();
    },
    showJobs: () => showJobMenu(jobs),
    showLog: () => log.show(),
  };
  return vscode.Disposable.from(
    ...Object.entries(commands).map(([name, run]) =>
      vscode.commands.registerCommand(`lakescope.${name}`, (argument: unknown, selection: unknown) =>
        reportErrors(() => run(argument, selection)),
      ),
    ),
  );
}
