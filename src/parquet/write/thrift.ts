// Writing Thrift's compact protocol, from new values and from encoded ones that are carried over.
import { ThriftReader, Wire, type Encoded } from '../thrift';

/** By field id. In a patch, undefined removes the field. */
export type Fields = Record<number, Encoded | undefined>;

const NO_BYTES = new Uint8Array(0);

function varint(value: number): number[] {
  const bytes: number[] = [];
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes.push((rest % 128) + 128);
  bytes.push(rest);
  return bytes;
}

const zigzag = (value: number): number[] => varint(value < 0 ? -2 * value - 1 : 2 * value);

/** From Node's pool, which costs far less than a typed array of its own. */
function joined(parts: ArrayLike<number>[]): Uint8Array {
  let length = 0;
  for (const part of parts) length += part.length;
  const bytes = Buffer.allocUnsafe(length);
  let offset = 0;
  for (const part of parts) {
    if (part.length > 16) bytes.set(part, offset);
    else for (let i = 0; i < part.length; i++) bytes[offset + i] = part[i] ?? 0;
    offset += part.length;
  }
  return bytes;
}

export const i32 = (value: number): Encoded => ({ type: Wire.I32, bytes: joined([zigzag(value)]) });
export const i64 = (value: number): Encoded => ({ type: Wire.I64, bytes: joined([zigzag(value)]) });
export const bool = (value: boolean): Encoded => ({ type: value ? Wire.True : Wire.False, bytes: NO_BYTES });
export const encodedStruct = (bytes: Uint8Array): Encoded => ({ type: Wire.Struct, bytes });
export const encodedList = (bytes: Uint8Array): Encoded => ({ type: Wire.List, bytes });

export function binary(value: string | Uint8Array): Encoded {
  const bytes = typeof value === 'string' ? Buffer.from(value) : value;
  return { type: Wire.Binary, bytes: joined([varint(bytes.length), bytes]) };
}

export function optional<T>(encode: (value: T) => Encoded, value: T | undefined): Encoded | undefined {
  return value === undefined ? undefined : encode(value);
}

/** Of anything but booleans. An empty list is one of structs. */
export function list(items: Encoded[]): Encoded {
  const type = items[0]?.type ?? Wire.Struct;
  const header = items.length < 15 ? [(items.length << 4) | type] : [0xf0 | type, ...varint(items.length)];
  return encodedList(joined([header, ...items.map((item) => item.bytes)]));
}

export function struct(fields: Fields): Encoded {
  const parts: ArrayLike<number>[] = [];
  let previous = 0;
  for (const key in fields) {
    const [id, field] = [Number(key), fields[key]];
    if (!field) continue;
    const step = id - previous;
    parts.push(step > 0 && step <= 15 ? [(step << 4) | field.type] : [field.type, ...zigzag(id)], field.bytes);
    previous = id;
  }
  parts.push([Wire.Stop]);
  return encodedStruct(joined(parts));
}

export function fieldsOfStruct(bytes: Uint8Array): Fields {
  const fields: Fields = {};
  for (const [id, field] of new ThriftReader(bytes).encodedFields()) fields[id] = field;
  return fields;
}

export function patched(bytes: Uint8Array, changes: Fields): Encoded {
  return struct(Object.assign(fieldsOfStruct(bytes), changes));
}

export function structsOfList(bytes: Uint8Array): Uint8Array[] {
  const reader = new ThriftReader(bytes);
  return Array.from({ length: reader.structList() }, () => reader.skipStruct());
}
