// Writing Thrift's compact protocol, from new values and from encoded ones that are carried over.
import { ThriftReader, Wire } from '../thrift';

/** An encoded value. */
export interface Encoded {
  type: number;
  bytes: Uint8Array;
}

/** An integer is encoded only once it is written. A boolean is all in its type. */
export type Field = Encoded | { type: number; bytes: undefined; integer: number };

/** By field id. In a patch, undefined removes the field. */
export type Fields = Record<number, Field | undefined>;

const SLAB_BYTES = 16_384;
const MAX_VARINT_BYTES = 10;
const NO_BYTES = new Uint8Array(0);

/** One value at a time is put together here. A footer has a million small ones, and a buffer for each would cost more than the pages do. */
class Scratch {
  private slab = new Uint8Array(SLAB_BYTES);
  private start = 0;
  private end = 0;
  private lastId = 0;

  put(bytes: Uint8Array, start = 0, end = bytes.length): this {
    const slab = this.roomFor(end - start);
    if (end - start > 64) slab.set(bytes.subarray(start, end), this.end);
    else for (let from = start, to = this.end; from < end;) slab[to++] = bytes[from++] ?? 0;
    this.end += end - start;
    return this;
  }

  byte(value: number): this {
    this.roomFor(1)[this.end++] = value;
    return this;
  }

  varint(value: number): this {
    const slab = this.roomFor(MAX_VARINT_BYTES);
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) slab[this.end++] = (rest % 128) + 128;
    slab[this.end++] = rest;
    return this;
  }

  header(id: number, type: number): this {
    const step = id - this.lastId;
    this.lastId = id;
    return step > 0 && step <= 15 ? this.byte((step << 4) | type) : this.byte(type).zigzag(id);
  }

  value(field: Field): this {
    return field.bytes ? this.put(field.bytes) : this.zigzag(field.integer);
  }

  field(id: number, field: Field | undefined): void {
    if (field) this.header(id, field.type).value(field);
  }

  take(type: number): Encoded {
    if (type === Wire.Struct) this.byte(Wire.Stop);
    const bytes = this.slab.subarray(this.start, this.end);
    this.start = this.end;
    this.lastId = 0;
    return { type, bytes };
  }

  private zigzag(value: number): this {
    return this.varint(value < 0 ? -2 * value - 1 : 2 * value);
  }

  /** What was taken stays in the old slab, and the value that is being written moves to a new one. */
  private roomFor(length: number): Uint8Array {
    if (this.end + length <= this.slab.length) return this.slab;
    const begun = this.slab.subarray(this.start, this.end);
    this.slab = new Uint8Array(Math.max(SLAB_BYTES, 2 * (begun.length + length)));
    this.slab.set(begun);
    [this.start, this.end] = [0, begun.length];
    return this.slab;
  }
}

const scratch = new Scratch();

export const i32 = (integer: number): Field => ({ type: Wire.I32, bytes: undefined, integer });
export const i64 = (integer: number): Field => ({ type: Wire.I64, bytes: undefined, integer });
export const bool = (value: boolean): Field => ({ type: value ? Wire.True : Wire.False, bytes: NO_BYTES });
export const encodedStruct = (bytes: Uint8Array): Encoded => ({ type: Wire.Struct, bytes });
export const encodedList = (bytes: Uint8Array): Encoded => ({ type: Wire.List, bytes });

export function binary(value: string | Uint8Array): Encoded {
  const bytes = typeof value === 'string' ? Buffer.from(value) : value;
  return scratch.varint(bytes.length).put(bytes).take(Wire.Binary);
}

export function optional<T>(encode: (value: T) => Field, value: T | undefined): Field | undefined {
  return value === undefined ? undefined : encode(value);
}

/** Of anything but booleans. An empty list is one of structs. */
export function list(items: Field[]): Encoded {
  const type = items[0]?.type ?? Wire.Struct;
  if (items.length < 15) scratch.byte((items.length << 4) | type);
  else scratch.byte(0xf0 | type).varint(items.length);
  for (const item of items) scratch.value(item);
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
