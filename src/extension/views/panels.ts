import * as vscode from 'vscode';
import type { Subject, ToView } from '../../api/types';
import type { AdviceProblems } from '../advice-problems';
import type { Jobs } from '../jobs';
import { hostView, type ViewServices } from './view-host';

const PANELS = {
  table: { viewType: 'lakescope.rows', prefix: 'Rows' },
  report: { viewType: 'lakescope.smallFileReport', prefix: 'Small files' },
  results: { viewType: 'lakescope.results', prefix: 'Reconciliation' },
  optimize: { viewType: 'lakescope.optimizer', prefix: 'Optimize' },
  advisor: { viewType: 'lakescope.advisor', prefix: 'Advice' },
  explain: { viewType: 'lakescope.explanation', prefix: 'Explain' },
  lab: { viewType: 'lakescope.lab', prefix: 'Codec lab' },
  diff: { viewType: 'lakescope.diff', prefix: 'Compare' },
  import: { viewType: 'lakescope.importer', prefix: 'Import' },
  versions: { viewType: 'lakescope.versions', prefix: 'Versions' },
  cache: { viewType: 'lakescope.cache', prefix: 'Lakescope' },
  /** For an object on S3. A file on disk opens in the custom editor. */
  inspector: { viewType: 'lakescope.objectInspector', prefix: 'S3' },
};

type PanelKind = keyof typeof PANELS;

/** Their work goes on while their tab is hidden, and its result must find the page still there. */
const KEPT: PanelKind[] = ['optimize', 'advisor', 'explain', 'lab', 'diff', 'import'];

const keyOf = (kind: PanelKind, { path, partition, tableOnly, other }: Subject): string =>
  JSON.stringify([kind, path, partition, tableOnly, other && keyOf(kind, other)]);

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
    readonly problems: AdviceProblems,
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
    this.show('optimize', { tab: 'optimize', ...subject });
  }

  dispose(): void {
    vscode.Disposable.from(...this.serializers).dispose();
  }

  show(kind: PanelKind, subject: Subject): void {
    const existing = this.open.get(keyOf(kind, subject));
    if (existing) {
      void existing.webview.postMessage({ type: 'asked', subject } satisfies ToView);
      existing.reveal();
      return;
    }
    const { viewType, prefix } = PANELS[kind];
    const title = `${prefix}: ${subject.title}${subject.other ? ` ↔ ${subject.other.title}` : ''}`;
    const options = { retainContextWhenHidden: KEPT.includes(kind) };
    this.adopt(vscode.window.createWebviewPanel(viewType, title, vscode.ViewColumn.Active, options), kind, subject);
  }

  /** It is not restored with the window, as its file does not outlive it. */
  openQueryResult(subject: Subject, viewColumn: vscode.ViewColumn): vscode.WebviewPanel {
    const panel = vscode.window.createWebviewPanel('lakescope.queryResult', subject.title, {
      viewColumn,
      preserveFocus: true,
    });
    this.adopt(panel, 'table', subject);
    return panel;
  }

  private adopt(panel: vscode.WebviewPanel, kind: PanelKind, subject: Subject): void {
    const key = keyOf(kind, subject);
    this.open.set(key, panel);
    panel.onDidDispose(() => this.open.delete(key));
    panel.iconPath = vscode.Uri.joinPath(this.extensionUri, 'media', 'tab-icon.svg');
    hostView(panel, kind, subject, this);
  }
}
