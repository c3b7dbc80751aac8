// Takes over kafkajs's reading of a fetch, and hands it each record batch as one message.
// Its own reading lets aborted messages through, stalls at a batch that compaction has emptied, and takes most of a stream's time.
import type { KafkaMessage } from 'kafkajs';
import Decoder from 'kafkajs/src/protocol/decoder';
import response from 'kafkajs/src/protocol/requests/fetch/v11/response';
import decodeMessages from 'kafkajs/src/protocol/requests/fetch/v4/decodeMessages';
import { LakescopeError, messageOf } from '../../common/errors';
import { isFormatTwo, readBatches, type RecordBatch } from './record-batches';

/** Without `batch`, it is one message, from a broker before Kafka 2.3 or a log before 0.11. */
export type Fetched = Pick<KafkaMessage, 'offset' | 'value'> & { batch?: RecordBatch };

async function readPartition(decoder: Decoder): Promise<object> {
  const long = (): string => decoder.readInt64().toString();
  const head = {
    partition: decoder.readInt32(),
    errorCode: decoder.readInt16(),
    highWatermark: long(),
    lastStableOffset: long(),
    lastStartOffset: long(),
  };
  const aborted = decoder.readArray(() => ({ producerId: BigInt(long()), firstOffset: BigInt(long()) }));
  const preferredReadReplica = decoder.readInt32();
  const start = decoder.offset;
  const length = Math.max(0, decoder.readInt32());
  const bytes = decoder.buffer.subarray(decoder.offset, (decoder.offset += length));
  const messages = isFormatTwo(bytes)
    ? (await readBatches(bytes, aborted)).map((batch): Fetched => ({
        offset: String(batch.lastOffset),
        value: null,
        batch,
      }))
    : await decodeMessages(new Decoder(decoder.buffer.subarray(start, decoder.offset)));
  return { ...head, abortedTransactions: [], preferredReadReplica, messages };
}

async function readResponse(bytes: Buffer): Promise<object> {
  const decoder = new Decoder(bytes);
  return {
    throttleTime: 0,
    clientSideThrottleTime: decoder.readInt32(),
    errorCode: decoder.readInt16(),
    sessionId: decoder.readInt32(),
    responses: await decoder.readArrayAsync(async () => ({
      topicName: decoder.readString(),
      partitions: await decoder.readArrayAsync(readPartition),
    })),
  };
}

/** Version 11 is the newest that kafkajs speaks, and the one it uses from Kafka 2.3 on. */
export function takeOverFetches(): void {
  response.decode = (bytes) =>
    readResponse(bytes).catch((error: unknown) => {
      throw new LakescopeError(
        'damaged',
        `A batch of messages from Kafka could not be decoded (${messageOf(error)}). Nothing after it was read.`,
      );
    });
}
