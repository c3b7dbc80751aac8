// The messages between webview and extension host, and between extension host and worker.
import type { Failure } from '../common/errors';
import type { Progress } from '../common/task';
import type { SparkChoice } from '../engines/spark/address';
import type { OptimizeOptions } from '../optimize/options';
import type { RowFilter } from '../payments/results/rows';
import type { ExportFormat } from '../query/export';
import type { Connection } from '../storage/s3/connection';
import type { Target } from '../tables/target';
import type { MethodName } from './methods';

/** The servers that a call may use. */
export interface Reach {
  connections?: Connection[];
  spark?: SparkChoice;
}

export type Request =
  ({ type: 'call'; id: number; method: MethodName; params: object } & Reach) | { type: 'cancel'; id: number };

/** Every call ends in exactly one `result` or `failure`; a cancellation is a failure with that code. */
export type Reply =
  | { type: 'progress'; id: number; progress: Progress }
  | { type: 'result'; id: number; result: unknown }
  | { type: 'failure'; id: number; failure: Failure };

/** What a webview shows. The host holds it, and pins the view's calls to it. */
export interface Subject extends Target {
  title: string;
  /** Where the view starts. */
  tab?: OptimizeTabName | 'findings' | 'costs';
  /** What the Optimize view is to plan. */
  options?: OptimizeOptions;
  /** What the Import view proposes as the table's folder. */
  destination?: string;
  /** What it is compared with. */
  other?: Subject;
  /** Only Spark reads it. */
  isOrc?: boolean;
  /** What it is the result of. */
  query?: QueryOrigin;
}

export interface QueryOrigin {
  sql: string;
  lake: string;
  ms: number;
  warnings: string[];
}

export type OptimizeTabName = 'optimize' | 'retention' | 'history';

/** The commands that a view may start in its lake. */
export type LakeCommand =
  'reconcile' | 'runPayments' | 'buildFinalIndex' | 'createDemo' | 'recover' | 'openSettingsFile';

/** Things only the editor can do. */
export type ViewAction =
  | { name: 'copy'; text: string }
  | { name: 'showLog' }
  | { name: 'openSettings' }
  | { name: 'exportReport'; format: 'markdown' | 'json' }
  | { name: 'exportResults'; filter: RowFilter; unmasked: boolean }
  | { name: 'lakeCommand'; command: LakeCommand }
  | { name: 'exportQuery'; format: ExportFormat }
  | { name: 'exportLifecycle' }
  | { name: 'swapSides' }
  | { name: 'writeCheckpoint'; path: string }
  | { name: 'openVersion'; version: string; comparedWith?: string }
  | { name: 'pinTable' }
  | ({ name: 'openRows' | 'openOptimizer' } & Pick<Subject, 'path' | 'partition' | 'title' | 'tab' | 'options'>);

export type FromView = Request | { type: 'action'; action: ViewAction };
/** `asked`: a command has asked for this view, which was open already. */
export type ToView = Reply | { type: 'changed' } | { type: 'asked'; subject: Subject };
