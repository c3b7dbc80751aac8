// Parquet files put together byte by byte, for what no well-behaved writer produces.

export function varint(value: number) {
  const bytes: number[] = [];
  for (; value >= 128; value = Math.floor(value / 128)) bytes.push((value % 128) + 128);
  return Buffer.from([...bytes, value]);
}

const zigzag = (value: number) => varint(value < 0 ? -2 * value - 1 : 2 * value);

function wireType(value) {
  if (typeof value === 'boolean') return value ? 1 : 2;
  if (typeof value === 'number') return 5;
  if (typeof value === 'bigint') return 6;
  if (typeof value === 'string' || Buffer.isBuffer(value)) return 8;
  return Array.isArray(value) ? 9 : 12;
}

/** Thrift's compact encoding. An object is a struct, keyed by field id. */
export function thrift(value): Buffer {
  if (typeof value === 'boolean') return Buffer.alloc(0);
  if (typeof value === 'number' || typeof value === 'bigint') return zigzag(Number(value));
  if (wireType(value) === 8) return Buffer.concat([varint(Buffer.byteLength(value)), Buffer.from(value)]);
  if (Array.isArray(value))
    return Buffer.concat([Buffer.of(0xf0 | wireType(value[0] ?? {})), varint(value.length), ...value.map(thrift)]);
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  return Buffer.concat([
    ...fields.flatMap(([id, field]) => [Buffer.of(wireType(field)), zigzag(Number(id)), thrift(field)]),
    Buffer.of(0),
  ]);
}

export function int32s(...values: number[]) {
  return Buffer.from(Int32Array.from(values).buffer);
}

export function withFooter(footer: Buffer, data = Buffer.alloc(0), magic = 'PAR1') {
  return Buffer.concat([Buffer.from(magic), data, footer, int32s(footer.length), Buffer.from(magic)]);
}

export function dataPage(values: number, body: Buffer, { encoding = 0, levelEncoding = 3, checksum = undefined } = {}) {
  const header = {
    1: 0,
    2: body.length,
    3: body.length,
    4: checksum,
    5: { 1: values, 2: encoding, 3: levelEncoding, 4: levelEncoding },
  };
  return Buffer.concat([thrift(header), body]);
}

/** One uncompressed column `x` in one row group: a required INT32, unless `element` says otherwise. */
export function oneColumnFile({
  rows,
  values = rows,
  pages = [],
  element = {},
  chunk = {},
  footer = {},
}: Record<string, ReturnType<typeof JSON.parse>>) {
  const leaf = { 1: 1, 3: 0, 4: 'x', ...element };
  const data = Buffer.concat(pages);
  const size = BigInt(data.length);
  const metadata = { 1: leaf[1], 2: [0], 3: ['x'], 4: 0, 5: BigInt(values), 6: size, 7: size, 9: 4n, ...chunk };
  const rowGroup = { 1: [{ 2: 4n, 3: metadata }], 2: size, 3: BigInt(rows) };
  return withFooter(
    thrift({ 1: 1, 2: [{ 4: 'schema', 5: 1 }, leaf], 3: BigInt(rows), 4: [rowGroup], 7: [{ 1: {} }], ...footer }),
    data,
  );
}
