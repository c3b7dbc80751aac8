// A query's rows as an Arrow IPC file, also known as Feather. DuckDB's own writer for it is a download.
import fs from 'node:fs';
import { pipeline } from 'node:stream/promises';
import type { DuckDBType, DuckDBValue } from '@duckdb/node-api';
import * as arrow from 'apache-arrow';
import { at } from '../common/errors';
import { cellText } from '../parquet/values/text';
import { cellOf } from './duckdb-cells';
import type { StreamedRows } from './duckdb-engine';

type Api = StreamedRows['api'];

interface Encoder {
  type: arrow.DataType;
  encode(values: readonly DuckDBValue[]): arrow.Data;
}

type Numbers = new (length: number) => { [index: number]: unknown; length: number };
const member =
  (name: string) =>
  (value: DuckDBValue): unknown =>
    (value as unknown as Record<string, unknown>)[name];

function bitmap(flags: boolean[]): Uint8Array {
  const bits = new Uint8Array(Math.ceil(flags.length / 8));
  for (const [index, flag] of flags.entries())
    if (flag) bits[index >> 3] = (bits[index >> 3] ?? 0) | (1 << (index & 7));
  return bits;
}

function encoder(type: arrow.DataType, buffers: (values: readonly DuckDBValue[]) => object): Encoder {
  return {
    type,
    encode: (values) => {
      const present = values.map((value) => value !== null);
      const nulls = { nullBitmap: bitmap(present), nullCount: present.filter((is) => !is).length };
      return arrow.makeData({ type, length: values.length, ...nulls, ...buffers(values) });
    },
  };
}

/** Straight into typed arrays: Arrow's builders take times as JS numbers, which would round them. */
function fixed(
  type: arrow.DataType,
  Array: Numbers,
  numberOf: (value: DuckDBValue) => unknown = (value) => value,
): Encoder {
  return encoder(type, (values) => {
    const data = new Array(values.length);
    for (const [index, value] of values.entries()) if (value !== null) data[index] = numberOf(value);
    return { data };
  });
}

function offsetsOf(items: { length: number }[]): Int32Array {
  const offsets = new Int32Array(items.length + 1);
  for (const [index, item] of items.entries()) offsets[index + 1] = at(offsets, index) + item.length;
  return offsets;
}

function varying(type: arrow.DataType, bytesOf: (value: DuckDBValue) => Uint8Array): Encoder {
  return encoder(type, (values) => {
    const items = values.map((value) => (value === null ? new Uint8Array(0) : bytesOf(value)));
    return { valueOffsets: offsetsOf(items), data: Buffer.concat(items) };
  });
}

function decimal(precision: number, scale: number): Encoder {
  return encoder(new arrow.Decimal(scale, precision, 128), (values) => {
    const halves = new BigInt64Array(2 * values.length);
    for (const [index, value] of values.entries()) {
      const unscaled = value === null ? 0n : (member('value')(value) as bigint);
      halves.set([unscaled, unscaled >> 64n], 2 * index);
    }
    return { data: new Uint32Array(halves.buffer) };
  });
}

function struct(
  fields: [name: string, encoder: Encoder, nullable?: boolean][],
  entriesOf: (value: DuckDBValue) => unknown,
): Encoder {
  const type = new arrow.Struct(
    fields.map(([name, each, nullable = true]) => new arrow.Field(name, each.type, nullable)),
  );
  const valueOf = (value: DuckDBValue, name: string): DuckDBValue =>
    value === null ? null : ((entriesOf(value) as Record<string, DuckDBValue>)[name] ?? null);
  return encoder(type, (values) => ({
    children: fields.map(([name, each]) => each.encode(values.map((value) => valueOf(value, name)))),
  }));
}

function repeated(type: arrow.DataType, item: Encoder, itemsOf: (value: DuckDBValue) => unknown): Encoder {
  return encoder(type, (values) => {
    const lists = values.map((value) => (value === null ? [] : (itemsOf(value) as DuckDBValue[])));
    return { valueOffsets: offsetsOf(lists), child: item.encode(lists.flat()) };
  });
}

function encoderOf(api: Api, type: DuckDBType): Encoder {
  const { MILLISECOND, MICROSECOND, NANOSECOND, SECOND } = arrow.TimeUnit;
  if (type instanceof api.DuckDBDecimalType) return decimal(type.width, type.scale);
  if (type instanceof api.DuckDBStructType)
    return struct(
      type.entryNames.map((name) => [name, encoderOf(api, type.typeForEntry(name))]),
      member('entries'),
    );
  if (type instanceof api.DuckDBListType || type instanceof api.DuckDBArrayType) {
    const item = encoderOf(api, type.valueType);
    return repeated(new arrow.List(new arrow.Field('item', item.type, true)), item, member('items'));
  }
  if (type instanceof api.DuckDBMapType) {
    const entry = struct(
      [
        ['key', encoderOf(api, type.keyType), false],
        ['value', encoderOf(api, type.valueType)],
      ],
      (value) => value,
    );
    const pair = new arrow.Struct<{ key: arrow.DataType; value: arrow.DataType }>(
      entry.type.children as arrow.Field<arrow.DataType>[],
    );
    return repeated(new arrow.Map_(new arrow.Field('entries', pair, false)), entry, member('entries'));
  }
  const simple: Partial<Record<string, () => Encoder>> = {
    BOOLEAN: () => encoder(new arrow.Bool(), (values) => ({ data: bitmap(values.map((value) => value === true)) })),
    TINYINT: () => fixed(new arrow.Int8(), Int8Array),
    SMALLINT: () => fixed(new arrow.Int16(), Int16Array),
    INTEGER: () => fixed(new arrow.Int32(), Int32Array),
    BIGINT: () => fixed(new arrow.Int64(), BigInt64Array),
    UTINYINT: () => fixed(new arrow.Uint8(), Uint8Array),
    USMALLINT: () => fixed(new arrow.Uint16(), Uint16Array),
    UINTEGER: () => fixed(new arrow.Uint32(), Uint32Array),
    UBIGINT: () => fixed(new arrow.Uint64(), BigUint64Array),
    FLOAT: () => fixed(new arrow.Float32(), Float32Array),
    DOUBLE: () => fixed(new arrow.Float64(), Float64Array),
    DATE: () => fixed(new arrow.DateDay(), Int32Array, member('days')),
    TIME: () => fixed(new arrow.TimeMicrosecond(), BigInt64Array, member('micros')),
    TIMESTAMP: () => fixed(new arrow.Timestamp(MICROSECOND), BigInt64Array, member('micros')),
    TIMESTAMP_TZ: () => fixed(new arrow.Timestamp(MICROSECOND, 'UTC'), BigInt64Array, member('micros')),
    TIMESTAMP_S: () => fixed(new arrow.Timestamp(SECOND), BigInt64Array, member('seconds')),
    TIMESTAMP_MS: () => fixed(new arrow.Timestamp(MILLISECOND), BigInt64Array, member('millis')),
    TIMESTAMP_NS: () => fixed(new arrow.Timestamp(NANOSECOND), BigInt64Array, member('nanos')),
    BLOB: () => varying(new arrow.Binary(), (value) => member('bytes')(value) as Uint8Array),
  };
  return (
    simple[api.DuckDBTypeId[type.typeId]]?.() ??
    varying(new arrow.Utf8(), (value) => Buffer.from(cellText(cellOf(api, value, type))))
  );
}

/** Uncompressed. Returns the number of rows. */
export async function writeArrowFile({ api, names, types, batches }: StreamedRows, file: string): Promise<number> {
  const encoders = types.map((type) => encoderOf(api, type));
  const schema = new arrow.Schema(names.map((name, index) => new arrow.Field(name, at(encoders, index).type, true)));
  const writer = new arrow.RecordBatchFileWriter();
  const sink = new arrow.AsyncByteQueue();
  writer.reset(sink, schema);
  const saved = pipeline(sink, fs.createWriteStream(file));
  let rows = 0;
  try {
    for await (const columns of batches) {
      const length = at(columns, 0).length;
      const children = encoders.map((each, index) => each.encode(at(columns, index)));
      writer.write(
        new arrow.RecordBatch(schema, arrow.makeData({ type: new arrow.Struct(schema.fields), length, children })),
      );
      rows += length;
    }
  } finally {
    writer.close();
    await saved;
  }
  return rows;
}

/** Decodes every value of the file, and returns how many there are. */
export function readArrowFile(file: string): number {
  const table = arrow.tableFromIPC(fs.readFileSync(file));
  let values = 0;
  for (let index = 0; index < table.numCols; index++)
    values += (table.getChildAt(index)?.toArray() as ArrayLike<unknown>).length;
  return values;
}
