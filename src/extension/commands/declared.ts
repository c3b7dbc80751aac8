// Importing, and the pipelines that lakescope.yaml declares.
import * as vscode from 'vscode';
import type { Params, PipelineInfo, RunResult } from '../../api/types';
import { sumBy } from '../../common/collections';
import { cancelled, LakescopeError } from '../../common/errors';
import { formatCount, formatDuration, plural } from '../../common/format';
import { plainName } from '../../pipelines/files/names';
import path from '../../storage/paths';
import { saveSettingsFile, SETTINGS_FILE } from '../pipelines/settings-file';
import { plainLabel, withoutLinks } from '../plain-text';
import { isRunNode } from '../runs/provider';
import { pickImport, pickLake, subjectFrom } from './pick';
import type { Commands, Parts } from './parts';

interface Chosen {
  lake: string;
  /** Undefined for all of them. */
  pipeline: PipelineInfo | undefined;
}

function dryRunText({ run, pipelines = {} }: RunResult): string {
  const stepText = ({
    name,
    rowsIn,
    rowsOut,
    rowsRejected,
    filesRead,
    notes,
  }: RunResult['run']['steps'][number]): string => {
    const result = pipelines[name];
    const figures =
      result &&
      !result.unchanged &&
      `Would read ${plural(rowsIn, 'row')} of ${plural(filesRead, 'file')}, reject ${formatCount(rowsRejected)} and write ${formatCount(rowsOut)}, adding ${plural(
        sumBy(result.outputs, (output) => output.filesWritten),
        'file',
      )} and removing ${formatCount(sumBy(result.outputs, (output) => output.filesRemoved))}.`;
    return `${name}: ${[figures, ...notes].filter(Boolean).join(' ')}`;
  };
  return run.steps.map(stepText).join('\n\n');
}

export function declaredCommands({ jobs, lakes, panels, runner }: Parts): Commands {
  /** The Jobs view passes a node, a lens the file and a name, and the palette nothing. */
  async function choose(
    argument: unknown,
    name: unknown,
    offers: 'one' | 'one or all' | 'with letters',
  ): Promise<Chosen> {
    if (isRunNode(argument) && (argument.kind === 'pipeline' || argument.kind === 'pipelines'))
      return { lake: argument.lakePath, pipeline: argument.kind === 'pipeline' ? argument.pipeline : undefined };
    const file = subjectFrom(argument)?.path;
    const lake =
      file !== undefined && path.basename(file) === SETTINGS_FILE
        ? path.dirname(file)
        : (await pickLake(lakes, argument)).path;
    await saveSettingsFile(lake);
    const all = (await jobs.run('Listing pipelines', 'listPipelines', { path: lake })).filter(
      ({ deadLetters }) => offers !== 'with letters' || deadLetters,
    );
    if (all.length === 0)
      throw new LakescopeError(
        'not-found',
        offers === 'with letters'
          ? 'No pipeline has dead letters.'
          : `${SETTINGS_FILE} declares no pipelines. The demo lake has an example.`,
      );
    const items = [
      ...(offers === 'one or all' && all.length > 1
        ? [{ label: '$(run-all) All pipelines', pipeline: undefined }]
        : []),
      ...all.map((pipeline) => ({
        label: pipeline.name,
        description: pipeline.mode,
        detail: pipeline.description && plainLabel(pipeline.description),
        pipeline,
      })),
    ];
    const picked =
      items.find(({ pipeline }) => pipeline !== undefined && pipeline.name === name) ??
      (await vscode.window.showQuickPick(items, { placeHolder: 'Which pipeline?' }));
    if (!picked) throw cancelled();
    return { lake, pipeline: picked.pipeline };
  }

  const showLetters = ({ name, deadLetters }: PipelineInfo): void =>
    panels.openRows({ path: deadLetters ?? '', tableOnly: true, title: `${name} dead letters` });

  async function run({ lake, pipeline }: Chosen, options: Partial<Params<'run'>> = {}): Promise<void> {
    const result = await runner.run({ path: lake, pipeline: pipeline?.name ?? 'all', ...options });
    if (options.dryRun) {
      void vscode.window.showInformationMessage('That was a dry run. Nothing was written.', {
        modal: true,
        detail: dryRunText(result),
      });
      return;
    }
    const results = Object.entries(result.pipelines ?? {});
    const [written, rejected] = [
      sumBy(results, ([, each]) => each.rowsOut),
      sumBy(results, ([, each]) => each.rejected),
    ];
    const text = results.every(([, each]) => each.unchanged)
      ? 'nothing is new'
      : `${plural(written, 'row')} written${rejected > 0 ? `, ${formatCount(rejected)} rejected,` : ''} in ${formatDuration(result.run.ms)}`;
    void vscode.window
      .showInformationMessage(
        withoutLinks(`${pipeline?.name ?? 'All pipelines'}: ${text}.`),
        'Show Run',
        ...(rejected > 0 ? ['Show Dead Letters'] : []),
      )
      .then((choice) => {
        const rejecting = results.find(([, each]) => each.rejected > 0)?.[0];
        if (choice === 'Show Run') void vscode.commands.executeCommand('lakescope.runs.focus');
        else if (choice)
          void vscode.commands.executeCommand('lakescope.showDeadLetters', path.join(lake, SETTINGS_FILE), rejecting);
      });
  }

  return {
    import: async (argument) => {
      const subject = subjectFrom(argument) ?? (await pickImport());
      if (!subject) return;
      const name = plainName(subject.title.replace(/\.\w+(\.(gz|zst))?$/i, '')) || 'imported';
      const lake = lakes.holding(subject.path);
      const beside = lake && lake.path !== subject.path ? path.relative(lake.path, path.dirname(subject.path)) : '';
      const isOwnName = name === subject.title.toLowerCase();
      panels.show('import', { ...subject, destination: path.join(beside, isOwnName ? `${name}_parquet` : name) });
    },
    runPipeline: async (argument, name) => run(await choose(argument, name, 'one or all')),
    dryRunPipeline: async (argument, name) => run(await choose(argument, name, 'one or all'), { dryRun: true }),
    replayDeadLetters: async (argument, name) =>
      run(await choose(argument, name, 'with letters'), { replay: true, only: true }),
    refreshPipeline: async (argument, name) => {
      const chosen = await choose(argument, name, 'one');
      const detail =
        'Its outputs and dead letters are built again from what its sources hold now. Rows from files that have left a source are lost.';
      if (
        await vscode.window.showWarningMessage(
          `Rebuild ${chosen.pipeline?.name ?? 'all pipelines'} from scratch?`,
          { modal: true, detail },
          'Rebuild',
        )
      )
        await run(chosen, { fullRefresh: true });
    },
    showDeadLetters: async (argument, name) => {
      const { pipeline } = await choose(argument, name, 'with letters');
      if (pipeline) showLetters(pipeline);
    },
  };
}
