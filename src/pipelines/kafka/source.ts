// A topic as a stream. Offsets are stored with the files and never with the broker, so a run joins a group of its own and seeks.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Admin, EachBatchPayload, Kafka } from 'kafkajs';
import * as z from 'zod/mini';
import { LakescopeError } from '../../common/errors';
import { formatCount } from '../../common/format';
import { checked } from '../../tables/log-text';
import type { Sink, StreamSource } from '../stream/micro-batches';
import { createClient, kafkaError, withinSeconds, type KafkaSettings } from './client';
import type { Fetched } from './fetches';

const ANSWER_SECONDS = 8;
const WATERMARKS_EVERY_MS = 1000;
const HEARTBEAT_MS = 2000;
/** A broker that was there is given this long to come back. */
const OUTAGE_MS = 60_000;
const NO_VALUE = Buffer.alloc(0);

/** For each partition, the next offset to read. */
const kafkaPosition = z.array(z.tuple([z.int(), z.string().check(z.regex(/^\d+$/))]));

export interface KafkaSourceOptions {
  start: 'earliest' | 'latest';
  untilCaughtUp: boolean;
  acceptLostOffsets: boolean;
  note: (text: string) => void;
}

export class KafkaSource implements StreamSource {
  key = '';
  private next = new Map<number, bigint>();
  private readonly high = new Map<number, bigint>();
  /** The end of each partition when the run began. */
  private goal = new Map<number, bigint>();
  private outageSince: number | undefined;
  private admin: Admin;

  private constructor(
    private readonly kafka: Kafka,
    private readonly settings: KafkaSettings,
    private readonly options: KafkaSourceOptions,
  ) {
    this.admin = kafka.admin();
  }

  static async create(settings: KafkaSettings, options: KafkaSourceOptions): Promise<KafkaSource> {
    return new KafkaSource(await createClient(settings), settings, options);
  }

  /** Offsets belong to one topic of one cluster, so the stored ones are asked for by both. */
  async open(storedFor: (key: string) => unknown): Promise<void> {
    try {
      await withinSeconds(ANSWER_SECONDS, this.admin.connect());
      const { clusterId } = await withinSeconds(ANSWER_SECONDS, this.admin.describeCluster());
      this.key = `kafka/${clusterId}/${this.settings.topic}`;
      const stored = storedFor(this.key);
      this.next = new Map(
        checked(kafkaPosition, stored ?? [], 'stream position').map(([partition, offset]) => [
          partition,
          BigInt(offset),
        ]),
      );
      await this.checkWatermarks(stored === undefined ? this.options.start : undefined);
      this.goal = new Map(this.high);
    } catch (error) {
      throw kafkaError(error, this.settings);
    }
  }

  position(): unknown {
    return [...this.next].sort(([a], [b]) => a - b).map(([partition, offset]) => [partition, String(offset)]);
  }

  lagText(): string {
    const lag = [...this.next].reduce(
      (sum, [partition, offset]) => sum + Math.max(0, Number((this.high.get(partition) ?? offset) - offset)),
      0,
    );
    return this.outageSince === undefined ? `lag ${formatCount(lag)}` : 'broker unreachable, retrying';
  }

  async pump(sink: Sink, signal: AbortSignal): Promise<void> {
    while (!signal.aborted && !this.isDone()) {
      try {
        await this.consume(sink, signal);
      } catch (error) {
        const failure = kafkaError(error, this.settings);
        this.outageSince ??= Date.now();
        // A broker that is starting up does not know its topics at first.
        const mayPass = failure.code === 'network' || failure.code === 'not-found';
        if (!mayPass || Date.now() - this.outageSince > OUTAGE_MS) throw failure;
        // A client keeps asking a partition's former leader for minutes. A new one looks it up.
        await this.close();
        await sleep(500);
        this.admin = this.kafka.admin();
      }
    }
  }

  async close(): Promise<void> {
    await withinSeconds(1, this.admin.disconnect()).catch(() => undefined);
  }

  private isDone(): boolean {
    return (
      this.options.untilCaughtUp &&
      [...this.goal].every(([partition, offset]) => (this.next.get(partition) ?? 0n) >= offset)
    );
  }

  /** Learns how far each partition reaches, and throws if the next offset is no longer in it. `firstStart` is for a topic never read before. */
  private async checkWatermarks(firstStart?: 'earliest' | 'latest'): Promise<void> {
    const { topic } = this.settings;
    // Taken first: while the answer is on its way, reading may get past the end that it reports.
    const before = new Map(this.next);
    for (const { partition, ...marks } of await withinSeconds(ANSWER_SECONDS, this.admin.fetchTopicOffsets(topic))) {
      const [low, high] = [BigInt(marks.low), BigInt(marks.high)];
      this.high.set(partition, high);
      if (!this.next.has(partition))
        this.next.set(partition, firstStart === undefined ? 0n : firstStart === 'latest' ? high : low);
      const next = this.next.get(partition) ?? 0n;
      if (next >= low && (before.get(partition) ?? 0n) <= high) continue;
      const loss =
        next < low
          ? `Offsets ${next} to ${low - 1n} of ${topic}, partition ${partition}, were deleted by the broker before they were read.`
          : `${topic}, partition ${partition}, ends at offset ${high}, but was read up to ${next}: the topic was recreated or truncated.`;
      if (!this.options.acceptLostOffsets || this.goal.size > 0)
        throw new LakescopeError('offsets-lost', `${loss} To go on without them, run once with --accept-lost-offsets.`);
      this.options.note(loss);
      this.next.set(partition, low);
    }
  }

  /** kafkajs answers an offset that is gone by starting at another, and says nothing. Any jump is therefore checked. */
  private async checkJump(partition: number, offset: string): Promise<void> {
    if (BigInt(offset) > (this.next.get(partition) ?? -1n)) await this.checkWatermarks();
  }

  private advance(partition: number, lastOffset: string): void {
    if (BigInt(lastOffset) >= (this.next.get(partition) ?? 0n)) this.next.set(partition, BigInt(lastOffset) + 1n);
  }

  private async take(payload: EachBatchPayload, sink: Sink, isCurrent: () => boolean): Promise<void> {
    const { batch } = payload;
    const { partition } = batch;
    const messages: Fetched[] = batch.messages;
    if (isCurrent())
      await this.checkJump(partition, String(messages[0]?.batch?.firstOffset ?? batch.firstOffset() ?? 0));
    if (!isCurrent()) return;
    const origin = `${batch.topic}/${partition}`;
    const next = this.next.get(partition) ?? 0n;
    const add = (offset: bigint, value: Buffer): void => {
      if (offset >= next) sink.spool.add(origin, offset, value);
    };
    for (const message of messages) {
      if (message.batch) message.batch.forEach(add);
      else add(BigInt(message.offset), message.value ?? NO_VALUE);
    }
    this.advance(partition, batch.lastOffset());
    this.high.set(partition, BigInt(batch.highWatermark));

    const heartbeat = setInterval(() => void payload.heartbeat().catch(() => undefined), HEARTBEAT_MS);
    await sink.room().finally(() => clearInterval(heartbeat));
  }

  /** One consumer's life: until the stream is to end, or something fails. */
  private async consume(sink: Sink, signal: AbortSignal): Promise<void> {
    const { topic, groupPrefix } = this.settings;
    await withinSeconds(ANSWER_SECONDS, this.admin.connect());
    await this.checkWatermarks();
    const consumer = this.kafka.consumer({
      groupId: `${groupPrefix}-${randomUUID()}`,
      allowAutoTopicCreation: false,
      maxWaitTimeInMs: 200,
      metadataMaxAge: 10_000,
      retry: { retries: 4, initialRetryTime: 100, restartOnFailure: () => Promise.resolve(false) },
    });
    const life: { over: boolean; failure?: { error: unknown } } = { over: false };
    const fail = (error: unknown): void => void (life.failure ??= { error });
    const isCurrent = (): boolean => !life.over && !life.failure;
    consumer.on(consumer.events.CRASH, ({ payload }) => fail(payload.error));
    // Not on joining: a consumer that can join but never fetch would be started again for ever.
    consumer.on(consumer.events.FETCH, () => {
      if (isCurrent()) this.outageSince = undefined;
    });
    consumer.on(consumer.events.GROUP_JOIN, () => {
      for (const [partition, offset] of this.next) consumer.seek({ topic, partition, offset: String(offset) });
    });
    // From an old broker, a batch of nothing but transaction markers and aborted messages is not handed over, yet it moves the position.
    consumer.on(consumer.events.END_BATCH_PROCESS, ({ payload: { partition, batchSize, firstOffset, lastOffset } }) => {
      if (batchSize === 0 && firstOffset && isCurrent())
        this.checkJump(partition, firstOffset).then(() => isCurrent() && this.advance(partition, lastOffset), fail);
    });
    let joining: Promise<void> | undefined;
    try {
      await withinSeconds(ANSWER_SECONDS, consumer.connect());
      await withinSeconds(ANSWER_SECONDS, consumer.subscribe({ topic, fromBeginning: true }));
      joining = consumer
        .run({ autoCommit: false, eachBatch: (payload) => this.take(payload, sink, isCurrent).catch(fail) })
        .catch(fail);
      let checkedAt = Date.now();
      while (isCurrent() && !signal.aborted && !this.isDone()) {
        await sleep(20);
        if (Date.now() - checkedAt < WATERMARKS_EVERY_MS) continue;
        await this.checkWatermarks();
        checkedAt = Date.now();
      }
      if (life.failure) throw life.failure.error;
    } finally {
      life.over = true;
      // Not awaited, as it may be waiting for room, which comes only after this returns.
      // And only once it has joined: before that, kafkajs would connect again and run on.
      void Promise.resolve(joining)
        .then(() => consumer.disconnect())
        .catch(() => undefined);
    }
  }
}
