// The Jobs view: the run history of each lake, whoever ran it.
import * as vscode from 'vscode';
import { toFailure } from '../../common/errors';
import { formatCount } from '../../common/format';
import type { Jobs } from '../jobs';
import type { Lakes, WorkspaceLake } from '../lakes';
import { watchRuns } from '../watch';
import { detailsOf, runItem, type RunNode } from './items';

export const RUNS_VIEW_ID = 'lakescope.runs';
const LISTED_RUNS = 50;
const WHILE_RUNNING_MS = 2000;

export function isRunNode(value: unknown): value is RunNode {
  return typeof value === 'object' && value !== null && 'kind' in value && 'lakePath' in value;
}

export class RunTree implements vscode.TreeDataProvider<RunNode>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  private watchers: vscode.Disposable[] = [];
  private readonly listeners: vscode.Disposable[];

  constructor(
    private readonly lakes: Lakes,
    private readonly jobs: Jobs,
  ) {
    // The watcher can miss a folder that was made together with its parent, as that of the runs is.
    const timer = setInterval(() => {
      if (jobs.writing.length > 0) this.refresh();
    }, WHILE_RUNNING_MS);
    this.listeners = [
      new vscode.Disposable(() => clearInterval(timer)),
      // A killed run leaves no trace on disk for a watcher to see.
      jobs.onDidEndWriting(() => this.refresh()),
      vscode.workspace.onDidChangeWorkspaceFolders(() => {
        this.watch();
        this.refresh();
      }),
    ];
    this.watch();
  }

  refresh(): void {
    this.changed.fire(undefined);
  }

  getTreeItem(node: RunNode): vscode.TreeItem {
    return runItem(node, (pid) => this.jobs.writing.some((job) => job.worker.pid === pid));
  }

  async getChildren(node?: RunNode): Promise<RunNode[]> {
    if (node) return detailsOf(node);
    const all = this.lakes.local;
    const found = await Promise.all(all.map(async (lake) => ({ lake, runs: await this.runsOf(lake) })));
    if (all.length === 1) return found.flatMap(({ runs }) => runs);
    return found
      .filter(({ runs }) => runs.length > 0)
      .map(({ lake, runs }) => ({ kind: 'lake', id: lake.path, lakePath: lake.path, name: lake.name, runs }));
  }

  dispose(): void {
    vscode.Disposable.from(...this.watchers, ...this.listeners, this.changed).dispose();
  }

  private watch(): void {
    vscode.Disposable.from(...this.watchers).dispose();
    this.watchers = this.lakes.local.map((lake) => watchRuns(lake.path, () => this.refresh()));
  }

  private async runsOf({ path: lakePath, name }: WorkspaceLake): Promise<RunNode[]> {
    const fact = (icon: string, text: string): RunNode => ({ kind: 'fact', lakePath, icon, text });
    try {
      const { runs, total, problems } = await this.jobs.run(`Reading the runs of ${name}`, 'history', {
        path: lakePath,
        limit: LISTED_RUNS,
      });
      // A mistake in lakescope.yaml is marked in that file.
      const pipelines = await this.jobs.run('Listing pipelines', 'listPipelines', { path: lakePath }).catch(() => []);
      const older = total - runs.length - problems.length;
      return [
        ...(pipelines.length > 0
          ? [{ kind: 'pipelines' as const, id: `${lakePath}:pipelines`, lakePath, pipelines }]
          : []),
        ...runs.map((run): RunNode => ({ kind: 'run', id: `${lakePath}:${run.id}`, lakePath, run })),
        ...problems.map((problem) => fact('error', `${problem.path}: ${problem.message}`)),
        ...(older > 0 ? [fact('ellipsis', `${formatCount(older)} older: see "lakescope history"`)] : []),
      ];
    } catch (error) {
      return [fact('error', toFailure(error).message)];
    }
  }
}
