// Files of any format as one typed table: every value is surveyed, then every value is converted or its row rejected.
import { at, LakescopeError } from '../../common/errors';
import { clip, formatCount } from '../../common/format';
import type { Task } from '../../common/task';
import { identifier } from '../../engines/sql';
import { plainName, uniqueNames } from '../files/names';
import { openRecordFile } from '../files/open';
import { rawOf, textOf, type FileOptions, type FileRecord, type RecordFile } from '../files/records';
import { Spool } from '../files/spool';
import { nounFor, type Converter } from './converters';
import { decide, type Context, type Decision, type Seen, type SurveyedFile } from './decide';
import { habitsOf, type Habits, type Question } from './habits';
import { commonType, isNested, parseTypeName, TYPE_NAMES } from './sql-types';
import { Survey } from './survey';

/** Where a row comes from. The spaces keep these apart from any likely name. */
export const [FILE, LINE] = ['"lakescope file"', '"lakescope line"'];
const SHOWN_REJECTS = 20;

export interface InputFile {
  path: string;
  /** Within its source. */
  name: string;
  bytes: number;
}

export interface ReadOptions extends FileOptions, Habits {
  /** By a column's name, one of `TYPE_NAMES` or a sized decimal. */
  types?: Record<string, string>;
  /** A header's text is a column's name as it is. */
  keepNames?: boolean;
  /** What earlier files of the same source were found to have. */
  earlier?: Habits & { columns: TypedColumn[] };
  /** For columns without a single value. */
  typesIfEmpty?: TypedColumn[];
}

export interface TypedColumn {
  name: string;
  type: string;
  /** It has had no value yet, so it is text only for want of a type. */
  isEmpty?: boolean;
}

export const typedColumn = ({ name, type, isEmpty }: TypedColumn): TypedColumn => ({
  name,
  type,
  ...(isEmpty && { isEmpty }),
});

export interface Rejected {
  file: string;
  line: number;
  raw: string;
  reason: string;
}

interface Opened extends SurveyedFile {
  records: RecordFile;
  /** Each of its columns' name in the table. */
  names: string[];
  rows: number;
}

export interface Surveyed {
  files: Opened[];
  columns: (TypedColumn & { decision?: Decision; seen: Seen[] })[];
  habits: Habits;
  /** With any, the types are provisional. */
  questions: Question[];
  notes: string[];
}

interface FileTable {
  columns: TypedColumn[];
  /** Selects the columns, `FILE` and `LINE`. */
  query: string;
  /** Selects `file`, `line`, `raw_content`, `reason` and `stage`. */
  rejects: string;
  rows: number;
  rejected: number;
  firstRejected: Rejected[];
  /** No limit cut it short. */
  isWhole: boolean;
}

/** The records of at most so many characters of a file. */
async function* recordsOf(file: RecordFile, limit: number, onCut?: () => void): AsyncGenerator<FileRecord[]> {
  let read = 0;
  for await (const batch of file.batches()) {
    const end =
      limit < Infinity ? batch.findIndex(({ raw, values }) => (read += raw?.length ?? 10 * values.length) > limit) : -1;
    yield end < 0 ? batch : batch.slice(0, end + 1);
    if (end >= 0) return onCut?.();
  }
}

async function surveyFile({ path, name }: InputFile, options: ReadOptions, limit: number, task: Task): Promise<Opened> {
  const records = await openRecordFile(
    path,
    { expected: options.earlier?.columns.map((column) => column.name), ...options, headOnly: limit < Infinity },
    task,
  );
  const { format, delimiter } = records.dialect;
  const surveys: Survey[] = [];
  let rows = 0;
  for await (const batch of records.types ? [] : recordsOf(records, limit)) {
    while (surveys.length < records.names.length) surveys.push(new Survey());
    for (const { values, line, fault } of batch)
      if (fault === undefined) surveys.forEach((survey, index) => survey.add(values[index], line));
    task.report(`Looking at ${name}: ${formatCount((rows += batch.length))} rows`);
  }
  const hasHeadings = (format === 'csv' || format === 'xlsx') && !options.keepNames;
  return {
    name,
    delimiter,
    quotesText: format === 'json',
    surveys,
    records,
    rows,
    names: uniqueNames(records.names.map((each) => (hasHeadings ? plainName(each) : each))),
  };
}

function forcedTypes({ types = {} }: ReadOptions, keys: string[]): Map<string, string> {
  return new Map(
    Object.entries(types).map(([name, given]) => {
      const [key, type] = [
        [name.toLowerCase(), plainName(name)].find((each) => keys.includes(each)),
        parseTypeName(given),
      ];
      if (type === undefined)
        throw new LakescopeError(
          'invalid-argument',
          `There is no type "${given}". Choose from ${Object.keys(TYPE_NAMES).join(', ')}, or such as decimal(18,2).`,
        );
      if (key === undefined)
        throw new LakescopeError(
          'invalid-argument',
          `A type is given for "${name}", but there is no such column. The columns are ${clip(keys.join(', '), 600)}.`,
        );
      return [key, type];
    }),
  );
}

/** With a `limit`, only so many characters of each file are looked at. */
export async function surveyFiles(
  inputs: InputFile[],
  options: ReadOptions,
  task: Task,
  limit = Infinity,
): Promise<Surveyed> {
  const files: Opened[] = [];
  for (const input of inputs) files.push(await surveyFile(input, options, limit, task));
  const found = new Map<
    string,
    { name: string; known?: string; seen: Seen[]; declared: [file: string, type: string][] }
  >(
    options.earlier?.columns.map(({ name, type, isEmpty }) => [
      name.toLowerCase(),
      { name, known: isEmpty ? undefined : type, seen: [], declared: [] },
    ]),
  );
  for (const file of files) {
    for (const [index, name] of file.names.entries()) {
      const [survey, type] = [file.surveys[index], file.records.types?.[index]];
      // Such as after a trailing separator.
      if (file.records.names[index] === '' && survey?.count === 0 && file.records.dialect.headerLine !== 0) continue;
      const column = found.get(name.toLowerCase()) ?? { name, seen: [], declared: [] };
      found.set(name.toLowerCase(), column);
      if (type) column.declared.push([file.name, type]);
      else column.seen.push({ survey: survey ?? new Survey(), file });
    }
  }
  const [forced, all] = [forcedTypes(options, [...found.keys()]), files.flatMap((file) => file.surveys)];
  const decideAll = (isLost: Context['isLost']): Pick<Surveyed, 'columns' | 'questions' | 'notes'> => {
    const context: Context = { given: options, earlier: options.earlier ?? {}, all, isLost, questions: [], notes: [] };
    const columns = [...found].map(([key, { name, seen, declared, ...column }]) => {
      const hasValues = declared.length > 0 || seen.some(({ survey }) => survey.count > 0);
      const known =
        column.known ??
        (hasValues
          ? undefined
          : options.typesIfEmpty?.find((each) => each.name.toLowerCase() === key && !each.isEmpty)?.type);
      if (forced.has(key) && declared.length > 0)
        throw new LakescopeError(
          'invalid-argument',
          `${at(declared, 0)[0]} declares the type of "${name}" itself. Cast it in a pipeline.`,
        );
      const decision =
        seen.length > 0
          ? decide(name, seen, { forced: forced.get(key), known: known ?? declared[0]?.[1] }, context)
          : undefined;
      const types = [...(decision ? [[at(seen, 0).file.name, decision.type] as const] : []), ...declared];
      const type = types.reduce(
        (common, [file, own]) => {
          const wider = commonType(common, own);
          if (wider !== undefined) return wider;
          throw new LakescopeError(
            'refused',
            `Column "${name}" is ${own} in ${file}, but ${common} in ${at(types, 0)[0]}. Import them apart.`,
          );
        },
        types[0]?.[1] ?? known ?? 'VARCHAR',
      );
      return { name, type, decision, seen, isEmpty: !hasValues && known === undefined && !forced.has(key) };
    });
    return { ...context, columns };
  };
  // A row of units or a footer has words in every column. It is rejected for its amount or date, and makes no id text.
  const lost = new Map(files.map((file) => [file as SurveyedFile, new Set<number>()]));
  for (const { type, seen } of decideAll(() => false).columns)
    for (const { survey, file } of type === 'VARCHAR' || isNested(type) ? [] : seen)
      for (const { line } of survey.firstStrays) lost.get(file)?.add(line);
  const { columns, questions, notes } = decideAll((file, line) => lost.get(file)?.has(line) === true);
  return {
    files,
    columns,
    questions,
    // One odd file must not turn round how the next are read.
    habits: { ...habitsOf(all), ...options.earlier },
    notes: [...new Set([...files.flatMap((file) => file.records.notes), ...notes])],
  };
}

export function requireAnswers({ questions: [question] }: Surveyed): void {
  if (question) throw new LakescopeError('config', question.message);
}

export async function convertFiles(
  { files, columns }: Surveyed,
  scratch: string,
  task: Task,
  limit = Infinity,
): Promise<FileTable> {
  const rows = new Spool(scratch, [...columns.map(({ type }) => type), 'VARCHAR', 'BIGINT']);
  const rejects = new Spool(scratch, ['VARCHAR', 'BIGINT', 'VARCHAR', 'VARCHAR']);
  const firstRejected: Rejected[] = [];
  let isWhole = true;
  for (const file of files) {
    const places = new Map(file.names.map((name, index) => [name.toLowerCase(), index]));
    const readers = columns.map(({ name, type, decision }) => {
      const convert: Converter = decision && !file.records.types ? decision.converterFor(file) : (value) => value;
      return { name, type, convert, place: places.get(name.toLowerCase()) ?? -1 };
    });
    let read = 0;
    for await (const batch of recordsOf(file.records, limit, () => (isWhole = false))) {
      for (const record of batch) {
        const reasons = record.fault === undefined ? [] : [record.fault];
        const fields = (record.fault === undefined ? readers : []).map(({ name, type, convert, place }) => {
          const given = record.values[place] ?? null;
          const value = given === null ? null : convert(given);
          if (value === undefined) reasons.push(`${name}: "${clip(textOf(given) ?? '', 80)}" is not ${nounFor(type)}`);
          return textOf(value);
        });
        if (reasons.length === 0) {
          fields.push(file.name, String(record.line));
          rows.add(fields);
          continue;
        }
        const rejected = { file: file.name, line: record.line, raw: rawOf(record), reason: reasons.join('; ') };
        rejects.add([rejected.file, String(rejected.line), rejected.raw, rejected.reason]);
        if (rejects.rows <= SHOWN_REJECTS) firstRejected.push({ ...rejected, raw: clip(rejected.raw, 1000) });
      }
      for (const spool of [rows, rejects]) await spool.flush(false);
      task.report(`Reading ${file.name}`, (read += batch.length), file.rows || undefined);
    }
    if (
      limit === Infinity &&
      !file.records.types &&
      (read !== file.rows || file.records.names.length > file.names.length)
    )
      throw new LakescopeError(
        'changed',
        `${file.name} changed while it was being read. Run this again once it is complete.`,
      );
  }
  for (const spool of [rows, rejects]) await spool.flush();
  const names = [...columns.map(({ name }) => identifier(name)), FILE, LINE];
  return {
    columns: columns.map(typedColumn),
    query: `SELECT ${names.map((name, index) => `c${index} AS ${name}`).join(', ')} FROM (${rows.query()})`,
    rejects: `SELECT c0 AS file, c1 AS line, c2 AS raw_content, c3 AS reason, 'read' AS stage FROM (${rejects.query()})`,
    ...{ rows: rows.rows, rejected: rejects.rows, firstRejected, isWhole },
  };
}
