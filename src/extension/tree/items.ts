import path from 'node:path';
import * as vscode from 'vscode';
import type { TableFormat, TableInfo, Totals } from '../../api/types';
import { sumBy } from '../../common/collections';
import { formatBytes, formatCount, plural, showControls } from '../../common/format';
import { hasParquetExtension } from '../../tables/names';
import { subjectOf, type TreeNode } from './nodes';

const FORMAT_NAMES: Record<TableFormat, string> = {
  parquet: 'Parquet',
  delta: 'Delta',
  iceberg: 'Iceberg',
  hudi: 'Hudi',
  orc: 'ORC',
  'spark-streaming': 'Spark streaming',
};
const { Collapsed, Expanded, None } = vscode.TreeItemCollapsibleState;

interface Look {
  label: string;
  icon: string;
  color?: string;
  description?: string[];
  /** Lines after the label. Plain text, never Markdown. */
  tooltip?: string[];
  state?: vscode.TreeItemCollapsibleState;
  /** With `traitsOf`, what the menus in package.json test. */
  context?: 'lake' | 'table' | 'partition' | 'file' | 'orc';
  command?: string;
}

const figures = ({ bytes, files, rows }: Totals, exact = true): string[] => [
  formatBytes(bytes),
  plural(files, 'file'),
  (exact ? '' : '~') + plural(rows, 'row'),
];
const exactSize = (bytes: number): string => `${formatBytes(bytes)} (${plural(bytes, 'byte')})`;

function groupLook(label: string, icon: string, tables: TableInfo[], state: vscode.TreeItemCollapsibleState): Look {
  const description = [formatBytes(sumBy(tables, (table) => table.bytes)), plural(tables.length, 'table')];
  return { label, icon, description, state, context: 'lake' };
}

function fileLook(label: string, bytes: number, rows: number, more: string[] = []): Look {
  const description = [formatBytes(bytes), plural(rows, 'row')];
  return {
    label,
    icon: 'file-binary',
    description,
    tooltip: [exactSize(bytes), plural(rows, 'row'), ...more],
    context: 'file',
    command: 'lakescope.inspect',
  };
}

function tableLook(label: string, table: TableInfo): Look {
  const format = FORMAT_NAMES[table.format];
  if (table.format === 'orc')
    return {
      label,
      icon: 'table',
      description: [format, formatBytes(table.bytes), plural(table.files, 'file')],
      tooltip: table.notes,
      context: 'orc',
    };
  if (table.layout === 'file') return fileLook(label, table.bytes, table.rows);
  if (!table.readable)
    return {
      label,
      icon: 'table',
      color: 'list.warningForeground',
      description: [format, 'cannot be read'],
      tooltip: table.notes,
    };
  const partitioning = table.partitionColumns.length > 0 ? ` by ${table.partitionColumns.join(', ')}` : '';
  return {
    label,
    icon: 'table',
    description: [...(table.format === 'parquet' ? [] : [format]), ...figures(table, table.rowsExact)],
    tooltip: [
      `${format} table of ${exactSize(table.bytes)}`,
      `${plural(table.rows, 'row')} in ${plural(table.files, 'file')}, ${formatCount(table.smallFiles)} of them small`,
      ...(table.partitions > 0 ? [plural(table.partitions, 'partition') + partitioning] : []),
      ...table.notes,
      ...(table.readOnly === null ? [] : [`Read only. ${table.readOnly}`]),
    ],
    state: table.files > 0 ? Collapsed : None,
    context: 'table',
  };
}

function lookOf(node: TreeNode): Look {
  switch (node.kind) {
    case 'lake':
      return node.lake.isRemote
        ? { label: node.lake.name, icon: 'cloud', description: ['read only'], state: Collapsed, context: 'lake' }
        : groupLook(node.lake.name, 'database', node.tables, Expanded);
    case 'folder':
      return groupLook(path.posix.basename(node.folder), 'folder', node.tables, Collapsed);
    case 'table':
      return tableLook(subjectOf(node)?.title ?? '', node.table);
    case 'partition': {
      const { entry } = node;
      const tooltip = [
        exactSize(entry.bytes),
        `${plural(entry.rows, 'row')} in ${plural(entry.files, 'file')}, ${formatCount(entry.smallFiles)} of them small`,
      ];
      return {
        label: entry.name,
        icon: 'layers',
        description: figures(entry, node.table.rowsExact),
        tooltip,
        state: Collapsed,
        context: 'partition',
      };
    }
    case 'file': {
      const { name, bytes, rows, rowGroups, deletedRows } = node.entry;
      return fileLook(name, bytes, rows, [
        plural(rowGroups, 'row group'),
        ...(deletedRows > 0 ? [`${plural(deletedRows, 'more row')} deleted from the table`] : []),
      ]);
    }
    case 'problems':
      return {
        label: 'Problems',
        icon: 'warning',
        color: 'list.warningForeground',
        description: [`${formatCount(node.problems.length)} not counted`],
        state: Collapsed,
      };
    case 'problem': {
      const { path: location, message } = node.problem;
      const command = hasParquetExtension(location) ? 'lakescope.inspect' : undefined;
      return {
        label: path.posix.basename(location),
        icon: 'error',
        color: 'list.errorForeground',
        description: [message],
        tooltip: [location, message],
        command,
      };
    }
    case 'more':
      return {
        label: 'Show more',
        icon: 'ellipsis',
        description: [`${formatCount(node.remaining)} left`],
        command: 'lakescope.showMore',
      };
    case 'message':
      return {
        label: node.text,
        icon: node.isError ? 'error' : 'info',
        command: node.isError ? 'lakescope.refresh' : undefined,
        tooltip: node.isError ? ['Click to try again.'] : [],
      };
  }
}

function traitsOf(node: TreeNode): string[] {
  const place = !node.lake.isRemote ? 'local' : node.kind === 'lake' ? 'bucket' : 'remote';
  if (!('table' in node)) return [place];
  const { format, layout, readOnly } = node.table;
  // A file of a table with a log is not rewritten by itself.
  const isWritable = readOnly === null && (node.kind !== 'file' || format === 'parquet');
  return [place, format, layout, isWritable ? 'writable' : 'fixed'];
}

export function treeItemFor(node: TreeNode): vscode.TreeItem {
  const { label, icon, color, description = [], tooltip = description, state = None, context, command } = lookOf(node);
  const item = new vscode.TreeItem(showControls(label), state);
  item.id = node.id;
  item.iconPath = new vscode.ThemeIcon(icon, color === undefined ? undefined : new vscode.ThemeColor(color));
  item.description = description.join(' · ');
  item.tooltip = [label, ...tooltip].map(showControls).join('\n');
  item.accessibilityInformation = { label: [label, ...description].join(', ') };
  item.contextValue = context && [context, ...traitsOf(node)].join(' ');
  if (command) item.command = { command, title: label, arguments: [node] };
  return item;
}
