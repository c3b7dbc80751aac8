// The types that Spark is told to read a Parquet file's columns as. Telling it spares a job that would find them out.
import { at } from '../../common/errors';
import type { ScalarShape, Shape, StructShape } from '../../parquet/shape';
import { sparkName } from './dialect/spelling';

const INTEGERS = ['TINYINT', 'SMALLINT', 'INT', 'BIGINT', 'DECIMAL(20,0)'];

/** Undefined where Spark reads no such value. */
type Typer = (shape: ScalarShape) => string | undefined;

export const asSparkDoes: Typer = ({ type, leaf }) => {
  switch (type.kind) {
    case 'integer':
      return INTEGERS[Math.log2(type.bits / 8) + Number(!type.signed)];
    case 'decimal':
      return type.precision > 38 ? undefined : `DECIMAL(${type.precision},${type.scale})`;
    case 'float':
      return { 16: undefined, 32: 'FLOAT', 64: 'DOUBLE' }[type.bits];
    case 'timestamp':
      return leaf.physicalType === 'INT96'
        ? 'TIMESTAMP'
        : type.unit === 'NANOS'
          ? undefined
          : type.utc
            ? 'TIMESTAMP'
            : 'TIMESTAMP_NTZ';
    case 'boolean':
    case 'string':
    case 'binary':
    case 'date':
      return type.kind.toUpperCase();
    default:
      return undefined;
  }
};

/** What is stored as an integer stays that integer, so no calendar or unit touches it. */
export const asStored: Typer = (shape) => {
  const { type, leaf } = shape;
  if (type.kind === 'time' || (type.kind === 'integer' && !type.signed && type.bits >= 32)) return undefined;
  return leaf.physicalType === 'INT32' ? 'INT' : leaf.physicalType === 'INT64' ? 'BIGINT' : asSparkDoes(shape);
};

export function sparkTypeOf(shape: Shape, typer: Typer): string | undefined {
  if (shape.kind === 'scalar') return typer(shape);
  const parts =
    shape.kind === 'list'
      ? [{ name: '', shape: shape.element }]
      : ((shape.kind === 'struct' ? shape : shape.element) as StructShape).stored;
  const types = parts.map((part) => sparkTypeOf(part.shape, typer));
  if (types.includes(undefined) || types.length === 0 || (shape.kind === 'map' && types.length < 2)) return undefined;
  if (shape.kind === 'struct')
    return `STRUCT<${types.map((type, index) => `${sparkName(at(parts, index).name)}: ${type ?? ''}`).join(', ')}>`;
  return `${shape.kind === 'list' ? 'ARRAY' : 'MAP'}<${types.join(', ')}>`;
}
