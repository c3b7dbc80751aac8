import { fork, type ChildProcess } from 'node:child_process';
import { cancelled, LakescopeError } from '../common/errors';
import type { Progress } from '../common/task';
import type { MethodName, Params, Result } from './methods';
import type { Reach, Reply, Request } from './protocol';

export interface SupervisorOptions {
  script: string;
  cacheFolder: string;
  log: (line: string) => void;
  /** How long cancelled work may go on before its process is killed. */
  graceMs?: number;
}

export interface CallOptions {
  reach?: Reach;
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => void;
}

interface Pending extends CallOptions {
  request: Request;
  resolve: (result: unknown) => void;
  reject: (error: LakescopeError) => void;
  cleanUp: () => void;
}

const DEFAULT_GRACE_MS = 3000;

/** Runs methods in a worker process, which it starts on demand and replaces when it dies or hangs. */
export class Supervisor {
  private child: ChildProcess | undefined;
  private readonly pending = new Map<number, Pending>();
  private lastId = 0;

  constructor(private readonly options: SupervisorOptions) {}

  get pid(): number | undefined {
    return this.child?.pid;
  }

  /** A cancelled call is rejected only once its work has stopped. */
  call<M extends MethodName>(method: M, params: Params<M>, options: CallOptions = {}): Promise<Result<M>> {
    if (options.signal?.aborted) return Promise.reject(cancelled());
    const id = ++this.lastId;
    return new Promise((resolve, reject) => {
      let deadline: NodeJS.Timeout | undefined;
      const cancel = (): void => {
        this.send({ type: 'cancel', id });
        deadline = setTimeout(() => this.replaceStuckWorker(), this.options.graceMs ?? DEFAULT_GRACE_MS);
      };
      options.signal?.addEventListener('abort', cancel);
      const cleanUp = (): void => {
        clearTimeout(deadline);
        options.signal?.removeEventListener('abort', cancel);
        this.pending.delete(id);
      };
      const request: Request = { type: 'call', id, method, params, ...options.reach };
      this.pending.set(id, { ...options, request, resolve: resolve as (result: unknown) => void, reject, cleanUp });
      this.send(request);
    });
  }

  /** Ends the worker and cancels its calls. The next call starts a new one. */
  stop(): void {
    const { child } = this;
    this.child = undefined;
    this.rejectWhere(() => true, cancelled());
    if (!child) return;
    // Disconnecting lets it remove its temporary files first.
    if (child.connected) child.disconnect();
    setTimeout(() => child.kill('SIGKILL'), this.options.graceMs ?? DEFAULT_GRACE_MS).unref();
  }

  private send(request: Request): void {
    // A failed send means that the worker has died, which its exit reports.
    (this.child ??= this.start()).send(request, () => undefined);
  }

  private start(): ChildProcess {
    const { script, cacheFolder, log } = this.options;
    const child = fork(script, [cacheFolder], {
      // In desktop VS Code the executable is Electron. The host's own flags, such as its debug port, must not be inherited.
      env: { ...process.env, ELECTRON_RUN_AS_NODE: '1' },
      execArgv: [],
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    log(`Worker started (process ${child.pid ?? 'unknown'}).`);
    for (const stream of [child.stdout, child.stderr]) {
      stream?.on('data', (output: Buffer) => log(`Worker: ${output.toString().trimEnd()}`));
    }
    const lost = (cause: string): void => {
      if (this.child !== child) return;
      this.child = undefined;
      log(`Worker stopped unexpectedly (${cause}).`);
      this.rejectWhere(
        () => true,
        new LakescopeError(
          'worker',
          `Lakescope's worker process stopped (${cause}), perhaps for lack of memory. Try again: it restarts by itself. The log has details.`,
        ),
      );
    };
    child.on('error', (error) => lost(error.message));
    child.on('exit', (code, signal) => lost(signal ?? `exit status ${code ?? 'unknown'}`));
    child.on('message', (reply: Reply) => {
      if (this.child === child) this.receive(reply);
    });
    return child;
  }

  private receive(reply: Reply): void {
    const call = this.pending.get(reply.id);
    if (!call) return;
    if (reply.type === 'progress') {
      call.onProgress?.(reply.progress);
      return;
    }
    call.cleanUp();
    if (reply.type === 'result') call.resolve(reply.result);
    else call.reject(new LakescopeError(reply.failure.code, reply.failure.message, reply.failure.facts));
  }

  /** The other calls did nothing wrong. Calls that share a worker only read, so they can simply run again. */
  private replaceStuckWorker(): void {
    this.options.log('Cancelled work did not stop in time; replacing the worker.');
    this.child?.kill('SIGKILL');
    this.child = undefined;
    this.rejectWhere((call) => call.signal?.aborted === true, cancelled());
    for (const call of this.pending.values()) this.send(call.request);
  }

  private rejectWhere(test: (call: Pending) => boolean, error: LakescopeError): void {
    for (const call of [...this.pending.values()].filter(test)) {
      call.cleanUp();
      call.reject(error);
    }
  }
}
