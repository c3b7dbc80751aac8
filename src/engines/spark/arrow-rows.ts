// Spark's results as the same exact cells, and under the same names of types, as DuckDB's.
import * as arrow from 'apache-arrow';
import { at, LakescopeError } from '../../common/errors';
import type { Cell, ScalarType } from '../../parquet/values/scalar';
import { toCell } from '../../parquet/values/text';
import { factsOf, fieldsOf, got, itemsOf, stored, unscaledOf, type Slot } from '../arrow-slots';
import type { QueryResult } from '../engine';
import { identifier } from '../sql';

const { Type } = arrow;
const DOUBLE: number = arrow.Precision.DOUBLE;

interface Reader {
  type: string;
  read(place: Slot): Cell;
}

const cellAt = (reader: Reader, place: Slot | null | undefined): Cell => (place ? reader.read(place) : null);
const childrenOf = (type: arrow.DataType): [string, Reader][] =>
  (type.children as arrow.Field<arrow.DataType>[]).map((field) => [field.name, readerOf(field.type)]);

function readerOf(type: arrow.DataType): Reader {
  const { bitWidth = 0, precision = 0, scale = 0, timezone } = factsOf(type);
  const scalar = (name: string, as: ScalarType, valueAt: (place: Slot) => unknown): Reader => ({
    type: name,
    read: (place) => toCell(as, valueAt(place) as number),
  });
  switch (type.typeId) {
    case Type.Null:
      return { type: 'INTEGER', read: () => null };
    case Type.Bool:
      return { type: 'BOOLEAN', read: (place) => got(place) === true };
    case Type.Utf8:
    case Type.LargeUtf8:
      // Arrow's getter drops a leading byte-order mark.
      return {
        type: 'VARCHAR',
        read: ([{ values, valueOffsets }, index]) =>
          Buffer.from(
            (values as Uint8Array).subarray(
              ...[index, index + 1].map((edge) => Number(at(valueOffsets as ArrayLike<number | bigint>, edge))),
            ),
          ).toString(),
      };
    case Type.Binary:
    case Type.LargeBinary:
      return scalar('BLOB', { kind: 'binary' }, got);
    case Type.Int:
      return {
        type: { 8: 'TINYINT', 16: 'SMALLINT', 32: 'INTEGER' }[bitWidth] ?? 'BIGINT',
        read: (place) => String(stored(place)),
      };
    case Type.Float:
      return precision === DOUBLE
        ? scalar('DOUBLE', { kind: 'float', bits: 64 }, got)
        : scalar('FLOAT', { kind: 'float', bits: 32 }, got);
    case Type.Decimal:
      return scalar(`DECIMAL(${precision},${scale})`, { kind: 'decimal', precision, scale }, unscaledOf);
    case Type.Date:
      return scalar('DATE', { kind: 'date' }, (place) => Number(stored(place)));
    case Type.Timestamp:
      return scalar(
        timezone ? 'TIMESTAMP WITH TIME ZONE' : 'TIMESTAMP',
        { kind: 'timestamp', unit: 'MICROS', utc: Boolean(timezone) },
        stored,
      );
    case Type.List: {
      const [, item] = at(childrenOf(type), 0);
      return { type: `${item.type}[]`, read: (place) => itemsOf(place).map((each) => cellAt(item, each)) };
    }
    case Type.Struct: {
      const fields = childrenOf(type);
      const spelt = (name: string): string => (/^[a-z_]\w*$/i.test(name) ? name : identifier(name));
      return {
        type: `STRUCT(${fields.map(([name, field]) => `${spelt(name)} ${field.type}`).join(', ')})`,
        read: (place) => {
          const places = fieldsOf(place);
          return Object.fromEntries(fields.map(([name, field], index) => [name, cellAt(field, places[index])]));
        },
      };
    }
    case Type.Map: {
      const entry = at(type.children as arrow.Field<arrow.DataType>[], 0).type;
      const [types, reader] = [childrenOf(entry).map(([, field]) => field.type), readerOf(entry)];
      return { type: `MAP(${types.join(', ')})`, read: (place) => itemsOf(place).map((each) => cellAt(reader, each)) };
    }
    default:
      throw new LakescopeError(
        'unsupported',
        `Spark's result has a column of type ${Type[type.typeId]}. Cast it to STRING.`,
      );
  }
}

/** Each of Spark's batches is a whole Arrow stream, with the schema. */
export function rowsOfBatch(bytes: Uint8Array): QueryResult {
  const stream = arrow.RecordBatchReader.from(bytes).open();
  const fields = (stream.schema.fields as arrow.Field<arrow.DataType>[]).map(({ name, type }) => ({
    name,
    reader: readerOf(type),
  }));
  return {
    columns: fields.map(({ name, reader }) => ({ name, type: reader.type })),
    rows: [...stream].flatMap(({ data, numRows }) =>
      Array.from({ length: numRows }, (_, row) =>
        fieldsOf([data, row]).map((place, column) => cellAt(at(fields, column).reader, place)),
      ),
    ),
  };
}
