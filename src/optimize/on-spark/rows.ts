// Files' rows for Spark, in the form of a mask: fields named by their place, values as they are stored, and required where they were.
import { at } from '../../common/errors';
import type { ParquetInput } from '../../engines/engine';
import { sparkName } from '../../engines/spark/dialect/spelling';
import { asStored, sparkTypeOf } from '../../engines/spark/parquet-types';
import type { SparkSession } from '../../engines/spark/session';
import type { Schema } from '../../parquet/schema';
import { fieldsOf, type Shape, type StructShape } from '../../parquet/shape';
import { parseValue } from '../../parquet/values/parse';
import { partitionValues } from '../../tables/partitions';
import { isInt96, type FolderColumn } from '../reshape';

const FOLDER_TYPES = { string: 'VARCHAR', integer: 'BIGINT', date: 'INTEGER' };

/** Spark writes as required what its expression cannot make null. No stand-in is ever used, since a required value is there. */
function rebuilt(value: string, shape: Shape, above: number, depth = 0): string {
  const [isRequired, item] = [shape.presentAt <= above, `item${depth}`];
  if (shape.kind === 'scalar') {
    const type = isInt96(shape.leaf) ? 'BIGINT' : (sparkTypeOf(shape, asStored) ?? '');
    const plain = isInt96(shape.leaf) ? `unix_micros(${value})` : value;
    const standIn = { STRING: "''", BINARY: "X''", BOOLEAN: 'false' }[type] ?? `CAST(0 AS ${type})`;
    return isRequired ? `coalesce(${plain}, ${standIn})` : plain;
  }
  if (shape.kind === 'struct') {
    const fields = shape.stored.map(
      (field, index) =>
        `'f${index}', ${rebuilt(`${value}.${sparkName(field.name)}`, field.shape, shape.presentAt, depth)}`,
    );
    return isRequired
      ? `named_struct(${fields.join(', ')})`
      : `IF(isnull(${value}), NULL, named_struct(${fields.join(', ')}))`;
  }
  const whole = isRequired ? `coalesce(${value}, ${shape.kind === 'list' ? 'array' : 'map'}())` : value;
  if (shape.kind === 'list')
    return `transform(${whole}, ${item} -> ${rebuilt(item, shape.element, shape.filledAt, depth + 1)})`;
  const entry = at((shape.element as StructShape).stored, 1).shape;
  return `transform_values(${whole}, (key${depth}, ${item}) -> ${rebuilt(item, entry, shape.filledAt, depth + 1)})`;
}

/** Selects the fields as `cN`; `file_index`, the place of the file's folder among `folders`; and `file_place` and `file_row_number`, the stored order. */
export function rowsOnSpark(
  session: SparkSession,
  files: { path: string; folder?: string }[],
  schema: Schema,
  folderColumns: FolderColumn[] = [],
): { query: string; folders: string[] } {
  const fields = fieldsOf(schema);
  const places = new Map([...new Set(files.map(({ folder = '' }) => folder))].map((folder, index) => [folder, index]));
  const added = folderColumns.map(({ kind }, index): [string, string] => [
    `c${fields.length + index}`,
    FOLDER_TYPES[kind],
  ]);
  const inputs = files.map(({ path, folder = '' }, place): ParquetInput => {
    const values = folderColumns.map(({ name, kind }, index): [string, string | null] => {
      const text = partitionValues(folder).get(name) ?? null;
      return [
        at(added, index)[0],
        text !== null && kind === 'date' ? String(Number(parseValue({ kind }, text))) : text,
      ];
    });
    return {
      path,
      partition: new Map([...values, ['file_index', String(places.get(folder))], ['file_place', String(place)]]),
    };
  });
  const scan = session.readParquet(inputs, [...added, ['file_index', 'BIGINT'], ['file_place', 'BIGINT']], {
    columns: fields.length,
    numbered: true,
    asStored: true,
  });
  const values = fields.map(
    ({ shape }, index) => `${session.usersExpression(rebuilt(`c${index}`, shape, 0))} AS c${index}`,
  );
  return {
    query: `SELECT ${[...values, ...added.map(([name]) => name)].join(', ')}, file_index, file_place, _row AS file_row_number FROM (${scan})`,
    folders: [...places.keys()],
  };
}
