import { LakescopeError } from '../../common/errors';
import { csvRecords, splitRecords } from './csv-records';
import {
  commonest,
  findHeader,
  headerNotes,
  holdsData,
  isBlank,
  isFigure,
  rowsBelow,
  SAMPLED_RECORDS,
  type Header,
} from './grid';
import { linesOf } from './lines';
import { textOf, type FileOptions, type FileRecord, type RecordFile } from './records';
import type { TextFile } from './text';

/** The comma is last, as of these it is the likeliest to be part of a value. */
const DELIMITERS = [';', '\t', '|', ','];
/** What a file of one column is split by. */
export const NO_DELIMITER = '\n';

interface Reading {
  delimiter: string;
  sample: FileRecord[];
  header: Header;
  /** How well the delimiter makes a table of the sample, from 0 to 1. */
  fit: number;
  /** The share of its fields that are numbers or dates. */
  figures: number;
}

/** R starts each row with its quoted name, and has no heading for that. */
function withRowNames(header: Header, sample: FileRecord[], delimiter: string): Header {
  const { record, names } = header;
  const rows = sample.filter((each) => each !== record && !isBlank(each));
  const isR =
    record?.line === 1 &&
    record.raw === names.map((name) => `"${name}"`).join(delimiter) &&
    rows.length > 0 &&
    rows.every(({ raw, values }) => raw?.startsWith('"') && values.length === names.length + 1) &&
    rows.some(({ values }) => values.at(-1) !== '');
  return isR ? { ...header, record: { ...record, values: ['', ...record.values] }, names: ['', ...names] } : header;
}

function readingBy(delimiter: string, lines: string[], isAll: boolean, options: FileOptions): Reading {
  const announces = /^"?sep=.?"?\W*$/i.test(lines[0] ?? '');
  const { records } = splitRecords(lines.slice(Number(announces)), 1 + Number(announces), { delimiter }, isAll);
  // An open quote in a title must not hide the header.
  const sample = records.length > 0 ? records : splitRecords(lines, 1, { delimiter }, true).records;
  const header = withRowNames(findHeader(sample, options), sample, delimiter);
  const rows = sample.filter((record) => record.line >= (header.record?.line ?? 0) && !isBlank(record));
  const width = commonest(rows.map(({ values }) => values.length));
  const agreeing = rows.filter(({ values }) => values.length === width || values.length === header.names.length).length;
  // Rows are left out above a header, so it must have earned that. And `amount` above `1,5` is one column.
  const all = sample.filter((record) => !isBlank(record)).length;
  const fields = rows.flatMap(({ values }) => values.map((value) => textOf(value) ?? ''));
  // `name` above `Smith, John` is no title.
  const isProse =
    delimiter === ',' &&
    options.headerLine === undefined &&
    header.known === 0 &&
    header.record?.line === 2 &&
    sample[0]?.values.length === 1 &&
    rows.length + 1 === all &&
    rows.every(
      (record) => !holdsData(record) && record.values.slice(1).every((value) => textOf(value)?.startsWith(' ')),
    );
  const isTable =
    !isProse &&
    width > 1 &&
    (header.record ?? rows[0])?.values.length !== 1 &&
    (rows.length === all || agreeing > Math.max(1, rows.length / 2));
  const isSquare = Math.abs(header.names.length - width) <= 1;
  return {
    delimiter,
    sample,
    header,
    fit: isTable ? (agreeing / all) * (header.record ? 1 : 0.9) * (isSquare ? 1 : 0.5) : 0,
    figures: fields.filter((field) => isFigure(field.trim())).length / (fields.length || 1),
  };
}

function bestReading(lines: string[], isAll: boolean, options: FileOptions): Reading {
  const given = options.delimiter ?? /^"?sep=(.)/i.exec(lines[0] ?? '')?.[1];
  if (given !== undefined) return readingBy(given, lines, isAll, options);
  const readings = DELIMITERS.filter((each) => lines.some((line) => line.includes(each))).map((each) =>
    readingBy(each, lines, isAll, options),
  );
  const [best] = readings.sort(
    (a, b) =>
      b.header.known - a.header.known ||
      Math.round(10 * (b.fit - a.fit)) ||
      Math.round(5 * (b.figures - a.figures)) ||
      b.header.names.length - a.header.names.length,
  );
  if (best && (best.fit > 0 || best.header.known > 0)) return best;
  // A header that is wider than all its rows still shows the delimiter.
  return (
    readings.find(({ sample }) => (sample.find((record) => !isBlank(record))?.values.length ?? 0) > 1) ??
    readingBy(NO_DELIMITER, lines, isAll, options)
  );
}

export async function openCsv(text: TextFile, options: FileOptions): Promise<RecordFile> {
  let [lines, isAll] = [[] as string[], true];
  for await (const batch of linesOf(text.chunks())) {
    lines = lines.concat(batch);
    if (lines.length <= SAMPLED_RECORDS) continue;
    [lines, isAll] = [lines.slice(0, SAMPLED_RECORDS), false];
    break;
  }
  const { delimiter, sample, header } = bestReading(lines, isAll, options);
  if (header.names.length === 0) throw new LakescopeError('empty', 'It has no header line, and no rows.');
  const headerLine = header.record?.line ?? 0;
  // Where the header is padded, so are the rows. Otherwise a space is part of its value.
  const fields = header.record?.raw?.split(delimiter) ?? [];
  const trim =
    options.trim ??
    (fields.length > 1 &&
      (fields.slice(1).every((field) => field.startsWith(' ')) || fields.some((field) => field.endsWith(' '))));
  const skipped = (header.record?.line ?? sample[0]?.line ?? 1) - 1;
  return {
    dialect: { format: 'csv', encoding: text.encoding, delimiter, headerLine, trim },
    names: header.names,
    notes: headerNotes(sample, header, options),
    batches: () => rowsBelow(csvRecords(linesOf(text.chunks()), { delimiter, trim }, skipped), header, options),
  };
}
