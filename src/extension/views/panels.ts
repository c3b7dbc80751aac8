import * as vscode from 'vscode';
import type { Subject, ToView } from '../../api/types';
import type { Jobs } from '../jobs';
import { hostView, type ViewServices } from './view-host';

const PANELS = {
  table: { viewType: 'lakescope.rows', prefix: 'Rows' },
  report: { viewType: 'lakescope.smallFileReport', prefix: 'Small files' },
  results: { viewType: 'lakescope.results', prefix: 'Reconciliation' },
  optimize: { viewType: 'lakescope.optimizer', prefix: 'Optimize' },
};

type PanelKind = keyof typeof PANELS;

const keyOf = (kind: PanelKind, { path, partition, tableOnly }: Subject): string =>
  JSON.stringify([kind, path, partition, tableOnly]);

/** The views that belong to no single file: one tab for each subject, restored with the window. */
export class Panels implements ViewServices, vscode.Disposable {
  private readonly open = new Map<string, vscode.WebviewPanel>();
  private readonly serializers = (Object.keys(PANELS) as PanelKind[]).map((kind) =>
    vscode.window.registerWebviewPanelSerializer(PANELS[kind].viewType, {
      deserializeWebviewPanel: (panel, state: { subject?: Subject } | undefined) => {
        if (state?.subject) this.adopt(panel, kind, state.subject);
        else panel.dispose();
        return Promise.resolve();
      },
    }),
  );

  constructor(
    readonly extensionUri: vscode.Uri,
    readonly jobs: Jobs,
  ) {}

  openRows(subject: Subject): void {
    this.show('table', subject);
  }

  openReport(subject: Subject): void {
    this.show('report', subject);
  }

  openResults(subject: Subject): void {
    this.show('results', subject);
  }

  openOptimizer(subject: Subject): void {
    const message: ToView = { type: 'tab', tab: subject.tab ?? 'optimize' };
    void this.open.get(keyOf('optimize', subject))?.webview.postMessage(message);
    this.show('optimize', subject);
  }

  dispose(): void {
    vscode.Disposable.from(...this.serializers).dispose();
  }

  private show(kind: PanelKind, subject: Subject): void {
    const existing = this.open.get(keyOf(kind, subject));
    const { viewType, prefix } = PANELS[kind];
    // A job goes on while its tab is hidden, and its result must find the page still there.
    const options = { retainContextWhenHidden: kind === 'optimize' };
    if (existing) existing.reveal();
    else
      this.adopt(
        vscode.window.createWebviewPanel(viewType, `${prefix}: ${subject.title}`, vscode.ViewColumn.Active, options),
        kind,
        subject,
      );
  }

  private adopt(panel: vscode.WebviewPanel, kind: PanelKind, subject: Subject): void {
    const key = keyOf(kind, subject);
    this.open.set(key, panel);
    panel.onDidDispose(() => this.open.delete(key));
    panel.iconPath = vscode.Uri.joinPath(this.extensionUri, 'media', 'tab-icon.svg');
    hostView(panel, kind, subject, this);
  }
}
