// Writing Thrift's compact protocol, from new values and from encoded ones that are carried over.
import { ThriftReader, Wire } from '../thrift';

/** An encoded value. A boolean is all in its type. */
export interface Field {
  type: number;
  bytes: ArrayLike<number>;
}

export interface Encoded extends Field {
  bytes: Uint8Array;
}

/** By field id. In a patch, undefined removes the field. */
export type Fields = Record<number, Field | undefined>;

function varint(value: number): number[] {
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push((rest % 128) + 128);
  bytes.push(rest);
  return bytes;
}

const zigzag = (value: number): number[] => varint(value < 0 ? -2 * value - 1 : 2 * value);

/** One value at a time is put together here. A footer has a million small ones, and a buffer for each of their parts would cost more than the pages do. */
class Scratch {
  private buffer = Buffer.allocUnsafeSlow(4096);
  private length = 0;
  private lastId = 0;

  put(bytes: ArrayLike<number>, start = 0, end = bytes.length): this {
    if (this.length + end - start > this.buffer.length)
      this.buffer = Buffer.concat([this.buffer], 2 * (this.length + end - start));
    const { buffer } = this;
    if (end - start > 64 && bytes instanceof Uint8Array) buffer.set(bytes.subarray(start, end), this.length);
    else for (let from = start, to = this.length; from < end;) buffer[to++] = bytes[from++] ?? 0;
    this.length += end - start;
    return this;
  }

  header(id: number, type: number): this {
    const step = id - this.lastId;
    this.lastId = id;
    return this.put(step > 0 && step <= 15 ? [(step << 4) | type] : [type, ...zigzag(id)]);
  }

  field(id: number, field: Field | undefined): void {
    if (field) this.header(id, field.type).put(field.bytes);
  }

  take(type: number): Encoded {
    if (type === Wire.Struct) this.put([Wire.Stop]);
    const bytes = Buffer.allocUnsafe(this.length);
    this.buffer.copy(bytes, 0, 0, this.length);
    this.length = this.lastId = 0;
    return { type, bytes };
  }
}

const scratch = new Scratch();

export const i32 = (value: number): Field => ({ type: Wire.I32, bytes: zigzag(value) });
export const i64 = (value: number): Field => ({ type: Wire.I64, bytes: zigzag(value) });
export const bool = (value: boolean): Field => ({ type: value ? Wire.True : Wire.False, bytes: [] });
export const encodedStruct = (bytes: Uint8Array): Encoded => ({ type: Wire.Struct, bytes });
export const encodedList = (bytes: Uint8Array): Encoded => ({ type: Wire.List, bytes });

export function binary(value: string | Uint8Array): Encoded {
  const bytes = typeof value === 'string' ? Buffer.from(value) : value;
  return scratch.put(varint(bytes.length)).put(bytes).take(Wire.Binary);
}

export function optional<T>(encode: (value: T) => Field, value: T | undefined): Field | undefined {
  return value === undefined ? undefined : encode(value);
}

/** Of anything but booleans. An empty list is one of structs. */
export function list(items: Field[]): Encoded {
  const type = items[0]?.type ?? Wire.Struct;
  scratch.put(items.length < 15 ? [(items.length << 4) | type] : [0xf0 | type, ...varint(items.length)]);
  for (const item of items) scratch.put(item.bytes);
  return scratch.take(Wire.List);
}

/** The fields that Lakescope writes all have ids up to this. */
const MAX_ID = 17;

export function struct(fields: Fields): Encoded {
  for (let id = 1; id <= MAX_ID; id++) scratch.field(id, fields[id]);
  return scratch.take(Wire.Struct);
}

/** Fields that the patch does not name stay as they are, also those that Lakescope does not know. */
export function patched(bytes: Uint8Array, patch: Fields): Encoded {
  const stored = new ThriftReader(bytes).fieldSpans();
  let next = 1;
  for (const { id, type, start, end } of stored) {
    for (; next <= Math.min(id, MAX_ID); next++) scratch.field(next, patch[next]);
    if (!(id in patch)) scratch.header(id, type).put(bytes, start, end);
  }
  for (; next <= MAX_ID; next++) scratch.field(next, patch[next]);
  return scratch.take(Wire.Struct);
}

/** A field of the struct at the reader's place, as it is encoded. The reader moves past the struct. */
export function fieldOf(bytes: Uint8Array, id: number, reader = new ThriftReader(bytes)): Uint8Array | undefined {
  const span = reader.fieldSpans().find((each) => each.id === id);
  return span && bytes.subarray(span.start, span.end);
}

export function structsOfList(bytes: Uint8Array): Uint8Array[] {
  const reader = new ThriftReader(bytes);
  return Array.from({ length: reader.structList() }, () => {
    const start = reader.offset;
    reader.skipStruct();
    return bytes.subarray(start, reader.offset);
  });
}
