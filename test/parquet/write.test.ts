import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decompress } from '../../src/parquet/pages/decompress';
import { ThriftReader } from '../../src/parquet/thrift';
import { compress } from '../../src/parquet/write/compress';
import { binary, i64, patched } from '../../src/parquet/write/thrift';
import { thrift } from '../support/handmade';

const repetitive = fc
  .array(fc.tuple(fc.uint8Array({ maxLength: 40 }), fc.oneof(fc.nat(3), fc.nat(3000))), { maxLength: 8 })
  .map((runs) => Buffer.concat(runs.flatMap(([bytes, times]) => Array(times).fill(bytes))));

test.each(['SNAPPY', 'LZ4_RAW', 'GZIP', 'BROTLI', 'ZSTD'] as const)('%s gives any bytes back', (codec) =>
  fc.assert(
    fc.asyncProperty(repetitive, async (bytes) => {
      expect(Buffer.from(decompress(codec, await compress({ codec }, bytes), bytes.length)).equals(bytes)).toBe(true);
    }),
  ),
);

test('a patch sets and removes its fields, and keeps all others, known or not', () => {
  const value = fc.oneof(fc.boolean(), fc.integer(), fc.string({ maxLength: 200 }));
  const stored = fc.dictionary(
    fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 1, max: 32_767 })).map(String),
    value,
  );
  const patch = fc.dictionary(
    fc.integer({ min: 1, max: 17 }).map(String),
    fc.oneof(
      fc.maxSafeNat().map((n) => Math.floor(n / 2)),
      fc.string(),
      fc.constant(undefined),
    ),
  );
  const read = (bytes: Uint8Array) => Object.entries(new ThriftReader(Buffer.from(bytes)).struct().fields);
  fc.assert(
    fc.property(stored, patch, (before, changes) => {
      const fields = Object.entries(changes).map(([id, to]) => [
        id,
        typeof to === 'number' ? i64(to) : to === undefined ? to : binary(to),
      ]);
      expect(read(patched(thrift(before), Object.fromEntries(fields)).bytes)).toEqual(
        read(thrift({ ...before, ...changes })),
      );
    }),
  );
});
