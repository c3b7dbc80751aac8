import fs from 'node:fs';
import * as vscode from 'vscode';
import type {
  Advice,
  FromView,
  LakeCommand,
  MethodName,
  Params,
  Progress,
  Request,
  Subject,
  ToView,
  ViewAction,
} from '../../api/types';
import { LakescopeError, toFailure } from '../../common/errors';
import path, { isRemote } from '../../storage/paths';
import { versionPath } from '../../tables/as-of';
import { seriesFolder } from '../../tables/names';
import type { AdviceProblems } from '../advice-problems';
import { saveSettingsFiles, SETTINGS_FILE } from '../pipelines/settings-file';
import type { Jobs } from '../jobs';
import { withoutLinks } from '../plain-text';
import { reportErrors } from '../report-errors';
import { SECTION, sizeSettings, workspaceOf } from '../settings';
import { watchFile, watchFolder, watchResults } from '../watch';
import { exportLifecycle, exportQueryResult } from './export-files';
import { exportReport } from './export-report';
import { exportResults } from './export-results';
import { VIEW_METHODS, type ViewKind } from './kinds';
import { loadPage } from './page';
import { changesTables, editorParams, importParams, runTableJob } from './table-jobs';

const LAKE_COMMANDS: LakeCommand[] = [
  'reconcile',
  'runPayments',
  'buildFinalIndex',
  'createDemo',
  'recover',
  'openSettingsFile',
];
/** See `Jobs.runApart`. */
const APART: MethodName[] = ['lab', 'diff'];
const SAVING_SETTINGS: MethodName[] = ['muteRule', 'savePrices'];

export interface ViewServices {
  extensionUri: vscode.Uri;
  jobs: Jobs;
  problems: AdviceProblems;
  show(kind: 'diff' | 'table', subject: Subject): void;
  openRows(subject: Subject): void;
  openOptimizer(subject: Subject): void;
}

async function watchSubject(kind: ViewKind, location: string, onChange: () => void): Promise<vscode.Disposable> {
  if (kind === 'cache' || isRemote(location)) return vscode.Disposable.from();
  if (kind === 'results') return watchResults(location, onChange);
  const stats = await fs.promises.stat(location).catch(() => undefined);
  if (stats?.isDirectory()) return watchFolder(location, onChange);
  const folder = stats ? undefined : seriesFolder(location);
  return folder === undefined ? watchFile(location, onChange) : watchFolder(folder, onChange);
}

/** Connects one webview to the worker and the editor, until its panel closes. */
class ViewHost {
  private readonly calls = new Map<number, AbortController>();
  private readonly writing = new Set<number>();
  private closed = false;

  constructor(
    private readonly panel: vscode.WebviewPanel,
    private readonly kind: ViewKind,
    private readonly subject: Subject,
    private readonly services: ViewServices,
  ) {}

  start(): void {
    const changed = (): void => this.post({ type: 'changed' });
    const watchers = [this.subject, this.subject.other].flatMap((each) =>
      each ? [watchSubject(this.kind, each.path, changed)] : [],
    );
    const listeners = vscode.Disposable.from(
      this.panel.webview.onDidReceiveMessage((message: FromView) => {
        if (message.type === 'call') void this.call(message);
        else if (message.type === 'cancel') this.calls.get(message.id)?.abort();
        else void reportErrors(() => this.perform(message.action));
      }),
      this.services.jobs.onDidEndWriting(() => {
        if (['results', 'optimize', 'advisor', 'versions'].includes(this.kind)) changed();
      }),
      vscode.workspace.onDidSaveTextDocument(({ fileName }) => {
        if (this.kind === 'advisor' && path.basename(fileName) === SETTINGS_FILE) changed();
      }),
      vscode.workspace.onDidChangeConfiguration((event) => {
        if (this.kind === 'report' && event.affectsConfiguration(SECTION)) changed();
      }),
    );
    this.panel.onDidDispose(() => {
      this.closed = true;
      listeners.dispose();
      for (const watcher of watchers) void watcher.then((started) => void started.dispose());
      // Closing a tab does not cancel a job that changes a table: the status bar does.
      for (const [id, call] of this.calls) if (!this.writing.has(id)) call.abort();
    });
    loadPage(this.panel.webview, this.services.extensionUri, this.kind, this.subject);
  }

  private post(message: ToView): void {
    if (!this.closed) void this.panel.webview.postMessage(message);
  }

  private isVisible(): boolean {
    return !this.closed && this.panel.visible;
  }

  /** For a job that ends while its view cannot be seen. */
  private tell(text: string): void {
    void vscode.window.showInformationMessage(withoutLinks(text), 'Show').then((choice) => {
      if (choice && !this.closed) this.panel.reveal();
      else if (choice && this.kind === 'optimize') this.services.openOptimizer({ ...this.subject, tab: 'history' });
      else if (choice) void vscode.commands.executeCommand('lakescope.runs.focus');
    });
  }

  private async call({ id, method, params }: Extract<Request, { type: 'call' }>): Promise<void> {
    const controller = new AbortController();
    this.calls.set(id, controller);
    try {
      const verb = new Map(Object.entries(VIEW_METHODS[this.kind])).get(method);
      if (!verb) throw new LakescopeError('invalid-argument', `This view may not call ${method}.`);
      const { title, path: location, partition, tableOnly, other } = this.subject;
      const own =
        this.kind === 'optimize'
          ? editorParams(method, params, this.subject)
          : this.kind === 'import'
            ? importParams(params, this.subject)
            : params;
      // The target comes last, so a view can ask only about what it was opened on.
      const target =
        this.kind === 'cache' ? {} : { path: location, partition, tableOnly, other, workspace: workspaceOf(location) };
      const pinned = { ...own, ...(this.kind === 'report' && sizeSettings()), ...target } as Params<MethodName>;
      if (SAVING_SETTINGS.includes(method)) await saveSettingsFiles();
      const onProgress = (progress: Progress): void => this.post({ type: 'progress', id, progress });
      const { jobs } = this.services;
      const job = [`${verb} ${title}`, method, pinned, { signal: controller.signal, onProgress }] as const;
      if (changesTables(method)) this.writing.add(id);
      const result = await (changesTables(method)
        ? runTableJob(jobs, ...job)
        : jobs[APART.includes(method) ? 'runApart' : 'run'](...job));
      if (method === 'advise' && partition === undefined) this.services.problems.show(location, result as Advice);
      if (this.writing.has(id) && !this.isVisible()) this.tell(`${job[0]}: done.`);
      this.post({ type: 'result', id, result });
    } catch (error) {
      this.post({ type: 'failure', id, failure: toFailure(error) });
      if (this.writing.has(id) && !this.isVisible()) void reportErrors(() => Promise.reject(error as Error));
    } finally {
      this.writing.delete(id);
      this.calls.delete(id);
    }
  }

  private async perform(action: ViewAction): Promise<unknown> {
    switch (action.name) {
      case 'copy':
        return vscode.env.clipboard.writeText(action.text);
      case 'showLog':
        return vscode.commands.executeCommand('lakescope.showLog');
      case 'openSettings':
        return vscode.commands.executeCommand('workbench.action.openSettings', `${SECTION}.`);
      case 'exportReport':
        return exportReport(this.services.jobs, this.subject, action.format);
      case 'exportResults':
        return exportResults(this.services.jobs, this.subject, action);
      case 'exportQuery':
        return exportQueryResult(this.services.jobs, this.subject, action.format);
      case 'exportLifecycle':
        return exportLifecycle(this.services.jobs, this.subject);
      case 'swapSides': {
        const { other, ...own } = this.subject;
        if (other) this.services.show('diff', { ...other, other: own });
        return this.panel.dispose() as unknown;
      }
      case 'writeCheckpoint':
        return vscode.commands.executeCommand('lakescope.writeCheckpoint', path.resolve(action.path));
      case 'pinTable':
        return vscode.commands.executeCommand('lakescope.pinTable');
      case 'openVersion': {
        const asOf = (version: string): Subject => ({
          path: versionPath(this.subject.path, version),
          title: versionPath(this.subject.title, version),
        });
        if (action.comparedWith === undefined) this.services.show('table', asOf(action.version));
        else this.services.show('diff', { ...asOf(action.comparedWith), other: asOf(action.version) });
        return undefined;
      }
      case 'lakeCommand':
        if (!LAKE_COMMANDS.includes(action.command)) return undefined;
        return vscode.commands.executeCommand(`lakescope.${action.command}`, vscode.Uri.file(this.subject.path));
      case 'openRows':
      case 'openOptimizer':
        this.services[action.name]({
          path: path.resolve(action.path),
          partition: action.partition,
          tableOnly: true,
          title: action.title,
          ...(action.tab && { tab: action.tab }),
          options: action.options,
        });
        return undefined;
    }
  }
}

export function hostView(panel: vscode.WebviewPanel, kind: ViewKind, subject: Subject, services: ViewServices): void {
  new ViewHost(panel, kind, subject, services).start();
}
