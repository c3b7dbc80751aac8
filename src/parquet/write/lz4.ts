// LZ4 blocks. lz4js can start a match closer to the end than the format allows, and the reference decoder refuses that.
import { viewOf } from '../../storage/bytes';

const MIN_MATCH = 4;
const MAX_DISTANCE = 0xffff;
/** A block ends in 5 literals, and its last match starts at least 12 bytes before its end. */
const LAST_LITERALS = 5;
const LAST_MATCH_START = 12;

export function compressLz4Block(input: Uint8Array): Uint8Array {
  const output = new Uint8Array(input.length + Math.ceil(input.length / 255) + 16);
  const view = viewOf(input);
  const hashBits = Math.min(16, Math.max(8, 32 - Math.clz32(input.length)));
  const lastSeen = new Int32Array(1 << hashBits).fill(-1);
  let [written, anchor] = [0, 0];

  const extend = (length: number): void => {
    for (let rest = length - 15; rest >= 0; rest -= 255) output[written++] = Math.min(rest, 255);
  };
  const literalsUpTo = (end: number, extraMatch: number): void => {
    output[written++] = (Math.min(end - anchor, 15) << 4) | Math.min(extraMatch, 15);
    extend(end - anchor);
    output.set(input.subarray(anchor, end), written);
    written += end - anchor;
  };

  for (let position = 0; position <= input.length - LAST_MATCH_START;) {
    const word = view.getUint32(position, true);
    const slot = Math.imul(word, 2654435761) >>> (32 - hashBits);
    const earlier = lastSeen[slot] ?? -1;
    const distance = position - earlier;
    lastSeen[slot] = position;
    if (earlier < 0 || distance > MAX_DISTANCE || view.getUint32(earlier, true) !== word) {
      // Longer strides through data that does not repeat.
      position += 1 + ((position - anchor) >> 6);
      continue;
    }
    let end = position + MIN_MATCH;
    while (end < input.length - LAST_LITERALS && input[end] === input[end - distance]) end++;
    literalsUpTo(position, end - position - MIN_MATCH);
    output[written++] = distance & 255;
    output[written++] = distance >> 8;
    extend(end - position - MIN_MATCH);
    position = anchor = end;
  }
  literalsUpTo(input.length, 0);
  return output.subarray(0, written);
}
