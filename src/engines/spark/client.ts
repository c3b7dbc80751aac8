// One session with a Spark Connect server, over gRPC.
import { randomUUID } from 'node:crypto';
import { Client, credentials, Metadata } from '@grpc/grpc-js';
import protobuf from 'protobufjs';
import { cancelled } from '../../common/errors';
import { MB } from '../../common/format';
import type { SparkAddress } from './address';
import { sparkError } from './errors';
import { INTERRUPT_ONE_OPERATION, MESSAGES, SERVICE, type Answer, type Plan } from './protocol';

const ANSWER_WITHIN_MS = 60_000;
const GOODBYE_WITHIN_MS = 2500;
const CHANNEL = {
  'grpc.max_receive_message_length': 1024 * MB,
  // So a dead connection is noticed during a long job. Spark's server refuses pings that come more often.
  'grpc.keepalive_time_ms': 300_000,
  'grpc.keepalive_timeout_ms': 30_000,
  'grpc.enable_http_proxy': 0,
};

const { root } = protobuf.parse(MESSAGES);
const encoder = (name: string) => (message: object) => Buffer.from(root.lookupType(name).encode(message).finish());
const decoder = (name: string) => (bytes: Buffer) => {
  const type = root.lookupType(name);
  return type.toObject(type.decode(bytes), { longs: Number });
};

export class SparkClient {
  private readonly channel: Client;
  private readonly metadata = new Metadata();
  private readonly caller: { session: string; user: { id: string }; client: string; serverSession?: string };

  constructor(private readonly address: SparkAddress) {
    const { target, usesTls, token, headers, userId } = address;
    this.channel = new Client(
      `dns:${target}`,
      usesTls ? credentials.createSsl() : credentials.createInsecure(),
      CHANNEL,
    );
    for (const [name, value] of headers) this.metadata.set(name, value);
    if (token) this.metadata.set('authorization', `Bearer ${token}`);
    this.caller = { session: randomUUID(), user: { id: userId }, client: 'lakescope' };
  }

  async configure(settings: Record<string, string>, signal: AbortSignal): Promise<void> {
    const pairs = Object.entries(settings).map(([key, value]) => ({ key, value }));
    const { serverSession } = await this.ask('Config', { change: { set: { pairs } } }, ANSWER_WITHIN_MS, signal);
    // A server that was restarted then refuses us, and does not go on in a new session without these settings.
    this.caller.serverSession = serverSession;
  }

  /** Ending early, or the signal, interrupts the plan's Spark jobs. */
  async *execute(plan: Plan, signal: AbortSignal): AsyncGenerator<Answer> {
    if (signal.aborted) throw cancelled();
    const operation = randomUUID();
    const request = { ...this.caller, operation, plan };
    const call = this.channel.makeServerStreamRequest(
      `${SERVICE}/ExecutePlan`,
      encoder('ExecutePlan'),
      decoder('Answer'),
      request,
      this.metadata,
    );
    let stopping: Promise<unknown> | undefined;
    const stop = (): void => {
      stopping ??= this.ask('Interrupt', { kind: INTERRUPT_ONE_OPERATION, operation }, GOODBYE_WITHIN_MS)
        .catch(() => undefined)
        .then(() => call.cancel());
    };
    signal.addEventListener('abort', stop);
    let hasEnded = false;
    call.on('error', () => undefined).on('status', () => (hasEnded = true));
    try {
      yield* call as AsyncIterable<Answer>;
    } catch (error) {
      throw stopping ? cancelled() : sparkError(error as object, this.address);
    } finally {
      signal.removeEventListener('abort', stop);
      if (!(hasEnded as boolean)) stop();
      await stopping;
    }
  }

  /** Ends the session's jobs and frees its rows. After a lost connection it waits a moment for a new one, or they would run on. */
  async close(): Promise<void> {
    this.metadata.setOptions({ waitForReady: true });
    if (this.caller.serverSession !== undefined)
      await this.ask('ReleaseSession', {}, GOODBYE_WITHIN_MS).catch(() => undefined);
    this.channel.close();
  }

  private ask(
    method: string,
    fields: object,
    withinMs: number,
    signal?: AbortSignal,
  ): Promise<{ serverSession?: string }> {
    return new Promise((resolve, reject) => {
      const call = this.channel.makeUnaryRequest(
        `${SERVICE}/${method}`,
        encoder(method),
        // Only Config's reply has a field that is wanted.
        method === 'Config' ? decoder('Reply') : () => ({}),
        { ...this.caller, ...fields },
        this.metadata,
        { deadline: Date.now() + withinMs },
        (error, reply) => {
          signal?.removeEventListener('abort', cancel);
          if (error) reject(signal?.aborted ? cancelled() : sparkError(error, this.address));
          else resolve(reply ?? {});
        },
      );
      const cancel = (): void => call.cancel();
      signal?.addEventListener('abort', cancel);
    });
  }
}
