import { cancelled } from './errors';

export interface Progress {
  message: string;
  done?: number;
  total?: number;
  /** It is to be seen, and not replaced by the next report. */
  isNotice?: boolean;
}

const YIELD_EVERY_MS = 20;
const REPORT_EVERY_MS = 100;

/** What a running request uses to report progress and to notice that it was cancelled. */
export class Task {
  private yieldedAt = Date.now();
  private reportedAt = 0;

  constructor(
    readonly signal: AbortSignal = new AbortController().signal,
    private readonly onProgress: (progress: Progress) => void = () => undefined,
  ) {}

  report(message: string, done?: number, total?: number): void {
    const now = Date.now();
    if (now - this.reportedAt < REPORT_EVERY_MS) return;
    this.reportedAt = now;
    this.onProgress({ message, done, total });
  }

  notice(message: string): void {
    this.onProgress({ message, isNotice: true });
  }

  /** Call inside long loops: lets other requests and the cancel message in, then stops if cancelled. */
  async checkpoint(): Promise<void> {
    if (Date.now() - this.yieldedAt >= YIELD_EVERY_MS) {
      await new Promise((resolve) => setImmediate(resolve));
      this.yieldedAt = Date.now();
    }
    if (this.signal.aborted) throw cancelled();
  }
}
