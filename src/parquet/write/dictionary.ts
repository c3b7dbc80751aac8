// A dictionary that is given, not worked out from a chunk's values: its entries and their order stay as they are.
import { ByteWriter } from 'hyparquet-writer/src/bytewriter.js';
import { writeRleBitPackedHybrid } from 'hyparquet-writer/src/encoding.js';
import { at } from '../../common/errors';
import { asBuffer } from '../../storage/bytes';
import type { Vector } from '../pages/encodings';
import { bitWidth } from '../pages/run-length';
import { required } from '../thrift';
import type { Value } from '../values/scalar';

const keyOf = (value: Value): string | number | bigint =>
  typeof value === 'object' ? asBuffer(value).toString('latin1') : value;

export class Dictionary implements Vector {
  bytes = 0;
  private readonly entries: Value[] = [];
  private readonly places = new Map<ReturnType<typeof keyOf>, number>();

  get length(): number {
    return this.entries.length;
  }

  get(index: number): Value {
    return at(this.entries, index);
  }

  /** Returns the value's place, which for a new one is the last. */
  add(value: Value): number {
    const known = this.places.get(keyOf(value));
    if (known !== undefined) return known;
    this.places.set(keyOf(value), this.length);
    this.bytes += typeof value === 'object' ? value.length : 8;
    return this.entries.push(typeof value === 'object' ? new Uint8Array(value) : value) - 1;
  }

  /** The values as a data page refers to them. */
  encode(values: Vector): Uint8Array {
    const indices = Uint32Array.from({ length: values.length }, (_, index) =>
      required(this.places.get(keyOf(values.get(index))), 'a category'),
    );
    const width = Math.max(1, bitWidth(this.length - 1));
    const writer = new ByteWriter();
    writer.appendUint8(width);
    writeRleBitPackedHybrid(writer, indices, width);
    return writer.getBytes();
  }
}
