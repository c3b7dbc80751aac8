// Arrow's own getters turn timestamps into floats, so those and what holds them are read from the buffers.
import * as arrow from 'apache-arrow';
import { at } from '../common/errors';

const { Type } = arrow;

type Facts = Record<'bitWidth' | 'unit' | 'precision' | 'scale' | 'listSize', number> & {
  isSigned: boolean;
  timezone: string | null;
  dictionary: arrow.DataType;
};
export const factsOf = (type: unknown): Partial<Facts> => type as Partial<Facts>;

/** A place in a vector. */
export type Slot = [data: arrow.Data, index: number];

export const slot = (data: arrow.Data, index: number): Slot | null =>
  data.typeId !== Type.Null && data.getValid(index) ? [data, index] : null;
export const stored = ([data, index]: Slot): bigint => BigInt(at(data.values as ArrayLike<number | bigint>, index));
const vectors = new WeakMap<arrow.Data, arrow.Vector>();

export function got([data, index]: Slot): unknown {
  if (!vectors.has(data)) vectors.set(data, new arrow.Vector([data]));
  return vectors.get(data)?.get(index);
}

export function itemsOf([data, index]: Slot): (Slot | null)[] {
  const size = data.typeId === Type.FixedSizeList ? factsOf(data.type).listSize : undefined;
  const [start = 0, end = 0] = [index, index + 1].map((place) =>
    size === undefined ? Number(at(data.valueOffsets as ArrayLike<bigint>, place)) : place * size,
  );
  if (end > at(data.children, 0).length) throw new RangeError('a list reaches past its values');
  return Array.from({ length: end - start }, (_, offset) => slot(at(data.children, 0), start + offset));
}

export const fieldsOf = ([data, index]: Slot): (Slot | null)[] => data.children.map((child) => slot(child, index));

export function unscaledOf([data, index]: Slot): bigint {
  const { bitWidth = 0 } = factsOf(data.type);
  const words = Array.from(
    (data.values as Uint32Array).subarray((index * bitWidth) / 32, ((index + 1) * bitWidth) / 32),
  );
  return BigInt.asIntN(
    bitWidth,
    words.reduceRight((sum, word) => (sum << 32n) | BigInt(word), 0n),
  );
}
