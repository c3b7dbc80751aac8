import { setTimeout as sleep } from 'node:timers/promises';
import { MB } from '../../common/format';
import { Spool } from './spool';

/** A batch this large is committed at once. One more may fill meanwhile; then the source has to wait. */
const MAX_BATCH_BYTES = 96 * MB;
const TICK_MS = 20;

export interface Sink {
  readonly spool: Spool;
  /** Resolves when there is room for more. */
  room(): Promise<void>;
}

export interface StreamSource {
  /** Names it among the sources that a table has been fed from. */
  readonly key: string;
  /** Just past all that is in the spool. A source changes both together, with no await between. */
  position(): unknown;
  /** What is still to be read, in words. */
  lagText(): string;
  /** Adds messages until the signal says stop, or it has caught up and was asked to end there. */
  pump(sink: Sink, signal: AbortSignal): Promise<void>;
}

export interface Batching {
  intervalMs: number;
  /** Ends the stream, after a last commit. */
  stop: AbortSignal;
  /** Must store the messages and the position together. */
  commit(spool: Spool, position: unknown): Promise<void>;
  onTick(): void;
  maxBatchBytes?: number;
}

/** Reads on while a batch is being committed. If the source fails, what it delivered before is still committed. */
export async function runMicroBatches(source: StreamSource, batching: Batching): Promise<void> {
  const { intervalMs, maxBatchBytes = MAX_BATCH_BYTES } = batching;
  const failed = new AbortController();
  const signal = AbortSignal.any([batching.stop, failed.signal]);
  const sink = {
    spool: new Spool(),
    async room(): Promise<void> {
      while (this.spool.size >= maxBatchBytes && !signal.aborted) await sleep(TICK_MS);
    },
  };
  let committed: string | undefined;
  async function flush(): Promise<void> {
    const [spool, position] = [sink.spool, JSON.stringify(source.position())];
    if (spool.messages === 0 && position === committed) return;
    sink.spool = new Spool();
    await batching.commit(spool, JSON.parse(position));
    committed = position;
  }

  // The starting point is stored first, or a stream that starts at "latest" and is killed would start later next time.
  await flush();
  const pumping = { done: false };
  const pumped = source.pump(sink, signal).finally(() => (pumping.done = true));
  pumped.catch(() => undefined);
  try {
    let due = Date.now() + intervalMs;
    while (!pumping.done) {
      await sleep(TICK_MS);
      batching.onTick();
      if (Date.now() < due && sink.spool.size < maxBatchBytes) continue;
      due = Date.now() + intervalMs;
      await flush();
    }
    await flush();
  } catch (error) {
    failed.abort();
    await pumped.catch(() => undefined);
    throw error;
  }
  await pumped;
}
