// The versions of Delta and Iceberg tables, and the upkeep that only Delta has.
import * as vscode from 'vscode';
import type { Subject, TableInfo } from '../../api/types';
import { formatCount, plural, showControls } from '../../common/format';
import { requireTrust } from '../pipelines/runner';
import { inform } from '../report-errors';
import { workspaceOf } from '../settings';
import type { Commands, Parts } from './parts';
import { pickTable, subjectFrom } from './pick';

export function deltaCommands({ jobs, lakes, panels }: Parts): Commands {
  const onTable =
    (placeHolder: string, only: (table: TableInfo) => boolean, work: (subject: Subject) => unknown): Commands[string] =>
    async (argument) => {
      const subject = subjectFrom(argument) ?? (await pickTable(lakes, placeHolder, { only }));
      if (subject) await work(subject);
    };

  async function convert({ path, tableOnly, title }: Subject): Promise<void> {
    requireTrust();
    const { files, rows, notes } = await jobs.run(`Examining ${title}`, 'planConvert', { path, tableOnly });
    const detail = [
      `This writes a Delta log for ${plural(files, 'file')} and ${plural(rows, 'row')}, and touches none of them.`,
      ...notes,
    ]
      .map(showControls)
      .join('\n\n');
    const question = showControls(`Make ${title} a Delta table?`);
    if (!(await vscode.window.showWarningMessage(question, { modal: true, detail }, 'Convert'))) return;
    await jobs.runAlone(`Converting ${title}`, 'convert', { path, tableOnly, lake: workspaceOf(path) });
    inform(`${title} is now a Delta table.`);
  }

  async function checkpoint({ path, title }: Subject): Promise<void> {
    requireTrust();
    const params = { path, lake: workspaceOf(path) };
    const { version, commits } = await jobs.runAlone(`Writing a checkpoint of ${title}`, 'checkpoint', params);
    inform(
      commits === 0
        ? `Version ${formatCount(version)} of ${title} has a checkpoint already.`
        : `Wrote a checkpoint of ${title}. Readers replay ${plural(commits, 'commit')} fewer.`,
    );
  }

  return {
    showVersions: onTable(
      'Delta or Iceberg table',
      ({ format }) => format === 'delta' || format === 'iceberg',
      (subject) => panels.show('versions', subject),
    ),
    convertToDelta: onTable(
      'Parquet table to convert',
      ({ format, layout, readOnly }) => format === 'parquet' && layout === 'folder' && readOnly === null,
      convert,
    ),
    writeCheckpoint: onTable(
      'Delta table',
      ({ format, readOnly }) => format === 'delta' && readOnly === null,
      checkpoint,
    ),
  };
}
