import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import pMap from 'p-map';
import { cancelled, LakescopeError, messageOf } from '../../common/errors';
import { plural } from '../../common/format';
import type { Task } from '../../common/task';

const FIRST_PAUSE_MS = 200;
const CONCURRENT_POSTS = 8;

export interface ApiSettings {
  url: string;
  timeoutSeconds: number;
  retries: number;
  /** Only the embedded server takes several signals in one request. */
  takesArrays: boolean;
}

type BodyReader = (body: AsyncIterable<Uint8Array>) => Promise<void>;

/** An answer that asking again would not change. */
class Refusal extends Error {}

export class SignalsClient {
  private readonly endpoint: URL;

  constructor(
    private readonly settings: ApiSettings,
    private readonly task: Task,
  ) {
    this.endpoint = new URL(settings.url);
    this.endpoint.pathname = this.endpoint.pathname.replace(/(\/ml_signals)?\/*$/, '/ml_signals');
  }

  /** Each signal is JSON text. One that is sent twice, by a retry, is stored once when it is fetched. */
  async post(signals: string[]): Promise<void> {
    const bodies = this.settings.takesArrays ? [`[${signals.join(',')}]`] : signals;
    const send = (body: string): Promise<void> =>
      this.request({ method: 'POST', body, headers: { 'content-type': 'application/json' } }, 201);
    await pMap(bodies, send, { concurrency: CONCURRENT_POSTS });
  }

  /** Streams all signals into a file, without parsing them. */
  async download(file: string): Promise<void> {
    await this.request({ method: 'GET', headers: { accept: 'application/json' } }, 200, (body) =>
      fs.promises.writeFile(file, body),
    );
  }

  private async request(init: RequestInit, expected: number, read?: BodyReader): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      try {
        await this.attempt(init, expected, read);
        return;
      } catch (error) {
        if (this.task.signal.aborted) throw cancelled();
        if (error instanceof Refusal || attempt > this.settings.retries) {
          // Without the query, which may hold a key.
          const request = `${init.method ?? ''} ${this.endpoint.origin}${this.endpoint.pathname}`;
          throw new LakescopeError(
            'network',
            `${request} failed after ${plural(attempt, 'attempt')}: ${messageOf((error as Error).cause ?? error)}.`,
          );
        }
      }
      await sleep(FIRST_PAUSE_MS * 2 ** (attempt - 1), undefined, { signal: this.task.signal }).catch(() =>
        Promise.reject(cancelled()),
      );
    }
  }

  /** The timeout is for silence, so a long download may take its time. */
  private async attempt(init: RequestInit, expected: number, read?: BodyReader): Promise<void> {
    const { timeoutSeconds } = this.settings;
    const silence = new AbortController();
    const timer = setTimeout(
      () => silence.abort(new Error(`no answer for ${timeoutSeconds} s`)),
      1000 * timeoutSeconds,
    );
    try {
      const response = await fetch(this.endpoint, {
        ...init,
        redirect: 'manual',
        signal: AbortSignal.any([silence.signal, this.task.signal]),
      });
      const { status } = response;
      if (status !== expected) {
        await response.body?.cancel();
        const cause = `the server answered ${status}, not ${expected}`;
        throw status >= 500 || status === 408 || status === 429 ? new Error(cause) : new Refusal(cause);
      }
      async function* body(): AsyncGenerator<Uint8Array> {
        for await (const chunk of response.body ?? []) {
          timer.refresh();
          yield chunk as Uint8Array;
        }
      }
      await (read ? read(body()) : response.arrayBuffer());
    } finally {
      clearTimeout(timer);
    }
  }
}
