import { groupBy } from '../common/collections';
import { about, at, LakescopeError } from '../common/errors';
import { Task } from '../common/task';
import type { DuckDb } from '../engines/duckdb';
import { sortByKeys, type Key, type KeyType } from '../engines/key-sorter';
import { scalarTypeText, type ScalarType, type Value } from '../parquet/values/scalar';
import { toBigEndian } from '../parquet/values/stored';
import { commonType, widener } from '../parquet/values/widen';
import type { Binding, Column } from './columns';
import type { Filter } from './filter';
import type { RowSet } from './row-set';
import { scanRows, type Batch, type Selection } from './selection';

export interface SortKey {
  column: number;
  descending?: boolean;
}

interface KeyPlan {
  column: Column;
  /** What the values of every file are widened to. */
  common: ScalarType;
  type: KeyType;
}

/** Bytes that order as the integer does, whatever its size: a signed length, then two's complement. */
export function orderedBytes(value: bigint): Uint8Array {
  const length = Math.ceil((value < 0n ? ~value : value).toString(16).length / 2);
  const prefix = Buffer.alloc(4);
  prefix.writeUInt32BE(0x80000000 + (value < 0n ? -length : length));
  return Buffer.concat([prefix, toBigEndian(value, length)]);
}

function fitsInt64(binding: Binding, common: ScalarType): boolean {
  if (binding.kind === 'constant')
    return binding.value === null || (binding.type.kind === 'integer' && common.kind === 'integer');
  if (binding.kind !== 'scalar' || scalarTypeText(binding.type) !== scalarTypeText(common)) return false;
  const { physicalType, typeLength, logicalType } = binding.leaf;
  if (common.kind === 'integer') return common.signed || physicalType === 'INT32';
  // A table's schema may scale the stored number up.
  const asStored =
    logicalType?.name === 'DECIMAL'
      ? common.kind === 'decimal' && common.scale === logicalType.scale
      : logicalType && 'unit' in logicalType && 'unit' in common && logicalType.unit === common.unit;
  return asStored === true && physicalType !== 'BYTE_ARRAY' && typeLength <= 8;
}

async function planKey(set: RowSet, column: Column): Promise<KeyPlan> {
  if (column.nested)
    throw new LakescopeError(
      'invalid-argument',
      `Column "${column.name}" is nested, and nested values have no order to sort by.`,
    );
  const bindings: Binding[] = [];
  for (const files of groupBy(set.files, (file) => file.summary.schema.fingerprint).values()) {
    const schema = await set.withFile(at(files, 0), (parquet) => parquet.footer.schema);
    for (const file of new Map(files.map((each) => [each.partition, each])).values())
      bindings.push(column.bind(file, schema));
  }
  const types = bindings.flatMap((binding) => ('type' in binding ? [binding.type] : []));
  const common = types.length === 0 ? { kind: 'boolean' as const } : commonType(types);
  if (!common)
    throw new LakescopeError(
      'unsupported',
      `Column "${column.name}" cannot be sorted: its files' types (${column.type}) have no common order.`,
    );
  if (common.kind === 'float' || common.kind === 'date' || common.kind === 'boolean')
    return { column, common, type: 'DOUBLE' };
  return { column, common, type: bindings.every((binding) => fitsInt64(binding, common)) ? 'BIGINT' : 'BLOB' };
}

function keyMaker({ common, type }: KeyPlan, from: ScalarType): (value: Value | null) => Key {
  const widen = widener(from, common);
  if (!widen) throw new LakescopeError('changed', 'The table changed while it was being sorted. Reload it.');
  return (value) => {
    if (value === null) return null;
    const wide = widen(value);
    if (typeof wide === 'object' || type === 'DOUBLE') return wide;
    return type === 'BIGINT' ? BigInt(wide) : orderedBytes(BigInt(wide));
  };
}

async function keysOf(plan: KeyPlan, { file, reader, range, kept }: Batch, count: number): Promise<Key[]> {
  const binding = plan.column.bind(file, reader.file.footer.schema);
  if (binding.kind === 'constant')
    return new Array<Key>(count).fill(binding.value === null ? null : keyMaker(plan, binding.type)(binding.value));
  if (binding.kind !== 'scalar')
    throw new LakescopeError('invalid-argument', 'Nested values have no order to sort by.');
  const values = await reader.values(binding, [range]);
  return (count === kept.length ? values : values.filter((_, row) => kept[row])).map(keyMaker(plan, binding.type));
}

export async function sortedRows(
  set: RowSet,
  filters: Filter[],
  sort: SortKey[],
  engine: DuckDb,
  task: Task,
): Promise<Selection> {
  const plans: KeyPlan[] = [];
  for (const key of sort) plans.push(await planKey(set, set.column(key.column)));
  const keyColumns = plans.map(({ type }, index) => ({ type, descending: at(sort, index).descending === true }));
  let rows = 0;
  const sorted = await sortByKeys(engine, keyColumns, task, (add) =>
    scanRows(set, filters, 'Reading sort keys', task, async (batch) => {
      const positions: number[] = [];
      for (let row = 0; row < batch.kept.length; row++) if (batch.kept[row]) positions.push(batch.firstPosition + row);
      const keys: Key[][] = [];
      for (const plan of plans) {
        keys.push(
          await keysOf(plan, batch, positions.length).catch((error: unknown) =>
            Promise.reject(about(`Column "${plan.column.name}"`, error)),
          ),
        );
      }
      add(positions, keys);
      rows += positions.length;
    }),
  );
  return {
    rows,
    positions: (offset, limit, reading) => sorted.slice(offset, limit, reading),
    dispose: () => sorted.drop(new Task()),
  };
}
