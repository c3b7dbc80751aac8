// Mends two ways in which kafkajs misreads a fetch. It steps over control records, so both mends speak in those.
import response, { type FetchedPartition } from 'kafkajs/src/protocol/requests/fetch/v11/response';
import { LakescopeError, messageOf } from '../../common/errors';

const BATCH = { lengthAt: 8, bodyAt: 12, magicAt: 16, lastOffsetDeltaAt: 23, headerBytes: 61 };

/**
 * kafkajs lets aborted messages through where transactions overlap, as it expects them listed by their start,
 * and after a message whose key looks like an abort marker.
 */
function hideAborted(partition: FetchedPartition): void {
  const waiting = partition.abortedTransactions
    .map(({ producerId, firstOffset }) => ({ producerId, start: BigInt(firstOffset) }))
    .sort((a, b) => Number(b.start - a.start));
  if (waiting.length === 0) return;
  const aborting = new Set<string>();
  for (const record of partition.messages) {
    for (let next = waiting.at(-1); next && next.start <= BigInt(record.offset); next = waiting.at(-1)) {
      aborting.add(next.producerId);
      waiting.pop();
    }
    if (!record.batchContext?.inTransaction) continue;
    const { producerId } = record.batchContext;
    if (!record.isControlRecord) record.isControlRecord = aborting.has(producerId);
    else if (record.key?.readInt16BE(2) === 0) aborting.delete(producerId);
  }
  partition.abortedTransactions = [];
}

/** The last offset that the whole batches cover. After compaction, no record need have it. */
function lastOffsetOf(batches: Buffer): bigint | undefined {
  let last: bigint | undefined;
  for (let at = 0; at + BATCH.headerBytes <= batches.length && batches[at + BATCH.magicAt] === 2;) {
    const end = at + BATCH.bodyAt + batches.readUInt32BE(at + BATCH.lengthAt);
    if (end > batches.length) break;
    last = batches.readBigInt64BE(at) + BigInt(batches.readInt32BE(at + BATCH.lastOffsetDeltaAt));
    at = end;
  }
  return last;
}

/** Each partition's record batches in a response of version 11, in order. */
function* batchesIn(bytes: Buffer): Generator<Buffer, undefined> {
  let at = 10;
  const count = (): number => Math.max(0, bytes.readInt32BE((at += 4) - 4));
  for (let topics = count(); topics > 0; topics--) {
    at += 2 + bytes.readInt16BE(at);
    for (let partitions = count(); partitions > 0; partitions--) {
      // Its number, an error code and three offsets; then the aborted transactions and a replica.
      at += 30;
      const aborted = count();
      at += 16 * aborted + 4;
      const length = count();
      yield bytes.subarray(at, (at += length));
    }
  }
}

/** kafkajs moves on by records, so it would fetch a batch that compaction has emptied for ever. */
function markEnd(partition: FetchedPartition, batches: Buffer | undefined): void {
  const last = batches && lastOffsetOf(batches);
  if (last !== undefined && last > BigInt(partition.messages.at(-1)?.offset ?? -1))
    partition.messages.push({ offset: String(last), key: null, isControlRecord: true });
}

/** Version 11 is the newest that kafkajs speaks, and the one it uses from Kafka 2.3 on. */
export function mendFetches(): void {
  const { decode } = response;
  response.decode = async (bytes) => {
    const decoded = await decode(bytes).catch((error: unknown) => {
      throw new LakescopeError(
        'damaged',
        `A batch of messages from Kafka could not be decoded (${messageOf(error)}). Nothing after it was read.`,
      );
    });
    const batches = batchesIn(bytes);
    for (const partition of decoded.responses.flatMap((topic) => topic.partitions)) {
      hideAborted(partition);
      markEnd(partition, batches.next().value);
    }
    return decoded;
  };
}
