// Thrift's compact protocol, with every length, count and depth checked before it is trusted.
import { LakescopeError } from '../common/errors';
import { asBuffer, viewOf } from '../storage/bytes';

export const Wire = {
  Stop: 0,
  True: 1,
  False: 2,
  Byte: 3,
  I16: 4,
  I32: 5,
  I64: 6,
  Double: 7,
  Binary: 8,
  List: 9,
  Set: 10,
  Map: 11,
  Struct: 12,
  Uuid: 13,
} as const;

const MAX_DEPTH = 100;
/** Each list item becomes an object; without a cap, a small footer of empty structs would fill the heap. */
const MAX_ITEMS = 4_000_000;

type ThriftValue = boolean | number | Uint8Array | ThriftStruct | ThriftValue[] | undefined;

/** Where a field's value lies. A boolean is all in its type. */
interface FieldSpan {
  id: number;
  type: number;
  start: number;
  end: number;
}

/** Bytes that break the format. Callers add which part of the file they were reading. */
export class Malformed extends Error {}

/** The bytes ended early. A caller that guessed how many to read can try again with more. */
export class OutOfBytes extends Malformed {}

/** Runs a decoder, ours or a library's, and reports whatever it throws as damage to `part`. */
export function decoding<T>(part: string, decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    if (error instanceof LakescopeError || !(error instanceof Error)) throw error;
    throw new LakescopeError(
      'damaged',
      `Damaged ${part}: ${error.message}. Restore the file from its source or write it again.`,
    );
  }
}

export function required<T>(value: T | undefined, name: string): T {
  if (value === undefined) throw new Malformed(`${name} is missing`);
  return value;
}

/** A required count, size or offset. */
export function count(value: number | undefined, name: string): number {
  const number = required(value, name);
  if (number < 0 || !Number.isSafeInteger(number)) throw new Malformed(`${name} is ${number}`);
  return number;
}

const isNumber = (value: ThriftValue): value is number => typeof value === 'number';
const isBoolean = (value: ThriftValue): value is boolean => typeof value === 'boolean';
const isBytes = (value: ThriftValue): value is Uint8Array => value instanceof Uint8Array;
const isStruct = (value: ThriftValue): value is ThriftStruct => value instanceof ThriftStruct;

/** Fields by id. As in Thrift itself, a field of another type than expected counts as absent. */
export class ThriftStruct {
  readonly fields: ThriftValue[] = [];

  number(id: number): number | undefined {
    return this.one(id, isNumber);
  }

  boolean(id: number): boolean | undefined {
    return this.one(id, isBoolean);
  }

  bytes(id: number): Uint8Array | undefined {
    return this.one(id, isBytes);
  }

  text(id: number): string | undefined {
    const bytes = this.bytes(id);
    return bytes && asBuffer(bytes).toString('utf8');
  }

  struct(id: number): ThriftStruct | undefined {
    return this.one(id, isStruct);
  }

  numbers(id: number): number[] | undefined {
    return this.many(id, isNumber);
  }

  booleans(id: number): boolean[] | undefined {
    return this.many(id, isBoolean);
  }

  byteArrays(id: number): Uint8Array[] | undefined {
    return this.many(id, isBytes);
  }

  structs(id: number): ThriftStruct[] | undefined {
    return this.many(id, isStruct);
  }

  /** Of a union, the id of the member that is set. */
  get member(): number | undefined {
    return this.fields.length > 0 ? this.fields.length - 1 : undefined;
  }

  private one<T extends ThriftValue>(id: number, is: (value: ThriftValue) => value is T): T | undefined {
    const value = this.fields[id];
    return is(value) ? value : undefined;
  }

  private many<T extends ThriftValue>(id: number, is: (value: ThriftValue) => value is T): T[] | undefined {
    const value = this.fields[id];
    return Array.isArray(value) && value.every(is) ? value : undefined;
  }
}

export class ThriftReader {
  private itemsLeft = MAX_ITEMS;

  constructor(
    private readonly bytes: Uint8Array,
    public offset = 0,
  ) {}

  /**
   * Reads a struct. `lists` takes over chosen list fields: its function is called at the start of
   * the list and must consume it, so a caller can skip or stream what it need not keep.
   */
  struct(lists?: Partial<Record<number, () => void>>, depth = 0): ThriftStruct {
    const struct = new ThriftStruct();
    for (let id = 0; ;) {
      const header = this.byte();
      const type = header & 15;
      if (type === Wire.Stop) return struct;
      id = header >> 4 ? id + (header >> 4) : this.integer();
      if (id > 0x7fff || id < -0x8000) throw new Malformed(`field id ${id} at byte ${this.offset} is out of range`);
      const takeOver = type === Wire.List ? lists?.[id] : undefined;
      if (takeOver) takeOver();
      else if (type <= Wire.False) struct.fields[id] = type === Wire.True;
      else struct.fields[id] = this.value(type, depth + 1);
    }
  }

  /** Reads the header of a list of structs and returns how many follow. */
  structList(): number {
    const [type, size] = this.listHeader();
    if (size > 0 && type !== Wire.Struct) throw new Malformed(`the list at byte ${this.offset} does not hold structs`);
    this.spend(size);
    return size;
  }

  /** Passes over a list without building it, and returns its bytes. */
  skipList(): Uint8Array {
    const start = this.offset;
    this.skip(Wire.List, 1);
    return this.bytes.subarray(start, this.offset);
  }

  skipStruct(): void {
    this.skip(Wire.Struct, 1);
  }

  /** Passes over a struct without decoding its values, so that they can be written again as they are. */
  fieldSpans(): FieldSpan[] {
    const spans: FieldSpan[] = [];
    for (let id = 0; ;) {
      const header = this.byte();
      const type = header & 15;
      if (type === Wire.Stop) return spans;
      id = header >> 4 ? id + (header >> 4) : this.integer();
      const start = this.offset;
      if (type > Wire.False) this.skip(type, 1);
      spans.push({ id, type, start, end: this.offset });
    }
  }

  private value(type: number, depth: number): ThriftValue {
    this.checkDepth(depth);
    switch (type) {
      case Wire.True:
      case Wire.False:
        return this.byte() === 1;
      case Wire.Byte:
        return (this.byte() << 24) >> 24;
      case Wire.I16:
      case Wire.I32:
      case Wire.I64:
        return this.integer();
      case Wire.Double:
        return viewOf(this.bytes).getFloat64(this.advance(8), true);
      case Wire.Binary:
        return this.bytes.subarray(this.advance(this.varint()), this.offset);
      case Wire.List:
      case Wire.Set: {
        const [itemType, size] = this.listHeader();
        this.spend(size);
        const items: ThriftValue[] = [];
        for (let i = 0; i < size; i++) items.push(this.value(itemType, depth + 1));
        return items;
      }
      case Wire.Struct:
        return this.struct(undefined, depth);
      default:
        this.skip(type, depth);
        return undefined;
    }
  }

  private skip(type: number, depth: number): void {
    this.checkDepth(depth);
    switch (type) {
      case Wire.True:
      case Wire.False:
      case Wire.Byte:
        this.advance(1);
        return;
      case Wire.I16:
      case Wire.I32:
      case Wire.I64:
        this.varint();
        return;
      case Wire.Double:
        this.advance(8);
        return;
      case Wire.Uuid:
        this.advance(16);
        return;
      case Wire.Binary:
        this.advance(this.varint());
        return;
      case Wire.List:
      case Wire.Set: {
        const [itemType, size] = this.listHeader();
        for (let i = 0; i < size; i++) this.skip(itemType, depth + 1);
        return;
      }
      case Wire.Map: {
        const size = this.varint();
        const types = size > 0 ? this.byte() : 0;
        for (let i = 0; i < 2 * size; i++) this.skip(i % 2 ? types & 15 : types >> 4, depth + 1);
        return;
      }
      case Wire.Struct:
        for (;;) {
          const header = this.byte();
          const fieldType = header & 15;
          if (fieldType === Wire.Stop) return;
          if (header >> 4 === 0) this.varint();
          if (fieldType > Wire.False) this.skip(fieldType, depth + 1);
        }
      default:
        throw new Malformed(`unknown field type ${type} at byte ${this.offset}`);
    }
  }

  private listHeader(): [type: number, size: number] {
    const header = this.byte();
    const size = header >> 4 === 15 ? this.varint() : header >> 4;
    const left = this.bytes.length - this.offset;
    if (size > left) throw new OutOfBytes(`a list claims ${size} items where ${left} bytes remain`);
    return [header & 15, size];
  }

  private spend(items: number): void {
    this.itemsLeft -= items;
    if (this.itemsLeft >= 0) return;
    throw new LakescopeError(
      'limit',
      `Its metadata lists more than ${MAX_ITEMS} items in one place, which is past the limit.`,
    );
  }

  private checkDepth(depth: number): void {
    if (depth > MAX_DEPTH)
      throw new LakescopeError('limit', `Its metadata is nested past the limit of ${MAX_DEPTH} levels.`);
  }

  /** Returns the offset before the move. */
  private advance(length: number): number {
    const start = this.offset;
    const left = this.bytes.length - start;
    if (length > left) throw new OutOfBytes(`a value claims ${length} bytes where ${left} remain`);
    this.offset += length;
    return start;
  }

  private byte(): number {
    const byte = this.bytes[this.offset++];
    if (byte === undefined) throw new OutOfBytes(`it ends early, at byte ${this.bytes.length}`);
    return byte;
  }

  private varint(): number {
    let value = 0;
    for (let scale = 1, bytes = 0; bytes < 10; scale *= 128, bytes++) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    throw new Malformed(`the number at byte ${this.offset} is longer than 64 bits`);
  }

  /** Thrift integers in Parquet are counts, sizes and offsets, never data, so a JS number holds them. */
  private integer(): number {
    const zigzag = this.varint();
    return zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
  }
}
