// A file that is not Parquet, as a part of a dataset's source.
import { drain } from '../../common/collections';
import { LakescopeError } from '../../common/errors';
import { literal } from '../../engines/sql';
import { TEXT_AFTER_QUOTE, UNCLOSED_QUOTE } from '../files/csv-records';
import { MORE_FIELDS } from '../files/grid';
import { openRecordFile } from '../files/open';
import { rawOf, textOf, type FileOptions } from '../files/records';
import { Spool } from '../files/spool';
import type { Job } from '../job';
import type { SourceFile, SourcePart } from './dataset';

/** JSON without a single record has `fallbackNames`, as nothing says that a column is missing. */
export async function filePart(
  file: SourceFile,
  options: FileOptions,
  fallbackNames: string[],
  { scratch, task }: Pick<Job, 'scratch' | 'task'>,
): Promise<{ part: SourcePart; notes: string[] }> {
  const records = await openRecordFile(file.path, { ...options, padRows: true, keepTotals: true }, task);
  const isJson = records.dialect.format === 'json';
  // Its names are known only once it has been read.
  if (isJson) await drain(records.batches());
  const names =
    isJson && records.names.length === 0
      ? fallbackNames
      : records.names.slice(0, records.names.findLastIndex((name) => name !== '') + 1);
  const columns = names.map((name, index) => ({ name, type: records.types?.[index] ?? 'VARCHAR' }));
  const spool = new Spool(scratch, [...columns.map(({ type }) => type), 'VARCHAR', 'VARCHAR']);
  for await (const batch of records.batches()) {
    for (const record of batch) {
      // A balance must account for every line's amount, and after a broken quote nobody knows which field that is.
      if (record.fault === UNCLOSED_QUOTE || record.fault === TEXT_AFTER_QUOTE)
        throw new LakescopeError('damaged', `${file.path}: Line ${record.line} has ${record.fault}.`);
      const fault =
        record.fault ??
        (record.values.some((value, index) => index >= names.length && textOf(value)?.trim()) ? MORE_FIELDS : null);
      spool.add([
        ...names.map((_, index) => textOf(record.values[index])?.replaceAll('\0', '') ?? null),
        isJson || fault !== null ? rawOf(record) : null,
        fault,
      ]);
    }
    await spool.flush(false);
  }
  await spool.flush();
  const selected = [
    ...names.map((_, index) => `c${index}`),
    `${literal(file.name)} AS _name`,
    `c${names.length} AS _raw`,
    `c${names.length + 1} AS _fault`,
  ];
  const read = (): string => `SELECT ${selected.join(', ')} FROM (${spool.query()})`;
  return {
    part: { files: [file], columns, isText: true, delimiter: records.dialect.delimiter, read },
    notes: records.notes,
  };
}
