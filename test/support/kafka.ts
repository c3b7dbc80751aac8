// A real broker for the enclosing test file, and topics on it.
import path from 'node:path';
import { Partitioners, type Admin, type Kafka, type Message, type Producer } from 'kafkajs';
import { afterAll, beforeAll, inject, onTestFinished, vi } from 'vitest';
import { startKafka } from '../../scripts/lib/kafka.mjs';
import { createClient } from '../../src/pipelines/kafka/client';
import { KafkaSource } from '../../src/pipelines/kafka/source';
import { message, streamLake } from './stream';
import { tempFolder } from './temp';

export const hasKafka = Boolean(inject('kafka'));

const PATIENT = { retries: 30, initialRetryTime: 100, maxRetryTime: 1000 };

export class Topic {
  constructor(
    private readonly cluster: Cluster,
    readonly name: string,
    readonly partitions: number,
  ) {}

  /** Writes the settings of a lake that streams this topic, a new lake by default. */
  lake({ kafka = {}, ...settings }: Record<string, unknown> = {}, lake?: string) {
    const connection = { brokers: [this.cluster.broker.plain], topic: this.name, ...(kafka as object) };
    return streamLake({ kafka: connection, ...settings }, lake);
  }

  /** The product's reader of this topic, opened at its start. */
  async open(groupPrefix = 'lakescope') {
    const options = { start: 'earliest', untilCaughtUp: false, acceptLostOffsets: false, note() {} } as const;
    const source = await KafkaSource.create({ ...this.cluster.settings, topic: this.name, groupPrefix }, options);
    onTestFinished(() => source.close());
    await source.open(() => undefined);
    return source;
  }

  async sendRaw(messages: Message[], sender: Pick<Producer, 'send'> = this.cluster.producer) {
    await sender.send({ topic: this.name, messages });
  }

  /** Deals the transactions out over the partitions. */
  send(ids: string[], sender?: Pick<Producer, 'send'>) {
    const messages = ids.map((id, index) => ({ key: id, value: message(id), partition: index % this.partitions }));
    return this.sendRaw(messages, sender);
  }

  /** Moves the start of a partition, as retention does. */
  deleteBefore(offset: number, partition = 0) {
    return this.cluster.admin.deleteTopicRecords({
      topic: this.name,
      partitions: [{ partition, offset: `${offset}` }],
    });
  }

  /** How far consumers may read in each partition. */
  async ends() {
    const marks = await this.cluster.admin.fetchTopicOffsets(this.name);
    return marks.sort((a, b) => a.partition - b.partition).map(({ high }) => Number(high));
  }
}

class Cluster {
  readonly folder = tempFolder();
  broker!: Awaited<ReturnType<typeof startKafka>>;
  admin!: Admin;
  producer!: Producer;
  private client!: Kafka;
  private names = 0;

  get settings() {
    return { brokers: [this.broker.plain], topic: '', groupPrefix: '', tls: false, password: undefined };
  }

  async connect() {
    this.client = await createClient(this.settings);
    this.admin = this.client.admin({ retry: PATIENT });
    this.producer = this.newProducer();
    await Promise.all([this.admin.connect(), this.producer.connect()]);
  }

  disconnect() {
    return Promise.all([this.admin?.disconnect(), this.producer?.disconnect()]);
  }

  /** Kills the broker, and starts it again after `meanwhile`. */
  async restart(meanwhile: () => Promise<unknown>) {
    await this.disconnect();
    await this.broker.stop();
    try {
      await meanwhile();
    } finally {
      await this.broker.start();
      await this.connect();
    }
  }

  async topic(partitions = 1, { name = `topic-${this.names++}`, config = {} } = {}) {
    const configEntries = Object.entries(config).map(([key, value]) => ({ name: key, value: `${value}` }));
    const topics = [{ topic: name, numPartitions: partitions, configEntries }];
    await vi.waitUntil(() => this.admin.createTopics({ waitForLeaders: false, topics }), inject('patience'));
    const topic = new Topic(this, name, partitions);
    await vi.waitFor(() => topic.ends(), inject('patience'));
    return topic;
  }

  async otherProducer(options = {}) {
    const producer = this.newProducer(options);
    onTestFinished(() => producer.disconnect());
    await producer.connect();
    return producer;
  }

  /** An open transaction of a producer of its own. */
  async transaction() {
    const options = { transactionalId: `writer-${this.names++}`, transactionTimeout: 300_000 };
    return (await this.otherProducer(options)).transaction();
  }

  logFolder(topic: Topic, partition = 0) {
    return path.join(this.folder, 'data', `${topic.name}-${partition}`);
  }

  /** Idempotent, so that a message that arrives twice was not sent twice. */
  private newProducer(options = {}) {
    const common = { createPartitioner: Partitioners.DefaultPartitioner, idempotent: true, retry: PATIENT };
    return this.client.producer({ ...common, ...options });
  }
}

export function useKafka() {
  const cluster = new Cluster();
  beforeAll(async () => {
    cluster.broker = await startKafka(cluster.folder);
    await cluster.connect();
  });
  afterAll(() => cluster.disconnect().finally(() => cluster.broker?.stop()));
  return cluster;
}
