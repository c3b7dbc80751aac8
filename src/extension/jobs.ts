import * as vscode from 'vscode';
import { Supervisor, type CallOptions, type SupervisorOptions } from '../api/supervisor';
import type { MethodName, Params, Progress, Reach, Result } from '../api/types';
import { toFailure } from '../common/errors';
import { showControls } from '../common/format';
import { withoutLinks } from './plain-text';

/** Quicker requests would only make the status bar flicker. */
const SHOW_AFTER_MS = 300;
/** Time for a stopped stream to commit what it has read. */
const WRITER_GRACE_MS = 15_000;

export interface Job {
  title: string;
  progress: Progress | undefined;
  /** It has run long enough to be worth showing. */
  shown: boolean;
  controller: AbortController;
  worker: Supervisor;
  writes: boolean;
}

/** Every call to the worker runs as a job, which can be seen, cancelled and found in the log. */
export class Jobs implements vscode.Disposable {
  private readonly jobs = new Set<Job>();
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;

  private readonly endedWriting = new vscode.EventEmitter<void>();
  readonly onDidEndWriting = this.endedWriting.event;
  readonly sharedWorker: Supervisor;

  constructor(
    private readonly workerOptions: SupervisorOptions,
    private readonly log: vscode.LogOutputChannel,
    private readonly reach: () => Promise<Reach>,
  ) {
    this.sharedWorker = new Supervisor(workerOptions);
  }

  get running(): Job[] {
    return [...this.jobs].filter((job) => job.shown);
  }

  get writing(): Job[] {
    return [...this.jobs].filter((job) => job.writes);
  }

  run<M extends MethodName>(
    title: string,
    method: M,
    params: Params<M>,
    options: CallOptions = {},
  ): Promise<Result<M>> {
    return this.runOn({ worker: this.sharedWorker, writes: false }, title, method, params, options);
  }

  /** For reading that may take all the memory, or is timed: in a process of its own, it holds up no other. */
  async runApart<M extends MethodName>(
    title: string,
    method: M,
    params: Params<M>,
    options: CallOptions = {},
  ): Promise<Result<M>> {
    const worker = new Supervisor(this.workerOptions);
    try {
      return await this.runOn({ worker, writes: false }, title, method, params, options);
    } finally {
      worker.stop();
    }
  }

  /** For work that writes: in a process of its own, it is neither killed nor repeated when a view's request hangs. */
  async runAlone<M extends MethodName>(
    title: string,
    method: M,
    params: Params<M>,
    options: CallOptions = {},
  ): Promise<Result<M>> {
    const worker = new Supervisor({ ...this.workerOptions, graceMs: WRITER_GRACE_MS });
    try {
      return await this.runOn({ worker, writes: true }, title, method, params, options);
    } finally {
      worker.stop();
      this.endedWriting.fire();
    }
  }

  private async runOn<M extends MethodName>(
    { worker, writes }: Pick<Job, 'worker' | 'writes'>,
    title: string,
    method: M,
    params: Params<M>,
    options: CallOptions,
  ): Promise<Result<M>> {
    const job: Job = {
      worker,
      writes,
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
        if (progress.isNotice)
          void vscode.window
            .showInformationMessage(withoutLinks(`${job.title}: ${progress.message}`), 'Cancel It')
            .then((choice) => choice && cancel());
        update({ progress });
        options.onProgress?.(progress);
      };
      const result = await worker.call(method, params, {
        signal: job.controller.signal,
        onProgress,
        reach: await this.reach(),
      });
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
    for (const { worker } of this.jobs) worker.stop();
    this.sharedWorker.stop();
    this.endedWriting.dispose();
    this.changed.dispose();
  }
}
