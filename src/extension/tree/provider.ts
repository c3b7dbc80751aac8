import * as vscode from 'vscode';
import type { TableInfo } from '../../api/types';
import { toFailure } from '../../common/errors';
import type { Jobs } from '../jobs';
import type { Lakes, LakeState, WorkspaceLake } from '../lakes';
import { smallFileBytes } from '../settings';
import { treeItemFor } from './items';
import { tableNodes, type TreeNode } from './nodes';

const TREE_VIEW_ID = 'lakescope.tables';
const PAGE_SIZE = 500;
const ROOT_ID = '';

const tablesOf = (state: LakeState): TableInfo[] => ('scan' in state ? state.scan.tables : []);
const isEmpty = (state: LakeState): boolean =>
  'scan' in state && state.scan.tables.length + state.scan.problems.length === 0;

export class LakeTree implements vscode.TreeDataProvider<TreeNode>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<undefined>();
  readonly onDidChangeTreeData = this.changed.event;
  /** How many children each node shows, where "Show more" has raised it. */
  private readonly limits = new Map<string, number>();
  private readonly listener: vscode.Disposable;
  private readonly view = vscode.window.createTreeView(TREE_VIEW_ID, { treeDataProvider: this, showCollapseAll: true });

  constructor(
    private readonly lakes: Lakes,
    private readonly jobs: Jobs,
  ) {
    this.listener = lakes.onDidChange(() => void this.refresh());
  }

  getTreeItem(node: TreeNode): vscode.TreeItem {
    return treeItemFor(node);
  }

  async getChildren(node?: TreeNode): Promise<TreeNode[]> {
    if (!node) return this.roots();
    const { id, lake } = node;
    switch (node.kind) {
      case 'lake':
        return this.lakeContent(id, lake, await lake.state());
      case 'folder':
        return this.firstPage(id, lake, tableNodes(lake, node.folder, node.tables));
      case 'table':
        return this.partitionContent(id, lake, node.table, '');
      case 'partition':
        return this.partitionContent(id, lake, node.table, node.entry.partition);
      case 'problems':
        return this.firstPage(
          id,
          lake,
          node.problems.map((problem, index) => ({ kind: 'problem', id: `${id}:${index}`, lake, problem })),
        );
      default:
        return [];
    }
  }

  showMore(parentId: string): void {
    this.limits.set(parentId, 2 * this.limitOf(parentId));
    this.changed.fire(undefined);
  }

  dispose(): void {
    this.listener.dispose();
    this.view.dispose();
    this.changed.dispose();
  }

  /** While VS Code waits for new nodes, a menu's command on an old one gets no argument. So the scan comes first. */
  private async refresh(): Promise<void> {
    if (this.view.visible) await Promise.all(this.lakes.local.map((lake) => lake.state()));
    this.changed.fire(undefined);
  }

  private async roots(): Promise<TreeNode[]> {
    const scanned = await Promise.all(this.lakes.local.map(async (lake) => ({ lake, state: await lake.state() })));
    // Listing a bucket takes time and money, so it waits until its node is opened.
    const remote = this.lakes.all
      .filter((lake) => lake.isRemote)
      .map((lake): TreeNode => ({ kind: 'lake', id: `lake:${lake.path}`, lake, tables: [] }));
    // Until this is set, the view says that it is still looking; after, no children means the welcome view.
    void vscode.commands.executeCommand('setContext', 'lakescope.scanned', true);
    const [first] = scanned;
    if (!first || scanned.every(({ state }) => isEmpty(state))) return remote;
    const local =
      scanned.length === 1
        ? this.lakeContent(ROOT_ID, first.lake, first.state)
        : scanned.map(({ lake, state }): TreeNode => ({
            kind: 'lake',
            id: `lake:${lake.path}`,
            lake,
            tables: tablesOf(state),
          }));
    return [...local, ...remote];
  }

  private lakeContent(id: string, lake: WorkspaceLake, state: LakeState): TreeNode[] {
    if (!('scan' in state)) {
      const text =
        state.failure.code === 'cancelled' ? 'The scan was cancelled. Click to scan again.' : state.failure.message;
      return [{ kind: 'message', id: `message:${id}`, lake, text, isError: true }];
    }
    if (isEmpty(state))
      return [{ kind: 'message', id: `message:${id}`, lake, text: 'No Parquet data', isError: false }];
    const { tables, problems } = state.scan;
    const nodes = this.firstPage(id, lake, tableNodes(lake, '', tables));
    return problems.length === 0
      ? nodes
      : [...nodes, { kind: 'problems', id: `problems:${lake.path}`, lake, problems }];
  }

  private async partitionContent(
    id: string,
    lake: WorkspaceLake,
    table: TableInfo,
    partition: string,
  ): Promise<TreeNode[]> {
    try {
      const params = {
        path: lake.path,
        table: table.path,
        partition,
        offset: 0,
        limit: this.limitOf(id),
        smallFileBytes: smallFileBytes(),
      };
      const { entries, total } = await this.jobs.run(`Listing ${table.path}`, 'browse', params);
      const nodes = entries.map((entry): TreeNode =>
        entry.kind === 'file'
          ? { kind: 'file', id: `${id}:${entry.path}`, lake, table, entry }
          : { kind: 'partition', id: `${id}:${entry.partition}`, lake, table, entry },
      );
      return this.firstPage(id, lake, nodes, total);
    } catch (error) {
      return [{ kind: 'message', id: `message:${id}`, lake, text: toFailure(error).message, isError: true }];
    }
  }

  private firstPage(parentId: string, lake: WorkspaceLake, nodes: TreeNode[], total = nodes.length): TreeNode[] {
    const shown = nodes.slice(0, this.limitOf(parentId));
    const remaining = total - shown.length;
    return remaining === 0
      ? shown
      : [...shown, { kind: 'more', id: `more:${shown.length}:${parentId}`, lake, parentId, remaining }];
  }

  private limitOf(id: string): number {
    return this.limits.get(id) ?? PAGE_SIZE;
  }
}
