// Completion and Run lenses in SQL editors. A workspace without tables gets neither.
import * as vscode from 'vscode';
import { completionsAt } from '../../query/completion';
import { statementsOf } from '../../query/statements';
import { inDialect } from '../engine';
import type { Jobs } from '../jobs';
import type { Lakes, WorkspaceLake } from '../lakes';

const SQL: vscode.DocumentSelector = [
  { language: 'sql', scheme: 'file' },
  { language: 'sql', scheme: 'untitled' },
];
/** A longer file is a dump, not a place for queries. */
const MAX_LENGTH = 1_000_000;

/** The lakes that untitled queries were opened for, or last run on. */
export const chosenLakes = new WeakMap<vscode.TextDocument, WorkspaceLake>();

async function hasTables(lake: WorkspaceLake): Promise<boolean> {
  const state = await lake.state();
  return 'scan' in state && state.scan.tables.length > 0;
}

async function lakesWithTables({ all }: Lakes): Promise<WorkspaceLake[]> {
  const found = await Promise.all(all.map(hasTables));
  const lakes = all.filter((_, index) => found[index]);
  void vscode.commands.executeCommand('setContext', 'lakescope.hasTables', lakes.length > 0);
  return lakes;
}

/** The lake that holds the document, or the one that was chosen for it, or else all that could be. */
export async function lakesFor(document: vscode.TextDocument, lakes: Lakes): Promise<WorkspaceLake[]> {
  const candidates = await lakesWithTables(lakes);
  const own = [lakes.holding(document.fileName), chosenLakes.get(document)].find(
    (lake) => lake && candidates.includes(lake),
  );
  return own ? [own] : candidates;
}

export function registerSqlFeatures(lakes: Lakes, jobs: Jobs): vscode.Disposable {
  const lakeOf = async (document: vscode.TextDocument): Promise<WorkspaceLake | undefined> =>
    document.getText().length > MAX_LENGTH ? undefined : (await lakesFor(document, lakes))[0];

  async function provideCodeLenses(document: vscode.TextDocument): Promise<vscode.CodeLens[]> {
    if (!(await lakeOf(document))) return [];
    return statementsOf(document.getText()).map(({ start }) => {
      const position = document.positionAt(start);
      const command = {
        title: '$(play) Run on the lake',
        command: 'lakescope.runQuery',
        arguments: [document.uri, start],
      };
      return new vscode.CodeLens(new vscode.Range(position, position), command);
    });
  }

  async function provideCompletionItems(
    document: vscode.TextDocument,
    position: vscode.Position,
  ): Promise<vscode.CompletionItem[]> {
    const [sql, offset] = [document.getText(), document.offsetAt(position)];
    const lake = await lakeOf(document);
    if (!lake) return [];
    const { replaces, items } = completionsAt(
      sql,
      offset,
      await jobs.run('Listing tables', 'catalog', { path: lake.path }),
    );
    const range = new vscode.Range(document.positionAt(replaces.start), document.positionAt(replaces.end));
    return items.map(({ kind, name, text, detail }, index) =>
      Object.assign(
        new vscode.CompletionItem(
          { label: name, description: detail },
          vscode.CompletionItemKind[kind === 'table' ? 'Struct' : 'Field'],
        ),
        {
          range,
          insertText: inDialect(text),
          filterText: sql[replaces.start] === '"' ? `"${name}"` : name,
          sortText: String(index).padStart(7, '0'),
        },
      ),
    );
  }

  // The key and the editor's Run button must work with lenses turned off, too.
  const noteEditor = (editor = vscode.window.activeTextEditor): void => {
    if (editor?.document.languageId === 'sql') void lakesWithTables(lakes);
  };
  noteEditor();
  return vscode.Disposable.from(
    vscode.window.onDidChangeActiveTextEditor(noteEditor),
    vscode.languages.registerCodeLensProvider(SQL, { provideCodeLenses, onDidChangeCodeLenses: lakes.onDidChange }),
    vscode.languages.registerCompletionItemProvider(SQL, { provideCompletionItems }, '.', '"'),
  );
}
