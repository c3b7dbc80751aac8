// The messages between webview and extension host, and between extension host and worker.
import type { Failure } from '../common/errors';
import type { Progress } from '../common/task';
import type { RowFilter } from '../payments/results/rows';
import type { Target } from '../tables/target';
import type { MethodName } from './methods';

export type Request = { type: 'call'; id: number; method: MethodName; params: object } | { type: 'cancel'; id: number };

/** Every call ends in exactly one `result` or `failure`; a cancellation is a failure with that code. */
export type Reply =
  | { type: 'progress'; id: number; progress: Progress }
  | { type: 'result'; id: number; result: unknown }
  | { type: 'failure'; id: number; failure: Failure };

/** What a webview shows. The host holds it, and pins the view's calls to it. */
export interface Subject extends Target {
  title: string;
  /** Where the Optimize view starts. */
  tab?: OptimizeTabName;
}

export type OptimizeTabName = 'optimize' | 'retention' | 'history';

/** The commands that a view may start in its lake. */
export type LakeCommand = 'reconcile' | 'runPayments' | 'buildFinalIndex' | 'createDemo';

/** Things only the editor can do. */
export type ViewAction =
  | { name: 'copy'; text: string }
  | { name: 'showLog' }
  | { name: 'openSettings' }
  | { name: 'exportReport'; format: 'markdown' | 'json' }
  | { name: 'exportResults'; filter: RowFilter; unmasked: boolean }
  | { name: 'lakeCommand'; command: LakeCommand }
  | { name: 'openRows' | 'openOptimizer'; path: string; partition: string | undefined; title: string };

export type FromView = Request | { type: 'action'; action: ViewAction };
export type ToView = Reply | { type: 'changed' } | { type: 'tab'; tab: OptimizeTabName };
