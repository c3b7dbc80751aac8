// A large CSV file is mostly a program's, and clean. The engine then reads it by itself, in one pass, with the types
// of its start. Every value is checked for being in its type's plain spelling, and the first that is not fails the query.
import fs from 'node:fs/promises';
import pMap from 'p-map';
import { sumBy } from '../../common/collections';
import { at } from '../../common/errors';
import { KB, MB } from '../../common/format';
import type { Task } from '../../common/task';
import { fileList, identifier, literal } from '../../engines/sql';
import { isRemote } from '../../storage/paths';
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
const SAMPLE_LENGTH = 256 * KB;
/** Small enough to stay in the processor's cache, which saves a tenth of the time. */
const BUFFER_BYTES = 4 * MB;
const TAIL_BYTES = 64 * KB;
const CLOCK = String.raw`[1-9]\d{3}-\d\d-\d\d[T ]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?`;

/** Conditions of which one holds where `text` is not the plain spelling of `value`. They are cheap, as every value pays for them. */
function faultsOf(type: string, text: string, value: string, hasReturns: boolean): string[] | undefined {
  const shown = `CAST(${value} AS VARCHAR)`;
  const unless = (quick: string, thorough: string): string =>
    `CASE WHEN ${quick} THEN false ELSE NOT (${thorough}) END`;
  if (decimalOf(type)) return [`NOT starts_with(${shown}, ${text}) AND ${text} <> '-0.0'`];
  return {
    VARCHAR: hasReturns ? [`contains(${text}, chr(13))`] : [],
    BIGINT: [`${shown} <> ${text}`],
    DOUBLE: [
      unless(
        `${shown} = ${text}`,
        String.raw`strlen(${text}) <= 15 AND regexp_full_match(${text}, '-?(0|[1-9]\d*)(\.\d+)?')`,
      ),
    ],
    BOOLEAN: [`${shown} <> lower(${text})`],
    DATE: [`strlen(${text}) <> 10`, `${value} NOT BETWEEN DATE '1000-01-01' AND DATE '9999-12-31'`],
    TIMESTAMP: [
      unless(`${text} LIKE '____-__-_____:__:__'`, `regexp_full_match(${text}, '${CLOCK}')`),
      `${value} < TIMESTAMP '1000-01-01'`,
    ],
    [INSTANT]: [String.raw`NOT regexp_full_match(${text}, '${CLOCK}(Z|[+-](0\d|1[0-4])(:[0-5]\d)?)')`],
  }[type];
}

/** Its lines below the header. Undefined if it has what the engine would read otherwise: `="0042"`, or a stray carriage return. */
async function countLines(
  { path }: InputFile,
  delimiter: string,
  hasReturns: boolean,
  task: Task,
): Promise<number | undefined> {
  const [file, buffer] = [await fs.open(path), Buffer.allocUnsafe(MB)];
  let [lines, last] = [0, 0];
  try {
    // Each read starts with the last two bytes of the one before.
    for (let position = 0; ; position += buffer.length - 2) {
      await task.checkpoint();
      const bytes = buffer.subarray(0, (await file.read(buffer, 0, buffer.length, position)).bytesRead);
      for (let at = bytes.indexOf('="', 1); at >= 0; at = bytes.indexOf('="', at + 1))
        if (`"\n${delimiter}`.includes(bytes.toString('latin1', at - 1, at))) return undefined;
      if (!hasReturns && bytes.includes(0x0d)) return undefined;
      for (let at = bytes.indexOf(0x0a, 2); at >= 0; at = bytes.indexOf(0x0a, at + 1)) lines++;
      last = bytes.at(-1) ?? last;
      if (bytes.length < buffer.length) return lines - Number(last === 0x0a);
    }
  } finally {
    await file.close();
  }
}

/** The engine has been seen to skip rows without a word, so they are counted without it too. */
function counter(inputs: InputFile[], { files }: Surveyed, hasReturns: boolean, task: Task): CleanTable['confirm'] {
  return async (counting) => {
    const delimiter = at(files, 0).delimiter ?? ',';
    const [rows, lines] = await Promise.all([
      counting,
      pMap(inputs, (input) => countLines(input, delimiter, hasReturns, task), { concurrency: 1 }),
    ]);
    if (lines.includes(undefined)) return false;
    if (sumBy(lines, Number) === rows) return true;
    let records = 0;
    for (const file of files)
      for await (const batch of file.records.batches())
        records += batch.some(({ fault }) => fault) ? NaN : batch.length;
    return records === rows;
  };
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
  /** Given the query's number of rows, says whether its result holds. */
  confirm(rows: Promise<number>): Promise<boolean>;
}

/** Undefined for files that are plainly not of that kind. */
export async function cleanTable(
  inputs: InputFile[],
  options: ReadOptions,
  task: Task,
  minAverageBytes = MIN_AVERAGE_BYTES,
  sampleLength = SAMPLE_LENGTH,
): Promise<CleanTable | undefined> {
  if (inputs.some(({ path }) => isRemote(path))) return undefined;
  const starts = await Promise.all(inputs.slice(0, 100).map(({ path }) => startOf(path, 256 * KB)));
  const isLarge = inputs.reduce((sum, { bytes }) => sum + bytes, 0) >= inputs.length * minAverageBytes;
  if (!isLarge || options.decimalMark === ',' || starts.some(compressionOf)) return undefined;
  const surveyed = await surveyFiles(inputs, options, task, sampleLength);
  if (!isUniform(surveyed)) return undefined;
  const { names, dialect } = at(surveyed.files, 0).records;
  const delimiter = dialect.delimiter ?? ',';
  for (const input of inputs) if (!(await endsPlainly(input, delimiter))) return undefined;
  const hasReturns = at(starts, 0).includes('\r\n');

  const columns = surveyed.columns.map(({ name, type, seen }, index) => {
    const isEmpty = type === 'VARCHAR' && seen.every(({ survey }) => survey.count === survey.missing);
    return {
      name,
      type,
      faults: isEmpty ? [`c${index} IS NOT NULL`] : faultsOf(type, `c${index}`, `v${index}`, hasReturns),
    };
  });
  if (columns.some(({ faults }) => !faults)) return undefined;
  const isBlank = `trim(concat(${columns.map((_, index) => `c${index}`).join(', ')}), ' ' || chr(9) || chr(10) || chr(160)) = ''`;
  const faults = [
    ...columns.flatMap((column) => column.faults ?? []),
    // A blank row, a mark at the start of a line, and the header again.
    at(columns, 0).type === 'VARCHAR'
      ? `CASE WHEN c0 >= '!' AND c0 < '~' THEN false ELSE starts_with(c0, chr(65279)) OR c0 < ' ' OR ${isBlank} END`
      : `CASE WHEN c0 IS NULL THEN ${isBlank} END`,
    ...(columns.every(({ type }) => type === 'VARCHAR')
      ? [`c0 = ${literal(at(names, 0))} AND c1 = ${literal(at(names, 1))}`]
      : []),
  ];
  const scan = `read_csv(${fileList(inputs.map(({ path }) => path))}, auto_detect = false, header = true, delim = ${literal(delimiter)},
    quote = '"', escape = '"', strict_mode = true, buffer_size = ${BUFFER_BYTES}, compression = 'none', hive_partitioning = false,
    columns = {${columns.map((_, index) => `c${index}: 'VARCHAR'`).join(', ')}})`;
  // On the narrowest column, since the test copies it.
  const guarded = Math.max(
    0,
    columns.findIndex(({ type }) => type !== 'VARCHAR'),
  );
  const values = columns.map(
    ({ name }, index) =>
      `${index === guarded ? `CASE ${faults.map((fault) => `WHEN ${fault} THEN error('not clean')`).join(' ')} ELSE v${index} END` : `v${index}`} AS ${identifier(name)}`,
  );
  return {
    columns: columns.map(({ name, type }) => ({ name, type })),
    query: `SELECT ${values.join(', ')} FROM (SELECT *, ${columns.map(({ type }, index) => `CAST(c${index} AS ${type}) AS v${index}`).join(', ')} FROM ${scan})`,
    notes: surveyed.notes,
    confirm: counter(inputs, surveyed, hasReturns, task),
  };
}
