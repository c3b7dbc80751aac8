// The rows of a table whose log declares its columns: by their names of today, in their types, without the deleted ones.
import { groupBy } from '../../common/collections';
import { about, at, LakescopeError } from '../../common/errors';
import { unionAll } from '../../engines/sql';
import { withParquetFile } from '../../parquet/file';
import type { Schema } from '../../parquet/schema';
import { fieldsOf } from '../../parquet/shape';
import { toCell } from '../../parquet/values/text';
import { declaredColumn } from '../../rows/columns';
import { findStored, type DeclaredField } from '../../tables/declared-schema';
import { deletedRowsOf, type DataFile } from '../../tables/table';
import { Spool } from '../files/spool';
import type { Reader } from '../job';
import { fromText, nullOf, projected } from './projection';

/** Selects the columns as c0, c1, …, then `_file` and, with `numbered`, `_row`. The files must be among those it was made for. */
export type DeclaredScan = (files: DataFile[], numbered?: boolean) => string;

/** Selects the file's number as c0 and the row as c1. Neighbouring rows are stored as one run. */
async function spoolDeletions(files: DataFile[], { session, scratch, task }: Reader): Promise<string> {
  const spool = new Spool(scratch, ['BIGINT', 'BIGINT', 'BIGINT']);
  for (const [index, file] of files.entries()) {
    await task.checkpoint();
    const rows = await deletedRowsOf(file);
    for (let [start, end] = [0, 1]; start < rows.length; end++) {
      if (rows[end] === at(rows, end - 1) + 1) continue;
      spool.add([index, at(rows, start), at(rows, end - 1) + 1].map(String));
      start = end;
    }
    await spool.flush(false);
  }
  await spool.flush();
  return `SELECT c0, unnest(range(c1, c2)) AS c1 FROM (${await session.fromLocal(spool.query())})`;
}

export async function declaredScan(fields: DeclaredField[], all: DataFile[], reader: Reader): Promise<DeclaredScan> {
  const schemas = new Map<string, Schema>();
  for (const [fingerprint, [file]] of groupBy(all, (each) => each.summary.schema.fingerprint)) {
    if (file)
      schemas.set(
        fingerprint,
        await withParquetFile(file.path, ({ footer }) => footer.schema).catch((error: unknown) =>
          Promise.reject(about(file.path, error)),
        ),
      );
  }
  const thinned = all.filter((file) => file.deletions);
  const numbers = new Map(thinned.map((file, index) => [file.path, String(index)]));
  const deleted = thinned.length > 0 ? await spoolDeletions(thinned, reader) : '';
  const columns = fields.map(declaredColumn);

  /** For files of one schema, of which all have deletions or none. */
  function select(files: DataFile[], numbered: boolean): string {
    const first = at(files, 0);
    const schema = schemas.get(first.summary.schema.fingerprint);
    if (!schema) throw new RangeError(`${first.path} is not among the scan's files`);
    const stored = fieldsOf(schema);
    const constants = new Map<string, (file: DataFile) => string | null>([
      ['_number', (file) => numbers.get(file.path) ?? null],
    ]);
    const values = fields.map((field, index) => {
      const [column, place] = [at(columns, index), findStored(field, stored)];
      if (column.bind(first, schema).kind !== 'constant')
        return projected(`c${place}`, at(stored, place).shape, field.type);
      if (field.type.kind !== 'scalar') return nullOf(field.type);
      constants.set(`k${index}`, (file) => {
        const constant = column.bind(file, schema);
        return constant.kind === 'constant' && constant.value !== null
          ? String(toCell(constant.type, constant.value))
          : null;
      });
      return fromText(`k${index}`, field.type.type);
    });
    const isNumbered = numbered || first.deletions !== undefined;
    if (isNumbered && stored.some(({ name }) => name.toLowerCase() === 'file_row_number'))
      throw new LakescopeError(
        'unsupported',
        `${first.path}: DuckDB cannot number the rows of a file with a column named file_row_number.`,
      );
    const scan = reader.session.readParquet(
      files.map((file) => ({
        path: file.path,
        partition: new Map([...constants].map(([name, valueIn]) => [name, valueIn(file)])),
      })),
      [...constants.keys()].map((name) => [name, name === '_number' ? 'BIGINT' : 'VARCHAR']),
      { columns: stored.length, numbered: isNumbered },
    );
    const live = first.deletions
      ? ` ANTI JOIN (${deleted}) AS gone(number, row) ON _number = gone.number AND _row = gone.row`
      : '';
    return `SELECT ${[...values.map((value, index) => `${value} AS v${index}`), '_file', ...(numbered ? ['_row'] : [])].join(', ')} FROM (${scan})${live}`;
  }

  return (files, numbered = false) => {
    const alike = groupBy(
      files,
      (file) => `${file.summary.schema.fingerprint} ${String(file.deletions !== undefined)}`,
    );
    const none = `SELECT ${[...fields.map((field) => nullOf(field.type)), "''", ...(numbered ? ['CAST(0 AS BIGINT)'] : [])].join(', ')} LIMIT 0`;
    const names = [...fields.map((_, index) => `c${index}`), '_file', ...(numbered ? ['_row'] : [])];
    return `SELECT * FROM (${files.length > 0 ? unionAll([...alike.values()].map((own) => select(own, numbered))) : none}) AS declared(${names.join(', ')})`;
  };
}
