import * as vscode from 'vscode';
import path from '../../storage/paths';
import type { Jobs } from '../jobs';
import { SETTINGS_FILE } from './settings-file';

/** Above each pipeline of a lakescope.yaml, what can be done with it. */
export function registerPipelineLenses(jobs: Jobs): vscode.Disposable {
  async function provideCodeLenses(document: vscode.TextDocument): Promise<vscode.CodeLens[]> {
    const params = { path: path.dirname(document.fileName), text: document.getText() };
    // Its mistakes are marked already.
    const pipelines = await jobs.run('Listing pipelines', 'listPipelines', params).catch(() => []);
    return pipelines.flatMap(({ name, line, deadLetters }) => {
      const actions = {
        runPipeline: '$(play) Run',
        dryRunPipeline: 'Dry run',
        ...(deadLetters && { showDeadLetters: 'Dead letters', replayDeadLetters: 'Replay them' }),
      };
      return Object.entries(actions).map(
        ([command, title]) =>
          new vscode.CodeLens(new vscode.Range(line - 1, 0, line - 1, 0), {
            title,
            command: `lakescope.${command}`,
            arguments: [document.uri, name],
          }),
      );
    });
  }
  return vscode.languages.registerCodeLensProvider(
    { scheme: 'file', pattern: `**/${SETTINGS_FILE}` },
    { provideCodeLenses, onDidChangeCodeLenses: jobs.onDidEndWriting },
  );
}
