import { COLUMN_ORDERS } from '../enums';
import type { Footer } from '../footer';
import { binary, encodedList, i32, i64, list, optional, struct, type Encoded } from './thrift';

export const MAGIC = Buffer.from('PAR1');

export type FileDescription = Pick<Footer, 'formatVersion' | 'schema' | 'keyValues' | 'createdBy' | 'columnOrders'>;

/** An order that Lakescope does not know is named after its number. */
function columnOrder(name: string): Encoded {
  const member = COLUMN_ORDERS.includes(name) ? COLUMN_ORDERS.indexOf(name) : Number(/\d+/.exec(name)?.[0] ?? 0);
  return struct(member > 0 ? { [member]: struct({}) } : {});
}

/** The footer, its length and the closing magic. */
export function footerBytes(description: FileDescription, rowGroups: Encoded[], rows: number): Buffer {
  const { formatVersion, schema, keyValues, createdBy, columnOrders } = description;
  const keys = keyValues.map(({ key, value }) => struct({ 1: binary(key), 2: optional(binary, value) }));
  const { bytes } = struct({
    1: i32(formatVersion),
    2: encodedList(schema.encoded),
    3: i64(rows),
    4: list(rowGroups),
    5: keys.length > 0 ? list(keys) : undefined,
    6: optional(binary, createdBy),
    7: columnOrders && list(columnOrders.map(columnOrder)),
  });
  const length = Buffer.alloc(4);
  length.writeUInt32LE(bytes.length);
  return Buffer.concat([bytes, length, MAGIC]);
}
