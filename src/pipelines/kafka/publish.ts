import { CompressionTypes, Partitioners } from 'kafkajs';
import { createClient, kafkaError, withinSeconds, type KafkaSettings } from './client';

const CONNECT_SECONDS = 8;
const NEW_TOPIC_PARTITIONS = 3;

export interface OutgoingMessage {
  key: string;
  value: string;
}

/** Sends the batches in order, creating the topic if there is none. */
export async function publish(settings: KafkaSettings, batches: AsyncIterable<OutgoingMessage[]>): Promise<void> {
  const { topic } = settings;
  const kafka = await createClient(settings);
  const admin = kafka.admin();
  const producer = kafka.producer({
    createPartitioner: Partitioners.DefaultPartitioner,
    allowAutoTopicCreation: false,
    retry: { retries: 8 },
  });
  try {
    await withinSeconds(CONNECT_SECONDS, admin.connect());
    const exists = (await withinSeconds(CONNECT_SECONDS, admin.listTopics())).includes(topic);
    // Waiting for leaders fails on a broker that does not know the new topic yet; the producer's retries cover that time.
    if (!exists)
      await admin.createTopics({ waitForLeaders: false, topics: [{ topic, numPartitions: NEW_TOPIC_PARTITIONS }] });
    await producer.connect();
    for await (const messages of batches) await producer.send({ topic, messages, compression: CompressionTypes.GZIP });
  } catch (error) {
    throw kafkaError(error, settings);
  } finally {
    await withinSeconds(1, Promise.all([admin.disconnect(), producer.disconnect()])).catch(() => undefined);
  }
}
