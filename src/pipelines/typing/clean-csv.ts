// A large CSV file is mostly a program's, and clean. The engine then reads it by itself, in one pass, with the types
// of its start. Every value is checked for being in its type's plain spelling, and the first that is not fails the query.
import { at } from '../../common/errors';
import { KB, MB } from '../../common/format';
import type { Task } from '../../common/task';
import { fileList, identifier, integer, literal } from '../../engines/sql';
import { asBuffer } from '../../storage/bytes';
import { withFile } from '../../storage/files';
import { NO_DELIMITER } from '../files/csv';
import { splitRecords } from '../files/csv-records';
import { looksLikeTotals } from '../files/grid';
import { compressionOf, startOf } from '../files/text';
import { surveyFiles, type InputFile, type ReadOptions, type Surveyed, type TypedColumn } from './file-table';
import { decimalOf, INSTANT } from './sql-types';

/** Smaller files are quick enough either way. */
const MIN_AVERAGE_BYTES = 4 * MB;
const SAMPLE_LENGTH = MB / 2;
const TAIL_BYTES = 64 * KB;
const CLOCK = String.raw`[1-9]\d{3}-\d\d-\d\d[T ]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?`;

/** True where `text` is the plain spelling of `value`. */
function plainTest(type: string, text: string, value: string): string | undefined {
  const shown = `CAST(${value} AS VARCHAR)`;
  if (decimalOf(type)) return `starts_with(${shown}, ${text}) OR ${text} = '-0.0'`;
  return {
    VARCHAR: `NOT (contains(${text}, chr(13)) OR starts_with(${text}, '="'))`,
    BIGINT: `${shown} = ${text}`,
    DOUBLE: String.raw`${shown} = ${text} OR (strlen(${text}) <= 15 AND regexp_full_match(${text}, '-?(0|[1-9]\d*)(\.\d+)?'))`,
    BOOLEAN: `${shown} = lower(${text})`,
    DATE: `strlen(${text}) = 10 AND ${value} BETWEEN DATE '1000-01-01' AND DATE '9999-12-31'`,
    TIMESTAMP: `regexp_full_match(${text}, '${CLOCK}')`,
    [INSTANT]: String.raw`regexp_full_match(${text}, '${CLOCK}(Z|[+-](0\d|1[0-4])(:[0-5]\d)?)')`,
  }[type];
}

/** The engine takes a file that ends inside a quote for whole, and a row of totals for a row. */
async function endsPlainly({ path }: InputFile, delimiter: string): Promise<boolean> {
  const tail = asBuffer(
    await withFile(path, (source) =>
      source.read(Math.max(0, source.size - TAIL_BYTES), Math.min(source.size, TAIL_BYTES)),
    ),
  );
  const lines = tail
    .toString()
    .split(/\r?\n/)
    .filter((line) => line !== '')
    .slice(-2);
  const { records } = splitRecords(lines, 1, { delimiter }, true);
  return (
    records.length === 2 &&
    !tail.includes(0x1a) &&
    !tail.includes(0) &&
    records.every((record) => !record.fault && !looksLikeTotals(record))
  );
}

function isUniform({ files, columns, questions }: Surveyed): boolean {
  const signatures = new Set(files.map(({ records }) => JSON.stringify([records.dialect, records.names])));
  const { dialect, names } = at(files, 0).records;
  const isPlain =
    dialect.format === 'csv' &&
    dialect.encoding === 'utf-8' &&
    dialect.headerLine === 1 &&
    !dialect.trim &&
    dialect.delimiter !== NO_DELIMITER;
  // With a decimal comma anywhere, `1.234` is a thousand; and a column without values so far could still be anything.
  const areSettled = columns.every(({ seen }) =>
    seen.every(
      ({ survey }) =>
        survey.numbers[','].only === 0 &&
        (dialect.delimiter !== ';' || survey.numbers['.'].only > 0 || !survey.doubtfulNumber),
    ),
  );
  return signatures.size === 1 && isPlain && areSettled && questions.length === 0 && names.length === columns.length;
}

export interface CleanTable {
  columns: TypedColumn[];
  query: string;
  notes: string[];
}

/** Undefined for files that are plainly not of that kind. */
export async function cleanTable(
  inputs: InputFile[],
  options: ReadOptions,
  task: Task,
  minAverageBytes = MIN_AVERAGE_BYTES,
  sampleLength = SAMPLE_LENGTH,
): Promise<CleanTable | undefined> {
  const starts = await Promise.all(inputs.slice(0, 100).map(({ path }) => startOf(path, 256 * KB)));
  const isLarge = inputs.reduce((sum, { bytes }) => sum + bytes, 0) >= inputs.length * minAverageBytes;
  if (!isLarge || options.decimalMark === ',' || starts.some(compressionOf)) return undefined;
  const surveyed = await surveyFiles(inputs, options, task, sampleLength);
  if (!isUniform(surveyed)) return undefined;
  const { names, dialect } = at(surveyed.files, 0).records;
  const delimiter = dialect.delimiter ?? ',';
  for (const input of inputs) if (!(await endsPlainly(input, delimiter))) return undefined;

  const columns = surveyed.columns.map(({ name, type, seen }, index) => {
    const isEmpty = seen.every(({ survey }) => survey.count === survey.missing);
    const test = isEmpty && type === 'VARCHAR' ? 'false' : plainTest(type, `c${index}`, `v${index}`);
    return { name, type, fault: test && `(c${index} IS NOT NULL AND NOT (${test}))` };
  });
  if (columns.some(({ fault }) => !fault)) return undefined;
  const faults = [
    ...columns.map(({ fault }) => fault),
    // A blank row, a mark at the start of a line, and the header again.
    `(c0 IS NULL OR c0 < '!' OR c0 >= '~') AND (starts_with(c0, chr(65279)) OR c0 < ' ' OR trim(concat(${columns.map((_, index) => `c${index}`).join(', ')}), ' ' || chr(9) || chr(10) || chr(160)) = '')`,
    `c0 = ${literal(at(names, 0))} AND c1 = ${literal(at(names, 1))}`,
  ];
  const scan = `read_csv(${fileList(inputs.map(({ path }) => path))}, auto_detect = false, header = false, skip = ${integer(1)}, delim = ${literal(delimiter)},
    quote = '"', escape = '"', new_line = '${at(starts, 0).includes('\r\n') ? '\\r\\n' : '\\n'}', strict_mode = true, compression = 'none', hive_partitioning = false,
    columns = {${columns.map((_, index) => `c${index}: 'VARCHAR'`).join(', ')}})`;
  // On the narrowest column, since the test copies it.
  const guarded = Math.max(
    0,
    columns.findIndex(({ type }) => type !== 'VARCHAR'),
  );
  const values = columns.map(
    ({ name }, index) =>
      `${index === guarded ? `CASE WHEN ${faults.join(' OR ')} THEN error('not clean') ELSE v${index} END` : `v${index}`} AS ${identifier(name)}`,
  );
  return {
    columns: columns.map(({ name, type }) => ({ name, type })),
    query: `SELECT ${values.join(', ')} FROM (SELECT *, ${columns.map(({ type }, index) => `CAST(c${index} AS ${type}) AS v${index}`).join(', ')} FROM ${scan})`,
    notes: surveyed.notes,
  };
}
