// The advisor's findings in the Problems panel.
import * as vscode from 'vscode';
import type { Advice, Finding, Severity } from '../api/types';
import { groupBy } from '../common/collections';
import { showControls } from '../common/format';
import path, { isRemote } from '../storage/paths';
import { isInside } from '../tables/walk';
import type { Jobs } from './jobs';
import type { Lakes, WorkspaceLake } from './lakes';
import { SETTINGS_FILE } from './pipelines/settings-file';
import { SECTION } from './settings';

/** After a look in the background, the next waits this many times as long. */
const REST_FACTOR = 10;

const SEVERITIES: Record<Severity, vscode.DiagnosticSeverity> = {
  info: vscode.DiagnosticSeverity.Information,
  warning: vscode.DiagnosticSeverity.Warning,
  error: vscode.DiagnosticSeverity.Error,
};

interface Shown extends Finding {
  tablePath: string;
  /** The table's files and bytes when it was found. */
  state: string;
}

function diagnosticOf({ tablePath, message, severity, rule }: Shown): vscode.Diagnostic {
  const text = showControls(`${vscode.workspace.asRelativePath(tablePath)}: ${message}`);
  // As a path: in a remote window, a URI within a link would be taken for one of the user's own machine.
  const query = encodeURIComponent(JSON.stringify([tablePath]));
  return Object.assign(new vscode.Diagnostic(new vscode.Range(0, 0, 0, 0), text, SEVERITIES[severity]), {
    source: 'Lakescope',
    code: { value: rule, target: vscode.Uri.from({ scheme: 'command', path: 'lakescope.advise', query }) },
  });
}

export class AdviceProblems implements vscode.Disposable {
  private readonly diagnostics = vscode.languages.createDiagnosticCollection('lakescope-advisor');
  private shown: Shown[] = [];
  /** The lakes that are being looked at or resting, and whether they have changed since. */
  private readonly busy = new Map<WorkspaceLake, boolean>();
  private readonly listeners: vscode.Disposable[];

  constructor(
    private readonly lakes: Lakes,
    private readonly jobs: Jobs,
  ) {
    this.listeners = [
      lakes.onDidScan((lake) => void this.look(lake)),
      vscode.workspace.onDidSaveTextDocument(({ fileName }) => {
        const lake = path.basename(fileName) === SETTINGS_FILE ? lakes.holding(fileName) : undefined;
        if (!lake) return;
        this.publish(this.shown.filter(({ tablePath }) => !isInside(tablePath, lake.path)));
        void this.look(lake);
      }),
      vscode.workspace.onDidChangeWorkspaceFolders(() =>
        this.publish(this.shown.filter(({ tablePath }) => lakes.holding(tablePath))),
      ),
    ];
  }

  /** Replaces what was found at and below `location`. What a skipped rule found holds until its table changes. */
  show(location: string, { root, findings, tables, skippedRules }: Advice): void {
    // A problem needs a file to stand at.
    if (isRemote(location)) return;
    const states = new Map(tables.map(({ table, files, bytes }) => [path.resolve(root, table), `${files} ${bytes}`]));
    const kept = this.shown.filter(
      ({ tablePath, rule, state }) =>
        !isInside(tablePath, location) || (skippedRules.includes(rule) && states.get(tablePath) === state),
    );
    const fresh = findings.map((finding): Shown => {
      const tablePath = path.resolve(root, finding.table);
      return { ...finding, tablePath, state: states.get(tablePath) ?? '' };
    });
    this.publish([...kept, ...fresh]);
  }

  dispose(): void {
    vscode.Disposable.from(this.diagnostics, ...this.listeners).dispose();
  }

  private publish(shown: Shown[]): void {
    this.shown = shown;
    this.diagnostics.clear();
    for (const [file, own] of groupBy(shown, (finding) => finding.file ?? finding.tablePath))
      this.diagnostics.set(vscode.Uri.file(file), own.map(diagnosticOf));
  }

  private async look(lake: WorkspaceLake): Promise<void> {
    if (!vscode.workspace.getConfiguration(SECTION).get('adviseInBackground') || !this.lakes.local.includes(lake))
      return;
    const isBusy = this.busy.has(lake);
    this.busy.set(lake, isBusy);
    if (isBusy) return;
    const startedAt = Date.now();
    // A failure is in the log. Nobody asked, so nobody is told.
    await this.jobs.run(`Examining ${lake.name}`, 'advise', { path: lake.path, footersOnly: true }).then(
      (advice) => this.show(lake.path, advice),
      () => undefined,
    );
    setTimeout(
      () => {
        const hasChanged = this.busy.get(lake);
        this.busy.delete(lake);
        if (hasChanged) void this.look(lake);
      },
      REST_FACTOR * (Date.now() - startedAt),
    ).unref();
  }
}
