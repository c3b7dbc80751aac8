import fs from 'node:fs';
import * as arrow from 'apache-arrow';
import { decompress as unzstd } from 'fzstd';
import { decompress as unlz4 } from 'lz4js';
import { at, LakescopeError, messageOf } from '../../common/errors';
import { MB } from '../../common/format';
import type { Task } from '../../common/task';
import { factsOf, fieldsOf, got, itemsOf, slot, stored, unscaledOf, type Slot } from '../../engines/arrow-slots';
import {
  BINARY,
  DATE,
  decimal,
  list,
  map,
  moment,
  orNull,
  plain,
  struct,
  type Declared,
  type Typing,
} from './declared';
import { MAX_NESTING, requireFewColumns, type FileRecord, type RecordFile } from './records';

const ROWS_A_BATCH = 10_000;
const { Type } = arrow;

const [DOUBLE, DAY]: number[] = [arrow.Precision.DOUBLE, arrow.DateUnit.DAY];

// As copies, which are aligned for any type.
arrow.compressionRegistry.set(arrow.CompressionType.LZ4_FRAME, { decode: (bytes) => Uint8Array.from(unlz4(bytes)) });
arrow.compressionRegistry.set(arrow.CompressionType.ZSTD, { decode: (bytes) => unzstd(bytes).slice() });

function inDictionary([data, index]: Slot): Slot | null {
  let place = Number(stored([data, index]));
  for (const part of data.dictionary?.data ?? []) {
    if (place < part.length) return slot(part as arrow.Data, place);
    place -= part.length;
  }
  throw new RangeError('an index is not in its dictionary');
}

function typeOf(type: arrow.DataType, typing: Typing, depth: number): Declared<Slot> {
  if (depth > MAX_NESTING)
    throw new LakescopeError('limit', `Its schema is nested past the limit of ${MAX_NESTING} levels.`);
  const from = <T>(inner: Declared<T>, convert: (place: Slot) => unknown = got): Declared<Slot> => ({
    sql: inner.sql,
    read: (place) => orNull(inner, convert(place) as T),
  });
  const children = (own = type): [string, Declared<Slot>][] =>
    (own.children as arrow.Field<arrow.DataType>[]).map((field) => [field.name, typeOf(field.type, typing, depth + 1)]);
  const { bitWidth = 0, isSigned, unit = 0, timezone, precision = 0, scale = 0 } = factsOf(type);
  switch (type.typeId) {
    case Type.Null:
    case Type.Utf8:
    case Type.LargeUtf8:
    case Type.Utf8View:
      return from(plain('VARCHAR'));
    case Type.Binary:
    case Type.LargeBinary:
    case Type.BinaryView:
    case Type.FixedSizeBinary:
      return from(BINARY);
    case Type.Bool:
      return from(plain('BOOLEAN'));
    case Type.Int:
      return from(
        plain(`${isSigned ? '' : 'U'}${{ 8: 'TINYINT', 16: 'SMALLINT', 32: 'INTEGER' }[bitWidth] ?? 'BIGINT'}`),
      );
    case Type.Float:
      return from(plain(precision === DOUBLE ? 'DOUBLE' : 'FLOAT'));
    case Type.Decimal:
      return from(decimal(precision, scale, typing), unscaledOf);
    case Type.Date:
      return from(DATE, (place) => Math.floor(Number(stored(place)) / (unit === DAY ? 1 : 86_400_000)));
    case Type.Time:
    case Type.Timestamp: {
      const inner = moment(
        type.typeId === Type.Time ? 'time' : 'timestamp',
        at(['MILLIS', 'MILLIS', 'MICROS', 'NANOS'] as const, unit),
        Boolean(timezone),
        typing,
      );
      return from(inner, (place) => stored(place) * (unit === 0 ? 1000n : 1n));
    }
    case Type.Duration:
      typing.notes.add(`A duration is kept as a count of ${at(['', 'milli', 'micro', 'nano'], unit)}seconds.`);
      return from(plain('BIGINT'), stored);
    case Type.Dictionary:
      return from(typeOf(factsOf(type).dictionary ?? new arrow.Null(), typing, depth + 1), inDictionary);
    case Type.List:
    case Type.LargeList:
    case Type.FixedSizeList:
      return list(at(children(), 0)[1], itemsOf);
    case Type.Struct:
      return struct(children(), fieldsOf);
    case Type.Map: {
      const entry = children(at(type.children as arrow.Field<arrow.DataType>[], 0).type);
      return map(at(entry, 0)[1], at(entry, 1)[1], (place) =>
        itemsOf(place).map((each) => fieldsOf(each as Slot) as [Slot, Slot | null]),
      );
    }
    default:
      throw new LakescopeError('unsupported', `Arrow's type ${Type[type.typeId]} cannot be imported.`);
  }
}

async function* withReader<T>(
  file: string,
  use: (reader: arrow.RecordBatchReader) => AsyncIterable<T>,
): AsyncGenerator<T> {
  const stream = fs.createReadStream(file, { highWaterMark: MB });
  try {
    yield* use(await (await arrow.RecordBatchReader.from(stream)).open());
  } catch (error) {
    throw error instanceof LakescopeError
      ? error
      : new LakescopeError('damaged', `Damaged or unusual Feather file: ${messageOf(error)}`);
  } finally {
    stream.destroy();
  }
}

export async function openFeather(file: string, typing: Typing, task: Task): Promise<RecordFile> {
  let fields: arrow.Field<arrow.DataType>[] = [];
  for await (const own of withReader(file, async function* (reader) {
    yield await Promise.resolve(reader.schema.fields);
  }))
    fields = own as typeof fields;
  requireFewColumns(fields.length);
  const types = fields.map(({ type }) => typeOf(type, typing, 0));
  async function* records(reader: arrow.RecordBatchReader): AsyncGenerator<FileRecord[]> {
    let line = 0;
    for await (const { data, numRows } of reader) {
      for (let first = 0; first < numRows; first += ROWS_A_BATCH) {
        await task.checkpoint();
        yield Array.from({ length: Math.min(ROWS_A_BATCH, numRows - first) }, (_, offset) => ({
          line: ++line,
          values: fieldsOf([data, first + offset]).map((place, column) => orNull(at(types, column), place)),
        }));
      }
    }
  }
  return {
    dialect: { format: 'feather' },
    names: fields.map(({ name }) => name),
    types: types.map(({ sql }) => sql),
    notes: [...typing.notes],
    batches: () => withReader(file, records),
  };
}
