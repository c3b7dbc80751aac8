// Running the query of a SQL editor. Each document has one result.
import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import * as vscode from 'vscode';
import type { Failure } from '../../api/types';
import { cancelled, LakescopeError, toFailure } from '../../common/errors';
import { POSITION } from '../../engines/sql';
import { asTyped } from '../../query/completion';
import { statementAt, type Span } from '../../query/statements';
import path from '../../storage/paths';
import { createSpillFolder } from '../../storage/spill-folder';
import { inDialect } from '../engine';
import type { Jobs } from '../jobs';
import type { Lakes, WorkspaceLake } from '../lakes';
import { plainLabel } from '../plain-text';
import type { Panels } from '../views/panels';
import { chosenLakes, lakesFor } from './features';

/** The word that the failure points at, or else the whole statement. */
function rangeOf({ facts }: Failure, document: vscode.TextDocument, { start, end }: Span): vscode.Range {
  const [line, column] =
    facts
      ?.find(({ label }) => label === POSITION)
      ?.value.match(/\d+/g)
      ?.map(Number) ?? [];
  const whole = new vscode.Range(document.positionAt(start), document.positionAt(end));
  if (line === undefined || column === undefined) return whole;
  const from = whole.start;
  const position = new vscode.Position(from.line + line - 1, column - 1 + (line === 1 ? from.character : 0));
  return document.getWordRangeAtPosition(position) ?? new vscode.Range(position, position.translate(0, 1));
}

/** Rows are wide, so a window with one group is split across. */
async function placeForResult({ viewColumn }: vscode.TextEditor): Promise<vscode.ViewColumn> {
  const other = vscode.window.tabGroups.all.findLast((group) => group.viewColumn !== viewColumn);
  if (other) return other.viewColumn;
  await vscode.commands.executeCommand('workbench.action.newGroupBelow');
  await vscode.commands.executeCommand('workbench.action.focusFirstEditorGroup');
  return vscode.ViewColumn.Two;
}

export class QueryRunner implements vscode.Disposable {
  private readonly diagnostics = vscode.languages.createDiagnosticCollection('lakescope-sql');
  private readonly running = new WeakMap<vscode.TextDocument, AbortController>();
  private readonly results = new WeakMap<vscode.TextDocument, vscode.WebviewPanel>();
  private folder: string | undefined;
  private readonly listeners = [
    vscode.workspace.onDidChangeTextDocument(({ document, contentChanges }) => {
      if (contentChanges.length > 0) this.diagnostics.delete(document.uri);
    }),
    vscode.workspace.onDidCloseTextDocument(({ uri }) => this.diagnostics.delete(uri)),
  ];

  constructor(
    private readonly lakes: Lakes,
    private readonly jobs: Jobs,
    private readonly panels: Panels,
    private readonly cacheFolder: string,
  ) {}

  /** A new query, on the table at `location` or else the lake's first. */
  async open(lake: WorkspaceLake, location: string | undefined, runsAtOnce = false): Promise<void> {
    const catalog = await this.jobs.run('Listing tables', 'catalog', { path: lake.path });
    const table = catalog.find((each) => path.resolve(lake.path, each.path) === location) ?? catalog[0];
    const content = table ? `SELECT *\nFROM ${inDialect(asTyped(table.name))}\nLIMIT 1000;\n` : '';
    const document = await vscode.workspace.openTextDocument({ language: 'sql', content });
    chosenLakes.set(document, lake);
    await vscode.window.showTextDocument(document);
    if (runsAtOnce) await this.run(document.uri, 0);
  }

  /** The statement at `offset`; without one, the selection or the statement at the cursor. It replaces a query still running. */
  async run(uri: vscode.Uri | undefined, offset: number | undefined): Promise<void> {
    const editor = uri
      ? vscode.window.visibleTextEditors.find(({ document }) => document.uri.toString() === uri.toString())
      : vscode.window.activeTextEditor;
    if (!editor)
      throw new LakescopeError('invalid-argument', 'Open a SQL editor first, with "Lakescope: New SQL Query".');
    const { document, selection } = editor;
    const [text, { version }] = [document.getText(), document];
    const selected = { start: document.offsetAt(selection.start), end: document.offsetAt(selection.end) };
    const span = offset === undefined && !selection.isEmpty ? selected : statementAt(text, offset ?? selected.start);
    if (!span) throw new LakescopeError('invalid-argument', 'There is no query here to run.');
    const [sql, lake, controller] = [
      text.slice(span.start, span.end),
      await this.lakeFor(document),
      new AbortController(),
    ];
    this.running.get(document)?.abort();
    this.running.set(document, controller);
    this.diagnostics.delete(document.uri);

    const [name, file] = [
      path.basename(document.fileName),
      path.join((this.folder ??= createSpillFolder(this.cacheFolder)), `${randomUUID()}.parquet`),
    ];
    try {
      const { ms, warnings } = await this.jobs.runApart(
        `Running ${name}`,
        'runQuery',
        { path: lake.path, query: sql, file },
        { signal: controller.signal },
      );
      if (controller.signal.aborted) throw cancelled();
      const previous = this.results.get(document);
      const subject = { path: file, title: `Result of ${name}`, query: { sql, lake: lake.path, ms, warnings } };
      const panel = this.panels.openQueryResult(subject, previous?.viewColumn ?? (await placeForResult(editor)));
      panel.onDidDispose(() => {
        if (this.results.get(document) === panel) this.results.delete(document);
        fs.rm(file, { force: true }, () => undefined);
      });
      this.results.set(document, panel);
      previous?.dispose();
    } catch (error) {
      fs.rm(file, { force: true }, () => undefined);
      const failure = toFailure(error);
      if (failure.code !== 'cancelled' && document.version === version) {
        const diagnostic = new vscode.Diagnostic(rangeOf(failure, document, span), failure.message);
        this.diagnostics.set(document.uri, [Object.assign(diagnostic, { source: 'Lakescope' })]);
      }
      throw error;
    }
  }

  dispose(): void {
    vscode.Disposable.from(this.diagnostics, ...this.listeners).dispose();
    if (this.folder !== undefined) fs.rm(this.folder, { recursive: true, force: true }, () => undefined);
  }

  private async lakeFor(document: vscode.TextDocument): Promise<WorkspaceLake> {
    const found = await lakesFor(document, this.lakes);
    const candidates = found.length > 0 ? found : this.lakes.all;
    if (candidates.length === 0)
      throw new LakescopeError('not-found', 'Open a folder first: it is the lake that queries read.');
    const items = candidates.map((lake) => ({ label: `$(database) ${plainLabel(lake.name)}`, lake }));
    const picked =
      items.length === 1 ? items[0] : await vscode.window.showQuickPick(items, { placeHolder: 'Which lake?' });
    if (!picked) throw cancelled();
    chosenLakes.set(document, picked.lake);
    return picked.lake;
  }
}
