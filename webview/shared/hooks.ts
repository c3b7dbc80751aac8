import type { RefObject } from 'preact';
import {
  useCallback,
  useEffect,
  useLayoutEffect,
  useRef,
  useState,
  type Dispatch,
  type StateUpdater,
} from 'preact/hooks';
import type { Failure, MethodName, Progress, Result } from '../../src/api/types';
import { toFailure } from '../../src/common/errors';
import { call, onDataChanged, recall, remember, type ViewParams } from './host';

export type Setter<T> = Dispatch<StateUpdater<T>>;

/** State that survives the tab being hidden. */
export function useRemembered<T>(key: string, initial: T): [T, Setter<T>] {
  const [value, setValue] = useState(() => (recall(key) as T | undefined) ?? initial);
  useLayoutEffect(() => remember(key, value), [key, value]);
  return [value, setValue];
}

export interface Query<T> {
  data: T | undefined;
  failure: Failure | undefined;
  progress: Progress | undefined;
  loading: boolean;
  retry: () => void;
  cancel: () => void;
}

interface Outcome<T> {
  request: string;
  attempt: number;
  data?: T;
  failure?: Failure;
}

/**
 * Calls a method, and again when the parameters change or, unless `live` is false, the data on disk does.
 * While it reloads, the last answer stays on screen. No parameters, no call.
 */
export function useQuery<M extends MethodName>(
  method: M,
  params: ViewParams<M> | undefined,
  live = true,
): Query<Result<M>> {
  const request = params ? JSON.stringify(params) : '';
  const [attempt, setAttempt] = useState(0);
  const [outcome, setOutcome] = useState<Outcome<Result<M>>>();
  const [progress, setProgress] = useState<Progress>();
  const running = useRef<AbortController>();
  const changedMeanwhile = useRef(false);
  const retry = useCallback(() => setAttempt((count) => count + 1), []);

  useEffect(() => {
    if (!request) return undefined;
    const controller = (running.current = new AbortController());
    const finish = (result: Pick<Outcome<Result<M>>, 'data' | 'failure'>): void => {
      if (running.current !== controller) return;
      running.current = undefined;
      setProgress(undefined);
      setOutcome({ request, attempt, ...result });
      if (changedMeanwhile.current) retry();
    };
    changedMeanwhile.current = false;
    call(method, JSON.parse(request) as ViewParams<M>, controller.signal, setProgress).then(
      (data) => finish({ data }),
      (error: unknown) => finish({ failure: toFailure(error) }),
    );
    return () => {
      running.current = undefined;
      controller.abort();
    };
  }, [method, request, attempt, retry]);

  useEffect(() => {
    if (!live) return undefined;
    // A running call is left to finish: restarted on every change, it might never end.
    return onDataChanged(() => {
      if (running.current) changedMeanwhile.current = true;
      else retry();
    });
  }, [live, retry]);

  const current = outcome?.request === request ? outcome : undefined;
  const loading = request !== '' && current?.attempt !== attempt;
  return {
    data: current?.data,
    failure: loading ? undefined : current?.failure,
    progress,
    loading,
    retry,
    cancel: () => running.current?.abort(),
  };
}

/** The inner size of an element, as it changes. */
export function useSize(element: RefObject<HTMLElement>): { width: number; height: number } {
  const [size, setSize] = useState({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const target = element.current;
    if (!target) return undefined;
    const measure = (): void => setSize({ width: target.clientWidth, height: target.clientHeight });
    const observer = new ResizeObserver(measure);
    observer.observe(target);
    measure();
    return () => observer.disconnect();
  }, [element]);
  return size;
}

const SETTLE_MS = 350;

/** The value once it has stopped changing, so that typing does not start a call with every key. */
export function useSettled<T>(value: T): [settled: T, isCurrent: boolean] {
  const text = JSON.stringify(value);
  const [settled, setSettled] = useState(text);
  useEffect(() => {
    const timer = setTimeout(setSettled, SETTLE_MS, text);
    return () => clearTimeout(timer);
  }, [text]);
  return [JSON.parse(settled) as T, settled === text];
}
