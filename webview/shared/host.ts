// The webview's only link to the extension host.
import type {
  FromView,
  MethodName,
  Params,
  Progress,
  Result,
  Subject,
  Target,
  ToView,
  ViewAction,
} from '../../src/api/types';
import { cancelled, LakescopeError } from '../../src/common/errors';

/** The host adds the target. */
export type ViewParams<M extends MethodName> = M extends 'unpin' ? Params<M> : Omit<Params<M>, keyof Target | 'other'>;

interface Pending {
  resolve: (result: unknown) => void;
  reject: (error: LakescopeError) => void;
  onProgress?: (progress: Progress) => void;
}

const vscode = acquireVsCodeApi();
const pending = new Map<number, Pending>();
const changeListeners = new Set<() => void>();
const askListeners = new Set<(asked: Subject) => void>();
// A hidden tab's page is thrown away while its calls go on, so the next page must not reuse their ids.
let lastId = Date.now() * 1000;

export const subject = JSON.parse(document.getElementById('app')?.dataset.subject ?? '{}') as Subject;
let state: Record<string, unknown> = { ...vscode.getState(), subject };
vscode.setState(state);

const post = (message: FromView): void => vscode.postMessage(message);

window.addEventListener('message', ({ data: message }: MessageEvent<ToView>) => {
  if (message.type === 'changed') {
    for (const listener of changeListeners) listener();
    return;
  }
  if (message.type === 'asked') {
    for (const listener of askListeners) listener(message.subject);
    return;
  }
  const call = pending.get(message.id);
  if (message.type === 'progress') {
    call?.onProgress?.(message.progress);
    return;
  }
  pending.delete(message.id);
  if (message.type === 'result') call?.resolve(message.result);
  else call?.reject(new LakescopeError(message.failure.code, message.failure.message, message.failure.facts));
});

export function call<M extends MethodName>(
  method: M,
  params: ViewParams<M>,
  signal?: AbortSignal,
  onProgress?: Pending['onProgress'],
  { awaitsEnd = false } = {},
): Promise<Result<M>> {
  const id = ++lastId;
  return new Promise((resolve, reject) => {
    pending.set(id, { resolve: resolve as Pending['resolve'], reject, onProgress });
    signal?.addEventListener('abort', () => {
      if (pending.has(id)) post({ type: 'cancel', id });
      if (awaitsEnd) return;
      pending.delete(id);
      reject(cancelled());
    });
    post({ type: 'call', id, method, params });
  });
}

export function perform(action: ViewAction): void {
  post({ type: 'action', action });
}

/** Returns the function that stops listening. */
export function onDataChanged(listener: () => void): () => void {
  changeListeners.add(listener);
  return () => changeListeners.delete(listener);
}

/** A command has asked for this view, which was open already. */
export function onAsked(listener: (asked: Subject) => void): () => void {
  askListeners.add(listener);
  return () => askListeners.delete(listener);
}

export function recall(key: string): unknown {
  return state[key];
}

/** Kept while the tab is hidden and across a restart of the window. */
export function remember(key: string, value: unknown): void {
  state = { ...state, [key]: value };
  vscode.setState(state);
}
