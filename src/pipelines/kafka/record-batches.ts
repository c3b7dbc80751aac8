// Kafka's record batches of format 2, read without an object for each record.
import { lookupCodecByAttributes } from 'kafkajs/src/protocol/message/compression';

const AT = { length: 8, body: 12, magic: 16, attributes: 21, lastOffsetDelta: 23, producerId: 43, count: 57 };
const HEADER_BYTES = 61;
const TRANSACTIONAL = 0x10;
const CONTROL = 0x20;
const LEAST_RECORD_BYTES = 7;
const ABORT_MARKER = 0;

export interface AbortedTransaction {
  producerId: bigint;
  firstOffset: bigint;
}

export const isFormatTwo = (bytes: Buffer): boolean => bytes[AT.magic] === 2;

class RecordCursor {
  position = 0;

  constructor(private readonly bytes: Buffer) {}

  /** A zigzag varint. Only timestamps pass 32 bits, and their value is not used. */
  next(): number {
    let value = 0;
    for (let shift = 0; shift < 70; shift += 7) {
      const byte = this.bytes[this.position++];
      if (byte === undefined) break;
      if (shift < 32) value |= (byte & 0x7f) << shift;
      if (byte < 0x80) return (value >>> 1) ^ -(value & 1);
    }
    throw new Error('a number in a record does not end');
  }

  /** Moves to the next record's key length, and returns where that record ends. */
  enterRecord(places: Int32Array, index: number): number {
    const end = this.next() + this.position++;
    this.next();
    places[index] = this.next();
    return end;
  }
}

/** For each record: its offset's delta, and its value's start and end. A null value is an empty one. */
function placesIn(records: Buffer, count: number): Int32Array {
  if (count < 0 || count * LEAST_RECORD_BYTES > records.length) throw new Error(`it cannot hold ${count} records`);
  const places = new Int32Array(3 * count);
  const cursor = new RecordCursor(records);
  for (let index = 0; index < places.length; index += 3) {
    const end = cursor.enterRecord(places, index);
    const keyLength = Math.max(0, cursor.next());
    cursor.position += keyLength;
    const valueLength = Math.max(0, cursor.next());
    if (cursor.position + valueLength > end || end > records.length) throw new Error('a record is cut short');
    places[index + 1] = cursor.position;
    places[index + 2] = cursor.position + valueLength;
    cursor.position = end;
  }
  return places;
}

/** A control record's key is a version and a type. */
function isAbortMarker(records: Buffer): boolean {
  if (records.length === 0) return false;
  const cursor = new RecordCursor(records);
  cursor.enterRecord(new Int32Array(1), 0);
  return cursor.next() >= 4 && records.readInt16BE(cursor.position + 2) === ABORT_MARKER;
}

/** The offsets that a batch covers, and those of its messages that count: none of a marker or an aborted transaction. */
export class RecordBatch {
  private readonly places: Int32Array;

  constructor(
    readonly firstOffset: bigint,
    readonly lastOffset: bigint,
    private readonly records: Buffer,
    count: number,
  ) {
    this.places = placesIn(records, count);
  }

  forEach(use: (offset: bigint, value: Buffer) => void): void {
    const { firstOffset, places, records } = this;
    for (let index = 0; index < places.length; index += 3)
      use(firstOffset + BigInt(places[index] ?? 0), records.subarray(places[index + 1], places[index + 2]));
  }
}

/** The whole batches of one partition's answer, which may end in a part of one. */
export async function readBatches(bytes: Buffer, aborted: AbortedTransaction[]): Promise<RecordBatch[]> {
  // The broker lists them by where they end, and they may overlap.
  const waiting = aborted.toSorted((a, b) => Number(b.firstOffset - a.firstOffset));
  const aborting = new Set<bigint>();
  const batches: RecordBatch[] = [];
  for (let rest = bytes; rest.length >= HEADER_BYTES && isFormatTwo(rest);) {
    const end = AT.body + rest.readUInt32BE(AT.length);
    if (end > rest.length) break;
    const [attributes, count] = [rest.readInt16BE(AT.attributes), rest.readInt32BE(AT.count)];
    const [first, producerId] = [rest.readBigInt64BE(0), rest.readBigInt64BE(AT.producerId)];
    const last = first + BigInt(rest.readInt32BE(AT.lastOffsetDelta));
    for (let next = waiting.at(-1); next && next.firstOffset <= last; next = waiting.at(-1)) {
      aborting.add(next.producerId);
      waiting.pop();
    }
    const stored = rest.subarray(HEADER_BYTES, end);
    if (attributes & CONTROL && isAbortMarker(stored)) aborting.delete(producerId);
    const counts = count !== 0 && !(attributes & CONTROL) && !(attributes & TRANSACTIONAL && aborting.has(producerId));
    const records = counts ? ((await lookupCodecByAttributes(attributes)?.decompress(stored)) ?? stored) : stored;
    batches.push(new RecordBatch(first, last, records, counts ? count : 0));
    rest = rest.subarray(end);
  }
  return batches;
}
