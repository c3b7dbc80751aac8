import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { LakescopeError } from '../../src/common/errors';
import { call } from '../support/api';
import { int32s } from '../support/handmade';
import { duckdb, footerOffset, parquet, range } from '../support/parquet';
import { fileWith, tempFolder } from '../support/temp';

const RUNS = Number(process.env.DAMAGE_RUNS ?? 400);
const originals: Buffer[] = [];

beforeAll(async () => {
  const { Field, Int32, List, RecordBatchStreamWriter, Schema, Table } = await import('apache-arrow');
  const arrow = new Schema([new Field('id', new Int32()), new Field('list', new List(new Field('item', new Int32())))]);
  const encoded = Buffer.from(RecordBatchStreamWriter.writeAll(new Table(arrow)).toUint8Array(true)).toString('base64');
  const columns = {
    id: range(60),
    text: range(60).map((n) => (n % 7 ? `v${n % 5}` : null)),
    big: range(60).map(BigInt),
  };
  const options = { rowGroupSize: 30, pageSize: 64, kvMetadata: [{ key: 'ARROW:schema', value: encoded }] };
  originals.push(parquet(columns, options, { columnIndex: true, bloomFilter: true }));
  for (const [codec, version] of [
    ['snappy', 'V1'],
    ['zstd', 'V2'],
    ['lz4', 'V2'],
    ['uncompressed', 'V2'],
    ['gzip', 'V1'],
  ]) {
    const file = path.join(tempFolder(), 'original.parquet');
    const query = `SELECT i, (i / 3)::DECIMAL(30, 2) AS d, 'v' || i AS s, [{'a': i % 2, 'b': MAP {'k': [i, NULL]}}] AS nested FROM range(40) t(i)`;
    await duckdb(`COPY (${query}) TO '${file}' (COMPRESSION ${codec}, PARQUET_VERSION ${version})`);
    originals.push(fs.readFileSync(file));
  }
});

const edit = fc.record({
  where: fc.noBias(fc.nat(1_000_000)),
  removed: fc.constantFrom(0, 1, 1, 1, 1, 3),
  inserted: fc.oneof(
    { weight: 5, arbitrary: fc.noBias(fc.uint8Array({ minLength: 1, maxLength: 1 })) },
    fc.constantFrom([], [0xff, 0xff, 0xff, 0xff, 0x07]),
  ),
});
const damage = fc.record({ original: fc.nat(5), edits: fc.array(edit, { minLength: 1, maxLength: 3 }) });

function applyEdits(bytes: Buffer, edits) {
  return edits.reduce((current, { where, removed, inserted }) => {
    const at = where % current.length;
    return Buffer.concat([current.subarray(0, at), Buffer.from(inserted), current.subarray(at + removed)]);
  }, bytes);
}

/** Asks everything that a view can, and returns how many of the answers were errors. None may be an unexplained one. */
async function askEverything(bytes: Buffer) {
  const file = fileWith(bytes);
  const column = { column: 0, rowGroup: 0, offset: 0, limit: 100, value: '1' };
  const requests = [
    ...['inspect', 'byteMap', 'checksums', 'ranges', 'pages', 'probe', 'scan'].map((method) => [method, column]),
    ['rows', { limit: 100 }],
  ];
  let errors = 0;
  for (const [method, params] of requests) {
    const result = await call(method, { path: file, ...params }).catch((error) => error);
    if (result instanceof Error) expect(result).toBeInstanceOf(LakescopeError);
    expect(JSON.stringify(result instanceof Error ? result.message : result)).not.toContain('Unexpected error');
    if (result instanceof Error || result.unreadable?.length > 0) errors++;
  }
  fs.rmSync(file);
  return errors;
}

async function checkDamage(damaged: (original: Buffer, edits) => Buffer) {
  let noticed = 0;
  await fc.assert(
    fc.asyncProperty(damage, async ({ original, edits }) => {
      if ((await askEverything(damaged(originals[original], edits))) > 0) noticed++;
    }),
    { numRuns: RUNS },
  );
  // Many edits only change a value, which no reader can notice; but if none were noticed, they would be missing the file.
  expect(noticed).toBeGreaterThan(RUNS / 4);
}

test('the originals are sound', async () => {
  for (const original of originals) expect(await askEverything(original)).toBe(0);
});

test('a damaged footer gives an answer or a named error, never a hang or a crash', () =>
  checkDamage((original, edits) => {
    const footer = applyEdits(original.subarray(footerOffset(original), -8), edits);
    return Buffer.concat([
      original.subarray(0, footerOffset(original)),
      footer,
      int32s(footer.length),
      Buffer.from('PAR1'),
    ]);
  }));

test('so do damaged pages, indexes and bloom filters', () =>
  checkDamage((original, edits) => {
    const data = Buffer.alloc(footerOffset(original));
    applyEdits(original.subarray(0, data.length), edits).copy(data);
    return Buffer.concat([data, original.subarray(data.length)]);
  }));

test('a file cut off at any byte is refused as empty or truncated', async () => {
  const [original] = originals;
  await fc.assert(
    fc.asyncProperty(fc.nat(original.length - 1), async (length) => {
      await expect(call('overview', { path: fileWith(original.subarray(0, length)) })).rejects.toMatchObject({
        code: length === 0 ? 'empty' : 'truncated',
      });
    }),
  );
});
