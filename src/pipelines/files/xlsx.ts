import path from 'node:path';
import { sumBy } from '../../common/collections';
import { LakescopeError } from '../../common/errors';
import { formatBytes, MB } from '../../common/format';
import type { Task } from '../../common/task';
import { findHeader, headerNotes, rowsBelow, SAMPLED_RECORDS } from './grid';
import {
  Literal,
  MAX_COLUMNS,
  requireFewColumns,
  type FileOptions,
  type FileRecord,
  type RecordFile,
  type Value,
} from './records';
import { numberCell, numberFormatOf, type NumberFormat } from './xlsx-cells';
import { readPart, visitPart, type XmlVisitor } from './zip-xml';

/** A workbook's texts are one list, which has to be held whole. */
const MAX_SHARED_TEXT = 512 * MB;

interface Sheet {
  name: string;
  part: string;
  isHidden: boolean;
}

interface Workbook {
  file: string;
  sheets: Sheet[];
  texts: string[];
  formats: NumberFormat[];
  system: 1900 | 1904;
}

/** Gathers the runs of a text, without its phonetic hints. */
function richText(): XmlVisitor & { take(): string } {
  let [text, isHint] = ['', false];
  return {
    open: (name) => void (isHint ||= name === 'rPh'),
    close(name, own) {
      if (name === 't' && !isHint) text += own;
      isHint &&= name !== 'rPh';
    },
    take() {
      const whole = text.replace(/_x([\da-f]{4})_/gi, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
      text = '';
      return whole.replace(/\r\n?/g, '\n');
    },
  };
}

async function readWorkbook(file: string, task: Task): Promise<Workbook> {
  const book: Workbook = { file, sheets: [], texts: [], formats: [], system: 1900 };
  const [targets, byType] = [new Map<string, string>(), new Map<string, string>()];
  const relate: XmlVisitor['open'] = (_, { Id = '', Target = '', Type = '' }) => {
    const part = Target.startsWith('/') ? Target.slice(1) : path.posix.join('xl', Target);
    byType.set(path.posix.basename(Type), part);
    if (Type.endsWith('/worksheet')) targets.set(Id, part);
  };
  await readPart(file, 'xl/_rels/workbook.xml.rels', { open: relate }, task);
  const describe: XmlVisitor['open'] = (element, { name = '', state = 'visible', date1904, ...rest }) => {
    const part = targets.get(Object.entries(rest).find(([key]) => key.endsWith(':id'))?.[1] ?? '');
    if (element === 'sheet' && part) book.sheets.push({ name, part, isHidden: state !== 'visible' });
    if (element === 'workbookPr' && (date1904 === '1' || date1904 === 'true')) book.system = 1904;
  };
  await readPart(file, 'xl/workbook.xml', { open: describe }, task);
  if (book.sheets.length === 0)
    throw new LakescopeError(
      'unsupported',
      'This is an archive, but no xlsx workbook. Unpack it, or save it as xlsx or CSV.',
    );

  const codes = new Map<string, string | undefined>();
  let isCellStyle = false;
  const style: XmlVisitor = {
    open(element, { numFmtId = '0', formatCode }) {
      isCellStyle ||= element === 'cellXfs';
      if (element === 'numFmt' && book.formats.length === 0) codes.set(numFmtId, formatCode);
      if (element === 'xf' && isCellStyle) book.formats.push(numberFormatOf(Number(numFmtId), codes.get(numFmtId)));
    },
    close: (element) => void (isCellStyle &&= element !== 'cellXfs'),
  };
  await readPart(file, byType.get('styles') ?? 'xl/styles.xml', style, task);

  const rich = richText();
  let length = 0;
  const close = (element: string, text: string): void => {
    rich.close?.(element, text);
    if (element !== 'si') return;
    length += 32 + (book.texts[book.texts.push(rich.take()) - 1]?.length ?? 0);
    if (length > MAX_SHARED_TEXT)
      throw new LakescopeError(
        'limit',
        `Its texts are past the limit of ${formatBytes(MAX_SHARED_TEXT)}. Save it as CSV.`,
      );
  };
  await readPart(file, byType.get('sharedStrings') ?? 'xl/sharedStrings.xml', { ...rich, close }, task);
  return book;
}

function columnOf(reference: string): number {
  return (
    Array.from(/^[A-Z]*/.exec(reference)?.[0] ?? '').reduce((sum, letter) => 26 * sum + letter.charCodeAt(0) - 64, 0) -
    1
  );
}

async function* rowsOf(book: Workbook, { part }: Sheet, task: Task): AsyncGenerator<FileRecord[]> {
  const [rows, rich] = [[] as FileRecord[], richText()];
  let row: FileRecord = { line: 0, values: [] };
  let cell = { column: -1, type: '', style: 0, stored: '', isFormula: false };
  const valueOf = ({ type, style, stored }: typeof cell): Value => {
    if (type === 'inlineStr' || type === 'str') return rich.take() || stored;
    if (stored === '') return null;
    if (type === 'b') return new Literal(String(stored === '1' || stored === 'true'));
    if (type === 'n') return numberCell(stored, book.formats[style], book.system);
    const text = type === 's' ? book.texts[Number(stored)] : stored;
    if (text === undefined)
      throw new LakescopeError('damaged', `Damaged workbook: row ${row.line} names a text that it does not have.`);
    return text;
  };
  const visitor: XmlVisitor = {
    open(element, attributes) {
      const { r, t: type = 'n', s: style = '0' } = attributes;
      rich.open?.(element, attributes);
      if (element === 'row') [row, cell.column] = [{ line: r ? Number(r) : row.line + 1, values: [] }, -1];
      if (element === 'c')
        cell = { column: r ? columnOf(r) : cell.column + 1, type, style: Number(style), stored: '', isFormula: false };
      cell.isFormula ||= element === 'f';
    },
    close(element, text) {
      rich.close?.(element, text);
      if (element === 'v') cell.stored = text;
      if (element === 'row') rows.push(row);
      if (element !== 'c') return;
      const value = valueOf(cell);
      if (value === null && cell.isFormula) row.fault = 'a formula whose result was never saved';
      if (value === null || value === '') return;
      requireFewColumns(Math.min(cell.column, MAX_COLUMNS) + 1);
      while (row.values.length < cell.column) row.values.push(null);
      row.values[cell.column] = value;
    },
  };
  for await (const piece of visitPart(book.file, part, visitor, task)) yield piece ?? rows.splice(0);
}

async function sampleOf(book: Workbook, sheet: Sheet, task: Task): Promise<FileRecord[]> {
  let sample: FileRecord[] = [];
  for await (const rows of rowsOf(book, sheet, task))
    if ((sample = sample.concat(rows)).length >= SAMPLED_RECORDS) break;
  // A row that is not there is a blank one.
  return sample
    .slice(0, SAMPLED_RECORDS)
    .flatMap((row, index) =>
      row.line > (sample[index - 1]?.line ?? row.line) + 1 ? [{ line: row.line - 1, values: [] }, row] : [row],
    );
}

/** Unless one is named, the first that is no mere cover or note beside the others. */
export async function openXlsx(file: string, options: FileOptions, task: Task): Promise<RecordFile> {
  const book = await readWorkbook(file, task);
  const sheets = book.sheets.map(({ name }) => name);
  const candidates = [];
  for (const sheet of book.sheets.filter(({ name, isHidden }) =>
    options.sheet === undefined ? !isHidden : name.toLowerCase() === options.sheet.toLowerCase(),
  )) {
    const sample = await sampleOf(book, sheet, task);
    candidates.push({
      sheet,
      sample,
      cells: sumBy(sample, ({ values }) => values.filter((value) => value !== null).length),
    });
  }
  const most = Math.max(...candidates.map(({ cells }) => cells));
  const chosen = candidates.find(({ cells }) => 2 * cells >= most);
  if (!chosen)
    throw new LakescopeError(
      'invalid-argument',
      `It has no sheet "${options.sheet ?? ''}". Its sheets are ${sheets.join(', ')}.`,
    );
  if (most === 0) throw new LakescopeError('empty', `The sheet "${chosen.sheet.name}" is empty.`);
  const header = findHeader(chosen.sample, options);
  // A column may have cells and no name.
  const width = Math.max(...chosen.sample.map(({ values }) => values.length));
  header.names = Array.from({ length: width }, (_, index) => header.names[index] ?? '');
  const others = candidates.filter((each) => each !== chosen && each.cells > 0).map(({ sheet }) => `"${sheet.name}"`);
  return {
    dialect: { format: 'xlsx', headerLine: header.record?.line ?? 0, sheet: chosen.sheet.name, sheets },
    names: header.names,
    notes: [
      ...(others.length > 0
        ? [`The sheet "${chosen.sheet.name}" is read, and not ${others.join(', ')}. --sheet chooses another.`]
        : []),
      ...headerNotes(chosen.sample, header, options),
    ],
    batches: () => rowsBelow(rowsOf(book, chosen.sheet, task), header, { ...options, padRows: true }),
  };
}
