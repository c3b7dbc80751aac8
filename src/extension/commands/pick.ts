// What a command is about: what it was invoked on, or else what the user picks.
import * as vscode from 'vscode';
import type { Subject, TableInfo } from '../../api/types';
import { naturalOrder } from '../../common/collections';
import { cancelled, LakescopeError } from '../../common/errors';
import { formatBytes, plural } from '../../common/format';
import path, { isRemote } from '../../storage/paths';
import { hasParquetExtension } from '../../tables/names';
import { isInside } from '../../tables/walk';
import type { Lakes, WorkspaceLake } from '../lakes';
import { plainLabel } from '../plain-text';
import { isTreeNode, subjectOf, tableSubject } from '../tree/nodes';

const MAX_LISTED_FILES = 5000;
const DATA_FILES = '**/*.{csv,CSV,tsv,jsonl,ndjson,xlsx,avro,feather,arrow,csv.gz,csv.zst,json.gz,jsonl.gz,jsonl.zst}';

interface Choice extends vscode.QuickPickItem {
  /** None for "Browse…". */
  subject?: Subject;
  dialog?: vscode.OpenDialogOptions;
}

const BROWSE: Choice = { label: '$(folder-opened) Browse…', alwaysShow: true };

/** The Explorer passes a URI, the tree a node and a link a path; the palette passes nothing. */
export function subjectFrom(argument: unknown): Subject | undefined {
  if (isTreeNode(argument)) return subjectOf(argument);
  if (typeof argument === 'string' && isRemote(argument))
    return { path: path.resolve(argument), title: path.basename(argument) };
  if (typeof argument === 'string' && path.isAbsolute(argument)) return subjectFrom(vscode.Uri.file(argument));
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
  return subjectFrom((await vscode.window.showOpenDialog(picked.dialog ?? dialog))?.[0]);
}

type TableTest = (table: TableInfo, lake: WorkspaceLake) => boolean;

async function tableChoices(lake: WorkspaceLake, inLake: string, only: TableTest = () => true): Promise<Choice[]> {
  const state = await lake.state();
  return ('scan' in state ? state.scan.tables : [])
    .filter((table) => only(table, lake))
    .map((table) => ({
      label: `$(table) ${plainLabel(table.path === '.' ? lake.name : table.path)}`,
      description: [inLake, formatBytes(table.bytes), plural(table.files, 'file'), plural(table.rows, 'row')]
        .filter(Boolean)
        .join(' · '),
      subject: tableSubject(lake, table),
    }));
}

export function pickTable(
  lakes: Lakes,
  placeHolder: string,
  options: { orLake?: boolean; orFile?: boolean; only?: TableTest } = {},
): Promise<Subject | undefined> {
  const { all } = lakes;
  const wholeLakes = all.map((lake): Choice => ({
    label: `$(database) ${plainLabel(lake.name)}`,
    description: 'the whole lake',
    subject: { path: lake.path, title: lake.name },
  }));
  const tables = Promise.all(
    all.map((lake) => tableChoices(lake, all.length > 1 ? plainLabel(lake.name) : '', options.only)),
  );
  const choices = tables.then((found) => [
    ...(options.orLake ? wholeLakes : []),
    ...found.flat(),
    ...(options.orFile ? [{ ...BROWSE, label: '$(go-to-file) Browse for a File…', dialog: {} }] : []),
  ]);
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
        label: `$(file-binary) ${plainLabel(path.basename(uri.fsPath))}`,
        description: plainLabel(vscode.workspace.asRelativePath(uri)),
        subject: subjectFrom(uri),
      }))
      .sort((a, b) => (a.description ?? '').localeCompare(b.description ?? '', 'en', { numeric: true })),
  );
  return pick(choices, 'Parquet file to inspect', {});
}

export function pickImport(): Promise<Subject | undefined> {
  const choices = Promise.resolve(
    vscode.workspace.findFiles(DATA_FILES, '**/{node_modules,_lakescope,metadata}/**', MAX_LISTED_FILES),
  ).then((uris): Choice[] => [
    ...uris
      .map((uri) => ({
        label: `$(file) ${plainLabel(vscode.workspace.asRelativePath(uri))}`,
        subject: subjectFrom(uri),
      }))
      .sort((a, b) => naturalOrder(a.label, b.label)),
    {
      ...BROWSE,
      label: '$(folder-opened) Browse for a Folder…',
      dialog: { canSelectFiles: false, canSelectFolders: true },
    },
  ]);
  return pick(choices, 'File to import', {});
}

/** A table, or a file that can be imported. The one in use, `saved`, comes first. */
export async function pickSource(
  lake: WorkspaceLake,
  title: string,
  saved: string | undefined,
): Promise<Subject | undefined> {
  const choiceOf = (icon: string, file: string, description?: string): Choice => ({
    label: `$(${icon}) ${plainLabel(isInside(file, lake.path) ? path.relative(lake.path, file) : file)}`,
    description,
    subject: subjectFrom(vscode.Uri.file(file)),
  });
  const textFiles = vscode.workspace.findFiles(
    new vscode.RelativePattern(vscode.Uri.file(lake.path), DATA_FILES),
    '**/{node_modules,_lakescope}/**',
    MAX_LISTED_FILES,
  );
  const inUse = saved === undefined ? [] : [choiceOf('history', path.resolve(lake.path, saved), 'in use')];
  const choices = Promise.all([tableChoices(lake, ''), textFiles]).then(([tables, uris]) => {
    const files = uris
      .map((uri) => uri.fsPath)
      .sort(naturalOrder)
      .map((file) => choiceOf('file', file));
    const others = [...tables, ...files].filter(({ subject }) => subject?.path !== inUse[0]?.subject?.path);
    const browseFolder = { ...BROWSE, label: '$(folder-opened) Browse for a Folder…', folder: true };
    return [...inUse, ...others, { ...BROWSE, label: '$(go-to-file) Browse for a File…' }, browseFolder];
  });
  const picked = await vscode.window.showQuickPick<Choice & { folder?: boolean }>(choices, {
    title,
    placeHolder: 'A Parquet table, or a CSV, JSON, xlsx, Avro or Feather file',
    ignoreFocusOut: true,
  });
  if (!picked || picked.subject) return picked?.subject;
  const dialog = { title, canSelectFolders: picked.folder === true, canSelectFiles: !picked.folder };
  return subjectFrom((await vscode.window.showOpenDialog(dialog))?.[0]);
}

/** The lake that holds what the command was invoked on, or the only one, or the one the user picks. */
export async function pickLake(lakes: Lakes, argument: unknown, all = lakes.local): Promise<WorkspaceLake> {
  const inside = subjectFrom(argument)?.path;
  const holder = inside === undefined ? undefined : lakes.holding(inside);
  const known = all.find((lake) => lake === holder) ?? (all.length === 1 ? all[0] : undefined);
  if (known) return known;
  if (all.length === 0)
    throw new LakescopeError('not-found', 'Open a folder first: it is the lake that queries and pipelines work on.');
  const items = all.map((lake) => ({ label: `$(database) ${plainLabel(lake.name)}`, lake }));
  const picked = await vscode.window.showQuickPick(items, { placeHolder: 'Which lake?' });
  if (!picked) throw cancelled();
  return picked.lake;
}
