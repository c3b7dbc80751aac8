// Choosing Spark, and having it run a format's own upkeep.
import * as vscode from 'vscode';
import type { Params, Subject, TableInfo } from '../../api/types';
import { hasCode, LakescopeError, messageOf } from '../../common/errors';
import { formatBytes, plural, showControls } from '../../common/format';
import { sparkUrl } from '../engine';
import { requireTrust } from '../pipelines/runner';
import { inform } from '../report-errors';
import { workspaceOf } from '../settings';
import type { Commands, Parts } from './parts';
import { pickTable, subjectFrom } from './pick';

const isForSpark = ({ format, readOnly }: TableInfo): boolean =>
  ['delta', 'iceberg'].includes(format) && readOnly !== null;

export function sparkCommands({ jobs, lakes, engine }: Parts): Commands {
  async function maintain({ path, title }: Subject, params: Omit<Params<'maintain'>, 'path'>): Promise<void> {
    const plan = await jobs.runApart(`Examining ${title}`, 'maintain', { ...params, path });
    if (!plan)
      throw new LakescopeError('invalid-argument', `Lakescope changes ${title} itself: use "Optimize Table…".`);
    const question =
      params.action === 'optimize'
        ? `Have Spark compact ${title}?`
        : `Have Spark delete for good what only old versions of ${title} use?`;
    const detail = showControls(
      `It has ${plural(plan.before.files, 'file')}, ${formatBytes(plan.before.bytes)}. Spark will run: ${plan.statement}`,
    );
    if (!(await vscode.window.showWarningMessage(showControls(question), { modal: true, detail }, 'Run'))) return;
    const done = await jobs.runAlone(`Spark is at ${title}`, 'maintain', {
      ...params,
      path,
      apply: true,
      lake: workspaceOf(path),
    });
    inform(`Spark is done with ${title}, which has ${plural(done?.after?.files ?? 0, 'file')}.`);
  }

  const maintainer =
    (action: Params<'maintain'>['action']): Commands[string] =>
    async (argument) => {
      requireTrust();
      if (sparkUrl() === undefined) await engine.choose();
      const subject =
        sparkUrl() &&
        (subjectFrom(argument) ?? (await pickTable(lakes, 'Delta or Iceberg table', { only: isForSpark })));
      if (!subject) return;
      await maintain(subject, { action }).catch(async (error: unknown) => {
        if (!hasCode(error, 'refused') || !messageOf(error).includes('--catalog-table')) throw error;
        const prompt = "A catalog manages this table. Give its name in the cluster's catalog.";
        const catalogTable = await vscode.window.showInputBox({
          title: 'Iceberg Table',
          prompt,
          placeHolder: 'catalog.schema.table',
        });
        if (catalogTable) await maintain(subject, { action, catalogTable });
      });
    };
  return {
    chooseEngine: () => engine.choose(),
    setSparkToken: () => engine.askToken(),
    optimizeOnSpark: maintainer('optimize'),
    vacuumOnSpark: maintainer('vacuum'),
  };
}
