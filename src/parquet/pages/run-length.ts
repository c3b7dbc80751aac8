// The encodings of levels, dictionary indices and booleans. No run can write past the output or read past the input.
import { Malformed } from '../thrift';

type Output = Uint8Array | Uint32Array;

export function bitWidth(maxValue: number): number {
  return 32 - Math.clz32(maxValue);
}

/** Unpacks values stored lowest bit first. */
export function unpackBits(bytes: Uint8Array, offset: number, width: number, output: Output): void {
  if (offset + Math.ceil((output.length * width) / 8) > bytes.length)
    throw new Malformed('bit-packed values run past the end of the page');
  const mask = width === 32 ? -1 : (1 << width) - 1;
  for (let i = 0, position = offset, bit = 0; i < output.length; i++) {
    let value = (bytes[position] ?? 0) >>> bit;
    for (let have = 8 - bit, next = position + 1; have < width; have += 8) value |= (bytes[next++] ?? 0) << have;
    output[i] = value & mask;
    bit += width;
    position += bit >>> 3;
    bit &= 7;
  }
}

/** The deprecated BIT_PACKED level encoding, which stores the highest bit first. */
export function unpackBitsHighFirst(bytes: Uint8Array, width: number, output: Output): void {
  for (let i = 0, bit = 0; i < output.length; i++) {
    let value = 0;
    for (let b = 0; b < width; b++, bit++) value = (value << 1) | (((bytes[bit >>> 3] ?? 0) >> (7 - (bit & 7))) & 1);
    output[i] = value;
  }
}

/** Fills `output` from the hybrid of run lengths and bit packing. */
export function readRuns(bytes: Uint8Array, width: number, output: Output): void {
  if (width > 32) throw new Malformed(`a bit width of ${width} is impossible`);
  if (width === 0) return;
  let offset = 0;
  const nextByte = (): number => {
    const byte = bytes[offset++];
    if (byte === undefined) throw new Malformed('run-length data ends before all values are read');
    return byte;
  };
  for (let filled = 0; filled < output.length;) {
    let header = 0;
    for (let scale = 1, byte = 128; byte >= 128; scale *= 128) {
      if (scale > 2 ** 28) throw new Malformed('a run header is longer than 32 bits');
      byte = nextByte();
      header += (byte & 127) * scale;
    }
    const size = Math.floor(header / 2);
    if (header % 2 === 1) {
      unpackBits(bytes, offset, width, output.subarray(filled, filled + 8 * size));
      offset += size * width;
      filled += 8 * size;
    } else {
      let value = 0;
      for (let shift = 0; shift < width; shift += 8) value |= nextByte() << shift;
      output.fill(value, filled, filled + size);
      filled += size;
    }
  }
}
