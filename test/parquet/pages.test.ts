import path from 'node:path';
import crc32 from 'crc-32';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Task } from '../../src/common/task';
import { withParquetFile } from '../../src/parquet/file';
import { readRuns } from '../../src/parquet/pages/run-length';
import { RowGroupReader } from '../../src/parquet/row-group-reader';
import { fieldsOf } from '../../src/parquet/shape';
import { call, rowsOf } from '../support/api';
import { dataPage, int32s, oneColumnFile, varint } from '../support/handmade';
import { duckdb, parquet, range } from '../support/parquet';
import { fileWith, tempFolder } from '../support/temp';

/** Levels of one bit, each as a run of its own. */
const levels = (...bits: number[]) =>
  Buffer.concat([int32s(2 * bits.length), Buffer.from(bits.flatMap((bit) => [2, bit]))]);

test('bit-packed runs of every width are read', () => {
  const cases = fc
    .integer({ min: 1, max: 32 })
    .chain((width) =>
      fc.tuple(fc.constant(width), fc.array(fc.bigInt(0n, 2n ** BigInt(width) - 1n), { minLength: 16, maxLength: 16 })),
    );
  fc.assert(
    fc.property(cases, ([width, values]) => {
      const packed = values.reduce((all, value, index) => all | (value << BigInt(index * width)), 0n);
      const bytes = Buffer.from(packed.toString(16).padStart(4 * width, '0'), 'hex').reverse();
      const output = new Uint32Array(16);
      readRuns(Buffer.concat([varint(2 * 2 + 1), bytes]), width, output);
      expect([...output]).toEqual(values.map(Number));
    }),
  );
});

test('a list may continue over several pages, and is whole from any offset', async () => {
  const page = (repetitions, ...values) =>
    dataPage(values.length, Buffer.concat([levels(...repetitions), levels(...values.map(() => 1)), int32s(...values)]));
  const pages = [page([0, 0, 1], 1, 2, 3), page([1, 1], 4, 5), page([1, 0], 6, 7), page([0], 8)];
  const rows = [['1'], ['2', '3', '4', '5', '6'], ['7'], ['8']].map((list) => [list]);
  for (const offset of range(4)) {
    for (const limit of [1, 2, 4]) {
      const file = fileWith(oneColumnFile({ rows: 4, values: 8, element: { 3: 2 }, pages }));
      expect(await rowsOf(file, { offset, limit })).toEqual(rows.slice(offset, offset + limit));
    }
  }
});

test('the deprecated BIT_PACKED levels are read', async () => {
  const page = dataPage(3, Buffer.concat([Buffer.of(0b1010_0000), int32s(7, 9)]), { levelEncoding: 4 });
  expect(await rowsOf(fileWith(oneColumnFile({ rows: 3, element: { 3: 1 }, pages: [page] })))).toEqual([
    ['7'],
    [null],
    ['9'],
  ]);
});

test('a changed byte fails its page checksum', async () => {
  const page = (value) => dataPage(1, int32s(value), { checksum: crc32.buf(int32s(5)) });
  const file = fileWith(oneColumnFile({ rows: 3, pages: [page(5), page(6), dataPage(1, int32s(7))] }));
  expect(await call('checksums', { path: file })).toMatchObject({
    matched: 1,
    mismatched: 1,
    withoutChecksum: 1,
    failures: [{ rowGroup: 0, path: ['x'] }],
  });
});

test('a window of rows reads only its own pages, of its own row group', async () => {
  const file = fileWith(
    parquet({ id: range(300_000).map(BigInt) }, { rowGroupSize: 100_000, pageSize: 20_000, codec: 'UNCOMPRESSED' }),
  );
  const chunk = (await call('rowGroup', { path: file, rowGroup: 2 })).columns[0];
  let bytesRead = 0;
  const cells = await withParquetFile(file, (opened) => {
    const read = (offset, length) => ((bytesRead += length), opened.source.read(offset, length));
    const reader = new RowGroupReader(
      { ...opened, source: { ...opened.source, read } },
      opened.footer.rowGroups[2],
      new Task(),
    );
    return reader.cells(fieldsOf(opened.footer.schema)[0].shape, [{ start: 99_998, end: 100_000 }]);
  });
  expect(cells).toEqual(['299998', '299999']);
  expect(bytesRead).toBeLessThan(chunk.compressedBytes / 10);
});

test("DuckDB's types come back as they were written", async () => {
  const file = path.join(tempFolder(), 'types.parquet');
  const columns = `'00112233-4455-6677-8899-aabbccddeeff'::UUID, INTERVAL '14 months 3 days 1.5 seconds', 'b'::ENUM('a', 'b'), '{"n": 9007199254740993}'::JSON,
    255::UTINYINT, 4294967295::UINTEGER, {'__proto__': 1}, NULL, [[], [NULL], NULL]::INTEGER[][]`;
  await duckdb(`COPY (SELECT ${columns}) TO '${file}'`);
  expect(JSON.stringify(await rowsOf(file))).toBe(
    '[["00112233-4455-6677-8899-aabbccddeeff","P14M3DT1.500S","b","{\\"n\\": 9007199254740993}","255","4294967295",{"__proto__":"1"},null,[[],[null],null]]]',
  );
});
