import * as vscode from 'vscode';
import type { PipelineInfo, RunRecord, StepRecord } from '../../api/types';
import { formatBytes, formatCount, formatDuration, plural, showControls } from '../../common/format';
import { isBuiltIn, PIPELINE_TITLES } from '../../payments/stages';
import { settingsFileOf } from '../pipelines/settings-file';

export type RunNode = { id?: string; lakePath: string } & (
  | { kind: 'lake'; name: string; runs: RunNode[] }
  | { kind: 'pipelines'; pipelines: PipelineInfo[] }
  | { kind: 'pipeline'; pipeline: PipelineInfo }
  | { kind: 'run'; run: RunRecord }
  | { kind: 'step'; step: StepRecord }
  | { kind: 'fact'; icon: string; text: string }
);

const STATUS_ICONS: Record<RunRecord['status'], [icon: string, color?: string]> = {
  running: ['loading~spin'],
  succeeded: ['pass', 'testing.iconPassed'],
  failed: ['error', 'testing.iconFailed'],
  cancelled: ['circle-slash'],
  interrupted: ['warning', 'list.warningForeground'],
};

function statusIcon(status: RunRecord['status']): vscode.ThemeIcon {
  const [icon, color] = STATUS_ICONS[status];
  return new vscode.ThemeIcon(icon, color === undefined ? undefined : new vscode.ThemeColor(color));
}

function stepFacts(step: StepRecord): [icon: string, text: string][] {
  const files = (count: number, bytes: number): string =>
    count > 0 ? `${plural(count, 'file')}, ${formatBytes(bytes)}` : formatBytes(bytes);
  return [
    ['arrow-right', `In: ${plural(step.rowsIn, 'row')} · ${files(step.filesRead, step.bytesRead)}`],
    ['arrow-left', `Out: ${plural(step.rowsOut, 'row')} · ${files(step.filesWritten, step.bytesWritten)}`],
    ['trash', `Rejected: ${plural(step.rowsRejected, 'row')}`],
    ...step.notes.map((note): [string, string] => ['info', note]),
    ...(step.error ? [['error', step.error.message] satisfies [string, string]] : []),
  ];
}

export function detailsOf(node: RunNode): RunNode[] {
  const { lakePath } = node;
  const fact = ([icon, text]: [string, string]): RunNode => ({ kind: 'fact', lakePath, icon, text });
  if (node.kind === 'lake') return node.runs;
  if (node.kind === 'step') return stepFacts(node.step).map(fact);
  if (node.kind === 'pipelines') return node.pipelines.map((pipeline) => ({ kind: 'pipeline', lakePath, pipeline }));
  if (node.kind === 'fact' || node.kind === 'pipeline') return [];
  const { steps, error } = node.run;
  return [
    ...steps.map((step, index): RunNode => ({ kind: 'step', id: `${node.id ?? ''}:${index}`, lakePath, step })),
    ...(error && !steps.some((step) => step.error) ? [fact(['error', error.message])] : []),
  ];
}

function startText(startedAt: string): string {
  const start = new Date(startedAt);
  const isToday = start.toDateString() === new Date().toDateString();
  return start.toLocaleString(vscode.env.language, { dateStyle: isToday ? undefined : 'medium', timeStyle: 'short' });
}

const joined = (...parts: (string | false)[]): string => parts.filter(Boolean).join(' · ');

function lookOf(node: RunNode, isOurs: (pid: number) => boolean): Partial<vscode.TreeItem> {
  const { Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
  const { id } = node;
  if (node.kind === 'fact')
    return { label: showControls(node.text), tooltip: node.text, iconPath: new vscode.ThemeIcon(node.icon) };
  if (node.kind === 'lake')
    return { id, label: node.name, collapsibleState: Expanded, iconPath: new vscode.ThemeIcon('database') };
  if (node.kind === 'pipelines')
    return {
      id,
      label: 'Pipelines',
      collapsibleState: Expanded,
      iconPath: new vscode.ThemeIcon('type-hierarchy-sub'),
      contextValue: 'pipelines',
    };
  if (node.kind === 'pipeline') {
    const { name, mode, after, description, deadLetters, line } = node.pipeline;
    const place = { selection: new vscode.Range(line - 1, 0, line - 1, 0) };
    return {
      ...{
        label: name,
        description: joined(mode, after.length > 0 && `after ${after.join(', ')}`),
        tooltip: description,
      },
      ...{
        iconPath: new vscode.ThemeIcon('symbol-event'),
        contextValue: deadLetters ? 'pipeline-with-letters' : 'pipeline',
      },
      command: {
        title: 'Show Its Definition',
        command: 'vscode.open',
        arguments: [settingsFileOf(node.lakePath), place],
      },
    };
  }
  const { status, ms, error } = node.kind === 'run' ? node.run : node.step;
  const shared = { id, iconPath: statusIcon(status), collapsibleState: status === 'failed' ? Expanded : Collapsed };
  const unusual = status !== 'succeeded' && status;
  if (node.kind === 'step') {
    const { name, rowsOut, rowsRejected } = node.step;
    const rejected = rowsRejected > 0 && `${formatCount(rowsRejected)} rejected`;
    return {
      ...shared,
      label: showControls(name),
      description: joined(unusual, formatDuration(ms), plural(rowsOut, 'row'), rejected),
      tooltip: [name, ...stepFacts(node.step).map(([, text]) => text)].join('\n'),
    };
  }
  const { pipeline, startedAt, process } = node.run;
  return {
    ...shared,
    label: isBuiltIn(pipeline) ? PIPELINE_TITLES[pipeline] : showControls(node.run.steps.at(-1)?.name ?? pipeline),
    description: joined(unusual, startText(startedAt), formatDuration(ms)),
    tooltip: [`Started ${startedAt} on ${process.host}: ${status}`, ...(error ? [error.message] : [])].join('\n'),
    contextValue: status === 'running' && isOurs(process.pid) ? 'stoppable' : 'run',
  };
}

/** `isOurs` says whether this window runs that process, and so can stop it. */
export function runItem(node: RunNode, isOurs: (pid: number) => boolean): vscode.TreeItem {
  return Object.assign(new vscode.TreeItem(''), lookOf(node, isOurs));
}
