import { alpDecode } from 'hyparquet/src/alp.js';
import { deltaBinaryUnpack, deltaByteArray, deltaLengthByteArray } from 'hyparquet/src/delta.js';
import { sumBy } from '../../common/collections';
import { at, LakescopeError } from '../../common/errors';
import { viewOf } from '../../storage/bytes';
import type { Leaf } from '../schema';
import { Malformed } from '../thrift';
import type { Value } from '../values/scalar';
import { storedWidth } from '../values/stored';
import { readRuns, unpackBits } from './run-length';

/** A page's values as stored, nulls left out. They are made on demand: a window needs few of them. */
export interface Vector {
  length: number;
  /** Roughly the memory it holds. */
  bytes: number;
  get(index: number): Value;
}

/** What one Uint8Array costs beside its content. */
const VIEW_BYTES = 100;

function fromArray(values: ArrayLike<Value>, bytes: number): Vector {
  return { length: values.length, bytes, get: (index) => at(values, index) };
}

function fixedWidth(leaf: Leaf, bytes: Uint8Array, length: number, width: number): Vector {
  if (length * width > bytes.length)
    throw new Malformed(`${length} values of ${width} bytes do not fit in ${bytes.length} bytes`);
  const view = viewOf(bytes);
  const getters: Partial<Record<string, Vector['get']>> = {
    INT32: (index) => view.getInt32(4 * index, true),
    INT64: (index) => view.getBigInt64(8 * index, true),
    FLOAT: (index) => view.getFloat32(4 * index, true),
    DOUBLE: (index) => view.getFloat64(8 * index, true),
  };
  const get = getters[leaf.physicalType] ?? ((index) => bytes.subarray(index * width, (index + 1) * width));
  return { length, bytes: bytes.length, get };
}

function lengthPrefixed(bytes: Uint8Array, length: number): Vector {
  if (4 * length > bytes.length) throw new Malformed(`${length} values do not fit in ${bytes.length} bytes`);
  const view = viewOf(bytes);
  const starts = new Uint32Array(length + 1);
  for (let index = 0, offset = 0; index < length; index++) {
    offset += offset + 4 > bytes.length ? 4 : 4 + view.getUint32(offset, true);
    if (offset > bytes.length) throw new Malformed(`value ${index} runs past the end of the page`);
    starts[index + 1] = offset;
  }
  return {
    length,
    bytes: bytes.length + starts.byteLength,
    get: (index) => bytes.subarray((starts[index] ?? 0) + 4, starts[index + 1]),
  };
}

export function readPlain(leaf: Leaf, bytes: Uint8Array, length: number): Vector {
  if (leaf.physicalType === 'BOOLEAN') {
    const flags = new Uint8Array(length);
    unpackBits(bytes, 0, 1, flags);
    return fromArray(flags, length);
  }
  const width = storedWidth(leaf);
  return width === undefined ? lengthPrefixed(bytes, length) : fixedWidth(leaf, bytes, length, width);
}

export function readDictionaryIndices(bytes: Uint8Array, length: number, dictionary: Vector): Vector {
  const indices = new Uint32Array(length);
  if (length > 0) readRuns(bytes.subarray(1), viewOf(bytes).getUint8(0), indices);
  for (let i = 0; i < length; i++) {
    if ((indices[i] ?? 0) >= dictionary.length)
      throw new Malformed(`it refers to entry ${at(indices, i)} of a dictionary of ${dictionary.length}`);
  }
  return { length, bytes: indices.byteLength + dictionary.bytes, get: (index) => dictionary.get(indices[index] ?? 0) };
}

function joinByteStreams(leaf: Leaf, bytes: Uint8Array, length: number, width: number): Vector {
  if (length * width > bytes.length)
    throw new Malformed(`${width} streams of ${length} bytes do not fit in ${bytes.length} bytes`);
  const joined = new Uint8Array(length * width);
  for (let stream = 0; stream < width; stream++) {
    for (let index = 0; index < length; index++) joined[index * width + stream] = bytes[stream * length + index] ?? 0;
  }
  return fixedWidth(leaf, joined, length, width);
}

/** Decodes every encoding but the dictionary ones. */
export function readValues(leaf: Leaf, encoding: string, bytes: Uint8Array, length: number): Vector {
  if (length === 0) return fromArray([], 0);
  const type = leaf.physicalType;
  const width = storedWidth(leaf);
  const reader = { view: viewOf(bytes), offset: 0 };
  if (encoding === 'PLAIN') return readPlain(leaf, bytes, length);
  if (encoding === 'RLE' && type === 'BOOLEAN') {
    const flags = new Uint8Array(length);
    readRuns(bytes.subarray(4), 1, flags);
    return fromArray(flags, length);
  }
  if (encoding === 'BYTE_STREAM_SPLIT' && width !== undefined && type !== 'BOOLEAN')
    return joinByteStreams(leaf, bytes, length, width);
  if (encoding === 'DELTA_BINARY_PACKED' && (type === 'INT32' || type === 'INT64')) {
    const integers = type === 'INT32' ? new Int32Array(length) : new BigInt64Array(length);
    deltaBinaryUnpack(reader, length, integers);
    return fromArray(integers, integers.byteLength);
  }
  if ((encoding === 'DELTA_BYTE_ARRAY' || encoding === 'DELTA_LENGTH_BYTE_ARRAY') && type.endsWith('BYTE_ARRAY')) {
    const values: Uint8Array[] = [];
    (encoding === 'DELTA_BYTE_ARRAY' ? deltaByteArray : deltaLengthByteArray)(reader, length, values);
    if (width !== undefined && values.some((value) => value.length !== width))
      throw new Malformed(`a value is not ${width} bytes long`);
    return fromArray(
      values,
      sumBy(values, (value) => value.length + VIEW_BYTES),
    );
  }
  if (encoding === 'ALP' && (type === 'FLOAT' || type === 'DOUBLE')) {
    return fromArray(alpDecode(reader, length, type) as Float32Array | Float64Array, 8 * length);
  }
  throw new LakescopeError('unsupported', `The ${encoding} encoding is not supported for ${type}.`);
}
