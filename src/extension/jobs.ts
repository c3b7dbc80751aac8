import * as vscode from 'vscode';
import type { CallOptions, Supervisor } from '../api/supervisor';
import type { MethodName, Params, Progress, Result } from '../api/types';
import { toFailure } from '../common/errors';
import { showControls } from '../common/format';

/** Quicker requests would only make the status bar flicker. */
const SHOW_AFTER_MS = 300;

export interface Job {
  title: string;
  progress: Progress | undefined;
  /** It has run long enough to be worth showing. */
  shown: boolean;
  controller: AbortController;
}

/** Every call to the worker runs as a job, which can be seen, cancelled and found in the log. */
export class Jobs implements vscode.Disposable {
  private readonly jobs = new Set<Job>();
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;

  constructor(
    private readonly supervisor: Supervisor,
    private readonly log: vscode.LogOutputChannel,
  ) {}

  get running(): Job[] {
    return [...this.jobs].filter((job) => job.shown);
  }

  async run<M extends MethodName>(
    title: string,
    method: M,
    params: Params<M>,
    options: CallOptions = {},
  ): Promise<Result<M>> {
    const job: Job = {
      title: showControls(title),
      progress: undefined,
      shown: false,
      controller: new AbortController(),
    };
    const update = (change: Partial<Job>): void => {
      Object.assign(job, change);
      if (job.shown) this.changed.fire();
    };
    const cancel = (): void => job.controller.abort();
    if (options.signal?.aborted) cancel();
    options.signal?.addEventListener('abort', cancel);
    job.controller.signal.addEventListener('abort', () => update({}));
    const timer = setTimeout(update, SHOW_AFTER_MS, { shown: true });
    const startedAt = Date.now();
    const note = (outcome: string): void => {
      this.log[job.shown ? 'info' : 'debug'](`${job.title}: ${outcome} after ${Date.now() - startedAt} ms.`);
    };
    this.jobs.add(job);
    try {
      const onProgress = (progress: Progress): void => {
        update({ progress });
        options.onProgress?.(progress);
      };
      const result = await this.supervisor.call(method, params, { signal: job.controller.signal, onProgress });
      note('done');
      return result;
    } catch (error) {
      const { code, message } = toFailure(error);
      if (code === 'cancelled') note('cancelled');
      else this.log.error(`${job.title}: ${showControls(message)}`);
      throw error;
    } finally {
      clearTimeout(timer);
      options.signal?.removeEventListener('abort', cancel);
      this.jobs.delete(job);
      update({});
    }
  }

  dispose(): void {
    this.supervisor.stop();
    this.changed.dispose();
  }
}
