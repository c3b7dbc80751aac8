// What a command is about: what it was invoked on, or else what the user picks.
import path from 'node:path';
import * as vscode from 'vscode';
import type { Subject } from '../../api/types';
import { LakescopeError } from '../../common/errors';
import { formatBytes, plural, showControls } from '../../common/format';
import { hasParquetExtension } from '../../tables/names';
import type { Lakes, WorkspaceLake } from '../lakes';
import { withoutIcons } from '../plain-text';
import { isTreeNode, subjectOf, tableSubject } from '../tree/nodes';

const MAX_LISTED_FILES = 5000;

interface Choice extends vscode.QuickPickItem {
  /** None for "Browse…". */
  subject?: Subject;
}

const plain = (text: string): string => withoutIcons(showControls(text));
const BROWSE: Choice = { label: '$(folder-opened) Browse…', alwaysShow: true };

/** The Explorer passes a URI and the tree passes a node; the palette passes nothing. */
export function subjectFrom(argument: unknown): Subject | undefined {
  if (isTreeNode(argument)) return subjectOf(argument);
  if (!(argument instanceof vscode.Uri)) return undefined;
  if (argument.scheme !== 'file')
    throw new LakescopeError(
      'unsupported',
      `Lakescope reads files on disk, and this one comes from "${argument.scheme}".`,
    );
  return { path: argument.fsPath, title: path.basename(argument.fsPath) };
}

async function pick(
  choices: Promise<Choice[]>,
  placeHolder: string,
  dialog: vscode.OpenDialogOptions,
): Promise<Subject | undefined> {
  const picked = await vscode.window.showQuickPick<Choice>(
    choices.then((found) => [...found, BROWSE]),
    { placeHolder, matchOnDescription: true },
  );
  if (!picked || picked.subject) return picked?.subject;
  return subjectFrom((await vscode.window.showOpenDialog(dialog))?.[0]);
}

async function tableChoices(lake: WorkspaceLake, inLake: string): Promise<Choice[]> {
  const state = await lake.state();
  return ('scan' in state ? state.scan.tables : []).map((table) => ({
    label: `$(table) ${plain(table.path === '.' ? lake.name : table.path)}`,
    description: [inLake, formatBytes(table.bytes), plural(table.files, 'file'), plural(table.rows, 'row')]
      .filter(Boolean)
      .join(' · '),
    subject: tableSubject(lake, table),
  }));
}

export function pickTable(
  lakes: Lakes,
  placeHolder: string,
  options: { orLake?: boolean } = {},
): Promise<Subject | undefined> {
  const { all } = lakes;
  const wholeLakes = all.map((lake): Choice => ({
    label: `$(database) ${plain(lake.name)}`,
    description: 'the whole lake',
    subject: { path: lake.path, title: lake.name },
  }));
  const tables = Promise.all(all.map((lake) => tableChoices(lake, all.length > 1 ? plain(lake.name) : '')));
  const choices = tables.then((found) => [...(options.orLake ? wholeLakes : []), ...found.flat()]);
  return pick(choices, placeHolder, { canSelectFiles: false, canSelectFolders: true });
}

export function pickFile(): Promise<Subject | undefined> {
  const files = Promise.resolve(
    vscode.workspace.findFiles('**/*.{parquet,parq,pq,parquet.*}', '**/{node_modules,_delta_log}/**', MAX_LISTED_FILES),
  );
  const choices = files.then((uris) =>
    uris
      .filter((uri) => hasParquetExtension(uri.path))
      .map((uri): Choice => ({
        label: `$(file-binary) ${plain(path.basename(uri.fsPath))}`,
        description: plain(vscode.workspace.asRelativePath(uri)),
        subject: subjectFrom(uri),
      }))
      .sort((a, b) => (a.description ?? '').localeCompare(b.description ?? '', 'en', { numeric: true })),
  );
  return pick(choices, 'Parquet file to inspect', {});
}
