// The one job that the view has started, which changes the table.
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Failure, MethodName, Progress, Result } from '../../src/api/types';
import { toFailure } from '../../src/common/errors';
import { showControls } from '../../src/common/format';
import { call, type ViewParams } from './host';
import { LoadingState, Notice, shortMessage } from './states';

interface Running {
  label: string;
  progress: Progress | undefined;
  cancel: () => void;
}

export interface Job {
  running: Running | undefined;
  /** How the last one ended. */
  outcome: { failure: Failure } | { text: string } | undefined;
  /** Undefined if it failed. `describe` says what to tell the user of a success. */
  start<M extends MethodName>(
    label: string,
    method: M,
    params: ViewParams<M>,
    describe?: (result: Result<M>) => string,
  ): Promise<Result<M> | undefined>;
  dismiss(): void;
}

export function useJob(): Job {
  const [running, setRunning] = useState<Running>();
  const [outcome, setOutcome] = useState<Job['outcome']>();
  return {
    running,
    outcome,
    dismiss: () => setOutcome(undefined),
    async start<M extends MethodName>(
      label: string,
      method: M,
      params: ViewParams<M>,
      describe?: (result: Result<M>) => string,
    ): Promise<Result<M> | undefined> {
      const controller = new AbortController();
      const show = (progress?: Progress): void => setRunning({ label, progress, cancel: () => controller.abort() });
      setOutcome(undefined);
      show();
      try {
        // A job that is cancelled too late has still committed, so its own answer is waited for.
        const result = await call(method, params, controller.signal, show, { awaitsEnd: true });
        if (describe) setOutcome({ text: describe(result) });
        return result;
      } catch (error) {
        setOutcome({ failure: toFailure(error) });
        return undefined;
      } finally {
        setRunning(undefined);
      }
    },
  };
}

export function JobProgress({ running }: { running: Running }): VNode {
  return <LoadingState query={running} label={running.label} />;
}

export function JobOutcome({ job: { outcome } }: { job: Job }): VNode | null {
  if (!outcome) return null;
  if ('text' in outcome) return <Notice kind="pass">{showControls(outcome.text)}</Notice>;
  const { failure } = outcome;
  return failure.code === 'cancelled' ? (
    <Notice>Cancelled. Nothing was changed.</Notice>
  ) : (
    <Notice kind="error">{showControls(shortMessage(failure))}</Notice>
  );
}
