import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { dateText } from '../../src/parquet/values/calendar';
import { halfFromBits } from '../../src/parquet/values/floats';
import { parseValue, tryParseValue } from '../../src/parquet/values/parse';
import { toCell } from '../../src/parquet/values/text';

const int64 = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
const decimal = (scale) => ({ kind: 'decimal', precision: 76, scale });
const float = (bits) => ({ kind: 'float', bits });
const timestamp = (unit, utc) => ({ kind: 'timestamp', unit, utc });

describe('values as text', () => {
  test.each([
    [decimal(2), 1990n, '19.90'],
    [decimal(5), -1n, '-0.00001'],
    [decimal(0), 10n ** 60n + 1n, `1${'0'.repeat(59)}1`],
    [float(64), 400, '400.0'],
    [float(64), -0, '-0.0'],
    [float(64), 1e21, '1e+21'],
    [float(64), 5e-324, '5e-324'],
    [float(32), Math.fround(0.1), '0.1'],
    [float(32), 16777216, '16777216.0'],
    // 7.038531e-26 is shorter, but comes back as the next float when it is read by way of a double.
    [float(32), new Float32Array(Uint32Array.of(0x15ae43fd).buffer)[0], '7.0385307e-26'],
    [float(16), 65504, '65500.0'],
    [{ kind: 'date' }, -719_528, '0000-01-01'],
    [{ kind: 'date' }, -719_529, '-000001-12-31'],
    [{ kind: 'date' }, 2 ** 31 - 1, '+5881580-07-11'],
    [timestamp('NANOS', true), -1n, '1969-12-31T23:59:59.999999999Z'],
    [timestamp('MILLIS', false), 0n, '1970-01-01T00:00:00.000'],
    [{ kind: 'time', unit: 'MILLIS', utc: true }, 3_723_004, '01:02:03.004Z'],
    [{ kind: 'time', unit: 'MICROS', utc: false }, 86_400_000_000n, '24:00:00.000000'],
    [{ kind: 'string' }, Buffer.from('\ufeffa'), '\ufeffa'],
    [{ kind: 'string' }, Buffer.of(0x61, 0xff), '0x61ff'],
    [{ kind: 'uuid' }, Buffer.from('00112233445566778899aabbccddeeff', 'hex'), '00112233-4455-6677-8899-aabbccddeeff'],
    [{ kind: 'interval' }, Buffer.from(Uint32Array.of(14, 3, 1500).buffer), 'P14M3DT1.500S'],
  ])('%j', (type, value, text) => expect(toCell(type, value)).toBe(text));

  test("dates agree with JavaScript's wherever it has them", () => {
    fc.assert(
      fc.property(
        fc.integer({ min: -1e8, max: 1e8 }),
        (days) => dateText(days) === new Date(days * 86_400_000).toISOString().split('T')[0],
      ),
    );
  });

  test.each([
    [decimal(7), fc.bigInt()],
    [{ kind: 'integer', bits: 64, signed: true }, int64],
    [{ kind: 'date' }, fc.integer()],
    [timestamp('MILLIS', true), int64],
    [timestamp('NANOS', false), int64],
    [float(64), fc.double()],
    [float(32), fc.float()],
    [float(16), fc.nat(0xffff).map(halfFromBits)],
    [{ kind: 'binary' }, fc.uint8Array().map((bytes) => Buffer.from(bytes))],
  ])('%j reads back to the same value', (type, values) => {
    fc.assert(
      fc.property(values, (value) => void expect(parseValue(type, toCell(type, value))).toEqual(value)),
      { numRuns: 500 },
    );
  });
});

describe('typed text', () => {
  test.each([
    [decimal(2), ' 19.9 ', 1990n],
    [decimal(2), '1.5e3', 150_000n],
    [timestamp('MILLIS', true), '1970-01-02', 86_400_000n],
    [timestamp('MILLIS', true), '1970-01-01 02:00+01:00', 3_600_000n],
    [{ kind: 'boolean' }, 'TRUE', 1],
  ])('%j accepts %s', (type, text, value) => expect(parseValue(type, text)).toBe(value));

  test.each([
    [decimal(2), '19.999'],
    [decimal(2), ''],
    [decimal(2), '1,5'],
    [float(64), '0x10'],
    [{ kind: 'date' }, '2023-02-29'],
    [timestamp('MILLIS', true), '1970-01-01T00:00:00.0001'],
    [timestamp('MILLIS', false), '1970-01-01T00:00:00Z'],
  ])('%j refuses "%s" instead of rounding or guessing', (type, text) =>
    expect(tryParseValue(type, text)).toBeUndefined(),
  );
});
