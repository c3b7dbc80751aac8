import { callMethod, type MethodName, type Params, type Result } from '../api/methods';
import { Services } from '../api/services';
import type { Connection, Problem, Reach } from '../api/types';
import { formatPercent, showControls } from '../common/format';
import { Task, type Progress } from '../common/task';

export interface Output {
  write(text: string): unknown;
  isTTY?: boolean;
}

export interface Environment {
  stdout: Output;
  stderr: Output;
  cacheFolder: string;
  signal?: AbortSignal;
}

const FIRST_PROGRESS_MS = 500;
/** Where stderr is a log file, each report is a line of its own, so there are fewer. */
const LOGGED_PROGRESS_MS = 5000;
const CLEAR_LINE = '\r\x1b[K';

/** What a command uses to call methods and to print. */
export class Session {
  /** The command did its work, and found what it was told to fail on. */
  hasFindings = false;
  private readonly services: Services;
  private progressDueAt: number;

  constructor(private readonly environment: Environment) {
    this.services = new Services(environment.cacheFolder);
    this.progressDueAt = Date.now() + FIRST_PROGRESS_MS;
  }

  async call<M extends MethodName>(method: M, params: Params<M>, options: { json?: boolean }): Promise<Result<M>> {
    const { stderr, signal } = this.environment;
    const task = new Task(signal, (progress) => {
      if (progress.isNotice) this.warn(progress.message);
      else if (!options.json) this.showProgress(progress);
    });
    try {
      return await callMethod(method, params, { services: this.services, task });
    } finally {
      if (stderr.isTTY && !options.json) stderr.write(CLEAR_LINE);
    }
  }

  get isOnSpark(): boolean {
    return this.services.spark !== undefined;
  }

  /** `connection` is for every location on S3. */
  connect(spark: Reach['spark'], connection: Connection): void {
    Object.assign(this.services, { spark, connections: [connection] });
  }

  /** Prints the result as JSON, or else the blocks of text with an empty line between them. */
  print(options: { json?: boolean }, result: unknown, blocks: () => string[]): void {
    this.environment.stdout.write(`${options.json ? JSON.stringify(result) : blocks().filter(Boolean).join('\n\n')}\n`);
  }

  warn(message: string): void {
    this.environment.stderr.write(`lakescope: ${showControls(message)}\n`);
  }

  close(): Promise<void> {
    return this.services.close();
  }

  private showProgress({ message, done, total }: Progress): void {
    const { stderr } = this.environment;
    if (Date.now() < this.progressDueAt) return;
    const line = total ? `${message}: ${formatPercent(done ?? 0, total)}` : message;
    stderr.write(stderr.isTTY ? CLEAR_LINE + line : `${line}\n`);
    if (!stderr.isTTY) this.progressDueAt = Date.now() + LOGGED_PROGRESS_MS;
  }
}

export function problemLines(problems: Problem[], heading = 'Problems:'): string {
  return problems.length === 0
    ? ''
    : [heading, ...problems.map(({ path, message }) => showControls(`  ${path}: ${message}`))].join('\n');
}
