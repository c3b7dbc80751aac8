import type { FileEntry, PartitionEntry, Problem, Subject, TableInfo } from '../../api/types';
import { groupBy } from '../../common/collections';
import { at } from '../../common/errors';
import path from '../../storage/paths';
import { partitionLabel } from '../../tables/partitions';
import type { WorkspaceLake } from '../lakes';

export type TreeNode = { id: string; lake: WorkspaceLake } & (
  | { kind: 'lake'; tables: TableInfo[] }
  | { kind: 'folder'; folder: string; tables: TableInfo[] }
  | { kind: 'table'; table: TableInfo }
  | { kind: 'partition'; table: TableInfo; entry: PartitionEntry }
  | { kind: 'file'; table: TableInfo; entry: FileEntry }
  | { kind: 'problems'; problems: Problem[] }
  | { kind: 'problem'; problem: Problem }
  | { kind: 'more'; parentId: string; remaining: number }
  | { kind: 'message'; text: string; isError: boolean }
);

export function isTreeNode(value: unknown): value is TreeNode {
  return typeof value === 'object' && value !== null && 'kind' in value && 'lake' in value;
}

/** The tables directly in `folder`, and a node for each subfolder that holds deeper ones. `tables` all lie below it. */
export function tableNodes(lake: WorkspaceLake, folder: string, tables: TableInfo[]): TreeNode[] {
  const prefix = folder ? `${folder}/` : '';
  const byChild = groupBy(tables, (table) => at(table.path.slice(prefix.length).split(/(?<!^\*\*)\//), 0));
  const nodes = [...byChild].flatMap(([name, group]): TreeNode[] => {
    const child = prefix + name;
    const own = group.filter((table) => table.path === child);
    const deeper = group.filter((table) => table.path !== child);
    return [
      ...own.map((table): TreeNode => ({ kind: 'table', id: `table:${lake.path}:${child}`, lake, table })),
      ...(deeper.length > 0
        ? [{ kind: 'folder' as const, id: `folder:${lake.path}:${child}`, lake, folder: child, tables: deeper }]
        : []),
    ];
  });
  // As in the Explorer, single files come after folders.
  const isFile = (node: TreeNode): number => Number(node.kind === 'table' && node.table.layout === 'file');
  return nodes.sort((a, b) => isFile(a) - isFile(b));
}

export function tableSubject(lake: WorkspaceLake, table: TableInfo, partition?: string): Subject {
  const name =
    table.path === '.' ? (lake.isRemote ? path.basename(lake.path) : lake.name) : path.posix.basename(table.path);
  return {
    path: path.resolve(lake.path, table.path),
    partition,
    tableOnly: true,
    ...(table.format === 'orc' && { isOrc: true }),
    title: partition ? `${name}/${partitionLabel(partition)}` : name,
  };
}

export function subjectOf(node: TreeNode): Subject | undefined {
  const below = (relative: string): Subject => ({
    path: path.resolve(node.lake.path, relative),
    title: path.posix.basename(relative),
  });
  switch (node.kind) {
    case 'lake':
      return { path: node.lake.path, title: node.lake.name };
    case 'folder':
      return below(node.folder);
    case 'table':
      return tableSubject(node.lake, node.table);
    case 'partition':
      return tableSubject(node.lake, node.table, node.entry.partition);
    case 'file':
      return { path: node.entry.path, title: node.entry.name };
    case 'problem':
      return below(node.problem.path);
    default:
      return undefined;
  }
}
