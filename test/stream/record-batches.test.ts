import fc from 'fast-check';
import { RecordBatch as encodeBatch } from 'kafkajs/src/protocol/recordBatch/v0';
import encodeRecord from 'kafkajs/src/protocol/recordBatch/record/v0';
import { expect, test } from 'vitest';
import { readBatches } from '../../src/pipelines/kafka/record-batches';

const bytes = fc.option(fc.uint8Array({ maxLength: 300, size: 'max' }).map((each) => Buffer.from(each)));
const record = fc.record({
  key: bytes,
  value: bytes,
  timestampDelta: fc.integer({ min: -(2 ** 40), max: 2 ** 40 }),
  headers: fc.dictionary(fc.stringMatching(/^[a-z]{1,5}$/), fc.string(), { maxKeys: 2 }),
});
const batch = fc.record({ records: fc.array(record, { minLength: 1 }), compression: fc.constantFrom(0, 1) });

/** Encoded by kafkajs, with gaps between the offsets, which start past what a double can count. */
async function encoded(batches) {
  const written = [];
  for (const [index, { records, compression }] of batches.entries()) {
    const firstOffset = 2n ** 60n + BigInt(1000 * index);
    const { buffer } = await encodeBatch({
      compression,
      lastOffsetDelta: 3 * records.length,
      records: records.map((each, place) => encodeRecord({ ...each, offsetDelta: 3 * place })),
    });
    buffer.writeBigInt64BE(firstOffset);
    const messages = records.map(({ value }, place) => [firstOffset + BigInt(3 * place), value?.toString('hex') ?? '']);
    written.push({ buffer, messages });
  }
  return written;
}

async function messagesIn(buffer: Buffer) {
  const messages = [];
  for (const each of await readBatches(buffer, []))
    each.forEach((offset, value) => messages.push([offset, value.toString('hex')]));
  return messages;
}

test('every whole batch is read, wherever the answer is cut', () =>
  fc.assert(
    fc.asyncProperty(fc.array(batch, { minLength: 1, maxLength: 4 }), fc.nat(), async (batches, cut) => {
      const written = await encoded(batches);
      const all = Buffer.concat(written.map(({ buffer }) => buffer));
      expect(await messagesIn(all)).toEqual(written.flatMap(({ messages }) => messages));
      const missing = 1 + (cut % written.at(-1).buffer.length);
      expect(await messagesIn(all.subarray(0, -missing))).toEqual(
        written.slice(0, -1).flatMap(({ messages }) => messages),
      );
    }),
  ));

test.each([2, 2 ** 31 - 1, -1])('a batch of one record that claims %i is refused', async (count) => {
  const [{ buffer }] = await encoded([
    { records: [{ key: null, value: Buffer.from('{"a":"long enough"}') }], compression: 0 },
  ]);
  buffer.writeInt32BE(count, 57);
  await expect(messagesIn(buffer)).rejects.toThrow(/record/);
});
