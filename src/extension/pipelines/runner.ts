import * as vscode from 'vscode';
import type { Params, RunResult } from '../../api/types';
import { cancelled, LakescopeError, toFailure } from '../../common/errors';
import { plural, showControls } from '../../common/format';
import { titleOf } from '../../payments/stages';
import type { Jobs } from '../jobs';
import { withoutLinks } from '../plain-text';
import { reportErrors } from '../report-errors';
import type { KafkaPasswords } from './kafka-password';
import { openSettingsFile, saveSettingsFile, SETTINGS_FILE } from './settings-file';

type RunParams = Params<'run'>;

/** A lake's settings can name any folder to write and any server to call. */
export function requireTrust(): void {
  if (!vscode.workspace.isTrusted)
    throw new LakescopeError(
      'refused',
      'Lakescope only reads in Restricted Mode. To run pipelines or change tables, trust this workspace: "Workspaces: Manage Workspace Trust".',
    );
}

/** Runs the jobs that write, and offers the way on from the failures that have one. */
export class PipelineRunner {
  constructor(
    private readonly jobs: Jobs,
    private readonly passwords: KafkaPasswords,
    /** Keeps what the user has allowed. */
    private readonly memory: vscode.Memento,
  ) {}

  async run(params: RunParams): Promise<RunResult> {
    requireTrust();
    await saveSettingsFile(params.path);
    try {
      await this.requireConsent(params);
      const secrets = { kafkaPassword: await this.passwords.get(params.path) };
      return await this.jobs.runAlone(titleOf(params.pipeline), 'run', { ...params, secrets });
    } catch (error) {
      const remedy = await this.remedyFor(error, params);
      if (!remedy) throw cancelled();
      return this.run({ ...params, ...remedy });
    }
  }

  private async requireConsent({ path, pipeline }: RunParams): Promise<void> {
    const key = `allowed ${path}`;
    const allowed = this.memory.get<string[]>(key, []);
    const wanted = (await this.jobs.run(`Reading ${SETTINGS_FILE}`, 'beyondLake', { path, pipeline })).filter(
      (each) => !allowed.includes(each),
    );
    if (wanted.length === 0) return;
    const question = `${SETTINGS_FILE} has this run reach outside the lake. Allow that?`;
    if (
      !(await vscode.window.showWarningMessage(
        question,
        { modal: true, detail: wanted.map(showControls).join('\n') },
        'Allow',
      ))
    )
      throw cancelled();
    await this.memory.update(key, [...allowed, ...wanted]);
  }

  /** What to change for another try, or undefined once the user has been told and wants none. */
  private async remedyFor(error: unknown, params: RunParams): Promise<Partial<RunParams> | undefined> {
    const failure = toFailure(error);
    const message = withoutLinks(failure.message);
    const agrees = async (question: string, answer: string): Promise<boolean> =>
      (await vscode.window.showWarningMessage(question, { modal: true, detail: failure.message }, answer)) === answer;

    if (failure.code === 'foreign-data' && params.pipeline !== 'demo' && !params.overwrite)
      return (await agrees('Replace files that Lakescope did not write? They are kept aside.', 'Overwrite'))
        ? { overwrite: true }
        : undefined;
    if (failure.code === 'offsets-lost' && !params.acceptLostOffsets)
      return (await agrees('Some messages can no longer be read. Go on without them?', 'Accept the Loss'))
        ? { acceptLostOffsets: true }
        : undefined;
    if (failure.code === 'credentials' && failure.message.includes('Kafka'))
      return (await vscode.window.showErrorMessage(message, 'Set Password')) && (await this.passwords.ask(params.path))
        ? {}
        : undefined;
    if (failure.code !== 'config') throw error;
    void vscode.window
      .showErrorMessage(message, `Open ${SETTINGS_FILE}`)
      .then((choice) => choice && reportErrors(() => openSettingsFile(params.path)));
    return undefined;
  }

  async recover(lake: string): Promise<string> {
    requireTrust();
    const { tables } = await this.jobs.runAlone('Recover tables', 'recover', { path: lake });
    const told = (action: string, text: string): string[] => {
      const names = tables.filter((table) => table.action === action).map(({ table }) => table);
      return names.length > 0 ? [`${text} ${names.join(', ')}.`] : [];
    };
    return (
      [...told('finished', 'Finished the commit of'), ...told('rolled-back', 'Cleared uncommitted work from')].join(
        ' ',
      ) || `Nothing to recover in ${plural(tables.length, 'table')}.`
    );
  }
}
